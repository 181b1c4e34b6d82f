"""Wires acquisition, the recorder and the outputs together, and starts, reloads and stops them."""

import asyncio
import contextlib
import logging
import os
import signal
import sys
from collections.abc import Awaitable, Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from msgspec.structs import replace

import daqd
from daqd.acquire.acquisition import Acquisition
from daqd.acquire.clock import Clock
from daqd.acquire.inbox import Inbox
from daqd.acquire.process import PollingProcess
from daqd.config.secrets import command_secrets, hide, hide_within
from daqd.errors import InputError, RunError
from daqd.hub import Hub
from daqd.late_import import import_late
from daqd.measurements.records import Event, LiveValue
from daqd.outputs import run_output
from daqd.recorder.committer import Committer
from daqd.recorder.memory import give_back_memory, resident_bytes, share_one_heap
from daqd.recorder.recorder import Recorder
from daqd.recorder.service import claim, notify, watchdog_seconds
from daqd.recorder.status import serve_status
from daqd.station.load import load_station
from daqd.station.settings import Station
from daqd.store.pending import pending_for
from daqd.times import format_time

log = logging.getLogger(__name__)

Extra = Callable[["Daemon"], Awaitable[None]]

DELIVERY_GRACE = 3.0
"""How many seconds a stop waits for the outputs to deliver what is left."""
_TRIM_EVERY = 15.0


async def run_daemon(
    station: Station,
    *,
    path: Path | None = None,
    clock: Clock | None = None,
    extras: Sequence[Extra] = (),
    polling: PollingProcess | None = None,
) -> None:
    """Runs until SIGTERM, SIGINT or `Daemon.stop`. SIGHUP reloads `path`, or without one stops.

    `extras` run beside it, and are cancelled while the ports are still open. One that fails stops the daemon.
    With `polling`, the ports are read there and `Daemon.acquisition` has none.
    """
    share_one_heap()
    with claim(station.storage.path) as claim_again:
        daemon = Daemon(station, path, clock or Clock(), polling, claim_again)
        loop = asyncio.get_running_loop()
        handlers = {
            signal.SIGTERM: daemon.stop,
            signal.SIGINT: daemon.stop,
            signal.SIGHUP: daemon.reload if path else daemon.stop,
        }
        with contextlib.ExitStack() as stack:
            # A poll waits this long for a busy recorder after each system call; the default is 5 ms.
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(0.0005)
            for number, handler in handlers.items():
                loop.add_signal_handler(number, handler)
                stack.callback(loop.remove_signal_handler, number)
            await daemon.run(extras)


