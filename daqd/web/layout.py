"""What the page and its queries need to know of a station."""

from typing import Any

import daqd
from daqd.engine.quality.inspector import MESSAGES
from daqd.station.settings import Station
from daqd.times import SECOND
from daqd.web.downsampling import Trace

_OWN_UNIT = {"mean", "std", "circstd", "min", "max", "gust", "sum", "vector_mean", "positive_mean"}
_BEARINGS = {"mean", "vector_mean"}


def field_units(station: Station, name: str) -> dict[str, str]:
    """Each field of a channel or derived value but `flags`, with its unit."""
    if name in station.derived:
        derived = station.derived[name]
        return {field: derived.units.get(field, "") for field in derived.fields if field != "flags"}
    channel = station.channels[name]
    return {
        field: channel.standard_unit if field in _OWN_UNIT else "m/s" if field == "vector_speed" else ""
        for field in channel.fields
        if field != "flags"
    }


def _is_bearing(station: Station, name: str, field: str) -> bool:
    """Whether a field is a point of the compass, which has no lowest or highest."""
    if name in station.derived:
        return field.endswith("direction")
    return station.channels[name].quantity == "wind_direction" and field in _BEARINGS


def speed_beside(station: Station, direction: str, time: int) -> str | None:
    """The anemometer that goes with a vane: its `speed`, or else the nearest in height, a `best_of` first."""
    vane = station.channels[direction]
    distances = {
        name: (abs((channel.height.at(time) or 0) - (vane.height.at(time) or 0)), not channel.best_of)
        for name, channel in station.channels.items()
        if channel.quantity == "wind_speed"
    }
    return vane.speed or min(distances, key=distances.__getitem__, default=None)


def choose_table(station: Station, length: int, points: int, longest: int | None = None) -> str:
    """The coarsest table that has half of `points` records in `length`, or else the finest.

    Tables with running windows, or with records longer than `longest`, count only if there are no others.
    """
    tables = station.tables
    plain = [name for name, table in tables.items() if table.length == table.every] or list(tables)
    fit = [name for name in plain if longest is None or tables[name].length <= longest] or plain
    fit.sort(key=lambda name: (tables[name].every, tables[name].length))
    return next((name for name in reversed(fit) if length / tables[name].every >= points / 2), fit[0])


def new_trace(station: Station, table: str, key: str, since: int, until: int, points: int) -> Trace:
    """For `name.field`. A derived value is read from its own table, whatever `table` is."""
    name, _, field = key.partition(".")
    if name in station.derived:
        table, sampled = station.derived[name].table, 0
    else:
        sampled = station.interval(name)
    every, bearing = max(station.tables[table].every, sampled), _is_bearing(station, name, field)
    return Trace(table, name, field, every=every, bearing=bearing, since=since, until=until, points=points)


def describe_station(station: Station, now: int) -> dict[str, Any]:
    site = station.site
    return {
        "station": site.id,
        **{key: getattr(site, key) for key in ("name", "latitude", "longitude", "elevation")},
        "timezone": str(site.timezone),
        "version": daqd.__version__,
        "settings": station.digest(),
        "channels": {name: _describe_channel(station, name, now) for name in station.channels},
        "derived": {
            name: {
                "type": station.kind_of(name),
                "table": derived.table,
                "height": getattr(derived, "height", None),
                "fields": field_units(station, name),
            }
            for name, derived in station.derived.items()
        },
        "doubts": {flag.name.lower(): reason for flag, reason in MESSAGES.items()},
        "tables": {
            name: {"every": table.every / SECOND, "window": table.length / SECOND}
            for name, table in station.tables.items()
        },
    }


def _describe_channel(station: Station, name: str, now: int) -> dict[str, Any]:
    channel = station.channels[name]
    return {
        "quantity": channel.quantity,
        "unit": channel.standard_unit,
        "height": channel.height.at(now),
        "instruments": station.instruments_of(name),
        "stale_after": station.stale_after(name) / SECOND,
        **({"best_of": channel.best_of} if channel.best_of else {}),
        **({"speed": speed_beside(station, name, now)} if channel.quantity == "wind_direction" else {}),
        "fields": field_units(station, name),
    }
