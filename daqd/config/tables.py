"""The `tables` section."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, tzinfo
from typing import Annotated

from daqd.schema import Duration, Fraction, Parsed, Problem, Settings
from daqd.times import DAY, HOUR, MINUTE, from_datetime, to_datetime

MAX_WINDOW_STEPS = 10_000


def _parse_time_of_day(text: str) -> int:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text.strip())):
        raise ValueError("expected a time of day such as 09:00")
    return int(match[1]) * HOUR + int(match[2]) * MINUTE


TimeOfDay = Annotated[int, Parsed("time of day", _parse_time_of_day)]


class Table(Settings, frozen=True, kw_only=True):
    every: Duration
    """How often a record is made. It divides a day, or is `1d`."""
    window: Duration | None = None
    """How far back each record looks: a multiple of `every`, and by default the same."""
    day_starts: TimeOfDay | None = None
    """With `every: 1d`, the local time at which its day begins, as `09:00`. Default: midnight."""
    min_coverage: Fraction = 0.8
    """A channel with less is flagged `low_coverage`."""

    @property
    def length(self) -> int:
        return self.window or self.every

    def problems(self) -> Iterator[Problem]:
        if DAY % self.every:
            yield Problem(("every",), "expected an interval that divides a day, such as 10s, 10m, 1h or 1d")
        elif self.length % self.every or self.length // self.every > MAX_WINDOW_STEPS:
            yield Problem(("window",), f"expected 'every' times a whole number up to {MAX_WINDOW_STEPS}")
        if self.day_starts is not None and self.every != DAY:
            yield Problem(("day_starts",), "only a table with every: 1d takes this")


def default_tables() -> dict[str, Table]:
    return {
        "min1": Table(every=MINUTE),
        "min10": Table(every=10 * MINUTE),
        "run30": Table(every=MINUTE, window=30 * MINUTE),
        "day": Table(every=DAY),
    }


class Calendar:
    """Numbers a table's slots. Days follow the zone, so they may have 23 or 25 hours."""

    def __init__(self, table: Table, zone: tzinfo) -> None:
        self._every, self._zone = table.every, zone
        self._day_starts = time(*divmod((table.day_starts or 0) // MINUTE, 60))
        self.slots_in_window = table.length // table.every

    def slot(self, instant: int) -> int:
        if self._every == DAY:
            slot = to_datetime(instant, self._zone).toordinal()
            return slot - (instant < self.start(slot))
        return instant // self._every

    def start(self, slot: int) -> int:
        if self._every == DAY:
            return from_datetime(datetime.combine(date.fromordinal(slot), self._day_starts, self._zone))
        return slot * self._every

    def window_start(self, slot: int) -> int:
        """The start of the window that ends with this slot."""
        return self.start(slot + 1 - self.slots_in_window)
