"""What an output will cost its link in a month, from messages of made-up values."""

import gzip
import random
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from daqd.config.outputs import MqttOutput, ServerOutput
from daqd.measurements.records import Fields, Layout, LiveValue, Record
from daqd.outputs.delivery import Entry
from daqd.outputs.line_protocol import record_lines
from daqd.outputs.topics import Topics
from daqd.outputs.traffic import TCP_IP_HEADER
from daqd.station.settings import Station
from daqd.times import DAY, HOUR, MINUTE, SECOND, parse_time

MONTH = 30 * DAY
_SOME_TIME = parse_time("2100-01-01T00:00:00Z")
# In bytes
_SEGMENT = 1448
_TLS_RECORD = 22
_HTTP_HEADERS = 190, 250
_HEALTH = 450, 220
"""The daemon's own part of the health, and each instrument's or output's."""


def describe_cost(station: Station, settings: ServerOutput) -> str:
    cost = monthly_bytes(station, settings)
    text = f"about {_megabytes(cost)} a month"
    slow = tuple(
        name for name, table in station.tables.items() if settings.takes(name) and table.every >= 10 * MINUTE
    )
    changes: dict[str, Any] = {"metered": True} | ({"tables": slow} if slow else {})
    if (least := monthly_bytes(station, replace(settings, **changes))) > cost / 2:
        return text
    advice = [] if settings.metered else ["'metered: true'"]
    if slow and any(settings.takes(name) and name not in slow for name in station.tables):
        advice.append(f"'tables: [{', '.join(slow)}]'")
    return f"{text}; {_megabytes(least)} with {' and '.join(advice)}"


def monthly_bytes(station: Station, settings: ServerOutput) -> float:
    """Both ways, with TCP/IP headers, while the link stays up."""
    costs = _mqtt(station, settings) if isinstance(settings, MqttOutput) else _influxdb(station, settings)
    return sum(cost * MONTH / every for cost, every in costs)


def _mqtt(station: Station, settings: MqttOutput) -> Iterator[tuple[float, int]]:
    """Each kind of message's cost, and the time between two."""
    topics, tls = Topics(settings, station), settings.url.tls
    topics.store = "01234567" if settings.resend else None
    meta = topics.meta(_SOME_TIME)
    answer = _on_the_wire(4, tls)
    for record, every in _records(station, settings):
        cost = _on_the_wire(topics.stored(Entry(100_001, record, 100_000)).size, tls)
        yield cost + answer, every
        if settings.latest or settings.home_assistant:
            repeated = settings.home_assistant and not settings.metered
            yield cost, min(every, MINUTE) if repeated else every
    health_every = HOUR if settings.metered else MINUTE
    yield _on_the_wire(_health_size(station), tls) + answer, health_every
    if not settings.retain:
        yield _on_the_wire(meta.size, tls) + answer, health_every
    if not settings.metered:
        yield 2 * answer, MINUTE  # pings
    if (live := settings.live_every) is not None:
        for name in station.channels:
            size = topics.live(LiveValue(name, _SOME_TIME + 123_456, 12.345678)).size
            yield size + TCP_IP_HEADER + _TLS_RECORD * tls, max(live, station.interval(name))


def _influxdb(station: Station, settings: ServerOutput) -> Iterator[tuple[float, int]]:
    request, response = _HTTP_HEADERS
    headers = sum(_on_the_wire(size, settings.url.tls) for size in (request, response))
    records = list(_records(station, settings))
    for record, every in records:
        body = gzip.compress("\n".join(record_lines(station.site.id, record)).encode())
        yield _on_the_wire(len(body), settings.url.tls), every
    if records:  # those that end together share a request
        yield headers, max(min(every for _, every in records), SECOND)
    yield headers + _on_the_wire(_health_size(station) // 2, False), HOUR if settings.metered else MINUTE


def _records(station: Station, settings: ServerOutput) -> Iterator[tuple[Record, int]]:
    chance = random.Random(0)
    for name, table in station.tables.items():
        if settings.takes(name):
            series = station.series(name, _SOME_TIME)
            values: dict[str, Fields] = {
                key: {field: round(chance.uniform(1, 99), 5) for field in one.fields}
                | ({"n": 600, "coverage": 1.0} if key in station.channels else {})
                | {"flags": []}
                for key, one in series.items()
            }
            yield Record(name, _SOME_TIME, _SOME_TIME, values, Layout(station.digest(), series)), table.every


def _health_size(station: Station) -> int:
    return _HEALTH[0] + _HEALTH[1] * (len(station.instruments) + len(station.outputs))


def _on_the_wire(size: int, tls: bool) -> float:
    """With its headers, and the acknowledgement of every second segment."""
    segments = -(-size // _SEGMENT)
    return size + _TLS_RECORD * tls + TCP_IP_HEADER * (segments + -(-segments // 2))


def _megabytes(count: float) -> str:
    return f"{float(f'{count / 1e6:.2g}'):,.10g} MB"
