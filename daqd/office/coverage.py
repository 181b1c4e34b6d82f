"""How much of each recent day a station has data for. Days are UTC's."""

import numpy as np

from daqd.office.mast import Mast
from daqd.office.messages import Table
from daqd.office.state import CALENDAR_DAYS
from daqd.store.reader import StoreReader
from daqd.times import DAY, HOUR, SECOND


def count_day(mast: Mast, now: int) -> None:
    """Counts the newest of the days that have changed: each record by the mean coverage of its channels.

    The result is saved with the station's next records.
    """
    state, description = mast.state, mast.description
    assert description
    state.uncounted.remove(day := max(state.uncounted))
    tables = {name: table for name, table in description.tables.items() if name in state.tables}
    fields = [(name, "coverage") for name in description.channels]
    covered = 0.0
    with StoreReader(mast.folder) as store:
        # The table with the fewest records that still show a day as it passes, of those that have any.
        for name, table in sorted(tables.items(), key=lambda one: _preference(one[1])) if fields else ():
            if chunks := list(store.chunks(name, day * DAY, (day + 1) * DAY, fields)):
                for chunk in chunks:
                    shares = np.array([chunk.numbers(*key) for key in fields]).clip(0, 1)
                    means = np.nansum(shares, 0) / np.isfinite(shares).sum(0).clip(1)
                    covered += float(means.sum()) * table.every * SECOND
                state.counted_until = max(state.counted_until, int(chunks[-1].ends[-1]))
                break
    recent = {other: time for other, time in state.covered.items() if other > now // DAY - CALENDAR_DAYS}
    state.covered = recent | {day: round(covered)}


def _preference(table: Table) -> tuple[bool, float, float]:
    return table.every * SECOND > HOUR, -table.every, table.window


def calendar(mast: Mast, now: int, *, silent: bool) -> list[float | None]:
    """A share for each day up to today; None before the first record, and for a day not yet counted."""
    state, today = mast.state, now // DAY
    shares: list[float | None] = []
    for day in range(today - CALENDAR_DAYS + 1, today + 1):
        # Today counts up to the last record, unless the next one is overdue.
        length = DAY if day < today else (now if silent else state.counted_until) - today * DAY
        unknown = day in state.uncounted and (day < today or day not in state.covered)
        if state.first_day is None or day < state.first_day or length <= 0 or unknown:
            shares.append(None)
        else:
            shares.append(round(min(state.covered.get(day, 0) / length, 1), 3))
    return shares
