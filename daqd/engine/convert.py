"""The stage that turns inputs into channel values, and rejects those that cannot be right."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from daqd.config.channels import Channel
from daqd.engine.calibrate import Calibrator
from daqd.engine.counters import Counters, Differencer
from daqd.engine.samples import Samples, Stage, longest_pause
from daqd.engine.sources import matches_sentinel
from daqd.measurements.flags import Flag
from daqd.times import FOREVER, SECOND

_Number = TypeVar("_Number", bound=np.number)

_LARGEST = 1e100
"""Beyond this, squares overflow."""


class ConvertStage(Stage):
    """Sentinels, counters, exclusions, calibration, units, range, calm and north, in that order.

    Its channels are all counters or none, and all directions or none.
    """

    def __init__(
        self,
        inputs: Stage,
        columns: Sequence[int],
        companions: Sequence[Mapping[str, int]],
        channels: Sequence[Channel],
        counters: Sequence[Differencer],
        time: int,
    ) -> None:
        super().__init__(inputs.every, spans=inputs.spans or bool(counters))
        self._inputs, self._columns, self._companions = inputs, np.array(columns), companions
        adjacent = range(columns[0], columns[-1] + 1)
        self._adjacent = slice(adjacent.start, adjacent.stop) if list(columns) == list(adjacent) else None
        # A count's difference belongs to the interval that ends with it.
        self._shift = inputs.every // 2 if counters and not inputs.spans else 0
        self._sentinels = [(column, value) for column, ch in enumerate(channels) for value in ch.sentinels]
        self._exclusions = [(column, period) for column, ch in enumerate(channels) for period in ch.exclude]
        self._calibrator = Calibrator(channels, time, inputs.every)
        self._counters = Counters(counters, self._calibrator.scales()) if counters else None
        self._low, self._high = np.clip([channel.limits for channel in channels], -_LARGEST, _LARGEST).T
        self._calm = np.array([channel.calm or -np.inf for channel in channels])
        self._any_calm = any(channel.calm for channel in channels)
        self._north = None
        if channels[0].quantity == "wind_direction":
            self._north = np.array([ch.north.at(time) if ch.north else 0.0 for ch in channels], dtype=float)

    def step(self) -> None:
        samples = self._pick(self._inputs.output) if self._inputs.output else None
        complete = self._inputs.complete
        if self._counters:
            samples, complete = self._counters.take(samples, complete)
        if samples:
            samples = (
                self._convert_counted(samples) if "seconds" in samples.extras else self._convert(samples)
            )
        self.output, self.complete = samples, complete - self._shift

    def _pick(self, given: Samples) -> Samples:
        samples = Samples(given.times, self._own(given.values), self._own(given.flags))
        if (timing := "elapsed" if self._counters else "seconds") in given.extras:
            samples.extras[timing] = self._own(given.extras[timing])
        if any(self._companions):
            self._add_companions(samples, given)
        for column, sentinel in self._sentinels:
            only = np.arange(len(self._columns)) == column
            samples.reject(matches_sentinel(samples.values, sentinel) & only, Flag.SENTINEL)
            for extra in samples.extras.values():
                extra[matches_sentinel(extra, sentinel) & only] = np.nan
        return samples

    def _own(self, given: NDArray[_Number]) -> NDArray[_Number]:
        """A copy of this stage's columns."""
        return given[:, self._adjacent].copy() if self._adjacent else given.take(self._columns, 1)

    def _convert_counted(self, counted: Samples) -> Samples:
        samples = self._convert(Samples(counted.times - self._shift, counted.values, counted.flags))
        seconds = counted.extras["seconds"]
        outage = seconds * SECOND > longest_pause(self.every)
        samples.extras = {"seconds": seconds, "unread": np.where(outage, samples.values, np.nan)}
        samples.values[outage] = np.nan
        return samples

    def _convert(self, samples: Samples) -> Samples:
        self._exclude(samples)
        self._calibrator.apply(samples)
        lowest, highest = samples.extremes()
        if np.any((lowest < self._low) | (highest > self._high)):
            samples.reject((samples.values < self._low) | (samples.values > self._high), Flag.RANGE)
        if samples.extras:
            self._screen_companions(samples)
        if self._any_calm:
            samples.values[samples.values < self._calm] = 0.0
        if self._north is not None:
            samples.reject(np.broadcast_to(np.isnan(self._north), samples.values.shape), Flag.UNCALIBRATED)
            samples.values = (samples.values + self._north) % 360 % 360  # -1e-20 % 360 is 360
        return samples

    def _exclude(self, samples: Samples) -> None:
        for column, period in self._exclusions:
            first, last = samples.times.searchsorted((period.start, period.end or FOREVER))
            inside = samples.rows(np.s_[first:last])
            present = inside.present()[:, column]
            inside.values[present, column], inside.flags[present, column] = np.nan, Flag.EXCLUDED

    def _add_companions(self, samples: Samples, given: Samples) -> None:
        samples.extras = {name: np.full_like(samples.values, np.nan) for name in ("std", "min", "max")}
        for column, companions in enumerate(self._companions):
            for name, source in companions.items():
                samples.extras[name][:, column] = given.values[:, source]

    def _screen_companions(self, samples: Samples) -> None:
        rejected = np.isnan(samples.values)
        for name, extra in samples.extras.items():
            low, high = (0.0, (self._high - self._low) / 2) if name == "std" else (self._low, self._high)
            wrong = ((extra < low) | (extra > high)) & ~rejected
            samples.flags[wrong] |= Flag.RANGE
            extra[wrong | rejected] = np.nan
