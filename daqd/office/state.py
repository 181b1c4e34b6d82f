"""What the office keeps of a station beside its records, in one transaction with them."""

import msgspec
from msgspec import Struct

from daqd.measurements.records import Event, Record
from daqd.office.messages import MOST_TABLES, plain
from daqd.office.serials import Serials
from daqd.times import DAY, MINUTE

CALENDAR_DAYS = 35
_MOST_ALARMS = 50


class Newest(Struct):
    """The newest record, in short."""

    end: int = 0
    length: int = 0
    values: dict[str, tuple[float | None, float | None, list[str]]] = {}
    """Each name's mean, gust and flags."""


class State(Struct):
    heard: int = 0
    store: str = ""
    """The identity of the office's own store."""
    repaired: int = 0
    """That store's mark of its last repair."""
    serials: Serials = msgspec.field(default_factory=Serials)
    tables: list[str] = []
    newest: Newest = msgspec.field(default_factory=Newest)
    alarms: dict[str, tuple[int, str | None]] = {}
    """When each last changed, and its message while it is raised."""
    first_day: int | None = None
    covered: dict[int, int] = {}
    """For each recent day since 1970, the time that has data."""
    counted_until: int = 0
    uncounted: set[int] = set()
    """The days that have changed since."""

    def note_record(self, record: Record, now: int, *, resent: bool) -> None:
        if record.table not in self.tables:
            if len(self.tables) >= MOST_TABLES:
                raise ValueError(f"more than {MOST_TABLES} tables")
            self.tables.append(record.table)
        day, length = (record.end - 1) // DAY, record.end - record.start
        self.first_day = min(day, day if self.first_day is None else self.first_day)
        if 0 <= now // DAY - day < CALENDAR_DAYS:
            self.uncounted.add(day)
        # A record from a wrong clock must not hide those that follow.
        ahead = self.newest.end > now + MINUTE
        is_newer = (record.end, -length) >= (self.newest.end, -self.newest.length)
        if (is_newer or ahead) and not (resent and (ahead or record.end > now + MINUTE)):
            values = {
                name: (fields.get("mean"), fields.get("gust"), fields["flags"])
                for name, fields in record.values.items()
                if "mean" in fields or "n" in fields
            }
            self.newest = Newest(record.end, length, values)

    def note_event(self, event: Event) -> None:
        name = plain(event.source)
        if event.kind in ("alarm_raised", "alarm_cleared") and event.time >= self.alarms.get(name, (0,))[0]:
            raised = event.kind == "alarm_raised" and event.level != "info"
            self.alarms[name] = event.time, plain(event.message) if raised else None
            if len(self.alarms) > _MOST_ALARMS:
                del self.alarms[min(self.alarms, key=lambda one: self.alarms[one][0])]
