"""The office's daemon."""

import asyncio
import contextlib
import gc
import logging
import os
import signal
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec
from msgspec import Struct, structs

from daqd.errors import RunError
from daqd.late_import import import_late
from daqd.measurements.records import Event
from daqd.office.fleet import Fleet
from daqd.office.mast import Mast
from daqd.office.messages import decode, plain
from daqd.office.requests import Requests
from daqd.office.settings import Office
from daqd.office.subscriber import Subscriber
from daqd.outputs.notifier import Notifier
from daqd.outputs.tasks import run_until_one_ends
from daqd.recorder.service import notify
from daqd.store.whole_file import write_whole
from daqd.store.writer import lock
from daqd.times import SECOND, to_datetime

log = logging.getLogger(__name__)

TURN = 1.0
"""In seconds: the longest wait for a message."""
_BUSY = 200
"""A batch of more messages is part of a backlog, which chores and requests wait for."""
_LONGEST_PUT_OFF = 60.0


class Saved(Struct):
    """The collector's own file. Its name has a dot, as no station's id has."""

    client_id: str
    silent: set[str] = set()


def _now() -> int:
    return time.time_ns() // 1000


async def run_collector(office: Office) -> None:
    """Until SIGTERM or SIGINT."""
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    logging.getLogger("daqd.station.load").setLevel(logging.ERROR)  # its warnings are the stations' affair
    gc.set_threshold(20_000)  # a backlog makes millions of small dicts, and no cycles
    with _claim(office.storage.path):
        await Collector(office).run(stopping)


@contextlib.contextmanager
def _claim(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "collector.lock").open("a") as file:
        if not lock(file.fileno(), patience=1):
            raise RunError(f"{folder}: another collector is already running on this folder")
        yield


class Collector:
    def __init__(self, office: Office, now: Callable[[], int] = _now) -> None:
        self.office, self.now = office, now
        self._path = office.storage.path / "collector.json"
        try:
            self._saved = decode(self._path.read_bytes(), Saved)
        except (FileNotFoundError, ValueError):
            self._saved = Saved(f"daqd-office-{os.urandom(5).hex()}")
            write_whole(self._path, msgspec.json.encode(self._saved))
        self.fleet = Fleet(office, now())
        self._subscriber = Subscriber(office, office.broker.client_id or self._saved.client_id, now)
        self._notifier = office.notify and Notifier(office.notify, office.storage.path / "notified.json", now)
        self._requests = Requests()
        self._cannot_notify: str | None = None
        self._cut_off_at = self.now()

    def is_silent(self, mast: Mast) -> bool:
        return mast.id in self._saved.silent

    def problems(self) -> dict[str, str]:
        """The office's own, by key."""
        turned_away = self.fleet.turned_away
        found = {
            "broker": self._subscriber.problem and f"cannot collect: {self._subscriber.problem}",
            "notify": self._notifier
            and self._notifier.problem
            and f"cannot notify: {self._notifier.problem}",
            "stations": turned_away and f"{turned_away} is not collected: there are 'max_stations' already",
        }
        return {key: text for key, text in found.items() if text}

    def findings(self, mast: Mast) -> dict[str, str]:
        """The problems that the office sees with a station, by key."""
        found = {}
        if self.is_silent(mast):
            found["silence"] = (
                f"silent: nothing heard after {to_datetime(mast.state.heard):%Y-%m-%d %H:%M} UTC"
            )
        if mast.failure:
            found["store"] = plain(mast.failure)
        return found

    async def run(self, stopping: asyncio.Event) -> None:
        jobs = [self._collect(stopping)]
        if self._notifier:
            jobs.append(self._notifier.run())
        if self.office.web:
            jobs.append(import_late("daqd.office.web").serve_fleet(self))
        log.info("%s keeps its stations in %s", self.office.office.name, self.office.storage.path)
        with self._subscriber:
            notify("READY=1")
            await run_until_one_ends(*jobs)

    async def _collect(self, stopping: asyncio.Event) -> None:
        fetched_for, put_off_until = None, time.monotonic() + _LONGEST_PUT_OFF
        while not stopping.is_set():
            count = await self._store_batch()
            notify("WATCHDOG=1")
            if count > max(_BUSY, 4 * len(self.fleet.masts)):  # more than fetching brings
                fetched_for = None
            if count > _BUSY and time.monotonic() < put_off_until:
                continue
            put_off_until = time.monotonic() + _LONGEST_PUT_OFF
            if since := self._subscriber.since:
                if since != fetched_for:
                    fetched_for = since
                    self._subscriber.fetch_retained()
                for station, request in self._requests.due(self.fleet.masts.values(), time.monotonic()):
                    self._subscriber.publish(f"{self.office.broker.prefix}/{station}/resend", request)
            await asyncio.to_thread(self.fleet.do_chores, self.now())

    async def _store_batch(self) -> int:
        """Says how many messages it had."""
        batch = await asyncio.to_thread(self._subscriber.take, TURN)
        settled, events, dropped = await asyncio.to_thread(self.fleet.absorb, batch, self.now())
        await self._note_silence()
        if self._notifier:
            await self._tell(self._notifier, events)
        await asyncio.to_thread(self._subscriber.acknowledge, settled)
        if dropped:
            self._subscriber.hang_up()
        return len(batch)

    async def _note_silence(self) -> None:
        """The time that the office itself was deaf is not held against a station."""
        since, now, silent = self._subscriber.since, self.now(), set()
        listened = 0 if since is None else now - since
        for mast in self.fleet.masts.values():
            limit = self._silence_limit(mast)
            if now - mast.state.heard > limit and (
                self.is_silent(mast) or (listened > limit and not mast.failure)
            ):
                silent.add(mast.id)
        if silent != self._saved.silent:
            self._saved = structs.replace(self._saved, silent=silent)
            with contextlib.suppress(OSError):
                await asyncio.to_thread(write_whole, self._path, msgspec.json.encode(self._saved))

    def _silence_limit(self, mast: Mast) -> int:
        """On a metered link, a station in good order may say nothing for an hour."""
        description = mast.description
        if not (mast.online and description and description.health_every):
            return self.office.silent_after
        tables = [table.every for name, table in description.tables.items() if name in mast.state.tables]
        return max(self.office.silent_after, round(1.5 * SECOND * min([description.health_every, *tables])))

    async def _tell(self, notifier: Notifier, events: dict[str, list[Event]]) -> None:
        for station, found in events.items():
            tidy = [
                structs.replace(event, source=plain(event.source), message=plain(event.message))
                for event in found
                if event.kind.startswith("alarm_")
            ]
            notifier.note_events(station, tidy)
        for mast in self.fleet.masts.values():
            notifier.note_problems(mast.id, "office", self.findings(mast))
            if mast.problems is not None:
                notifier.note_problems(mast.id, "problem", mast.problems, mast.connected)
        own = self.problems()
        if self._cannot_notify != (failing := own.pop("notify", None)) and failing:
            log.error("%s", failing)
        self._cannot_notify = failing
        if self._subscriber.since:
            self._cut_off_at = self.now()
        elif self.now() - self._cut_off_at < self.office.silent_after:
            own.pop("broker", None)
        notifier.note_problems(f"{self.office.office.name} (office)", "office", own)
        await notifier.save()
