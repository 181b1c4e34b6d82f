"""Records made by hand, for testing derived values without the engine."""

import numpy as np
import pytest

from daqd.engine.deriver import Deriver
from daqd.engine.engine import Engine
from daqd.measurements.records import Layout, Record
from daqd.times import parse_time
from tests.support.files import make_station

NOON = parse_time("2026-06-01T12:00:00Z")

_QUANTITIES = {
    "ws": "wind_speed",
    "wd": "wind_direction",
    "t": "temperature",
    "rh": "humidity",
    "p": "pressure",
    "dp": "differential_pressure",
    "ghi": "irradiance",
    "kw": "power",
    "x": "other",
}


def mast(folder, channels, *derived, site="", tables=None):
    """A station whose channels are named by quantity and height, as in "ws2 ws10 t2_5 rh"."""
    lines = [f"station: {{id: test, {site}}}", "channels:"]
    for name in channels.split():
        kind = name.rstrip("0123456789_")
        height = f", height: {name[len(kind) :].replace('_', '.')}" if kind != name else ""
        lines.append(f"  {name}: {{from: box.{name}, quantity: {_QUANTITIES[kind]}{height}}}")
    lines += ["instruments:", "  box: {driver: file, every: 1m, stamp: start}"]
    lines += [f"tables: {tables}"] if tables else []
    return make_station(folder, "\n".join([*lines, "derived:", *(f"  {line}" for line in derived)]))


def record(station, table, end=NOON, **channels):
    """Each channel is given as its mean, or as a dict of fields."""
    values = {
        name: {"n": 600, "coverage": 1.0, "flags": []}
        | (given if isinstance(given, dict) else {"mean": float(given)})
        for name, given in channels.items()
    }
    layout = Layout("test", station.series(table, end))
    return Record(table, end - station.tables[table].length, end, values, layout)


def derive(station, end=NOON, **channels):
    """All the derived values, when every table has a record with these channels."""
    records = [record(station, table, end, **channels) for table in station.tables]
    events = Deriver(station).apply(records)
    assert not [event for event in events if event.kind == "derived_failed"]
    return {name: each.values[name] for each in records for name in station.derived if name in each.values}


def near(fields, flags=(), **tolerance):
    """Equal to a derived value with just these fields and flags."""
    numbers = {
        key: pytest.approx(value, **tolerance) for key, value in fields.items() if type(value) is not str
    }
    return fields | numbers | {"flags": list(flags)}


def run_engine(station, times, table, instrument="box", **columns):
    """One table's records from the rows of a logger's file."""
    engine = Engine(station, tables=[table])
    arrays = {name: np.asarray(column, dtype=float) for name, column in columns.items()}
    engine.add(instrument, np.asarray(times, dtype=np.int64), arrays)
    return engine.finish().records
