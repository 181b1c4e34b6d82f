"""The loop that every output shares: read past the cursor, send, and only then move the cursor."""

import asyncio
import contextlib
import re
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, Literal, NamedTuple, Self

from daqd.config.outputs import Output
from daqd.config.secrets import hide
from daqd.errors import InputError, RunError
from daqd.hub import Hub
from daqd.measurements.records import Event, Record
from daqd.outputs.backlog import Backlog, Denial, Stretch, stream_of
from daqd.outputs.refused import Refusal, set_aside
from daqd.outputs.traffic import Traffic
from daqd.outputs.worker import Worker
from daqd.store.reader import StoreReader
from daqd.times import format_time


class Entry(NamedTuple):
    position: int
    item: Record | Event
    after: int
    """The output takes nothing between this position and `position`."""


Batch = list[Entry]
Send = Callable[[Batch], Awaitable[list[Refusal]]]
"""Returns once all is accepted or refused for good, and otherwise raises Unavailable or Denied."""

# In seconds
FIRST_PAUSE = 0.5
LONGEST_PAUSE = 30.0
METERED_PAUSES = 5.0, 900.0
DENIED_PAUSE = 5.0
LONGEST_DENIED_PAUSE = 300.0
SLOW_BATCH = 2.0
REFUSAL_EVENTS_APART = 3600.0
HEALTH_EVERY = 60.0
METERED_HEALTH_EVERY = 3600.0

BATCH_SERIES = 1000
"""A batch's records times their channels, which is what bounds an output's memory."""


