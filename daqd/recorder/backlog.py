"""Delivers what the store holds when no daemon is there to do it."""

import asyncio
import logging
from collections.abc import Collection

from daqd.acquire.clock import Clock
from daqd.errors import RunError
from daqd.hub import Hub
from daqd.measurements.records import Event
from daqd.outputs import run_output
from daqd.recorder.service import AlreadyRunningError, claim
from daqd.station.settings import Station
from daqd.store.writer import StoreWriter

log = logging.getLogger(__name__)


def deliver_backlog(station: Station) -> bool:
    """False, with nothing done, if a daemon runs: it delivers by itself.

    Raises RunError for the outputs that fail, once the others are done. Their backlog is kept.
    """
    try:
        with claim(station.storage.path), StoreWriter(station.storage.path) as store:
            problems = asyncio.run(_deliver(station, store))
    except AlreadyRunningError:
        return False
    if problems:
        raise RunError("\n".join(problems))
    return True


class _Journal:
    def __init__(self, cursors: dict[str, int]) -> None:
        self.cursors = cursors

    def report(self, event: Event) -> None:
        if event.kind != "output_failing":  # that one becomes the command's error
            log.warning("%s: %s", event.source, event.message)

    def acknowledge(self, output: str, position: int) -> None:
        self.cursors[output] = position


async def _deliver(station: Station, store: StoreWriter) -> Collection[str]:
    rewinds = store.rewinds()
    journal = _Journal(rewinds | {name: store.cursor(name) for name in station.outputs})
    hub = Hub(station, journal, Clock().now)

    async def drain(name: str) -> str | None:
        task = asyncio.create_task(run_output(name, station.outputs[name], hub))
        try:
            while store.after(journal.cursors[name], 1):
                await asyncio.sleep(0.05)
                if problem := hub.health[f"output:{name}"]()["problem"]:
                    return f"{name}: {problem}; the records are stored, and the daemon will deliver them"
            return None
        finally:
            task.cancel()
            await asyncio.wait([task])

    try:
        return [problem for problem in await asyncio.gather(*map(drain, station.outputs)) if problem]
    finally:
        with store.transaction():
            store.save_cursors(journal.cursors)
            store.settle_rewinds(rewinds)
