"""The fleet page and its API, and each station's dashboard."""

import asyncio
import logging
import re
from pathlib import Path
from typing import Any

from aiohttp import web

from daqd.office.collector import Collector
from daqd.office.coverage import calendar
from daqd.office.dashboards import Dashboards
from daqd.office.mast import Mast
from daqd.office.messages import Channel, plain
from daqd.times import SECOND, format_time
from daqd.web.api import json_response
from daqd.web.files import Files
from daqd.web.server import serve

log = logging.getLogger(__name__)

STATES = ("silent", "offline", "problem", "ok")
"""The worst first."""


async def serve_fleet(collector: Collector) -> None:
    assert collector.office.web
    files = Files({path.name: path for path in Path(__file__).with_name("static").iterdir()})
    dashboards = Dashboards(collector)

    async def stations(_: web.Request) -> web.Response:
        return json_response(describe_fleet(collector))

    async def healthz(_: web.Request) -> web.Response:
        problems = list(collector.problems().values())
        return web.Response(text="\n".join(problems or ["ok"]) + "\n", status=503 if problems else 200)

    async def add_slash(request: web.Request) -> web.Response:
        raise web.HTTPFound(f"{dashboards.mast(request).id}/")

    def report(level: str, _: str, message: str) -> None:
        log.log(logging.ERROR if level == "error" else logging.INFO, "%s", message)

    routes = [
        *files.routes(index="fleet.html"),
        web.get("/api/stations", stations),
        web.get("/healthz", healthz),
        web.get("/stations/{id}", add_slash),
        *map(dashboards.of_known_station, files.routes("/stations/{id}")),
        web.get("/stations/{id}/api/{name}", dashboards.answer, allow_head=False),
    ]
    async with asyncio.TaskGroup() as group:
        group.create_task(dashboards.keep_current())
        await serve(collector.office.web, routes, report, {})


def describe_fleet(collector: Collector) -> dict[str, Any]:
    now = collector.now()
    rows = {mast.id: _describe(collector, mast, now) for mast in collector.fleet.masts.values()}
    order = sorted(rows, key=lambda one: (STATES.index(rows[one]["state"]), -len(rows[one]["problems"]), one))
    return {
        "office": collector.office.office.name,
        "time": format_time(now),
        "problems": list(collector.problems().values()),
        "bad_messages": collector.fleet.bad,
        "order": order,
        "stations": {station: rows[station] for station in order},
    }


def _describe(collector: Collector, mast: Mast, now: int) -> dict[str, Any]:
    silent, newest, description = collector.is_silent(mast), mast.state.newest, mast.description
    alarms = [
        f"alarm {name}: {message}"
        for name, (_, message) in mast.state.alarms.items()
        if message and (not description or name in description.derived)
    ]
    problems = [*collector.findings(mast).values(), *(mast.problems or {}).values(), *alarms]
    if mast.online and not silent and _is_overdue(mast, now, collector.office.silent_after):
        problems.append("it is connected, but its newest record is old")
    channels = description.channels if description else {}
    return {
        "name": plain(description.name) if description and description.name else None,
        "online": mast.online and not silent,
        "state": "silent" if silent else "offline" if not mast.online else "problem" if problems else "ok",
        "last_heard": format_time(mast.state.heard),
        "last_record": format_time(newest.end) if newest.end else None,
        "wind": _wind(mast, channels),
        "battery": _battery(mast, channels),
        "problems": problems,
        "catching_up": bool(mast.state.serials.holes()),
        "bad_messages": mast.bad,
        "last_bad_message": mast.last_bad or None,
        "coverage": calendar(mast, now, silent=silent),
    }


def _is_overdue(mast: Mast, now: int, patience: int) -> bool:
    tables = mast.description.tables if mast.description else {}
    intervals = [table.every * SECOND for name, table in tables.items() if name in mast.state.tables]
    return bool(intervals) and now - mast.state.newest.end > min(intervals) + patience


def _highest(mast: Mast, channels: dict[str, Channel], quantity: str) -> str | None:
    """Of those with a value; an unflagged one if there is any."""
    values = mast.state.newest.values
    names = [
        name
        for name, channel in channels.items()
        if channel.quantity == quantity and name in values and values[name][0] is not None
    ]
    return max(
        names, key=lambda name: (set(values[name][2]) <= {"calm"}, channels[name].height or 0), default=None
    )


def _wind(mast: Mast, channels: dict[str, Channel]) -> dict[str, Any] | None:
    if not (cup := _highest(mast, channels, "wind_speed")):
        return None
    values, vane = mast.state.newest.values, _highest(mast, channels, "wind_direction")
    speed, gust, flags = values[cup]
    return {
        "channel": cup,
        "height": channels[cup].height,
        "speed": speed,
        "gust": gust,
        "direction": values[vane][0] if vane else None,
        "flags": list(dict.fromkeys(flags + (values[vane][2] if vane else []))),
    }


def _battery(mast: Mast, channels: dict[str, Channel]) -> float | None:
    voltages = [name for name, channel in channels.items() if channel.quantity == "voltage"]
    named = [name for name in voltages if re.search("bat|supply", name, re.IGNORECASE)]
    values = mast.state.newest.values
    return next((values[name][0] for name in named or voltages[: len(voltages) == 1] if name in values), None)
