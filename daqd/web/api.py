"""The routes of the read-only API."""

from aiohttp import web

from daqd.derived.profile import Profile
from daqd.errors import InputError
from daqd.hub import Hub
from daqd.measurements.records import Layout
from daqd.times import HOUR, to_datetime
from daqd.web.curves import clear_sky_curve, profile_curves
from daqd.web.jobs import CsvJob, RoseJob, SeriesJob
from daqd.web.layout import choose_table, describe_station, field_units, new_trace, speed_beside
from daqd.web.live import Live, encode
from daqd.web.metrics import render_metrics
from daqd.web.parameters import Parameters, choose
from daqd.web.queries import Queries
from daqd.web.rose import Rose
from daqd.web.scans import Scans

_JSON = {"Content-Type": "application/json"}
_MOST_POINTS = 20_000
"""Over all the fields of one request, which bounds its memory."""


def json_response(body: object, status: int = 200) -> web.Response:
    return web.Response(body=encode(body), status=status, content_type="application/json")


class Api:
    def __init__(self, hub: Hub, queries: Queries, live: Live) -> None:
        self._hub, self._queries, self._live = hub, queries, live
        # Apart, so that slow downloads leave the charts their turn.
        self._charts = Scans(hub.station.storage.path, 2)
        self._downloads = Scans(hub.station.storage.path, 2)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/station", self._station),
            web.get("/api/now", self._now),
            web.get("/api/stream", self._live.stream, allow_head=False),
            web.get("/api/health", self._health),
            web.get("/api/events", self._events),
            web.get("/api/series", self._series, allow_head=False),
            web.get("/api/records.csv", self._csv, allow_head=False),
            web.get("/api/rose", self._rose, allow_head=False),
            web.get("/api/profile", self._profile),
            web.get("/api/clear-sky", self._clear_sky),
            web.get("/healthz", self._healthz),
            web.get("/metrics", self._metrics),
        ]

    async def _station(self, _: web.Request) -> web.Response:
        return json_response(describe_station(self._hub.station, self._hub.now()))

    async def _now(self, _: web.Request) -> web.Response:
        async with self._live.fresh():
            return json_response(self._live.samples() | {"records": await self._live.records()})

    async def _health(self, _: web.Request) -> web.Response:
        return json_response(self._hub.snapshot())

    async def _healthz(self, _: web.Request) -> web.Response:
        problems = self._hub.snapshot()["problems"]
        return web.Response(text="\n".join(problems or ["ok"]) + "\n", status=503 if problems else 200)

    async def _metrics(self, _: web.Request) -> web.Response:
        async with self._live.fresh():
            text = render_metrics(self._hub)
        return web.Response(text=text, headers={"Content-Type": "text/plain; version=0.0.4; charset=utf-8"})

    async def _events(self, request: web.Request) -> web.Response:
        given, now = Parameters(request.query, "from", "to", "limit"), self._hub.now()
        limit = given.number("limit", 100, 1, 1000)
        events = await self._queries.events(given.time("from", now), given.time("to", now), limit)
        return json_response({"events": [event.as_json(self._hub.station.site.id) for event in events]})

    async def _series(self, request: web.Request) -> web.StreamResponse:
        station = self._hub.station
        given = Parameters(request.query, "fields", "table", "from", "to", "points")
        since, until = given.period(self._hub.now())
        keys, points = given.words("fields"), given.number("points", 1000, 10, _MOST_POINTS)
        if not keys:
            raise InputError("fields: expected one or more, such as ws10.mean,ws10.gust")
        if len(keys) * points > _MOST_POINTS:
            raise InputError(f"expected at most {_MOST_POINTS} points over all fields; ask for fewer")
        usual = given.optional("table", "table", station.tables) or choose_table(
            station, until - since, points
        )
        for key in keys:
            name, _, field = key.partition(".")
            choose("channel or derived value", name, [*station.channels, *station.derived])
            choose(f"field of {name} named", field, field_units(station, name))
        traces = {key: new_trace(station, usual, key, since, until, points) for key in keys}
        series = {name: one for table in station.tables for name, one in station.series(table, until).items()}
        return await self._charts.answer(request, SeriesJob(since, until, traces, series), _JSON)

    async def _csv(self, request: web.Request) -> web.StreamResponse:
        station = self._hub.station
        given = Parameters(request.query, "table", "names", "from", "to")
        table = given.required("table", "table", station.tables)
        since, until = given.period(self._hub.now())
        series = station.series(table, until)
        names = [
            choose(f"channel or derived value of {table} named", name, series)
            for name in given.words("names")
        ]
        job = CsvJob(since, until, table, Layout("", series, station.site.id), names)
        period = "_".join(f"{to_datetime(time):%Y%m%dT%H%MZ}" for time in (since, until))
        headers = {
            "Content-Type": "text/csv; charset=utf-8",
            "Content-Disposition": f'attachment; filename="{station.site.id}_{table}_{period}.csv"',
        }
        return await self._downloads.answer(request, job, headers)

    async def _rose(self, request: web.Request) -> web.StreamResponse:
        station = self._hub.station
        given = Parameters(request.query, "direction", "from", "to")
        since, until = given.period(self._hub.now())
        vanes = [name for name, channel in station.channels.items() if channel.quantity == "wind_direction"]
        direction = given.required("direction", "wind direction channel", vanes)
        if not (speed := speed_beside(station, direction, until)):
            raise InputError("a wind rose needs a wind speed channel")
        rose, table = Rose(direction, speed), choose_table(station, until - since, 1000, longest=HOUR)
        job = RoseJob(since, until, table, rose, station.series(table, until))
        return await self._charts.answer(request, job, _JSON)

    async def _profile(self, request: web.Request) -> web.Response:
        profiles = {name: one for name, one in self._hub.station.derived.items() if isinstance(one, Profile)}
        name = Parameters(request.query, "name").required("name", "profile", profiles)
        record = (await self._queries.newest([profiles[name].table])).get(profiles[name].table)
        return json_response(record and profile_curves(name, profiles[name], record))

    async def _clear_sky(self, request: web.Request) -> web.Response:
        station = self._hub.station
        since, until = Parameters(request.query, "from", "to").period(self._hub.now())
        if station.site.latitude is None or station.site.longitude is None:
            raise InputError("the clear sky needs the station's latitude and longitude")
        turbidities = [one.turbidity for one in station.derived.values() if hasattr(one, "turbidity")]
        return json_response(clear_sky_curve(station.site, since, until, *turbidities[:1]))
