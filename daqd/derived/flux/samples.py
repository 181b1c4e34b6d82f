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
    return _spikes(values, _SONIC_FLOORS)


def gas_spikes(values: Floats, gas: str) -> Mask:
    return _spikes(values[None], [_GAS_FLOORS[gas] * abs(float(np.median(values)))])


def _spikes(rows: Floats, floors: Sequence[float]) -> Mask:
    """By the median absolute deviation. Mauder et al. (2013)."""
    count = rows.shape[1]
    middle, quarter = (count - 1) // 2, count // 4
    ranks = np.sort(rows).take((0, quarter, middle, count // 2, quarter + middle + 1, count), 1, mode="clip")
    found = np.zeros(count, bool)
    for row, (lowest, low, below, above, high, highest) in enumerate(ranks.tolist()):
        median = (below + above) / 2
        # The deviation reaches at least to the nearer quartile, which clears most minutes.
        least_limit = max(floors[row], _MADS * min(median - low, high - median))
        if max(highest - median, median - lowest) > least_limit:
            apart = np.abs(rows[row] - median)
            found |= apart > max(floors[row], _MADS * float(np.median(apart)))
    return found