class Unavailable(Exception):
    """The far end cannot take data now. `wait` is the least number of seconds to leave it alone."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


class Denied(Exception):
    """The far end does not allow one stream, and may allow the others."""

    def __init__(self, reason: str, stream: str) -> None:
        super().__init__(reason)
        self.stream = stream


class Delivery:
    def __init__(self, name: str, settings: Output, hub: Hub) -> None:
        self.name = name
        self.hub = hub
        self.worker = Worker(f"output {name}")
        self.traffic = Traffic()
        self.turn = asyncio.Lock()
        """Held from reading a batch until it is sent, so that no record follows its replacement."""
        self.unsteady = False
        """While set, a delivery does not show that the problem is over."""
        self._settings = settings
        self._folder = hub.station.storage.path
        self._reader: StoreReader | None = None
        self._backlog: Backlog | None = None
        self._waiting = 0
        self._batch_size = 1
        self._first_pause, self.longest_pause = (
            METERED_PAUSES if settings.is_metered else (FIRST_PAUSE, LONGEST_PAUSE)
        )
        self._pause = self._first_pause
        self._problem: str | None = None
        self._last_delivery: int | None = None
        self._refused = 0
        self._next_refusal_event = time.monotonic()

    def __enter__(self) -> Self:
        self.hub.health[f"output:{self.name}"] = self._health
        return self

    def __exit__(self, *_: object) -> None:
        del self.hub.health[f"output:{self.name}"]
        self.worker.close(self._close_store)

    @property
    def store(self) -> StoreReader:
        """For the worker's thread only."""
        self._reader = self._reader or StoreReader(self._folder)
        return self._reader

    @property
    def failing(self) -> bool:
        return self._problem is not None

    @property
    def cursor(self) -> int:
        """All up to this position is delivered, as far as is known by now."""
        return self._backlog.cursor if self._backlog else 0

    @property
    def last_taken(self) -> int:
        """The position of the last item that was sent in its turn."""
        return self._backlog.head.last_taken if self._backlog else 0

    async def load(self, since: int | None = None) -> None:
        """Reads the cursor. With `since`, an output that has none yet leaves out what is older."""
        backlog, _ = await self.worker.call(self._count_waiting)
        if since is not None and not backlog.cursor:
            backlog.head = Stretch(await self.worker.call(lambda: self.store.position_before(since)))
            self.hub.journal.acknowledge(self.name, backlog.cursor)

    async def run(self, send: Send, *, present_first: bool = False) -> None:
        """Delivers until it is cancelled."""
        stored = asyncio.Event()
        with self.hub.watch_store(stored.set):
            while True:
                stored.clear()
                try:
                    async with self.turn:
                        busy = await self._deliver_batch(send, present_first)
                except Unavailable as error:
                    await self.back_off(error)
                else:
                    with contextlib.suppress(TimeoutError):
                        async with asyncio.timeout(self._until_retry()):
                            await (asyncio.sleep(0) if busy else stored.wait())

    async def read(self, stretch: Stretch, limit: int) -> tuple[Batch, Stretch | None]:
        """The next that this output takes, and what is left of the stretch: None if it was at its end."""
        found = await self.worker.call(lambda: self.store.after(stretch.position, limit, stretch.until))
        if not found:
            return [], None
        rest, batch = Stretch(found[-1][0], stretch.until), []
        rest.last_taken = stretch.last_taken
        for position, item in found:
            if self._settings.takes_events if isinstance(item, Event) else self._settings.takes(item.table):
                batch.append(Entry(position, item, rest.last_taken))
                rest.last_taken = position
        return batch, rest

    async def health_reports(self) -> AsyncIterator[dict[str, Any]]:
        """The daemon's health, each time that it is to be sent."""
        known, due = None, 0.0
        while True:
            health = self.hub.snapshot()
            problems = [re.sub(r"\d+", "", problem) for problem in health["problems"]]  # counts are no news
            if not self._settings.is_metered or problems != known or time.monotonic() >= due:
                known, due = problems, time.monotonic() + METERED_HEALTH_EVERY
                yield health
            await asyncio.sleep(HEALTH_EVERY)

    async def back_off(self, error: Exception) -> None:
        """Tells the operator of a problem that is new, and waits longer each time."""
        expected = isinstance(error, Unavailable | OSError | InputError | RunError)
        self.note_problem(str(error) if expected else repr(error))
        self._batch_size = 1
        pause = max(self._pause, getattr(error, "wait", 0.0))
        self._pause = min(2 * pause, self.longest_pause)
        with contextlib.suppress(InputError, RunError):  # the store may be the very problem
            await self.worker.call(self._count_waiting)
        await asyncio.sleep(pause)

    def hurry(self) -> None:
        """The cause of the last failures is known, so the next try need not wait long."""
        self._pause = self._first_pause

    def note_success(self) -> None:
        if self.unsteady:
            return
        self.hurry()
        if self._backlog and self._backlog.denied:
            self.note_problem(next(iter(self._backlog.denied.values())).reason)
        elif self._problem:
            self._problem = None
            self.report("info", "output_recovered", f"delivering to {self._settings.target} again")

    def report(self, level: Literal["info", "warning", "error"], kind: str, message: str) -> None:
        self.hub.journal.report(Event(self.hub.now(), level, kind, self.name, message))

    async def _deliver_batch(self, send: Send, present_first: bool) -> bool:
        """False if there was nothing to deliver."""
        backlog, last_position = await self.worker.call(self._count_waiting)
        if present_first:
            backlog.skip_to_present(last_position)
        for stretch, stream in backlog.due(time.monotonic()):
            batch, rest = await self.read(stretch, self._batch_size)
            if rest is None and stretch is backlog.head:
                continue
            if stream is None:
                batch = [entry for entry in batch if stream_of(entry.item) not in backlog.denied]
            else:
                batch = [entry for entry in batch if stream_of(entry.item) == stream]
                if batch and backlog.denied[stream].pause:  # or one let through could overtake one denied
                    batch, rest = batch[:1], Stretch(batch[0].position, stretch.until)
            try:
                await self._send(send, batch)
            except Denied as denied:
                self._hold_back(backlog, stretch, denied)
                return True
            if batch and stream is not None:
                backlog.denied[stream].pause = 0.0
            if rest:
                stretch.position, stretch.last_taken = rest.position, rest.last_taken
            else:
                backlog.finish(stretch)
            if batch or (stream is not None and not rest):
                self.note_success()
            self.hub.journal.acknowledge(self.name, backlog.cursor)
            return True
        return False

    async def _send(self, send: Send, batch: Batch) -> None:
        started = time.monotonic()
        if batch:
            if refusals := await send(batch):
                await self._set_aside(refusals)
            self._last_delivery = self.hub.now()
        self._resize_batch(time.monotonic() - started)

    def _hold_back(self, backlog: Backlog, stretch: Stretch, denied: Denied) -> None:
        denial = backlog.denied.setdefault(denied.stream, Denial(Stretch(stretch.position), str(denied)))
        longest = max(LONGEST_DENIED_PAUSE, self.longest_pause)
        denial.pause = min(max(2 * denial.pause, DENIED_PAUSE), longest)
        denial.retry_at = time.monotonic() + denial.pause
        self._batch_size = 1
        self.note_problem(next(iter(backlog.denied.values())).reason)

    def _until_retry(self) -> float | None:
        denials = self._backlog.denied.values() if self._backlog else ()
        return min((denial.retry_at - time.monotonic() for denial in denials), default=None)

    def _count_waiting(self) -> tuple[Backlog, int]:
        """Also gives the store's last position."""
        try:
            backlog = self._backlog = self._backlog or Backlog(self.store.cursor(self.name))
            waiting = self.store.backlog(backlog.cursor if backlog.denied else backlog.head.position)
            self._waiting = waiting + sum((one.until or 0) - one.position for one in backlog.passed)
            return backlog, self.store.last_position()
        except (InputError, RunError):
            self._close_store()
            raise

    def _close_store(self) -> None:
        reader, self._reader = self._reader, None
        if reader:
            reader.close()

    def _resize_batch(self, seconds: float) -> None:
        """On a slow link a large batch would time out for ever."""
        largest = BATCH_SERIES // max(len(self.hub.station.channels), 8)
        wanted = self._batch_size // 2 if seconds > SLOW_BATCH else self._batch_size * 2
        self._batch_size = max(1, min(wanted, largest))

    def note_problem(self, reason: str) -> None:
        if (problem := self._without_secrets(reason)) != self._problem:
            message = f"cannot deliver to {self._settings.target}: {problem}; the data are kept"
            self.report("error", "output_failing", message)
        self._problem = problem

    async def _set_aside(self, refusals: list[Refusal]) -> None:
        path = self._folder / "refused" / f"{self.name}.jsonl"
        refusals = [one._replace(reason=self._without_secrets(one.reason)) for one in refusals]
        await self.worker.call(set_aside, path, self.hub.now(), refusals)
        self._refused += len(refusals)
        # The event is delivered too, and may itself be refused.
        if time.monotonic() >= self._next_refusal_event:
            self._next_refusal_event = time.monotonic() + REFUSAL_EVENTS_APART
            message = f"{self._settings.target} refuses some data: {refusals[0].reason}; set aside in {path}"
            self.report("error", "output_refused", message)

    def _without_secrets(self, text: str) -> str:
        """One short line. A server, or a proxy before it, may quote the request in its answer."""
        text = hide(text[:10_000], self._settings.secrets())
        return " ".join("".join(c if c.isprintable() else " " for c in text[:400]).split())

    def _health(self) -> dict[str, Any]:
        return {
            "type": self._settings.type,
            "target": self._settings.target,
            "state": "failing" if self.failing else "ok",
            "problem": self._problem,
            "backlog": self._waiting,
            "refused": self._refused,
            "bytes": self.traffic.total,
            "last_delivery": self._last_delivery and format_time(self._last_delivery),
        }
