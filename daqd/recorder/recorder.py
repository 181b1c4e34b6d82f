"""The one thread that archives, computes and commits, so that no disk or formula delays a poll."""

import collections
import logging
import threading
from concurrent.futures import Future
from typing import Any, Protocol

import daqd
from daqd.acquire.clock import Clock
from daqd.acquire.inbox import Intake
from daqd.engine.engine import Step
from daqd.errors import RunError
from daqd.measurements.readings import ClockStep, Entry
from daqd.measurements.records import LiveValue
from daqd.recorder.committer import Committer
from daqd.recorder.disk import TICK, Disk
from daqd.recorder.engine_runner import EngineRunner
from daqd.station.settings import Station
from daqd.store.archive import archive_files, last_time
from daqd.store.pending import Pending
from daqd.times import SECOND

log = logging.getLogger(__name__)

_SHORTEST_TICK = 0.01
_REBUILD_SLICE = 0.1
_IDLE_RUN = 30.0
"""A run costs much the same whatever its size, so with nobody watching they are rare."""
_STALLED = 30.0
_LARGEST_BATCH = 5000


class Listener(Protocol):
    """Called from the recorder's thread."""

    def live_every(self) -> int | None: ...
    def on_live(self, values: list[LiveValue]) -> None: ...
    def on_commit(self) -> None: ...
    def on_rewind(self, rewinds: dict[str, int]) -> None: ...


class Recorder:
    """`run` is the thread. Other threads may call `flush`, `reload` and `stop`, and read the health."""

    def __init__(
        self,
        committer: Committer,
        inbox: Intake,
        clock: Clock,
        listener: Listener,
        pending: Pending | None = None,
    ) -> None:
        self._committer, self._inbox, self._clock, self._listener = committer, inbox, clock, listener
        self.disk = Disk(committer, clock, listener.on_commit, listener.on_rewind, pending)
        self.runner = EngineRunner(committer, self.disk.save_archive)
        self.progress_at = self._ran_at = clock.monotonic()
        """When, by the monotonic clock, a round last found the engine in working order."""
        self._problem: str | None = None
        self._next_station: Station | None = None
        self._flushes: collections.deque[tuple[Future[None], bool]] = collections.deque()
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._begin()

    def run(self) -> None:
        try:
            while not self._stopping.is_set():
                pause = self.tick()
                if self._inbox.on_put:  # a fast instrument must not make a run of each reading
                    self._stopping.wait(min(pause, _SHORTEST_TICK))
                if self._wake.wait(pause):
                    self._wake.clear()
        except RunError:
            self.disk.close()
            raise
        self.close()

    def flush(self, *, save: bool = True) -> Future[None]:
        """Done once the engine has seen everything so far and, with `save`, a commit has been tried."""
        self._flushes.append((done := Future[None](), save))
        self._wake.set()
        return done

    def reload(self, station: Station) -> None:
        self._next_station = station
        self._wake.set()

    def stop(self) -> None:
        self._stopping.set()
        self._wake.set()

    def close(self) -> None:
        self._inbox.mark("stop")
        self._committer.log_events(everything=True)
        self.flush()
        self.tick()
        self.disk.close()

    def health(self) -> dict[str, Any]:
        idle = self._clock.monotonic() - self.progress_at
        stalled = f"no progress for {idle:.0f} s" if idle > _STALLED else None
        return {"rebuilding": self.runner.rebuilding, "problem": self._problem or stalled}

    def tick(self) -> float:
        """One round. Gives the seconds until the next is due."""
        started = self._clock.monotonic()
        flushes = [self._flushes.popleft() for _ in range(len(self._flushes))]
        entries, now = self._inbox.take()
        self._archive(entries)
        try:
            self._compute(now, forced=bool(flushes))
        except Exception as error:  # whatever the engine does, the archive goes on
            self._engine_failed(error, now)
        if not self._problem:
            self.progress_at = started
        self.disk.commit(forced=any(save for _, save in flushes))
        self.disk.look_around(lambda: self.runner.needs_archive_from(now))
        for done, _ in flushes:
            if done.set_running_or_notify_cancel():
                done.set_result(None)
        return self._pause(spent=self._clock.monotonic() - started)

    def _begin(self) -> None:
        files = archive_files(self._committer.station.storage.path)
        self.runner.timekeeper.begin(files)
        self._inbox.mark("start", f"daqd {daqd.__version__}, settings {self._committer.station.digest()}")
        entries, now = self._inbox.take()
        first = entries[0].time
        before = max(last_time(files) or first, self._committer.progress.time or first)
        self._archive([ClockStep(first, before), *entries] if before > first else entries)
        self.runner.rebuild(files, now)

    def _archive(self, entries: list[Entry]) -> None:
        self.disk.append(entries)
        self.runner.unfed += entries

    def _compute(self, now: int, forced: bool) -> None:
        runner = self.runner
        if runner.rebuilding:
            runner.catch_up(_REBUILD_SLICE)
            if runner.rebuilding or runner.previewing:
                self._show(runner.preview(now))
            if runner.rebuilding:
                return
        elif not (forced or self._next_station or self._run_is_due(now)):
            return
        shown = runner.previewing
        step = runner.run(now)
        self._ran_at = self._clock.monotonic()
        self._problem = None
        if not shown:
            self._show(step)
        self._rebuild_if_needed(now)

    def _show(self, step: Step) -> None:
        if values := step.live(self._listener.live_every() == 0):
            self._listener.on_live(values)

    def _rebuild_if_needed(self, now: int) -> None:
        runner, committer = self.runner, self._committer
        station = self._next_station
        changed = station is not None and station.digest() != committer.station.digest()
        if (changed or runner.outdated or committer.incomplete) and not self.disk.seal():
            return
        if station:
            committer.station = station
            self._next_station = None if self._next_station is station else self._next_station
        if changed or runner.outdated or committer.incomplete:
            if committer.incomplete:
                committer.progress, committer.incomplete = committer.saved_progress(), False
                runner.timekeeper.may_correct = True
            runner.rebuild(archive_files(committer.station.storage.path), now)

    def _run_is_due(self, now: int) -> bool:
        every = self._listener.live_every()
        interval = _IDLE_RUN if every is None else min(every / SECOND, _IDLE_RUN)
        late_by_next_tick = self._clock.monotonic() + TICK - self._ran_at > interval
        unfed = self.runner.unfed
        return (
            late_by_next_tick
            or now >= self.runner.engine.next_due
            or len(unfed) > _LARGEST_BATCH
            or now < (self._committer.progress.time or now)
        )

    def _pause(self, spent: float) -> float:
        every = self._listener.live_every()
        self._inbox.on_put = self._wake.set if every == 0 else None
        if self.runner.rebuilding:
            return 0
        until_due = self.runner.engine.next_due - self._clock.now()
        wanted = [wait / SECOND for wait in (every, until_due, self._committer.station.storage.sync) if wait]
        return max(min(TICK - spent, *wanted), _SHORTEST_TICK)

    def _engine_failed(self, error: Exception, now: int) -> None:
        if not self._problem:
            log.error("the engine failed; please report this", exc_info=error)
        self._problem = f"the engine failed: {error!r}"
        message = f"{self._problem}. Readings are still archived; `daqd reprocess` can make their records"
        self._committer.note("error", "engine_failed", message)
        self.runner.start_afresh(now)
