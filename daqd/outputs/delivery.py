"""The loop that every output shares: read past the cursor, send, and only then move the cursor."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Any, Literal, Self

from daqd.config.outputs import Output
from daqd.config.secrets import hide
from daqd.errors import InputError, RunError
from daqd.hub import Hub
from daqd.measurements.records import Event, Record
from daqd.outputs.refused import Refusal, set_aside
from daqd.outputs.worker import Worker
from daqd.store.reader import StoreReader
from daqd.times import format_time

Batch = list[tuple[int, Record | Event]]
"""Each with its position in the store."""
Send = Callable[[Batch], Awaitable[list[Refusal]]]
"""Returns once all is accepted or refused for good, and otherwise raises Unavailable."""

# In seconds
FIRST_PAUSE = 0.5
LONGEST_PAUSE = 30.0
DENIED_PAUSE = 5.0
SLOW_BATCH = 2.0
REFUSAL_EVENTS_APART = 3600.0
HEALTH_EVERY = 60.0

BATCH_SERIES = 2000
"""A batch's records times their channels, which is what bounds an output's memory."""


class Unavailable(Exception):
    """The far end cannot take data now. `wait` is the least number of seconds to leave it alone."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


class Delivery:
    def __init__(self, name: str, settings: Output, hub: Hub) -> None:
        self.name = name
        self.hub = hub
        self.worker = Worker(f"output {name}")
        self._settings = settings
        self._folder = hub.station.storage.path
        self._reader: StoreReader | None = None
        self._position: int | None = None
        self._backlog = 0
        self._batch_size = 1
        self._pause = FIRST_PAUSE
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

    async def run(self, send: Send) -> None:
        """Delivers until it is cancelled."""
        stored = asyncio.Event()
        with self.hub.watch_store(stored.set):
            while True:
                stored.clear()
                try:
                    if not await self._deliver_batch(send):
                        await stored.wait()
                except Unavailable as error:
                    await self.back_off(error)

    async def back_off(self, error: Exception) -> None:
        """Tells the operator of a problem that is new, and waits longer each time."""
        reason = (
            str(error) if isinstance(error, Unavailable | OSError | InputError | RunError) else repr(error)
        )
        problem = self._without_secrets(reason)
        if problem != self._problem:
            message = f"cannot deliver to {self._settings.target}: {problem}; the data are kept"
            self._report("error", "output_failing", message)
        self._problem = problem
        self._batch_size = 1
        pause = max(self._pause, getattr(error, "wait", 0.0))
        self._pause = min(2 * pause, LONGEST_PAUSE)
        await self.worker.call(self._count_backlog)
        await asyncio.sleep(pause)

    async def _deliver_batch(self, send: Send) -> bool:
        """False if there was nothing to deliver."""
        if self._position is None:
            self._position = await self.worker.call(lambda: self.store.cursor(self.name))
        read = await self.worker.call(self._read, self._position)
        if not read:
            return False
        started = time.monotonic()
        if batch := [(position, item) for position, item in read if self._wants(item)]:
            if refusals := await send(batch):
                await self._set_aside(refusals)
            self._note_success()
        self._position = read[-1][0]
        self._backlog = max(0, self._backlog - len(read))
        self.hub.journal.acknowledge(self.name, self._position)
        self._resize_batch(time.monotonic() - started)
        return True

    def _read(self, position: int) -> Batch:
        self._backlog = self.store.backlog(position)
        return self.store.after(position, self._batch_size)

    def _count_backlog(self) -> None:
        try:
            position = self.store.cursor(self.name) if self._position is None else self._position
            self._backlog = self.store.backlog(position)
        except (InputError, RunError):  # the store may be the very problem that was just reported
            self._close_store()

    def _close_store(self) -> None:
        reader, self._reader = self._reader, None
        if reader:
            reader.close()

    def _wants(self, item: Record | Event) -> bool:
        return self._settings.takes_events if isinstance(item, Event) else self._settings.takes(item.table)

    def _resize_batch(self, seconds: float) -> None:
        """On a slow link a large batch would time out for ever."""
        largest = BATCH_SERIES // max(len(self.hub.station.channels), 8)
        wanted = self._batch_size // 2 if seconds > SLOW_BATCH else self._batch_size * 2
        self._batch_size = max(1, min(wanted, largest))

    def _note_success(self) -> None:
        if self._problem:
            self._report("info", "output_recovered", f"delivering to {self._settings.target} again")
        self._problem = None
        self._pause = FIRST_PAUSE
        self._last_delivery = self.hub.now()

    async def _set_aside(self, refusals: list[Refusal]) -> None:
        path = self._folder / "refused" / f"{self.name}.jsonl"
        refusals = [Refusal(data, self._without_secrets(reason)) for data, reason in refusals]
        await self.worker.call(set_aside, path, self.hub.now(), refusals)
        self._refused += len(refusals)
        # The event is delivered too, and may itself be refused.
        if time.monotonic() >= self._next_refusal_event:
            self._next_refusal_event = time.monotonic() + REFUSAL_EVENTS_APART
            message = f"{self._settings.target} refuses some data: {refusals[0].reason}; set aside in {path}"
            self._report("error", "output_refused", message)

    def _without_secrets(self, text: str) -> str:
        """One short line. A server, or a proxy before it, may quote the request in its answer."""
        text = hide(text[:10_000], self._settings.secrets())
        return " ".join("".join(c if c.isprintable() else " " for c in text[:400]).split())

    def _report(self, level: Literal["info", "error"], kind: str, message: str) -> None:
        self.hub.journal.report(Event(self.hub.now(), level, kind, self.name, message))

    def _health(self) -> dict[str, Any]:
        return {
            "type": self._settings.type,
            "target": self._settings.target,
            "state": "failing" if self.failing else "ok",
            "problem": self._problem,
            "backlog": self._backlog,
            "refused": self._refused,
            "last_delivery": self._last_delivery and format_time(self._last_delivery),
        }
