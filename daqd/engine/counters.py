"""Running counts to rates or increases."""

import math

import numpy as np

from daqd.config.calibration import Counter
from daqd.engine.samples import Samples, longest_step
from daqd.measurements.flags import Flag
from daqd.times import MINUTE, SECOND

_MISSED_POLLS = 3
_RAIN_GAP = 10 * MINUTE
_MAX_PULSE_RATE = 2000.0
_MAX_TIP_RATE = 2.0


def longest_count_gap(every: int, totals: bool) -> int:
    """A difference over a longer time would be credited to the wrong minutes."""
    return max(_MISSED_POLLS * every + every // 2, _RAIN_GAP if totals else 0)


class Differencer:
    """One counter. With `totals` it gives each increase, as for rain, and otherwise pulses a second."""

    def __init__(self, counter: Counter, every: int, totals: bool) -> None:
        self._wrap = counter.wrap or math.inf
        self._max_rate = counter.max_rate or (_MAX_TIP_RATE if totals else _MAX_PULSE_RATE)
        self._every = every
        self._totals = totals
        self._last: tuple[int, float] | None = None

    def clock_stepped(self) -> None:
        """The time since the last count is now unknown, which only a total can do without."""
        if not self._totals:
            self._last = None

    def apply(self, samples: Samples, column: int) -> None:
        rows = np.flatnonzero(~np.isnan(samples.values[:, column]))
        if not len(rows):
            return
        times, counts = samples.times[rows], samples.values[rows, column]
        last_time, last_count = self._last or (int(times[0]), math.nan)
        self._last = int(times[-1]), float(counts[-1])
        elapsed = np.diff(times, prepend=last_time)
        increase = np.diff(counts, prepend=last_count)
        fell = increase < 0
        increase[fell] += self._wrap
        most = self._max_rate * np.maximum(elapsed, self._every) / SECOND
        reset = fell & ((increase > most) | (increase < 0))
        untimely = elapsed > longest_count_gap(self._every, self._totals)
        if self._totals:
            doubtful = elapsed > longest_step(self._every)
        else:
            # Frames that come in a burst were not counted when they were stamped.
            doubtful = untimely = (untimely | (elapsed < self._every // 2)) & ~np.isnan(increase)
            increase *= SECOND / np.maximum(elapsed, 1)
        increase[reset | untimely] = np.nan
        samples.values[rows, column] = increase
        samples.flags[rows, column] |= reset * Flag.COUNTER_RESET | doubtful * Flag.COUNTER_GAP
