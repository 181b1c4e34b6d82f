"""The `tables` section."""

from collections.abc import Iterator
from datetime import date, datetime, time, tzinfo

from daqd.schema import Duration, Fraction, Problem, Settings
from daqd.times import DAY, MINUTE, from_datetime, to_datetime

MAX_WINDOW_STEPS = 10_000


class Table(Settings, frozen=True, kw_only=True):
    every: Duration
    """How often a record is made. It divides a day, or is `1d`."""
    window: Duration | None = None
    """How far back each record looks: a multiple of `every`, and by default the same."""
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
        self.slots_in_window = table.length // table.every

    def slot(self, instant: int) -> int:
        if self._every == DAY:
            return to_datetime(instant, self._zone).toordinal()
        return instant // self._every

    def start(self, slot: int) -> int:
        if self._every == DAY:
            return from_datetime(datetime.combine(date.fromordinal(slot), time(), self._zone))
        return slot * self._every

    def window_start(self, slot: int) -> int:
        """The start of the window that ends with this slot."""
        return self.start(slot + 1 - self.slots_in_window)
