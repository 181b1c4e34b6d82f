"""Running counts to rates or increases."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daqd.config.calibration import Counter
from daqd.engine.samples import Queue, Samples, longest_pause, longest_step
from daqd.measurements.flags import Flag
from daqd.times import DAY, FOREVER, HOUR, MINUTE, SECOND

LONGEST_OUTAGE = DAY
"""An older count is as good as none."""

_MAX_PULSE_RATE = 2000.0
_MAX_TIP_RATE = 2.0
_FEW = 3
"""Pulses that may come or not come by chance."""
_COMES_BACK_WITHIN = 10 * MINUTE


def heaviest_rain(time: int) -> float:
    """In mm: 40 a minute, or the envelope of the world's records; and at least one large tip."""
    return max(min(40 * time / MINUTE, 422 * math.pow(time / HOUR, 0.475)), 2.0)


class Count(NamedTuple):
    time: int
    elapsed: float
    """By the instrument's own period, from an arbitrary start; NaN where that is not known."""
    value: float

    def since(self, earlier: "Count") -> int:
        own = self.elapsed - earlier.elapsed
        return max(self.time - earlier.time if math.isnan(own) else int(own), 1)


class Differencer:
    """One counter. With `totals` it gives each increase of rain, and otherwise pulses a second."""

    def __init__(self, counter: Counter, every: int, totals: bool) -> None:
        self._wrap, self._max_rate, self._every = counter.wrap or math.inf, counter.max_rate, every
        self._totals = totals
        self._scale = 0.0
        self._patience = every * 5 // 2 if every <= 30 * SECOND else longest_step(every)
        self._long_patience = max(min(max(6 * every, MINUTE), 5 * MINUTE), self._patience)
        self._last: Count | None = None
        self._former: Count | None = None
        """The count before a fall or a jump, for as long as the counter may come back to it."""
        self._rate: float | None = None
        """Pulses a microsecond, of late."""
        self._stepped = (-FOREVER, -FOREVER)
        self._decided = -FOREVER
        """The counts up to this time are dealt with."""

    def clock_stepped(self, after: int, until: int) -> None:
        """The times of the counts in between tell nothing, which only a total can do without."""
        self._stepped = (after, until)

    def apply(self, samples: Samples, column: int, complete: int, scale: float) -> int:
        """Turns counts into values in place. Gives the time of the first that has to wait for later ones.

        `scale` is what a count is worth after calibration, or 0.
        """
        self._scale = scale
        rows = np.flatnonzero(~np.isnan(samples.values[:, column]) & (samples.times > self._decided))
        elapsed = samples.extras["elapsed"][rows, column].tolist()
        counts = list(
            map(Count, samples.times[rows].tolist(), elapsed, samples.values[rows, column].tolist())
        )
        results = []
        for index in range(len(counts)):
            if (result := self._judge(counts, index, complete)) is None:
                break
            results.append(result)
        if results:
            done = rows[: len(results)]
            samples.values[done, column], samples.extras["seconds"][done, column], flags = zip(
                *results, strict=True
            )
            samples.flags[done, column] |= flags
            self._decided = counts[len(results) - 1].time
        return counts[len(results)].time if len(results) < len(counts) else FOREVER

    def _judge(self, counts: list[Count], index: int, complete: int) -> tuple[float, float, int] | None:
        """The value, the seconds that it stands for, and its flags; None while that cannot be told."""
        last, count = self._last, counts[index]
        if last is None or (
            not self._totals and count.time > self._stepped[0] and last.time <= self._stepped[1]
        ):
            self._last, self._former = count, None
            return math.nan, math.nan, 0
        rise = self._rise(last, count)
        if self._former and (resumed := self._resumed(self._former, count, rise)) is not None:
            last, rise = self._former, resumed
        span = count.since(last)
        outage = Flag.COUNTER_GAP if span > longest_pause(self._every) else 0
        # The first count of all may be an instrument's default.
        if rise is None or (self._rate is None and not outage and self._is_sudden(rise)):
            self._former = self._former if self._former and count.value > last.value else last
            self._last = count
            fault = Flag.COUNTER_JUMP if count.value > last.value else Flag.COUNTER_RESET
            return math.nan, span / SECOND, fault | outage
        if rise > 1.8 * self._expected(span) + (0 if self._totals else _FEW):
            if (stands := self._stands(counts, index, complete, last, rise)) is None:
                return None
            if not stands:  # whatever is true of it goes with the next
                return math.nan, math.nan, Flag.COUNTER_JUMP
        if not self._totals and span < self._every // 2:
            return math.nan, math.nan, 0  # too short to tell a rate by: its pulses go with the next
        if rise or last is self._former:
            self._former = None
        self._last, self._rate = count, rise / span
        if not self._totals:
            return rise * SECOND / span, span / SECOND, outage
        return rise, span / SECOND, Flag.COUNTER_GAP if span > longest_step(self._every) else 0

    def _stands(
        self, counts: list[Count], index: int, complete: int, last: Count, rise: float
    ) -> bool | None:
        """Whether the counts that follow bear out a rise; None while they may yet take it back.

        Two do so, but after a sudden one they must go on rising, or stay for longer.
        """
        count, sudden = counts[index], self._is_sudden(rise)
        span, limit = count.since(last), count.time + (self._long_patience if sudden else self._patience)
        witnesses, at = 0, index
        while (at := at + 1) < len(counts) and counts[at].time <= limit:
            if self._takes_back(counts[at], last, rise, span):
                return False
            if (witnesses := witnesses + (not sudden or counts[at].value > counts[at - 1].value)) == 2:
                return True
        if limit >= complete:
            return None
        # An instrument's last words before a silence are not to be trusted.
        return not sudden or at > index + 1 or span > longest_pause(self._every)

    def _is_sudden(self, rise: float) -> bool:
        """Rain that only a cloudburst gives from one reading to the next."""
        return self._totals and rise * self._scale > max(1.5, 2 * self._every / MINUTE)

    def _expected(self, span: int) -> float:
        """What the count would rise by if the wind went on as it was, and no rain fell."""
        return 0.0 if self._totals else (self._rate or 0.0) * span

    def _rise(self, last: Count, count: Count) -> float | None:
        """None for a reset, and for a jump that is beyond the instrument or the weather."""
        rise, span = count.value - last.value, max(count.since(last), self._every)
        most = self._max_rate * span / SECOND if self._max_rate else math.inf
        if self._totals and self._scale:
            most = min(most, heaviest_rain(span) / self._scale)
        if rise < 0:
            rise += self._wrap
            usual = _MAX_PULSE_RATE if not self._totals else _MAX_TIP_RATE
            if rise > (self._max_rate or usual) * span / SECOND or self._reset_explains(last, count, span):
                return None
        return rise if 0 <= rise <= most else None

    def _reset_explains(self, last: Count, count: Count, span: int) -> bool:
        """Whether a fall need not be a wrap, which would take more pulses than were to be expected."""
        if span > longest_pause(self._every):
            return True
        if self._rate is None:
            return False
        likely = 1.5 * self._rate * span + _FEW
        wraps_often = self._wrap < 8 * likely and not self._totals
        short_of_wrap = self._wrap - last.value
        return (
            not wraps_often and short_of_wrap > _FEW and count.value <= likely < short_of_wrap + count.value
        )

    def _resumed(self, former: Count, count: Count, rise: float | None) -> float | None:
        """The rise since `former`, if the counter has more likely come back to that than gone on."""
        assert self._last
        if count.time - former.time > LONGEST_OUTAGE or (resumed := self._rise(former, count)) is None:
            return None
        if self._last.time - former.time > _COMES_BACK_WITHIN:  # then only a leap to the very same count
            return resumed if not resumed and (rise is None or self._is_sudden(rise)) else None
        if rise is None:
            return resumed
        miss = abs(resumed - self._expected(count.since(former)))
        return resumed if miss < abs(rise - self._expected(count.since(self._last))) else None

    def _takes_back(self, later: Count, last: Count, rise: float, span: int) -> bool:
        """Whether `later` goes on from `last` as if the `rise` after that had never been."""
        kept = self._rise(last, later)
        if kept is None or kept >= rise:
            return False
        return abs(kept - self._expected(later.since(last))) < (rise - self._expected(span)) / 2


class Counters:
    """The counters of one stage. A count that may be wrong waits for the next ones, and its row with it."""

    def __init__(self, differencers: Sequence[Differencer], scales: Sequence[float]) -> None:
        self._differencers, self._scales = differencers, scales
        self._waiting = Queue()

    def take(self, samples: Samples | None, complete: int) -> tuple[Samples | None, int]:
        """Values, with the `seconds` that each stands for, and the time before which all have been given."""
        if samples:
            samples.extras["seconds"] = np.full(samples.values.shape, np.nan)
            samples.extras.setdefault("elapsed", samples.extras["seconds"].copy())
            self._waiting.put(samples)
        if waiting := self._waiting.peek():
            held = min(
                each.apply(waiting, column, complete, self._scales[column])
                for column, each in enumerate(self._differencers)
            )
            return self._waiting.take_before(held), min(held, complete)
        return None, complete
