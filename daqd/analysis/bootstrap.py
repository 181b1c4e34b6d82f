"""The moments of a whole series, and how many of its samples make a mean. After Bandi and Apt."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from daqd.analysis.period import Period
from daqd.errors import InputError
from daqd.history.samples import read_samples
from daqd.measurements.arrays import Floats, Mask
from daqd.times import SECOND

_RUNS = 1000
_LONGEST_RUN = 100_000
_RUNS_SHOWN = 10
_SLOWEST = 10 * SECOND
"""Readings further apart than this are a logger's means."""
_MOST_SAMPLES = 1_000_000


class Terms(Struct, frozen=True):
    """The mean of v³ is the sum of these, in m³/s³."""

    steady: float
    """V³"""
    variance: float
    """3 V σ²"""
    skew: float
    """The third central moment."""


def cube_terms(means: Floats, stds: Floats) -> Terms:
    """Of all the samples in records with these means and deviations, if each record's are symmetric."""
    mean = float(means.mean())
    away, within = means - mean, stds**2
    return Terms(
        mean**3, 3 * mean * float((away**2 + within).mean()), float((away**3 + 3 * away * within).mean())
    )


def _running_means(means: Floats, stds: Floats, length: int) -> Iterator[Floats]:
    """Each sample drawn is one of the means, plus a normal gust of its σ."""
    generator, counts = np.random.default_rng(0), np.arange(1, length)
    while True:
        drawn = generator.integers(len(means), size=len(counts))
        yield (means[drawn] + stds[drawn] * generator.standard_normal(len(counts))).cumsum() / counts


def samples_needed(means: Floats, stds: Floats, tolerance: float) -> int | None:
    """From how many samples on a shuffled series' running mean stays within `tolerance`, 95 times in 100."""
    whole = float(means.mean())
    if not whole > 0:
        return None
    # Four times the answer that theory expects, so that no late excursion is missed.
    length = 20 * (means.var() + (stds**2).mean()) / (tolerance * whole) ** 2 + 10
    if length > _LONGEST_RUN:
        return None
    needed = [
        np.flatnonzero(abs(running - whole) > tolerance * whole).max(initial=-1) + 2
        for running in itertools.islice(_running_means(means, stds, int(length)), _RUNS)
    ]
    return math.ceil(float(np.quantile(needed, 0.95)))


class Convergence(Struct, frozen=True):
    """Ten of the bootstrap's runs."""

    mean: float
    counts: list[int]
    runs: list[list[float]]
    """The running mean at each of those counts."""


def convergence(means: Floats, stds: Floats, needed: int) -> Convergence:
    counts = np.unique(np.geomspace(1, 4 * needed + 10, 50).astype(int))
    runs = itertools.islice(_running_means(means, stds, counts[-1] + 1), _RUNS_SHOWN)
    return Convergence(float(means.mean()), counts.tolist(), [run[counts - 1].tolist() for run in runs])


def real_samples(period: Period, used: Mask, channels: Sequence[str], since: int) -> dict[str, Floats]:
    """Of the used records from `since` on, for the channels whose samples were kept. Many are thinned."""
    station = period.station
    sensors = {name: _most_used(period, name, used) for name in channels}
    fast = {
        name: sensor
        for name, sensor in sensors.items()
        if station.interval(sensor) <= _SLOWEST and not station.channels[sensor].std
    }
    starts, ends = (times[used & (period.starts >= since)] for times in (period.starts, period.ends))
    if not fast or not len(starts):
        return {}
    share = _MOST_SAMPLES * min(map(station.interval, fast.values())) / float((ends - starts).sum())
    generator, parts = np.random.default_rng(0), [np.empty((0, len(fast)))]
    try:
        for batch in read_samples(station, period.files, list(fast.values()), int(starts[0]), int(ends[-1])):
            inside = batch.times >= starts[ends.searchsorted(batch.times, "right")]
            parts.append(batch.values[inside & (generator.random(len(inside)) < share)])
    except InputError:  # an imported or a collected store has no archive
        return {}
    columns = zip(fast, np.concatenate(parts).T, strict=True)
    return {name: column[np.isfinite(column)] for name, column in columns if np.isfinite(column).any()}


def _most_used(period: Period, name: str, rows: Mask) -> str:
    if not period.station.channels[name].best_of:
        return name
    used = period.used(name)
    return max(used, key=lambda sensor: used[sensor][rows].sum())
