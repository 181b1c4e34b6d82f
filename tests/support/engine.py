"""Feeds the engine lines of text, as a talker would send them."""

import textwrap

from daqd.engine.engine import Engine
from daqd.measurements.readings import Reading
from daqd.times import MINUTE, SECOND, parse_time
from tests.support.files import make_station

START = parse_time("2026-03-01T00:00:00Z")


def box_station(folder, channels, *, every="1s", tables="{min1: {every: 1m}}", more="", site="", box=""):
    """A station whose instrument `box` sends the fields a, b and c."""
    head = f"""
        station: {{id: test, {site}}}
        instruments:
          box: {{every: {every}, driver: {{protocol: text, separator: ",", fields: [a, b, c]}}, {box}}}
          other: {{every: {every}, driver: {{protocol: text, separator: ",", fields: [a, b, c]}}}}
        tables: {tables}
        channels:
    """
    body = textwrap.indent(textwrap.dedent(channels), "  ")
    return make_station(folder, f"{textwrap.dedent(head)}{body}\n{textwrap.dedent(more)}")


def reading(station, seconds, *values, instrument="box", start=START):
    settings = station.instruments[instrument]
    line = ",".join(map(str, [*values, 0, 0][:3])).encode()
    exchanges = settings.codec(settings.driver.values[-1]).captured(line)
    return Reading(start + round(seconds * SECOND), instrument, exchanges)


def series(station, rows, *, step=1, first=0, **options):
    """A reading for each row, `step` seconds apart. None leaves one out."""
    return [
        reading(station, first + index * step, *(row if isinstance(row, tuple) else (row,)), **options)
        for index, row in enumerate(rows)
        if row is not None
    ]


def replay(station, entries, **options):
    engine = Engine(station, **options)
    engine.feed(entries)
    return engine.finish()


def fields_of(station, rows, channel="x", **options):
    """One channel's fields in each record."""
    return [record.values[channel] for record in replay(station, series(station, rows, **options)).records]


def flagged(step, flag, channel="x"):
    """The minutes at which the records with this flag end."""
    return [(r.end - START) // MINUTE for r in step.records if flag in r.values[channel]["flags"]]


def happenings(step):
    return [((e.time - START) // MINUTE, e.kind, e.source, e.details.get("flag")) for e in step.events]
