"""How much of each recent day a station has data for. Days are UTC's."""

import numpy as np

from daqd.office.mast import CALENDAR_DAYS, Mast
from daqd.store.writer import StoreWriter
from daqd.times import DAY, HOUR, SECOND


def count_day(mast: Mast, now: int) -> None:
    """Counts the newest of the days that have changed: each record by the mean coverage of its channels."""
    state, description = mast.state, mast.description
    assert description
    every = {name: round(table.every * SECOND) for name, table in description.tables.items()}
    tables = [name for name in state.tables if name in every]
    state.uncounted.remove(day := max(state.uncounted))
    if not tables or not description.channels:
        return
    # The fewest records that still show a day as it passes.
    table = max(tables, key=lambda name: (every[name] <= HOUR, every[name], -description.tables[name].window))
    covered = 0.0
    with StoreWriter(mast.folder, patience=5) as store:
        fields = [(name, "coverage") for name in description.channels]
        for chunk in store.chunks(table, day * DAY, (day + 1) * DAY, fields):
            shares = np.array([chunk.numbers(*key) for key in fields]).clip(0, 1)
            covered += float((np.nansum(shares, 0) / np.isfinite(shares).sum(0).clip(1)).sum()) * every[table]
        recent = {other: time for other, time in state.covered.items() if other > now // DAY - CALENDAR_DAYS}
        state.covered = recent | {day: round(covered)}
        mast.save(store)


def calendar(mast: Mast, now: int, *, silent: bool) -> list[float | None]:
    """A share for each day up to today; None before the first record, and for a day not yet counted."""
    state, today = mast.state, now // DAY
    shares: list[float | None] = []
    for day in range(today - CALENDAR_DAYS + 1, today + 1):
        # Today counts up to the last record, unless the next one is overdue.
        length = DAY if day < today else (now if silent else state.glance.end) - today * DAY
        unknown = day in state.uncounted and day not in state.covered
        if state.first_day is None or day < state.first_day or length <= 0 or unknown:
            shares.append(None)
        else:
            shares.append(round(min(state.covered.get(day, 0) / length, 1), 3))
    return shares
