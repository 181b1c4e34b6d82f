"""Serves the dashboard and its API from inside the daemon."""

import asyncio
import contextlib
import logging
import os
from collections.abc import Callable, Iterable
from typing import Literal

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from aiohttp.typedefs import Handler

from daqd.config.web import Endpoint, Web
from daqd.errors import InputError, RunError
from daqd.hub import Hub
from daqd.measurements.records import Event
from daqd.web.api import Api, json_response
from daqd.web.compression import compress
from daqd.web.connections import Connections
from daqd.web.files import Files
from daqd.web.guard import HEADERS, Guard
from daqd.web.live import Live
from daqd.web.queries import Queries

RETRY_SECONDS = 10.0

Report = Callable[[Literal["info", "error"], str, str], None]
"""Takes an event's level, kind and message."""

log = logging.getLogger(__name__)
# A client that does not speak HTTP, such as a browser trying https, is not worth a traceback.
log.addFilter(
    lambda entry: (
        not (entry.exc_info and isinstance(entry.exc_info[1], HttpProcessingError | ConnectionError))
    )
)


async def run_web(hub: Hub) -> None:
    """Serves a station until cancelled."""
    assert hub.station.web
    queries = Queries(hub.station.storage.path)
    live = Live(hub, queries)
    state: dict[str, str | None] = {"url": None, "problem": None}

    def report(level: Literal["info", "error"], kind: str, message: str) -> None:
        hub.journal.report(Event(hub.now(), level, kind, "web", message))

    with contextlib.closing(queries), hub.watch_store(live.note_commit):
        hub.health["web"] = lambda: {**state, "viewers": live.viewers}
        try:
            await serve(
                hub.station.web, [*Files().routes(), *Api(hub, queries, live).routes()], report, state
            )
        finally:
            del hub.health["web"]


async def serve(
    settings: Web, routes: Iterable[web.RouteDef], report: Report, state: dict[str, str | None]
) -> None:
    """Serves `routes` under the guards until cancelled, and keeps `url` and `problem` in `state`.

    While the address cannot be had, it says so and keeps trying.
    """
    app = web.Application()
    runner = web.AppRunner(app, access_log=None, logger=log, handler_cancellation=True, shutdown_timeout=0.1)
    connections = Connections(lambda: runner.server())  # type: ignore[misc]
    _equip(app, Guard(settings), connections)
    app.add_routes(routes)
    await runner.setup()
    try:
        while isinstance(outcome := await _listen(connections, settings.listen), str):
            if outcome != state.get("problem"):
                report("error", "web_failed", outcome)
            state["problem"] = outcome
            await asyncio.sleep(RETRY_SECONDS)
        with contextlib.closing(outcome):
            url = _url(settings.listen.host, outcome.sockets[0].getsockname()[1])
            state.update(url=url, problem=None)
            report("info", "web_listening", f"the dashboard is at {url}")
            await asyncio.Future()
    finally:
        await runner.cleanup()


async def _listen(connections: Connections, endpoint: Endpoint) -> asyncio.Server | str:
    """Or the problem."""
    try:
        return await connections.listen(endpoint.host.replace("localhost", "127.0.0.1"), endpoint.port)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address here"
        return f"cannot listen on {endpoint}: {cause}"


def _url(host: str, port: int) -> str:
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{Endpoint(reachable, port)}/"


def _equip(app: web.Application, guard: Guard, connections: Connections) -> None:
    @web.middleware
    async def answer(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            guard.check(request)
            with connections.busy(request.transport):
                response = await handler(request)
                if isinstance(response, web.Response) and response.body:
                    compress(request, response)
                if isinstance(response, web.FileResponse):  # which sends itself as it is prepared
                    await response.prepare(request)
                return response
        except InputError as error:
            return json_response({"error": str(error)}, 400)
        except RunError as error:
            return json_response({"error": str(error)}, 503)
        except web.HTTPError as error:
            response = json_response({"error": error.text}, error.status)
            response.headers.update(
                {key: error.headers[key] for key in ("WWW-Authenticate", "Allow") if key in error.headers}
            )
            return response

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")

    app.middlewares.append(answer)
    app.on_response_prepare.append(add_headers)
