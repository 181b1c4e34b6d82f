"""Reads what stations publish, and trusts none of it. Each function raises ValueError for a bad message."""

import re
import zlib
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from daqd.measurements.records import Event, Fields, Layout, Record, Series
from daqd.measurements.units import QUANTITIES
from daqd.outputs.resend import Position, Span
from daqd.times import parse_time

T = TypeVar("T")

LARGEST = {"meta": 1 << 19, "table": 1 << 19, "health": 1 << 17, "event": 1 << 16}
"""In bytes."""
MOST_NAMES = 2000
MOST_TABLES = 32
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}\Z")
_EARLIEST, _LATEST = parse_time("1800-01-01"), parse_time("2200-01-01")
_DEEPEST = 8
_KINDS = {"flags": (list,), "class": (str, float), "state": (str, float)}
"""Of the fields that are not numbers."""

Name = Annotated[str, Meta(pattern=f"^{NAME.pattern}")]
Text = Annotated[str, Meta(max_length=64)]
Digest = Annotated[str, Meta(pattern=r"^[0-9a-z]{0,64}\Z")]
Names = Annotated[tuple[Name, ...], Meta(max_length=64)]
Flags = Annotated[list[str], Meta(max_length=64)]
Height = Annotated[float, Meta(ge=-1e5, le=1e5)]
Seconds = Annotated[float, Meta(ge=0.001, le=1e9)]


class Described(Struct, frozen=True):
    quantity: Name
    unit: Text
    height: Height | None
    fields: Names

    def series(self) -> Series:
        # A unit is written into exports' headers, and a quantity has but one.
        unit = self.unit and self.quantity in QUANTITIES and QUANTITIES[self.quantity].unit
        return Series(self.quantity, unit or plain(self.unit), self.height, self.fields)


class DerivedValue(Struct):
    type: Name
    table: Name
    height: Height | None
    fields: Names
    settings: dict[str, Any] | None = None


class Channel(Described, frozen=True):
    interval: Seconds = 1.0
    settings: dict[str, Any] = {}


class Table(Struct):
    every: Seconds
    window: Seconds


class Description(Struct):
    """A `meta` message. Release 0.1.0 sends nothing from `settings` on."""

    channels: Annotated[dict[Name, Channel], Meta(max_length=MOST_NAMES)]
    tables: Annotated[dict[Name, Table], Meta(max_length=MOST_TABLES)]
    derived: Annotated[dict[Name, DerivedValue], Meta(max_length=MOST_NAMES)] = {}
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None
    timezone: Text = "UTC"
    settings: Digest = ""
    health_every: Annotated[float, Meta(ge=0, le=86400)] | None = None
    """Given on a metered link only."""

    def series(self, name: str) -> Series | None:
        if channel := self.channels.get(name):
            return channel.series()
        derived = self.derived.get(name)
        return Series(derived.type, "", derived.height, derived.fields) if derived else None


class Serial(Struct):
    store: Name
    after: Position
    position: Position
    meta: int | None = None
    """The checksum of the `meta` that a record goes by."""


class _Record(Struct):
    station: Name
    table: Name
    start: Text
    end: Text
    values: Annotated[dict[str, dict[str, float | str | Flags]], Meta(max_length=MOST_NAMES)]
    series: Annotated[dict[Name, Described], Meta(max_length=MOST_NAMES)] = {}
    settings: Digest | None = None
    serial: Serial | None = None


class _Event(Struct):
    time: Text
    level: Literal["info", "warning", "error"]
    kind: Name
    source: Annotated[str, Meta(max_length=200)]
    message: str
    details: dict[str, Any] = {}
    serial: Serial | None = None


class Health(Struct):
    health: dict[str, Any]
    serial: Serial | None = None

    def problems(self) -> list[str]:
        lines = self.health.get("problems", [])
        if not isinstance(lines, list) or not all(isinstance(line, str) for line in lines):
            raise ValueError("expected a list of problems")
        return lines

    def is_mqtt(self, part: str) -> bool:
        return isinstance(found := self.health.get(part), dict) and found.get("type") == "mqtt"


