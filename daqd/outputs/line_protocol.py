"""Records, events and health as InfluxDB's line protocol, with times in nanoseconds."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from daqd.measurements.records import Event, Record

EVENTS = "daqd_events"
HEALTH = "daqd_health"
MAX_TEXT = 10_000
RESERVED = ("time", "station", "part", "channel", "quantity")
"""A field of such a name would be dropped, or would hide the tag from queries."""

# No version takes a line break in a tag, or a backslash at its end, however escaped.
_KEY = str.maketrans({",": r"\,", " ": r"\ ", "=": r"\=", "\\": "/", "\n": r"\ ", "\r": r"\ "})
_TEXT = str.maketrans({'"': r"\"", "\\": r"\\", "\n": " ", "\r": " "})


def record_lines(station: str, record: Record) -> Iterator[str]:
    """One for each channel and derived value. The station file allows only names that need no escapes."""
    station = record.layout.station or station
    for name, fields in record.values.items():
        series = record.layout.series[name]
        pairs = [f"{key}={_field(key, value)}" for key, value in fields.items()]
        if series.height is not None:
            pairs.append(f"height={float(series.height)!r}")
        if series.quantity == "other" and series.unit:  # any other quantity has but one unit
            pairs.append(f"unit={_value(series.unit)}")
        tags = f"channel={name},quantity={series.quantity},station={station}"
        yield f"{record.table},{tags} {','.join(pairs)} {record.end}000"


def event_line(station: str, event: Event, position: int) -> str:
    tags = {"kind": event.kind, "level": event.level, "source": event.source, "station": station}
    fields = {"message": event.message, "details": json.dumps(event.details, ensure_ascii=False)}
    # The nanoseconds keep like events of one instant from overwriting each other.
    return f"{_line(EVENTS, tags, fields)} {event.time * 1000 + position % 1000}"


def health_lines(station: str, health: Mapping[str, Any], time: int, part: str = "") -> Iterator[str]:
    """One for each mapping in `health`, tagged with the keys that lead to it."""
    fields = {key: value for key, value in health.items() if _is_plain(value) and key not in RESERVED}
    if fields:
        yield f"{_line(HEALTH, {'part': part or 'daqd', 'station': station}, fields)} {time}000"
    for key, value in health.items():
        if isinstance(value, Mapping):
            yield from health_lines(station, value, time, f"{part}:{key}" if part else key)


def probe_line(station: str) -> str:
    """A line that a server in working order takes. It has no time, so a wrong clock cannot spoil it."""
    return _line(HEALTH, {"part": "probe", "station": station}, {"probe": True})


def _line(measurement: str, tags: Mapping[str, str], fields: Mapping[str, Any]) -> str:
    series = [measurement, *(f"{key}={value.translate(_KEY)}" for key, value in tags.items() if value)]
    pairs = (f"{key.translate(_KEY)}={_value(value)}" for key, value in fields.items())
    return f"{','.join(series)} {','.join(pairs)}"


def _is_plain(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, int | float) and math.isfinite(value))


def _field(key: str, value: Any) -> str:
    return f"{int(value)}i" if key == "n" else _value(value)


def _value(value: Any) -> str:
    """Numbers are floats even when whole: the first type that a field is written with sticks."""
    if type(value) is float:
        return repr(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return repr(float(value))
    text = value if isinstance(value, str) else ",".join(value)
    return f'"{text[:MAX_TEXT].translate(_TEXT)}"'
