"""How fast a talker's own clock runs, by its recent frames."""

import itertools
import statistics

import numpy as np

from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.times import FOREVER, MILLISECOND, MINUTE, SECOND

PACE_MEMORY = 5 * MINUTE
BURST = 1 / 128
"""Frames this near, as a part of `every`, are a burst and not a faster instrument."""
_MOST_FRAMES = 1200
_FEWEST_FRAMES = 4
_PARTS = 8
_FURTHEST_OFF = 0.05
"""An instrument whose period is further from `every` is not running at that rate."""
_USUALLY_OFF = 0.012
_SLACK = 0.001
_SURE = 0.002
"""Jitter, as a part of the time that the period is measured over."""
_CLEAN = 0.0001
"""With no more than that, a fit is not worth doing again each minute."""


class Pace:
    """It looks again at fixed times of day, so an engine that starts later soon comes to the same figures."""

    def __init__(self, every: int, always_steady: bool) -> None:
        self._every, self._always_steady = every, always_steady
        self.period = every
        self.longest = round(every * (1 + _USUALLY_OFF))
        """The period is no longer than this."""
        self.steady = True
        """False while its frames do not come at the rate of `every`."""
        self.measured = False
        """`period` comes from the frames."""
        self.jitter = 0.0
        """How much later than the earliest ones most frames come."""
        self.sure = False
        """More frames will hardly change these."""
        self._measured_by = 0
        self.restart()

    def restart(self) -> None:
        """The frames to come do not lie on one line with those so far."""
        self._noted: list[tuple[Ints, Floats, Mask]] = []
        self._since, self._good_until = 0, -FOREVER
        self.review_at = -FOREVER
        """The first frame from then on is followed by a review."""

    def note(self, arrivals: Ints, steps: Floats, timely: Mask) -> None:
        """`steps` are the periods from the frame before, and the `timely` frames came in their own."""
        if not self._noted:
            self._since = int(arrivals[0])
        self._noted.append((arrivals, steps, timely))
        if (now := int(arrivals[-1])) >= self.review_at:
            self._review(now)
            self.review_at = min(now + (now - self._since) // 3 + 1, now - now % MINUTE + MINUTE)

    def _review(self, now: int) -> None:
        arrivals, steps, timely = map(np.concatenate, zip(*self._noted, strict=True))
        first = max(int(arrivals.searchsorted(now - PACE_MEMORY)), len(arrivals) - _MOST_FRAMES)
        first += int(timely[first:].argmax())  # a burst at the start would look like a faster instrument
        arrivals, steps, timely = arrivals[first:], steps[first:], timely[first:]
        self._noted = [(arrivals, steps, timely)]
        if len(arrivals) < _FEWEST_FRAMES:
            return
        span = int(arrivals[-1] - arrivals[0])
        was_steady, self.steady = self.steady, self._always_steady or self._keeps_the_rate(arrivals, span)
        if not self.steady:
            self.sure = len(arrivals) >= 2 * _FEWEST_FRAMES
        elif not was_steady:  # their steps were only guessed
            self._noted, self._since = [(arrivals[-1:], steps[-1:], timely[-1:])], now
        elif now < self._good_until and timely.all():
            return
        elif len(arrivals) >= self._measured_by // 2 and timely.sum() >= _FEWEST_FRAMES:
            self._measured_by = len(arrivals)
            self._fit(arrivals[timely] - arrivals[0], steps.cumsum()[timely])
            is_clean = self.sure and self.jitter < _CLEAN * span and span > MINUTE // 2
            self._good_until = (now // PACE_MEMORY + 1) * PACE_MEMORY if is_clean else -FOREVER

    def _keeps_the_rate(self, arrivals: Ints, span: int) -> bool:
        spacings = arrivals[1:] - arrivals[:-1]
        spacings.sort()
        count, every = len(spacings), self._every
        short, long = int(spacings[count // 4]), int(spacings[-1 - count // 4])
        regular = long - short < short // 50
        slow = min(short, span / count) > every * (1 + _FURTHEST_OFF)
        if not self.steady:  # one outage does not bring a faster instrument down to the rate
            span, count = span - int(spacings[-1]), count - 1
        fast = span + (0 if regular else max(every, SECOND)) < count * every * (1 - _FURTHEST_OFF)
        fast = fast and BURST < long / every < 1 - _FURTHEST_OFF
        return not (fast or (slow and (regular or count >= 2 * _FEWEST_FRAMES)))

    def _fit(self, arrivals: Ints, slots: Floats) -> None:
        """Delay is never negative, so the line runs under the least delayed frame of each part."""
        parts = min(max(len(slots) // _FEWEST_FRAMES, 2), _PARTS)
        size = len(slots) // parts
        arrivals, slots = arrivals[-parts * size :], slots[-parts * size :]
        period = float(self._every)
        for _ in range(2):  # which frames those are depends a little on the period
            delays = (arrivals - slots * period).reshape(parts, size)
            lowest = delays.argmin(axis=1) + np.arange(0, parts * size, size)
            delays.sort()
            jitter = statistics.median((delays[:, size * 2 // 3] - delays[:, 0]).tolist())
            period = _slope(slots[lowest].tolist(), arrivals[lowest].tolist(), jitter)
        self.jitter = jitter
        self.measured = abs(period / self._every - 1) <= _FURTHEST_OFF
        enough = len(slots) >= 1.5 * _FEWEST_FRAMES
        self.sure = self.measured and enough and jitter < _SURE * (arrivals[-1] - arrivals[0])
        if not self.sure:
            period = min(max(period, self._every * (1 - _USUALLY_OFF)), self._every * (1 + _USUALLY_OFF))
        self.period = round(period) if self.measured else self._every
        self.longest = round(self.period * (1 + (_SLACK if parts > 2 else _USUALLY_OFF)))


def _slope(slots: list[float], times: list[int], jitter: float) -> float:
    """Of the line that lies closest under these points.

    Where the delay has changed for good, that step is taken out first.
    """
    legs = [(n2 - n1, t2 - t1) for (n1, t1), (n2, t2) in itertools.pairwise(zip(slots, times, strict=True))]
    long = statistics.median_low(periods for periods, _ in legs)
    usual = statistics.median(time / periods for periods, time in legs if periods >= long)
    misses = [time - usual * periods for periods, time in legs]
    scatter = statistics.median_high(map(abs, misses))
    kept = (miss if abs(miss) <= 5 * scatter + jitter + MILLISECOND else 0.0 for miss in misses)
    points = list(zip(slots, itertools.accumulate(kept, initial=0.0), strict=True))
    # The edge of their lower hull at the middle (Moon, Skelly and Towsley, 1999).
    middle = (slots[0] + slots[-1]) / 2
    _, tilt = min(
        (y1 + (y2 - y1) / (n2 - n1) * (middle - n1), (y2 - y1) / (n2 - n1))
        for n1, y1 in points
        for n2, y2 in points
        if n1 <= middle < n2
    )
    return usual + tilt