class Done(Struct):
    """The end of an answer, with the spans in which there was nothing to send."""

    store: Name
    spans: Annotated[list[Span], Meta(max_length=2000)]


def decode(payload: bytes, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(payload, type=kind)
    except msgspec.DecodeError as error:  # which is no ValueError in an old msgspec
        raise ValueError(str(error)) from None
    except RecursionError:
        raise ValueError("nested too deeply") from None


def read_description(payload: bytes) -> Description:
    description = decode(payload, Description)
    description.settings = description.settings or f"{zlib.crc32(payload):08x}"
    _check_depth([one.settings for one in description.channels.values()])
    _check_depth([one.settings for one in description.derived.values()])
    return description


def read_health(payload: bytes) -> Health:
    health = decode(payload, Health)
    _check_depth(health.health)
    return health


def read_event(payload: bytes) -> tuple[Event, Serial | None]:
    one = decode(payload, _Event)
    _check_depth(one.details)
    return Event(_time(one.time), one.level, one.kind, one.source, one.message, one.details), one.serial


class RecordReader:
    """Gives records the meaning that one description says. Without one, their quantities are `other`."""

    def __init__(self, description: Description | None) -> None:
        self._description = description
        self._layouts: dict[object, Layout] = {}
        self._words: set[str] = set()
        self._shapes: dict[object, list[str]] = {}
        """Fields and their types that were found good, with those of them that are text."""

    def read(self, table: str, payload: bytes) -> tuple[Record, Serial | None]:
        one = decode(payload, _Record)
        start, end = _time(one.start), _time(one.end)
        if one.table != table or start >= end:
            raise ValueError("expected the topic's table, and a start before the end")
        layout = self.layout(one.station, one.values, one.series, one.settings)
        for name, fields in one.values.items():
            self._check(name, fields)
        return Record(table, start, end, one.values, layout), one.serial

    def layout(
        self, station: str, values: dict[str, Fields], own: dict[str, Described], settings: str | None
    ) -> Layout:
        key = station, tuple(values), tuple(own.items()), settings
        if layout := self._layouts.get(key):
            return layout
        description, series, complete = self._description, {}, True
        for name, fields in values.items():
            if known := own[name].series() if name in own else description and description.series(name):
                series[name] = known
            else:  # release 0.1.0 says nothing of a channel that it no longer has
                self._check_words(name, *fields)
                series[name], complete = Series("other", "", None, tuple(fields)), False
        layout = Layout(settings or (description.settings if description else ""), series, station)
        if complete:
            self._layouts[key] = layout
        return layout

    def _check(self, name: str, fields: Fields) -> None:
        if (shape := (*fields, *map(type, fields.values()))) not in self._shapes:
            if "flags" not in fields or len(fields) > 64:
                raise ValueError(f"expected flags, and at most 64 fields, for {name}")
            self._check_words(*fields)
            for field, value in fields.items():
                if type(value) not in _KINDS.get(field, (float,)):
                    raise ValueError(f"{name}.{field} has the wrong type")
            self._shapes[shape] = [field for field, value in fields.items() if type(value) is str]
        if fields["flags"] or self._shapes[shape]:
            self._check_words(*fields["flags"], *(fields[field] for field in self._shapes[shape]))
        if "n" in fields:
            if not 0 <= fields["n"] < 2**53:
                raise ValueError(f"expected a count for {name}.n")
            fields["n"] = int(fields["n"])

    def _check_words(self, *words: str) -> None:
        for word in words:
            if word not in self._words and not NAME.match(word):
                raise ValueError("expected names of letters, digits, '_' and '-'")
            self._words.add(word)


def plain(text: str, longest: int = 200) -> str:
    """One short line, which can fake no other in a log, a terminal or a mail."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:longest]).split())


def _time(text: str) -> int:
    try:
        if _EARLIEST <= (time := parse_time(text)) < _LATEST:
            return time
    except OverflowError:
        pass
    raise ValueError("expected a time from 1800 to 2200")


def _check_depth(value: Any, depth: int = 0) -> None:
    if depth > _DEEPEST:
        raise ValueError("nested too deeply")
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _check_depth(inner, depth + 1)
