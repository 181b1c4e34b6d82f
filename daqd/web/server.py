"""Serves the dashboard and its API from inside the daemon."""

import asyncio
import contextlib
import logging
import os
from typing import Literal

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from aiohttp.typedefs import Handler

from daqd.config.web import Endpoint, Web
from daqd.errors import InputError, RunError
from daqd.hub import Hub
from daqd.measurements.records import Event
from daqd.web.api import Api, json_response
from daqd.web.assets import CONTENT_TYPES, gzipped, served_files
from daqd.web.guard import HEADERS, Guard
from daqd.web.live import Live
from daqd.web.queries import Queries

RETRY_SECONDS = 10.0

log = logging.getLogger(__name__)
# A client that does not speak HTTP, such as a browser trying https, is not worth a traceback.
log.addFilter(lambda entry: not (entry.exc_info and isinstance(entry.exc_info[1], HttpProcessingError)))


async def run_web(hub: Hub) -> None:
    """Serves until cancelled. While the address cannot be had, it says so and keeps trying."""
    settings = hub.station.web
    assert settings
    queries = Queries(hub.station.storage.path)
    live = Live(hub, queries)
    state: dict[str, str | None] = {"url": None, "problem": None}

    def report(level: Literal["info", "error"], kind: str, message: str) -> None:
        hub.journal.report(Event(hub.now(), level, kind, "web", message))

    async with contextlib.AsyncExitStack() as stack:
        stack.callback(queries.close)
        stack.enter_context(hub.watch_store(live.note_commit))
        hub.health["web"] = lambda: {**state, "viewers": live.viewers}
        stack.callback(hub.health.pop, "web")
        app = _application(settings, Api(hub, queries, live), _Files())
        runner = web.AppRunner(
            app, access_log=None, logger=log, handler_cancellation=True, shutdown_timeout=0.1
        )
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        while problem := await _listen(runner, settings.listen):
            if problem != state["problem"]:
                report("error", "web_failed", problem)
            state["problem"] = problem
            await asyncio.sleep(RETRY_SECONDS)
        url = _url(settings.listen.host, runner.addresses[0][1])
        state.update(url=url, problem=None)
        report("info", "web_listening", f"the dashboard is at {url}")
        await asyncio.Future()


async def _listen(runner: web.AppRunner, endpoint: Endpoint) -> str | None:
    """Gives the problem, if there is one."""
    site = web.TCPSite(runner, "127.0.0.1" if endpoint.host == "localhost" else endpoint.host, endpoint.port)
    try:
        await site.start()
    except OSError as error:
        await site.stop()
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address here"
        return f"cannot listen on {endpoint}: {cause}"
    return None


def _url(host: str, port: int) -> str:
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{Endpoint(reachable, port)}/"


class _Files:
    """Packs each file once, in a thread. aiohttp would do it for each request, and on the event loop."""

    def __init__(self) -> None:
        self._paths = served_files()
        self._packed: dict[str, tuple[str, bytes]] = {}

    async def get(self, request: web.Request) -> web.StreamResponse:
        name = request.match_info.get("name", "index.html")
        if not (path := self._paths.get(name)):
            raise web.HTTPNotFound
        headers = {
            "Content-Type": CONTENT_TYPES[path.suffix],
            "Cache-Control": "no-cache",
            "Vary": "Accept-Encoding",
        }
        if "gzip" not in request.headers.get("Accept-Encoding", ""):
            return web.FileResponse(path, headers=headers)
        stat = await asyncio.to_thread(path.stat)
        headers["ETag"] = tag = f'"{stat.st_mtime_ns:x}-{stat.st_size:x}-gz"'
        if request.headers.get("If-None-Match") == tag:
            return web.Response(status=304, headers=headers)
        if name not in self._packed or self._packed[name][0] != tag:
            self._packed[name] = (tag, await asyncio.to_thread(gzipped, path))
        return web.Response(body=self._packed[name][1], headers=headers | {"Content-Encoding": "gzip"})


def _application(settings: Web, api: Api, files: _Files) -> web.Application:
    guard = Guard(settings)

    @web.middleware
    async def answer(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            guard.check(request)
            return await handler(request)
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

    app = web.Application(middlewares=[answer])
    app.on_response_prepare.append(add_headers)
    app.add_routes([web.get("/", files.get), web.get("/static/{name}", files.get), *api.routes()])
    return app
