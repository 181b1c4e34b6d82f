"""What the engine makes: records, live values and events."""

from typing import Any, Literal

from msgspec import Struct, field

from daqd.times import format_time

Fields = dict[str, Any]
"""Field name to value. `n` is an int, `flags` a list of words and always there, a class is text, and
the rest are finite floats. An undefined field is absent."""


class Series(Struct, frozen=True):
    """Describes one name in a record: a channel, or a derived value (whose `quantity` is its type)."""

    quantity: str
    unit: str
    height: float | None
    fields: tuple[str, ...]
    """Every field that it can have, in column order."""


class Layout(Struct, frozen=True):
    """Shared by many records, so that they keep their meaning when the station file changes."""

    settings: str
    """The digest of the settings that made the records."""
    series: dict[str, Series]


class Record(Struct):
    """One table's values over [start, end)."""

    table: str
    start: int
    end: int
    values: dict[str, Fields]
    layout: Layout

    def as_json(self, station: str) -> dict[str, Any]:
        return {
            "station": station,
            "table": self.table,
            "start": format_time(self.start),
            "end": format_time(self.end),
            "values": self.values,
        }


class LiveValue(Struct, frozen=True, gc=False):
    """One calibrated sample. A rejected one has no value, and flags that say why."""

    channel: str
    time: int
    value: float | None
    flags: tuple[str, ...] = ()


class Event(Struct, frozen=True):
    """Something that an operator should be able to look up later."""

    time: int
    level: Literal["info", "warning", "error"]
    kind: str
    """A fixed word such as `port_lost`."""
    source: str
    """The name of the instrument, channel or output concerned, or `daqd`."""
    message: str
    details: dict[str, Any] = field(default_factory=dict)

    def as_json(self, station: str) -> dict[str, Any]:
        return {
            "station": station,
            "time": format_time(self.time),
            "level": self.level,
            "kind": self.kind,
            "source": self.source,
            "message": self.message,
            "details": self.details,
        }