class Daemon:
    def __init__(
        self,
        station: Station,
        path: Path | None,
        clock: Clock,
        polling: PollingProcess | None,
        claim_again: Callable[[], None],
    ) -> None:
        self._path, self._clock, self._polling = path, clock, polling
        self._loop = asyncio.get_running_loop()
        self._committer = Committer(station, clock)
        self.hub = Hub(station, self._committer, clock.now)
        self.acquisition = Acquisition(inbox := Inbox(clock), clock, self._report)
        self._inbox, self._ports = polling or inbox, polling or self.acquisition
        if polling:
            polling.report = self._report
        self._recorder = Recorder(
            self._committer, self._inbox, clock, self, pending_for(station.storage.path)
        )
        self._recorder.disk.on_archive_gone = self._on_archive_gone
        self._claim_again = claim_again
        self._status_socket = contextlib.AsyncExitStack()
        self._outputs: dict[str, asyncio.Task[None]] = {}
        self._web: list[asyncio.Task[None]] = []
        self._orders: asyncio.Queue[Callable[[], Awaitable[None]]] = asyncio.Queue()
        self._stopping = asyncio.Event()
        self._failure: BaseException | None = None
        self._digest = station.digest()
        self._secrets = command_secrets(station.instruments)
        self._refused: str | None = None
        self._started = clock.monotonic()
        self.hub.health |= {
            "process": self._process_health,
            "settings": lambda: {"digest": self._digest, "problem": self._refused},
            "instruments": self._instrument_health,
            "engine": self._recorder.health,
            "disk": self._recorder.disk.health,
            "clock": self._recorder.runner.timekeeper.health,
        }

    def stop(self) -> None:
        self._stopping.set()

    def reload(self) -> None:
        self._orders.put_nowait(self._reload)

    async def run(self, extras: Sequence[Extra]) -> None:
        station = self.hub.station
        self._committer.note(
            "info", "started", f"daqd {daqd.__version__} is logging to {station.storage.path}"
        )
        with ThreadPoolExecutor(1, "recorder") as thread:
            recording = self._loop.run_in_executor(thread, self._recorder.run)
            recording.add_done_callback(self._stop_on_failure)
            # A stop takes these steps from the last to the first.
            async with contextlib.AsyncExitStack() as stack:
                stack.push_async_callback(asyncio.wait, [recording])
                stack.callback(self._recorder.stop)
                await stack.enter_async_context(self._status_socket)
                await self._serve_status()
                stack.push_async_callback(self._stop_consumers)
                stack.push_async_callback(self._deliver_the_rest)
                stack.push_async_callback(self._ports.close)
                await self._ports.configure(station.instruments)
                self._start_consumers()
                chores: list[Awaitable[None]] = [self._obey(), self._feed_watchdog(), _stay_small()]
                chores += [extra(self) for extra in extras]
                stack.push_async_callback(_cancel, [self._spawn(chore) for chore in chores])
                notify("READY=1")
                await self._stopping.wait()
                notify("STOPPING=1")
        if self._failure:
            raise self._failure

    # The recorder's thread calls these five.

    def live_every(self) -> int | None:
        return self.hub.live_every

    def on_live(self, values: list[LiveValue]) -> None:
        self._loop.call_soon_threadsafe(self.hub.publish_live, values)

    def on_commit(self) -> None:
        self._loop.call_soon_threadsafe(self.hub.announce_commit)

    def on_rewind(self, rewinds: dict[str, int]) -> None:
        self._loop.call_soon_threadsafe(self._orders.put_nowait, lambda: self._rewind(rewinds))

    def _on_archive_gone(self) -> None:
        """The whole folder may be a new one."""
        self._loop.call_soon_threadsafe(self._orders.put_nowait, self._serve_status)
        self._claim_again()

    def _report(self, event: Event) -> None:
        """An instrument may say back what it was sent."""
        self._committer.report(replace(event, message=hide(event.message, self._secrets)))

    def _spawn(self, work: Awaitable[None]) -> asyncio.Task[None]:
        task = asyncio.ensure_future(work)
        task.add_done_callback(self._stop_on_failure)
        return task

    def _stop_on_failure(self, task: asyncio.Future[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self._failure = self._failure or error
            self.stop()

    async def _obey(self) -> None:
        """Reloads and rewinds both restart outputs, so they come one at a time."""
        while True:
            await (await self._orders.get())()

    async def _reload(self) -> None:
        assert self._path
        try:
            station = await asyncio.to_thread(load_station, self._path)
            if station.storage.path != self.hub.station.storage.path:
                raise InputError(f"{self._path}: a new storage path needs a restart")
            await self._ports.configure(station.instruments)
        except Exception as error:  # whatever the file holds, logging goes on
            # Not in the event, which is published: a mistake may quote a mistyped password.
            is_defect = not isinstance(error, InputError | RunError)
            log.error("not reloaded; the old settings run on:\n%s", error, exc_info=is_defect)
            self._refused = "the station file was refused, so the old settings run on; see `daqd check`"
            self._committer.note("error", "reload_refused", f"{self._refused} or the daemon's log")
            return
        self._digest, self._refused = station.digest(), None
        self._secrets = list({*self._secrets, *command_secrets(station.instruments)})
        await self._stop_consumers()
        self.hub.station = station
        for gone in self.hub.latest.keys() - station.channels.keys():
            del self.hub.latest[gone]
        self._inbox.mark("reload", f"settings {self._digest}")
        self._recorder.reload(station)
        self._committer.note("info", "reloaded", f"reloaded {self._path}", settings=self._digest)
        await self._flush()  # the outputs start from the saved cursors
        self._start_consumers()

    async def _rewind(self, rewinds: dict[str, int]) -> None:
        names = [name for name in rewinds if name in self._outputs]
        await _cancel([self._outputs[name] for name in names])
        self._committer.take_over(rewinds)
        self._start_outputs(names)

    def _start_consumers(self) -> None:
        self._start_outputs(self.hub.station.outputs)
        if self.hub.station.web:
            self._web = [self._spawn(_serve_web(self.hub, self._committer))]

    async def _stop_consumers(self) -> None:
        await _cancel([*self._outputs.values(), *self._web])
        self._outputs, self._web = {}, []

    def _start_outputs(self, names: Iterable[str]) -> None:
        for name in names:
            self._outputs[name] = self._spawn(run_output(name, self.hub.station.outputs[name], self.hub))

    async def _flush(self) -> None:
        await asyncio.wait([asyncio.wrap_future(self._recorder.flush())], timeout=5)

    async def _serve_status(self) -> None:
        await self._status_socket.aclose()
        await self._status_socket.enter_async_context(
            serve_status(self.hub.station.storage.path, self._status)
        )

    async def _status(self) -> dict[str, Any]:
        await asyncio.wait([asyncio.wrap_future(self._recorder.flush(save=False))], timeout=1)
        return self.hub.snapshot()

    async def _deliver_the_rest(self) -> None:
        self._committer.note("info", "stopped", "stopping")
        await self._flush()
        deadline = self._loop.time() + DELIVERY_GRACE
        while self._loop.time() < deadline and any(map(self._is_delivering, self._outputs)):
            await asyncio.sleep(0.02)

    def _is_delivering(self, output: str) -> bool:
        describe = self.hub.health.get(f"output:{output}")
        return describe is not None and not describe()["problem"] and self._committer.is_behind(output)

    async def _feed_watchdog(self) -> None:
        fed_for = None
        while seconds := watchdog_seconds():
            if self._recorder.progress_at != fed_for:
                fed_for = self._recorder.progress_at
                notify("WATCHDOG=1")
            await asyncio.sleep(seconds / 4)

    def _process_health(self) -> dict[str, Any]:
        return {
            "station": self.hub.station.site.id,
            "version": daqd.__version__,
            "pid": os.getpid(),
            "uptime": round(self._clock.monotonic() - self._started),
            "memory": resident_bytes(self._polling.pid if self._polling else None),
        }

    def _instrument_health(self) -> dict[str, dict[str, Any]]:
        health, counts = self._ports.health(), self._recorder.runner.counts
        for name in health.keys() & counts.keys():
            count = counts[name]
            health[name] |= {
                "good": count.good,
                "bad": count.bad,
                "backdated": count.late,
                "last_good": count.last_good and format_time(count.last_good),
            }
        for each in health.values() if self._secrets else ():
            each |= {key: hide_within(each.get(key), self._secrets) for key in ("problem", "recent")}
        return health


async def _stay_small() -> None:
    while True:
        await asyncio.sleep(_TRIM_EVERY)
        give_back_memory()


async def _serve_web(hub: Hub, committer: Committer) -> None:
    try:
        server = await asyncio.to_thread(import_late, "daqd.web.server", openssl=False)
        await server.run_web(hub)
    except Exception as error:  # whatever the page does, logging goes on
        log.exception("the dashboard failed; please report this")
        committer.note("error", "web_failed", f"the dashboard has stopped until the next reload: {error!r}")


async def _cancel(tasks: Iterable[asyncio.Task[None]]) -> None:
    if running := [task for task in tasks if task.cancelling() or task.cancel()]:
        await asyncio.wait(running)
