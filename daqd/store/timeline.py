"""The archive's entries along the time axis: by period, parted where the clock went back, and corrected."""

import itertools
import logging
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from daqd.measurements.readings import LARGE_STEP, ClockStep, Entry, Mark
from daqd.store.archive import OnDamage, is_clock_state, opening_of, read_file
from daqd.store.archive_order import ArchiveFile, Correction
from daqd.times import FOREVER, SECOND

log = logging.getLogger(__name__)


def read_files(
    files: Sequence[ArchiveFile], since: int | None, until: int | None, on_damage: OnDamage
) -> Iterator[list[Entry]]:
    """Batches of the entries with since <= time <= until, after a mark with the clock's state."""
    first, last = -FOREVER if since is None else since, FOREVER if until is None else until
    for file in files:
        if file.limit > first and file.start <= last:
            yield from _between(read_corrected(file, on_damage), first, last)


def read_corrected(file: ArchiveFile, on_damage: OnDamage = log.warning) -> Iterator[list[Entry]]:
    """A file with a `correction` reads as it would have been written under the right clock."""
    if not (correction := file.correction):
        yield from read_file(file.path, on_damage)
        return
    if correction.step and correction.step.time < correction.step.before:
        yield [correction.step]
    for batch in read_file(file.path, on_damage):
        if entries := [_moved(entry, correction) for entry in batch if not isinstance(entry, ClockStep)]:
            yield entries


def _moved(entry: Entry, correction: Correction) -> Entry:
    time = entry.time + correction.shift
    if is_clock_state(entry) and time <= correction.until:
        return Mark(time, "synced" if correction.synced else "unsynced", corrected=time < correction.until)
    return replace(entry, time=time)


def eras(files: Sequence[ArchiveFile]) -> list[list[ArchiveFile]]:
    """The files, parted at each large step back.

    An unsynchronised spell in the past that a step forward has undone, as after a boot in 1970, is left out
    unless it is corrected: its stamps are known to be false.
    """
    found = [list(files[:1])]
    left_at: list[int] = []
    for previous, file in itertools.pairwise(files):
        if file.start < previous.limit or any(
            previous.start <= time < file.start + SECOND for time in left_at
        ):
            step, synced = _opening_step(file)
            if step and step.before - step.time > LARGE_STEP:
                found.append([])
                left_at.append(step.before)
            while step and not synced and left_at and step.before <= left_at[-1] <= step.time:
                del found[-1], left_at[-1]
        found[-1].append(file)
    return found


def _opening_step(file: ArchiveFile) -> tuple[ClockStep | None, bool]:
    """The step that began the file, if one did, and whether the clock was synchronised before it."""
    if file.correction:
        return file.correction.step, False
    opening = opening_of(file)
    step = next((entry for entry in opening if isinstance(entry, ClockStep)), None)
    return step, any(isinstance(entry, Mark) and entry.kind == "synced" for entry in opening)


def _between(batches: Iterator[list[Entry]], since: int, until: int) -> Iterator[list[Entry]]:
    state: list[Entry] = []
    for batch in batches:
        if batch[0].time < since or batch[-1].time > until:
            for entry in batch:
                if entry.time < since and is_clock_state(entry):
                    state = [replace(entry, time=since)]
            batch = [entry for entry in batch if since <= entry.time <= until]
        if batch:
            yield state + batch
            state = []
