"""A small station, and records that are written straight to its store."""

from daqd.measurements.records import Layout, Record
from daqd.store.writer import StoreWriter
from daqd.times import parse_time
from tests.support.files import make_station

NOW = parse_time("2026-06-21T12:00:00Z")


def small_station(folder, web="{listen: '127.0.0.1:0'}", more=""):
    return make_station(
        folder,
        f"""
        station: {{id: hill, latitude: 45, longitude: 0}}
        instruments:
          box: {{port: /dev/null, driver: {{protocol: text, separator: ",", fields: [a, b, c, d]}}}}
        channels:
          ws10: {{from: box.a, quantity: wind_speed, height: 10}}
          ws40: {{from: box.b, quantity: wind_speed, height: 40}}
          wd: {{from: box.c, quantity: wind_direction, height: 38}}
          odd: {{from: box.d, unit: 'a"b\\c'}}
        derived:
          shear: {{type: profile, table: min10, speeds: [ws10, ws40]}}
        web: {web}
        {more}
        """,
    )


def records_of(station, table, rows, last_end=NOW):
    """Each row is a record's values, with a bare number for a mean; None is a missing record."""
    every, layout = station.tables[table].every, Layout(station.digest(), station.series(table, NOW))
    ends = range(last_end - (len(rows) - 1) * every, last_end + 1, every)
    return [
        Record(table, end - every, end, {name: _fields(value) for name, value in row.items()}, layout)
        for end, row in zip(ends, rows, strict=True)
        if row is not None
    ]


def _fields(value):
    return {"n": 60, "coverage": 1.0, "flags": [], **(value if isinstance(value, dict) else {"mean": value})}


def store(station, items):
    with StoreWriter(station.storage.path) as writer:
        writer.add(items)
