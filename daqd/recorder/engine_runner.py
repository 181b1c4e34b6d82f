"""Runs the engine: first on the archive, to rebuild its open windows, and then on the new readings."""

import logging
import time
from collections.abc import Callable, Iterator

from daqd.engine.engine import Engine, Step, warm_up_start
from daqd.engine.sources import FrameCounts
from daqd.measurements.readings import LARGE_STEP, ClockStep, Entry, Mark, Reading
from daqd.recorder.committer import FRESH_START, Committer
from daqd.recorder.timekeeper import Timekeeper
from daqd.store.archive import ArchiveFile
from daqd.store.timeline import eras, read_files
from daqd.store.wrong_boots import at_true_times, wrong_boots
from daqd.times import DAY, FOREVER

log = logging.getLogger(__name__)


class EngineRunner:
    def __init__(self, committer: Committer, save_archive: Callable[[], bool]) -> None:
        self.timekeeper = Timekeeper(committer, save_archive)
        self.unfed: list[Entry] = []
        """Archived, but new to the engine."""
        self.outdated = False
        """The engine should be rebuilt."""
        self.engine = Engine(committer.station)
        self.counts: dict[str, FrameCounts] = {}
        """Since the daemon started: what a rebuild reads again is not counted."""
        self._committer = committer
        self._preview: Engine | None = None
        self._previewed = 0
        self._past: Iterator[list[Entry]] | None = None
        self._events_from = 0

    @property
    def rebuilding(self) -> bool:
        return self._past is not None

    def needs_archive_from(self, now: int) -> int:
        """A rebuild would read no earlier than this."""
        return warm_up_start(self._committer.station, self._resume(now))

    def rebuild(self, files: list[ArchiveFile], now: int) -> None:
        """Starts a new engine on `files`, which must be closed and hold all that was fed so far."""
        committer, station = self._committer, self._committer.station
        resume = self._resume(now)
        self._events_from = max(resume.values(), default=now)
        committer.progress.made = resume
        committer.defer(lambda store: store.remember(station))
        self.engine = Engine(station, resume=dict(resume), recent=committer.recent)
        self.outdated, self._preview, self._previewed = False, None, 0

        def report(message: str) -> None:
            # Damage to an older file had its event when that file was the newest.
            if files[-1].path.name in message:
                committer.note("warning", "archive_damaged", message)
            else:
                log.warning("%s", message)

        since = warm_up_start(station, resume)
        files = at_true_times(files, wrong_boots(files, since, now + LARGE_STEP))
        self._past = read_files(eras(files)[-1], since, None, report)

    def catch_up(self, seconds: float) -> None:
        """Goes on with the rebuild for about this long."""
        deadline = time.monotonic() + seconds
        while self._past and time.monotonic() < deadline:
            if (batch := next(self._past, None)) is None:
                self._end_rebuild()
                return
            self.engine.feed(batch)
            step = self.engine.advance(batch[-1].time)
            made = self._committer.progress.made
            self._committer.add([record for record in step.records if record.end > made[record.table]])
            for event in step.events:
                # Earlier ones are stored, or come only of starting in the middle.
                if event.time >= self._events_from and not self._committer.store.has_event(event):
                    self._committer.report(event)

    @property
    def previewing(self) -> bool:
        return self._preview is not None

    def preview(self, now: int) -> Step:
        """Live values during a rebuild, from an engine with no past. Its records and events are not used."""
        station = self._committer.station
        self._preview = self._preview or Engine(station, resume=dict.fromkeys(station.tables, FOREVER))
        self._preview.feed(self.unfed[self._previewed :])
        self._previewed = len(self.unfed)
        return self._preview.advance(now)

    def run(self, now: int) -> Step:
        entries, self.unfed, self._preview = self.unfed, [], None
        start = 0
        for index, entry in enumerate(entries):
            if isinstance(entry, Reading):
                continue
            if isinstance(entry, Mark):
                self.timekeeper.mark(entry)
                continue
            if _is_large(entry):  # the windows that it closes belong to the old clock
                self._advance(entries[start : index + 1], entry.time)
                start = index + 1
            self.outdated |= self.timekeeper.step(entry)
        self.outdated |= self.timekeeper.correct()
        if not self.outdated:
            self.timekeeper.passed(now)
        return self._advance(entries[start:], now)

    def start_afresh(self, now: int) -> None:
        """Gives up the open windows, after a failure that their readings might cause again."""
        self.outdated, self._preview = False, None
        self.engine = Engine(
            self._committer.station, resume=dict.fromkeys(self._committer.station.tables, now)
        )
        self._end_rebuild()

    def _end_rebuild(self) -> None:
        for name, count in self.engine.counts.items():
            before = self.counts.get(name, FrameCounts())
            count.good, count.bad, count.late = before.good, before.bad, before.late
        self._past, self.counts = None, self.engine.counts

    def _advance(self, entries: list[Entry], now: int) -> Step:
        self.engine.feed(entries)
        step = self.engine.advance(now)
        if not self.outdated:  # or the rebuild makes them
            self._committer.add(step.records)
            for event in step.events:
                self._committer.report(event)
        return step

    def _resume(self, now: int) -> dict[str, int]:
        progress, tables = self._committer.progress, self._committer.station.tables
        if progress.time is None:
            return {table: progress.made.get(table, now - FRESH_START) for table in tables}
        # A table that made no record for a day had no readings: there is no need to look further back.
        return {table: max(progress.made.get(table, progress.time), progress.time - DAY) for table in tables}


def _is_large(step: ClockStep) -> bool:
    return abs(step.time - step.before) > LARGE_STEP
