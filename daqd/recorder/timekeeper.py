"""Decides what a clock step means for the records that are stored already."""

from daqd.measurements.readings import LARGE_STEP, ClockStep, Mark
from daqd.recorder.committer import Committer
from daqd.times import SECOND, format_time, parse_time

EARLIEST_PLAUSIBLE = parse_time("2026-01-01")
"""An unsynchronised clock that gives an earlier time was never set."""


class Timekeeper:
    """After a large step back, either the records so far or the clock is wrong.

    A clock that is synchronised, or at least plausible, is believed: the records beyond it are kept aside.
    Otherwise they stand, and no new record replaces one. A step forward again undoes either.
    """

    def __init__(self, committer: Committer) -> None:
        self.synced: bool | None = None
        self.last_step: ClockStep | None = None
        self._committer = committer

    def mark(self, mark: Mark) -> None:
        if mark.kind == "unsynced" and self.synced is not False:
            message = "the clock is not synchronised; records are flagged until it is"
            self._committer.note("warning", "clock_unsynced", message)
        elif mark.kind == "synced" and self.synced is False:
            self._committer.note("info", "clock_synced", "the clock is synchronised")
        self.synced = {"synced": True, "unsynced": False}.get(mark.kind, self.synced)

    def step(self, step: ClockStep) -> bool:
        """Whether the clock is back where it was, so that the windows open then must be rebuilt."""
        self.last_step = step
        seconds = (step.time - step.before) / SECOND
        before, after = (format_time(time - time % SECOND) for time in (step.before, step.time))
        message = f"the clock stepped by {seconds:+.1f} s, from {before} to {after}"
        self._committer.note("warning", "clock_step", message, seconds=seconds)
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
