"""Calibrated samples, made again from the raw archive or from files."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from daqd.config.tables import Table
from daqd.engine.engine import Step, warm_up_start
from daqd.engine.samples import Samples
from daqd.errors import InputError
from daqd.history.replay import Replay
from daqd.station.settings import Station
from daqd.store.archive import archive_files
from daqd.store.wrong_boots import at_true_times, wrong_boots
from daqd.times import FOREVER, MINUTE

_Part = tuple[list[int], Samples]
"""Samples, with the place of each of their columns in the result."""


def read_samples(
    station: Station,
    files: Sequence[str] | None,
    channels: Sequence[str],
    since: int | None,
    until: int | None,
) -> Iterator[Samples]:
    """Batches with a column for each channel, and a row for each time at which any of them has a sample.

    The times are since <= time < until, as in the records of that period.
    """
    first, last = -FOREVER if since is None else since, FOREVER if until is None else until
    # A record's end tells that all the samples before it are in.
    station = replace(station, tables={"minutes": Table(every=MINUTE)}, derived={})
    with Replay(station, files or _archived(station, first, last)) as replay:
        waiting: list[_Part] = []
        for step in replay.steps(station.tables, None, until and until + MINUTE):
            waiting += _parts(step, channels)
            if step.records:
                known = step.records[-1].end
                yield from _joined(waiting, len(channels), first, min(known, last))
                later = ((places, part.rows(part.times >= known)) for places, part in waiting)
                waiting = [(places, part) for places, part in later if part]
        yield from _joined(waiting, len(channels), first, last)


def _archived(station: Station, first: int, last: int) -> list[str]:
    start = warm_up_start(station, dict.fromkeys(station.tables, first)) if first > -FOREVER else first
    files = archive_files(station.storage.path)
    boots = wrong_boots(files, start)
    every = at_true_times(files, boots)
    files = [file for file in every if file.limit > start and file.start <= last + MINUTE]
    if not any(file.limit > first for file in files):
        raise InputError(f"{station.storage.path}: the raw archive holds nothing of that period")
    for boot in boots:
        if boot.start <= last + MINUTE:  # the replay must see the step, and the synchronising after it
            files += [*boot.files, *every[every.index(boot.files[-1]) :][:2]]
    return list({str(file.path): None for file in files})


def _parts(step: Step, channels: Sequence[str]) -> Iterator[_Part]:
    for names, samples in step.samples():
        if columns := [column for column, name in enumerate(names) if name in channels]:
            part = Samples(samples.times, samples.values[:, columns], samples.flags[:, columns])
            yield (
                [channels.index(names[column]) for column in columns],
                part.rows(np.logical_or.reduce(part.present(), axis=1)),
            )


def _joined(parts: Sequence[_Part], width: int, start: int, end: int) -> Iterator[Samples]:
    parts = [(places, part.rows((part.times >= start) & (part.times < end))) for places, part in parts]
    if len(times := np.unique(np.concatenate([np.empty(0, np.int64), *(part.times for _, part in parts)]))):
        whole = Samples(times, np.full((len(times), width), np.nan), np.zeros((len(times), width), np.int64))
        for places, part in parts:
            cells = times.searchsorted(part.times)[:, None], places
            whole.values[cells], whole.flags[cells] = part.values, part.flags
        yield whole
