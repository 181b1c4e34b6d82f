"""Finds the runs that began under a wrong clock, which a later step has shown the error of."""

import itertools
import logging
from collections.abc import Sequence
from typing import NamedTuple

from daqd.measurements.readings import ClockStep, Mark
from daqd.store.archive import last_time, read_file
from daqd.store.archive_order import ArchiveFile, Correction
from daqd.times import FOREVER, HOUR, SECOND, parse_time

log = logging.getLogger(__name__)

EARLIEST_PLAUSIBLE = parse_time("2026-01-01")
"""An unsynchronised clock that gives an earlier time was never set."""

_SYNCED_WITHIN = HOUR
"""A time service may take some polls after its step to tell the kernel that all is well."""
_DRIFT = 100e-6
"""Twice a poor crystal's. A step that drift explains says nothing of the error at the start."""


class WrongBoot(NamedTuple):
    files: list[ArchiveFile]
    """At their true times. The last is the one that begins with the step."""
    start: int
    end: int
    """The true times of the run's start, and of the step."""
    false_spans: list[tuple[int, int]]
    """What the clock showed meanwhile."""
    synced: bool
    """The clock was synchronised by the step, and not set by hand."""


class _Opening(NamedTuple):
    time: int
    step: ClockStep | None
    starts_run: bool
    unsynced: bool
    """As it began, and so before its step."""


def wrong_boots(files: Sequence[ArchiveFile], since: int = -FOREVER, until: int = FOREVER) -> list[WrongBoot]:
    """Those whose step lies in about this period, in the order of writing."""
    boots: list[WrongBoot] = []
    last = len(files) - 1
    while last > 0:
        wanted = files[last].limit > since and files[last].start <= until
        if boot := _ending_at(files, last) if wanted else None:
            boots.insert(0, boot)
        last -= len(boot.files) if boot else 1
    return boots


def at_true_times(files: Sequence[ArchiveFile], boots: Sequence[WrongBoot]) -> list[ArchiveFile]:
    corrected = {file.path: file for boot in boots for file in boot.files}
    return [corrected.get(file.path, file) for file in files]


def _ending_at(files: Sequence[ArchiveFile], last: int) -> WrongBoot | None:
    later = _opening(files[last])
    if not (later and (step := later.step) and later.unsynced) or later.starts_run:
        return None
    shifts, spans, first = [0], list[tuple[int, int]](), last
    # A file that is gone or unreadable may have held a reboot.
    while not later.starts_run and first and files[first - 1].number == files[first].number - 1:
        if not (opening := _opening(files[first - 1])):
            break
        shifts.append(shifts[-1] + (later.step.time - later.step.before if later.step else 0))
        spans.append((opening.time, later.step.before if later.step else spans.pop()[1]))
        length = step.time - opening.time - shifts[-1]
        if not opening.unsynced or abs(step.time - step.before) < SECOND + _DRIFT * length:
            return None
        later, first = opening, first - 1
    synced = _gets_synced(files[last:], step.time + _SYNCED_WITHIN)
    if first == last or not (synced or step.before < EARLIEST_PLAUSIBLE <= step.time):
        return None
    start, before = later.time + shifts[-1], last_time(files[:first])
    steps = itertools.chain([ClockStep(start, before) if before else None], itertools.repeat(None))
    moved = [
        file._replace(start=file.start + shift, correction=Correction(shift, step.time, synced, next(steps)))
        for file, shift in zip(files[first : last + 1], reversed(shifts), strict=True)
    ]
    return WrongBoot(moved, start, step.time, spans[::-1], synced)


def _opening(file: ArchiveFile) -> _Opening | None:
    entries = next(read_file(file.path, log.debug, chunk_size=512), [])
    kinds = [entry.kind for entry in entries if isinstance(entry, Mark)]
    if not (states := [kind for kind in kinds if kind in ("synced", "unsynced")]):
        return None
    step = next((entry for entry in entries if isinstance(entry, ClockStep)), None)
    return _Opening(entries[0].time, step, "start" in kinds, states[0] == "unsynced")


def _gets_synced(files: Sequence[ArchiveFile], until: int) -> bool:
    for file in files:
        for entry in itertools.chain.from_iterable(read_file(file.path, log.debug)):
            if entry.time > until:
                return False
            if isinstance(entry, Mark) and entry.kind in ("start", "synced"):
                return entry.kind == "synced"
    return False
