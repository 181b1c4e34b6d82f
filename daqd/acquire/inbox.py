"""Where readings get their time, and wait to be archived."""

import threading
from collections.abc import Callable
from typing import Literal, Protocol

from daqd.acquire.clock import Clock
from daqd.measurements.readings import ClockStep, Entry, Exchange, Mark, Reading
from daqd.times import FOREVER, MILLISECOND, SECOND

SMALLEST_STEP = 250 * MILLISECOND
"""A smaller jump of the wall clock is absorbed: stamps creep forward until it has caught up."""

MarkKind = Literal["start", "stop", "reload"]


class Intake(Protocol):
    """The recorder's side of an `Inbox`, which may be in another process."""

    on_put: Callable[[], None] | None

    def mark(self, kind: MarkKind, detail: str = "") -> None: ...
    def take(self) -> tuple[list[Entry], int]: ...


class Inbox:
    """Safe to use from any thread. Stamps rise strictly, except across a `ClockStep`.

    The first `take` marks the clock `synced` or `unsynced`, and later ones mark each change.
    """

    def __init__(self, clock: Clock) -> None:
        self.on_put: Callable[[], None] | None = None
        """Called after each reading, by the thread that put it."""
        self._clock = clock
        self._lock = threading.Lock()
        self._entries: list[Entry] = []
        self._last = -FOREVER
        self._offset = self._read_clocks()[1]
        self._slept = clock.slept()
        self._synced: bool | None = None

    def put(self, instrument: str, exchanges: tuple[Exchange, ...], took: int = 0) -> None:
        with self._lock:
            self._entries.append(Reading(self._stamp(), instrument, exchanges, took))
        if on_put := self.on_put:
            on_put()

    def mark(self, kind: MarkKind, detail: str = "") -> None:
        with self._lock:
            self._entries.append(Mark(self._stamp(), kind, detail))

    def take(self) -> tuple[list[Entry], int]:
        """The entries so far, and a time that no later one is stamped before."""
        synced = self._clock.synced()
        with self._lock:
            if synced != self._synced:
                self._synced = synced
                self._entries.append(Mark(self._stamp(), "synced" if synced else "unsynced"))
            now = self._stamp()
            entries, self._entries = self._entries, []
        return entries, now

    def _stamp(self) -> int:
        now = self._clock.now()
        if abs(now - self._clock.monotonic() * SECOND - self._offset) > SMALLEST_STEP:
            now, offset = self._read_clocks()
            if abs(step := offset - self._offset) > SMALLEST_STEP:
                self._entries.append(ClockStep(now, max(now - step, self._last + 1)))
                self._offset, self._last = offset, now
                slept, self._slept = self._slept, self._clock.slept()
                if (self._slept - slept) * SECOND > SMALLEST_STEP:  # so the step is no error of the clock's
                    self._entries.append(Mark(now, "start", "after the computer slept"))
        self._last = max(now, self._last + 1)
        return self._last

    def _read_clocks(self) -> tuple[int, int]:
        """The wall clock and its lead over the monotonic one.

        Losing the processor between two reads would look like a step, so the quickest of three counts.
        """
        clock = self._clock
        reads = [(clock.monotonic(), clock.now(), clock.monotonic()) for _ in range(3)]
        before, now, _ = min(reads, key=lambda read: read[2] - read[0])
        return now, now - round(before * SECOND)
