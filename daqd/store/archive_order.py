"""The order of archive files that came from more than one folder, as after a new card."""

import itertools
import statistics
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from daqd.measurements.readings import ClockStep
from daqd.times import HOUR, SECOND


class Correction(NamedTuple):
    """For a file of a run that began under a wrong clock."""

    shift: int
    """What its stamps lack."""
    until: int
    """When the clock was set."""
    synced: bool
    step: ClockStep | None
    """In the run's first file: to its true start, from where the archive had ended."""


class ArchiveFile(NamedTuple):
    number: int
    start: int
    """The second of its first line."""
    path: Path
    correction: Correction | None = None
    """With one, `start` and `limit` are true times."""

    @property
    def shift(self) -> int:
        return self.correction.shift if self.correction else 0

    @property
    def limit(self) -> int:
        """All its lines are stamped before this."""
        return ((self.start - self.shift) // HOUR + 1) * HOUR + self.shift


Origin = Callable[[ArchiveFile], int | None]
"""What the clock showed as a file began, before any step that began it. None if it cannot be read."""


def order_of_writing(files: Iterable[ArchiveFile], origin: Origin) -> list[ArchiveFile]:
    """By number, as long as that tells one story: no number twice, and no way back in time but by a step.

    Otherwise the numbers hold only within each unbroken run of files, and the runs go by their times.
    """
    numbered = sorted(files)
    if all(_can_follow(file, previous, origin) for previous, file in itertools.pairwise(numbered)):
        return numbered
    runs: list[list[ArchiveFile]] = []
    ending_at: dict[int, list[list[ArchiveFile]]] = {}
    for file in numbered:
        candidates = ending_at.get(file.number - 1, [])
        run = next((run for run in candidates if _adjoins(file.start, run[-1])), None)
        if run is None and candidates and (time := origin(file)) is not None:
            run = next((run for run in candidates if _adjoins(time, run[-1])), None)
        if run is None:
            runs.append(run := [])
        else:
            candidates.remove(run)
        run.append(file)
        ending_at.setdefault(file.number, []).append(run)
    # Most of a run is under a right clock, though its first file may be from 1970.
    runs.sort(key=lambda run: statistics.median_high(file.start for file in run))
    return [file for run in runs for file in run]


def _can_follow(file: ArchiveFile, previous: ArchiveFile, origin: Origin) -> bool:
    if file.number == previous.number:
        return False
    return file.start >= previous.start or (time := origin(file)) is None or time >= previous.start


def _adjoins(time: int, previous: ArchiveFile) -> bool:
    return previous.start <= time <= previous.limit + HOUR - SECOND
