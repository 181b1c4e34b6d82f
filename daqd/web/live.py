"""The present: the newest samples and records, on request and as a stream of server-sent events."""

import asyncio
import contextlib
import itertools
import zlib
from collections.abc import AsyncIterator
from typing import Any

import msgspec
from aiohttp import web

from daqd.errors import RunError
from daqd.hub import Hub
from daqd.times import SECOND, format_time
from daqd.web.compression import takes_gzip
from daqd.web.parameters import Parameters
from daqd.web.queries import Queries

MOST_VIEWERS = 50
_PATIENCE = 30.0
"""How many seconds a viewer may leave its stream unread."""
_OPTIONS = ("brief", "health")
_BRIEF_RECORDS_APART = 10


def encode(body: object) -> bytes:
    return msgspec.json.encode(body, enc_hook=str)


def channel_states(hub: Hub) -> dict[str, dict[str, Any]]:
    now, states = hub.now(), {}
    for name in hub.station.channels:
        sample = hub.latest.get(name)
        states[name] = {
            "time": sample and format_time(sample.time),
            "value": sample and sample.value,
            "flags": sample.flags if sample else (),
            # After the clock has stepped back, an old sample seems to come from the future.
            "stale": not sample or abs(now - sample.time) > hub.station.stale_after(name),
        }
    return states


class Live:
    def __init__(self, hub: Hub, queries: Queries) -> None:
        self._hub, self._queries = hub, queries
        self.viewers = 0
        self._records: dict[str, Any] | None = None
        self._outdated = True
        self._reading: asyncio.Task[None] | None = None

    def note_commit(self) -> None:
        self._outdated = True

    @contextlib.asynccontextmanager
    async def fresh(self) -> AsyncIterator[None]:
        """Unwatched, the engine runs only twice a minute, and its newest samples would look stale."""
        watched = self._hub.live_every is not None and self._hub.live_every <= SECOND
        arrived = asyncio.Event()
        with self._hub.watch_live(lambda _: arrived.set(), SECOND):
            if not watched:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(arrived.wait(), 2)
            yield

    def samples(self, brief: bool = False) -> dict[str, Any]:
        states = channel_states(self._hub)
        channels = {name: _shortened(state) for name, state in states.items()} if brief else states
        return {"time": format_time(self._hub.now()), "channels": channels}

    async def records(self) -> dict[str, Any]:
        """The newest record of each table."""
        await asyncio.shield(self._refresh())
        return self._records or {}

    def _refresh(self) -> asyncio.Task[None]:
        if not self._reading or (self._outdated and self._reading.done()):
            self._outdated, self._reading = False, asyncio.create_task(self._read_records())
        return self._reading

    async def _read_records(self) -> None:
        station = self._hub.station
        try:
            newest = await self._queries.newest(station.tables)
        except RunError:  # health tells of a failing store, and samples must still flow
            self._outdated = True
        else:
            self._records = {table: record.as_json(station.site.id) for table, record in newest.items()}

    async def stream(self, request: web.Request) -> web.StreamResponse:
        """Each viewer is sent the state of the moment when it is ready for more, so nothing queues up."""
        given = Parameters({key: request.query[key] for key in _OPTIONS if key in request.query}, *_OPTIONS)
        brief, health_every = given.number("brief", 0, 0, 1), given.number("health", 2, 1, 3600)
        if self.viewers >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"the page is open {MOST_VIEWERS} times already")
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        # One stream of gzip, in which an event costs little more than what is new in it.
        if packer := zlib.compressobj(9, wbits=31) if brief and takes_gzip(request) else None:
            response.headers["Content-Encoding"] = "gzip"
        self.viewers += 1
        try:
            await response.prepare(request)
            async with self.fresh():
                async for events in self._events(bool(brief), health_every):
                    data = b"".join(
                        b"event: %s\ndata: %s\n\n" % (kind.encode(), encode(body))
                        for kind, body in events.items()
                    )
                    async with asyncio.timeout(_PATIENCE):
                        await response.write(
                            packer.compress(data) + packer.flush(zlib.Z_SYNC_FLUSH) if packer else data
                        )
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
        finally:
            self.viewers -= 1
        return response

    async def _events(self, brief: bool, health_every: int) -> AsyncIterator[dict[str, Any]]:
        """Those of each second."""
        records = problems = None
        records_due = 0
        for second in itertools.count():
            # A slow store must not make live samples late.
            await asyncio.wait([self._refresh()], timeout=0.25)
            events = {"live": self.samples(brief)}
            health_is_due = second % health_every == 0 or "tunnel" in self._hub.health
            if health_is_due or second % 2 == 0:
                health = self._hub.snapshot()
                if health_is_due or health["problems"] != problems:
                    events["health"], problems = health, health["problems"]
            if self._records is not None and self._records is not records and second >= records_due:
                events["records"] = {
                    table: record
                    for table, record in self._records.items()
                    if not (brief and records and records.get(table) == record)
                }
                records, records_due = self._records, second + brief * _BRIEF_RECORDS_APART
            yield events
            await asyncio.sleep(1)


def _shortened(state: dict[str, Any]) -> dict[str, Any]:
    """To six digits or to the unit, whichever is finer."""
    value = state["value"]
    return state | {"value": value and (float(f"{value:.6g}") if abs(value) < 1e5 else round(value, 0))}
