"""Reduces samples to covariances, in blocks of time from which any window of the table can be merged."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from daqd.config.tables import Table
from daqd.derived.base import ChannelSamples
from daqd.derived.flux.samples import gas_spikes, sonic_spikes, values_at, whole_frames, without_dropouts
from daqd.derived.flux.settings import Flux
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.covariances import Covariances
from daqd.times import HOUR, MINUTE, SECOND

TIME, SCALAR = 3, 4
"""The variables are u, v, w, the time in seconds, and a scalar: the sonic temperature or a gas."""
PARTS = 30
"""A window has at least this many blocks, for the tests that compare its parts."""
_MOST_LAGS = 200


class Block(NamedTuple):
    covariances: Covariances
    """For a gas, at each lag."""
    spikes: int


class Window(NamedTuple):
    """The blocks of one scalar in one record."""

    position: Floats
    """Of each block's middle, from 0 at the record's start to 1 at its end."""
    blocks: Covariances
    spikes: int

    def parts(self, count: int) -> Covariances:
        return self.blocks.merged_by((self.position * count).astype(np.int64))


class Blocks:
    def __init__(self, settings: Flux, table: Table, every: int) -> None:
        self._settings, self.every = settings, every
        # Days start at a quarter of an hour in every zone.
        cut, longest = math.gcd(table.every, 15 * MINUTE), max(table.length // PARTS, SECOND)
        self._length = next(cut // k for k in itertools.count(-(-cut // longest)) if cut % k == 0)
        self._memory = table.length + HOUR
        lag = settings.lag
        step = every * max(math.ceil((lag.max - lag.min) / every / _MOST_LAGS), 1)
        self.lags = np.arange(round(lag.min / step), round(lag.max / step) + 1) * step
        self._reach = int(np.abs(self.lags).max()) + every if settings.gases else 0
        self._recent: dict[str, ChannelSamples] = {}
        """The last minute's samples as they came, which spikes are judged by."""
        self._sonic = np.empty(0, np.int64), np.empty((4, 0))
        self._gases: dict[str, ChannelSamples] = {}
        """Like `_sonic`, despiked, and from as long ago as a lag can reach."""
        self._blocks: dict[str, dict[int, Block]] = {name: {} for name in ("sonic", *settings.gases)}

    def add(self, start: int, end: int, samples: Mapping[str, ChannelSamples]) -> None:
        """Takes one pane."""
        for name, new in samples.items():
            self._recent[name] = self._recent.get(name, new).joined(new, since=end - MINUTE, at=start)
        since = start - self._reach
        spikes = {"sonic": self._take_sonic(start, since)}
        for gas, channel in self._settings.gases.items():
            spikes[gas] = self._take_gas(gas, self._recent[channel], start, since)
        for block in range(start - start % self._length, end, self._length):
            first, last = max(block, start), min(block + self._length, end)
            for name, blocks in self._blocks.items():
                found = self._of_sonic(first, last) if name == "sonic" else self._of_gas(name, first, last)
                found.mean[..., TIME] += (first - block) / SECOND
                count = int(spikes[name].searchsorted(last) - spikes[name].searchsorted(first))
                if before := blocks.get(block):
                    found, count = (
                        Covariances.stack([before.covariances, found]).merged(),
                        count + before.spikes,
                    )
                blocks[block] = Block(found, count)
        for blocks in self._blocks.values():
            while (oldest := next(iter(blocks))) < start - self._memory:
                del blocks[oldest]

    def window(self, name: str, start: int, end: int) -> Window | None:
        """`name` is `sonic` or a gas."""
        known = self._blocks[name]
        if not (starts := [block for block in range(start, end, self._length) if block in known]):
            return None
        blocks, offsets = (
            Covariances.stack([known[at].covariances for at in starts]),
            np.array(starts) - start,
        )
        blocks.mean[..., TIME].T[...] += offsets / SECOND
        position = (offsets + self._length / 2) / (end - start)
        return Window(position, blocks, sum(known[at].spikes for at in starts))

    def _take_sonic(self, start: int, since: int) -> Ints:
        """Gives the times of the spikes."""
        u, v, w, temperature = (self._recent[name] for name in self._settings.sonic)
        # All four come from the same sound paths, so one tells when the sonic hangs.
        times, values = whole_frames(
            [u, v, without_dropouts(w) if self._settings.despike else w, temperature]
        )
        first = times.searchsorted(start)
        spikes = sonic_spikes(values)[first:] if self._settings.despike and first < len(times) else np.False_
        times, values, spiked = times[first:], values[:, first:], times[:0]
        if spikes.any():
            times, values, spiked = times[~spikes], values.compress(~spikes, 1), times[spikes]
        old_times, old_values = self._sonic
        if (old := old_times.searchsorted(since)) < len(old_times):
            times = np.concatenate([old_times[old:], times])
            values = np.concatenate([old_values[:, old:], values], 1)
        self._sonic = times, values
        return spiked

    def _take_gas(self, gas: str, recent: ChannelSamples, start: int, since: int) -> Ints:
        recent = without_dropouts(recent) if self._settings.despike else recent
        good, spikes = ~np.isnan(recent.values), np.zeros(len(recent.times), bool)
        if self._settings.despike and good.any():
            spikes[good] = gas_spikes(recent.values[good], gas)
        clean = recent._replace(values=np.where(spikes, np.nan, recent.values))
        self._gases[gas] = self._gases.get(gas, clean).joined(clean, since, at=start)
        return recent.times[spikes]

    def _of_sonic(self, start: int, end: int) -> Covariances:
        times, values = self._sonic
        part = slice(*times.searchsorted((start, end)))
        seconds = (times[None, part] - start) / SECOND
        return Covariances.of(np.concatenate([values[:3, part], seconds, values[3:, part]]))

    def _of_gas(self, gas: str, start: int, end: int) -> Covariances:
        """A pair of samples belongs to the block of its later one, so none has to wait for the next pane."""
        times, values = self._sonic
        part = slice(*times.searchsorted((start - max(self.lags[-1], 0), end)))
        times = times[part]
        wind = np.vstack([values[:3, part], (times - start) / SECOND])
        later = times + np.maximum(self.lags, 0)[:, None]
        lagged = values_at(self._gases[gas], times + self.lags[:, None])
        return _paired(wind, np.where((later >= start) & (later < end), lagged, np.nan))


def _paired(wind: Floats, gas: Floats) -> Covariances:
    """For each row of `gas`, with the wind at the times when that row is not NaN."""
    paired = ~np.isnan(gas)
    n, weights = paired.sum(axis=1).astype(float), paired.astype(float)
    # Sums of squares keep their digits about an origin near the mean.
    origin = np.append(wind.sum(axis=1) / max(wind.shape[1], 1), np.nansum(gas) / max(n.sum(), 1))
    wind, gas = (wind - origin[:SCALAR, None]).T, np.where(paired, gas - origin[SCALAR], 0.0)
    sums, products = np.column_stack([weights @ wind, gas.sum(axis=1)]), np.empty((len(n), 5, 5))
    squares = (wind[:, :, None] * wind[:, None, :]).reshape(-1, SCALAR * SCALAR)
    products[:, :SCALAR, :SCALAR] = (weights @ squares).reshape(-1, SCALAR, SCALAR)
    products[:, SCALAR, :SCALAR] = products[:, :SCALAR, SCALAR] = gas @ wind
    products[:, SCALAR, SCALAR] = (gas * gas).sum(axis=1)
    mean = sums / np.maximum(n, 1)[:, None]
    return Covariances(n, origin + mean, products - sums[:, :, None] * mean[:, None, :])
