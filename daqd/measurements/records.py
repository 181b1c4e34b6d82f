"""What the engine makes: records, live values and events."""

from typing import Any, Literal

from msgspec import Struct, field

from daqd.times import format_time

Fields = dict[str, Any]
"""Field name to value. `n` is an int, `flags` a list of words and always there, a class is text, and
the rest are finite floats. An undefined field is absent."""

DAMAGED = "damaged"
"""The flag of a name that has lost stored fields."""

_BEARINGS = ("mean", "vector_mean")


class Series(Struct, frozen=True):
    """Describes one name in a record: a channel, or a derived value (whose `quantity` is its type)."""

    quantity: str
    unit: str
    height: float | None
    fields: tuple[str, ...]
    """Every field that it can have, in column order."""

    def means_the_same(self, other: "Series") -> bool:
        return self.quantity == other.quantity and self.unit == other.unit


class Layout(Struct, frozen=True, omit_defaults=True):
    """Shared by many records, so that they keep their meaning when the station file changes."""

    settings: str
    """The digest of the settings that made the records."""
    series: dict[str, Series]
    station: str = ""
    """The id of the station that made them, where it is known."""


class Record(Struct):
    """One table's values over [start, end)."""

    table: str
    start: int
    end: int
    values: dict[str, Fields]
    layout: Layout

    def as_json(self, station: str) -> dict[str, Any]:
        return {
            "station": self.layout.station or station,
            "table": self.table,
            "start": format_time(self.start),
            "end": format_time(self.end),
            "values": self.values,
        }


def significant(value: float) -> float:
    return float(f"{value:.7g}") + 0.0  # which also makes 0 of -0


def rounded(record: Record) -> dict[str, Fields]:
    """Its values to seven significant digits. Those of `other` keep all, as they may be counts or codes."""
    values = {}
    for name, fields in record.values.items():
        quantity = record.layout.series[name].quantity if name in record.layout.series else "other"
        if quantity != "other":
            fields = {
                key: significant(value) if isinstance(value, float) else value
                for key, value in fields.items()
            }
            for key in _BEARINGS if quantity == "wind_direction" else ("direction",):
                if fields.get(key) == 360:
                    fields[key] = 0.0
        values[name] = fields
    return values


def is_same(old: Record, new: Record) -> bool:
    """Rounding alone is no change to a record that was stored with all its digits."""
    if old.start != new.start or old.layout.series != new.layout.series:
        return False
    return old.values == new.values or rounded(old) == new.values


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
