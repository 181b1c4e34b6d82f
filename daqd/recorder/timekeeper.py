"""Decides what a clock step means for the records that are stored already."""

import copy
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from daqd.measurements.readings import LARGE_STEP, ClockStep, Mark
from daqd.recorder.committer import FRESH_START, Boot, Committer
from daqd.recorder.false_records import FalseRecords, describe
from daqd.store.archive import ArchiveFile, archive_files
from daqd.store.writer import StoreWriter
from daqd.store.wrong_boots import EARLIEST_PLAUSIBLE, WrongBoot, wrong_boots
from daqd.times import DAY, SECOND, format_time


class Timekeeper:
    """After a large step back, either the records so far or the clock is wrong.

    A clock that is synchronised, or at least plausible, is believed: the records beyond it are kept aside.
    Otherwise they stand, and no new record replaces one. A step forward again undoes either.
    Where a step shows how wrong the clock was from the start, the run is done again under the right one.
    """

    def __init__(self, committer: Committer, save_archive: Callable[[], bool]) -> None:
        self.synced: bool | None = None
        self.last_step: ClockStep | None = None
        self.may_correct = True
        """Something has happened that `correct` should look at."""
        self._committer, self._save_archive = committer, save_archive

    def begin(self, files: Sequence[ArchiveFile]) -> None:
        """`files` are those of the earlier runs. The last may have ended before it was corrected."""
        self.correct()
        progress, position = self._committer.progress, self._committer.store.last_position()
        number = max(files).number + 1 if files else 0
        progress.boot = Boot(number, position, copy.deepcopy(replace(progress, boot=None)))

    def mark(self, mark: Mark) -> None:
        if mark.kind == "unsynced" and self.synced is not False:
            message = "the clock is not synchronised; records are flagged until it is"
            self._committer.note("warning", "clock_unsynced", message)
        elif mark.kind == "synced" and self.synced is False:
            self._committer.note("info", "clock_synced", "the clock is synchronised")
        self.synced = {"synced": True, "unsynced": False}.get(mark.kind, self.synced)
        self.may_correct |= mark.kind == "synced"

    def step(self, step: ClockStep) -> bool:
        """Whether the clock is back where it was, so that the windows open then must be rebuilt."""
        self.last_step, self.may_correct = step, True
        seconds = (step.time - step.before) / SECOND
        before, after = (format_time(time - time % SECOND) for time in (step.before, step.time))
        message = f"the clock stepped by {seconds:+.1f} s, from {before} to {after}"
        self._committer.note("warning", "clock_step", message, seconds=seconds)
        return self._follow(step)

    def correct(self) -> bool:
        """Whether the run has gone back to its start, so that the engine must be rebuilt."""
        committer = self._committer
        if not (self.may_correct and (boot := committer.progress.boot) and self._save_archive()):
            return False
        files, self.may_correct = archive_files(committer.station.storage.path), False
        found = wrong_boots(files, files[-1].start - DAY, files[-1].limit) if files else []
        wrong = found[-1] if found and found[-1].files[-1].number > boot.file else None
        committer.progress.boot = None if self.synced else boot
        if not wrong or (corrected := (wrong.start, wrong.end, wrong.synced)) == boot.corrected:
            return False
        self._withdraw(boot, wrong)
        committer.progress = copy.deepcopy(boot.progress)
        committer.progress.boot = None if self.synced else replace(boot, asides=[], corrected=corrected)
        if (before := boot.progress.time) is None:
            committer.progress.time = wrong.start - FRESH_START
        else:
            self._follow(ClockStep(wrong.start, before))
        return True

    def _withdraw(self, boot: Boot, wrong: WrongBoot) -> None:
        committer, told = self._committer, False
        spans = wrong.false_spans + ([boot.corrected[:2]] if boot.corrected else [])
        false = FalseRecords(committer.station, spans, boot.position)

        def change(store: StoreWriter) -> None:
            nonlocal told
            count, summary = false.count(store, lambda name: committer.cursor(name) or store.cursor(name))
            false.withdraw(store)
            for left in boot.asides:
                store.restore(left, left)
            if not told:  # a commit that fails is tried again
                message = f"{describe(wrong)}: those records are made again at their true times. {summary}"
                committer.note("warning", "clock_corrected", message.strip(), withdrawn=count)
                told = True

        committer.defer(change)

    def _follow(self, step: ClockStep) -> bool:
        progress = self._committer.progress
        if step.before - step.time > LARGE_STEP:
            progress.left = max(step.before, progress.left or step.before)
            progress.doubted = True
            progress.made = dict.fromkeys(progress.made, step.time)
        elif progress.left is not None and step.before <= progress.left <= step.time:
            self._committer.defer(lambda store: store.restore(step.before, step.time))
            progress.made = dict.fromkeys(progress.made, progress.left)
            progress.time, progress.left, progress.doubted = progress.left, None, False
            return True
        return False

    def passed(self, now: int) -> None:
        """Called once everything before `now` has been seen."""
        progress = self._committer.progress
        progress.time = now
        if progress.left is not None and now >= progress.left:
            progress.left, progress.doubted = None, False
        if progress.doubted and (left := progress.left) is not None and self._believable(now):
            progress.doubted = False
            self._committer.defer(lambda store: store.set_aside(now, left))
            if progress.boot:
                progress.boot.asides.append(left)
            message = (
                "records that end after the present time were made under a wrong clock, and are kept aside"
            )
            self._committer.note("warning", "records_set_aside", message)
        if self.synced:
            progress.trusted = now

    def health(self) -> dict[str, object]:
        progress = self._committer.progress
        left = progress.left if progress.doubted else None
        return {
            "synced": self.synced,
            "last_step": self.last_step and format_time(self.last_step.time),
            "problem": left and f"it is behind the stored records, which reach {format_time(left)}",
        }

    def _believable(self, now: int) -> bool:
        return self.synced or now >= max(EARLIEST_PLAUSIBLE, self._committer.progress.trusted or 0)
