import asyncio
import contextlib

import aiohttp
import pytest

from daqd.hub import Hub
from daqd.web.server import run_web
from tests.support.web import NOW


class Journal(list):
    report = list.append


@pytest.fixture
async def serve():
    """Starts the server on a hub of its own, and gives the hub and a client."""
    async with contextlib.AsyncExitStack() as stack:

        async def start(station):
            hub = Hub(station, Journal(), lambda: NOW)
            task = asyncio.create_task(run_web(hub))
            stack.push_async_callback(asyncio.wait, [task])
            stack.callback(task.cancel)
            # As if someone were watching already, so that no request waits for the engine.
            stack.enter_context(hub.watch_live(lambda _: None, 0))
            while not hub.journal:
                assert not task.done(), task.result()
                await asyncio.sleep(0.005)
            return hub, await stack.enter_async_context(aiohttp.ClientSession(hub.health["web"]()["url"]))

        yield start
