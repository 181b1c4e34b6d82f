"""A station's own dashboard at the office. Its newest record stands in for live values."""

import asyncio
import contextlib
import functools
from typing import Any

from aiohttp import web
from msgspec import structs

from daqd.errors import InputError
from daqd.hub import Hub
from daqd.measurements.records import Event, LiveValue
from daqd.office import station_file
from daqd.office.collector import Collector
from daqd.office.mast import Mast
from daqd.office.messages import read_health
from daqd.station.load import load_station
from daqd.station.settings import Station
from daqd.times import MINUTE
from daqd.web.api import Api
from daqd.web.live import Live
from daqd.web.queries import Queries

MOST_OPEN = 16
"""Each may run a few queries at a time, in processes of their own."""


class _NoJournal:
    def report(self, event: Event) -> None:
        pass

    def acknowledge(self, output: str, position: int) -> None:
        pass


class Dashboard:
    def __init__(self, collector: Collector, mast: Mast, station: Station) -> None:
        self.requests = 0
        self._collector, self._mast = collector, mast
        self._hub = Hub(station, _NoJournal(), collector.now)
        self._queries = Queries(mast.folder)
        self._live = Live(self._hub, self._queries)
        self.handlers = {
            route.path.removeprefix("/api/"): route.handler
            for route in Api(self._hub, self._queries, self._live).routes()
        }
        self._resources = contextlib.ExitStack()
        self._resources.callback(self._queries.close)
        self._resources.enter_context(
            self._hub.watch_live(lambda _: None, 0)
        )  # so that no request waits for one
        self._commits, self._filed = -1, mast.files_written

    def close(self) -> None:
        self._resources.close()

    async def refresh(self) -> None:
        mast, hub, newest = self._mast, self._hub, self._mast.state.newest
        if self._filed != mast.files_written:
            self._filed = mast.files_written
            hub.station = await asyncio.to_thread(_load, mast)
        if self._commits != mast.commits:
            self._commits = mast.commits
            self._live.note_commit()
        hub.latest = {
            name: LiveValue(name, newest.end, mean, tuple(flags))
            for name, (mean, _, flags) in newest.values.items()
        }
        parts = read_health(mast.health).health if mast.health else {}
        own = self._collector.findings(mast).values()
        parts["office"] = {"problem": "; ".join(own) or (None if mast.online else "the station is offline")}
        hub.health = {
            key: functools.partial(dict, part)
            for key, part in parts.items()
            if isinstance(part, dict) and key not in ("problems", "tunnel")
        }


class Dashboards:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._open: dict[str, Dashboard] = {}

    def mast(self, request: web.Request) -> Mast:
        if not (mast := self._collector.fleet.masts.get(request.match_info["id"])):
            raise web.HTTPNotFound(text="no such station")
        return mast

    def of_known_station(self, route: web.RouteDef) -> web.RouteDef:
        async def checked(request: web.Request) -> Any:
            self.mast(request)
            return await route.handler(request)

        return web.get(route.path, checked)

    async def answer(self, request: web.Request) -> Any:
        dashboard = await self._dashboard(self.mast(request))
        if not (handler := dashboard.handlers.get(request.match_info["name"])):
            raise web.HTTPNotFound
        dashboard.requests += 1
        try:
            await dashboard.refresh()
            return await handler(request)
        finally:
            dashboard.requests -= 1

    async def keep_current(self) -> None:
        while True:
            await asyncio.sleep(1)
            for dashboard in [one for one in self._open.values() if one.requests]:
                with contextlib.suppress(ValueError, OSError, InputError):  # a request reports it
                    await dashboard.refresh()

    async def _dashboard(self, mast: Mast) -> Dashboard:
        if mast.id not in self._open:
            station = await asyncio.to_thread(_load, mast)
            if mast.id not in self._open:
                self._make_room()
                self._open[mast.id] = Dashboard(self._collector, mast, station)
        return self._open[mast.id]

    def _make_room(self) -> None:
        if len(self._open) >= MOST_OPEN:
            if not (idle := next((key for key, one in self._open.items() if not one.requests), None)):
                raise web.HTTPServiceUnavailable(text=f"{MOST_OPEN} stations' dashboards are open already")
            self._open.pop(idle).close()


def _load(mast: Mast) -> Station:
    """With channels that are stale only when a record is overdue."""
    station = load_station(mast.folder / station_file.NAME, offline=True)
    overdue = 2 * min((table.every for table in station.tables.values()), default=0) + MINUTE
    channels = {
        name: structs.replace(channel, qc=structs.replace(channel.qc, stale=overdue))
        for name, channel in station.channels.items()
    }
    return structs.replace(station, channels=channels)
