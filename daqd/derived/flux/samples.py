"""Brings a sonic's and an analyser's samples together, without their spikes and dropouts."""

from collections.abc import Sequence

import numpy as np

from daqd.derived.base import ChannelSamples
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.times import SECOND

_MADS = 7 / 0.6745
# Without floors the rule cuts real gusts out of a quiet minute.
_SONIC_FLOORS = (3.0, 3.0, 2.0, 2.0)
"""For u, v and w in m/s, and the temperature in K."""
_GAS_FLOORS = {"h2o": 0.5, "co2": 0.15}
"""As shares of the median."""
_DROPOUT = 5 * SECOND
_FEWEST_REPEATS = 20


def values_at(samples: ChannelSamples, times: Ints) -> Floats:
    """The nearest sample to each time, or NaN where none is within half an interval."""
    if not len(samples.times):
        return np.full(times.shape, np.nan)
    if times is samples.times or np.array_equal(times, samples.times):
        return samples.values
    nearest = np.searchsorted(samples.times[:-1] + np.diff(samples.times) // 2, times)
    # A little over half, so that a clock which runs slow leaves no holes.
    is_near = np.abs(samples.times[nearest] - times) <= samples.every * 6 // 10
    return np.where(is_near, samples.values[nearest], np.nan)


def whole_frames(sonic: Sequence[ChannelSamples]) -> tuple[Ints, Floats]:
    """The times at which u, v, w and the temperature are all good, and a row for each of those."""
    times = sonic[0].times
    values = np.array([values_at(channel, times) for channel in sonic])
    if not (bad := np.isnan(values)).any():
        return times, values
    good = ~bad.any(axis=0)
    return times[good], values.compress(good, 1)


def without_dropouts(samples: ChannelSamples) -> ChannelSamples:
    """Turbulence never repeats a value for seconds. A hung instrument, or a logger that holds one, does."""
    repeats = samples.values[1:] == samples.values[:-1]
    if np.count_nonzero(repeats) < _FEWEST_REPEATS:
        return samples
    runs = np.cumsum(np.append(False, ~repeats))
    held = np.bincount(runs)[runs] > max(_DROPOUT // samples.every, _FEWEST_REPEATS)
    return samples._replace(values=np.where(held, np.nan, samples.values))


def sonic_spikes(values: Floats) -> Mask:
    """The frames with a spike in any of the four."""
    found = np.zeros(values.shape[1], bool)
    # What stays within its floor holds no spike, and needs no sorting.
    for row in np.flatnonzero(np.ptp(values, axis=1) > _SONIC_FLOORS):
        found |= _spikes(values[row], _SONIC_FLOORS[row])
    return found


def gas_spikes(values: Floats, gas: str) -> Mask:
    return _spikes(values, _GAS_FLOORS[gas] * abs(_middle(np.sort(values))))


def _spikes(values: Floats, floor: float) -> Mask:
    """By the median absolute deviation. Mauder et al. (2013)."""
    ordered = np.sort(values)
    median = _middle(ordered)
    # The furthest is a spike only if half of the values lie this near, and most minutes end here.
    near = max(ordered[-1] - median, median - ordered[0]) / _MADS
    if 2 * (ordered.searchsorted(median + near, "right") - ordered.searchsorted(median - near)) < len(values):
        return np.zeros(len(values), bool)
    apart = np.abs(values - median)
    return apart > max(floor, _MADS * _middle(np.sort(apart)))


def _middle(ordered: Floats) -> float:
    """Sorting and this are several times quicker than `np.median` on a minute's samples."""
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
