"""Gives an instrument's decoded readings their times: by their stamps, their requests or a sample clock."""

from typing import NamedTuple

import numpy as np

from daqd.engine.samples import Queue, Samples
from daqd.engine.timing.sample_clock import (
    MISPLACED,
    STALE,
    UNEVEN,
    Frames,
    Placed,
    SampleClock,
    longest_wait,
)
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.flags import Flag
from daqd.protocols.base import FrameNumber
from daqd.times import FOREVER, MILLISECOND


class Arrivals(NamedTuple):
    """Decoded readings, at the times when they came."""

    samples: Samples
    took: Ints
    numbers: Floats | None
    """The values of the driver's `sequence` field."""
    backdated: Mask | None
    """Those whose stamps were moved up, after the clock stepped back."""


class Timer:
    """Readings count when they were stamped, as a logger's do."""

    def __init__(self) -> None:
        self._waiting = Queue()

    def put(self, arrivals: Arrivals) -> None:
        self._waiting.put(arrivals.samples)

    def take(self, now: int) -> tuple[Samples | None, int]:
        """The samples that are settled, and a time that no other comes before. Times may repeat."""
        return self._waiting.take_before(FOREVER), now

    def interrupt(self) -> None:
        """The daemon stopped, or its clock stepped: what was owed will not come."""


class PollTimer(Timer):
    """A polled value dates from its request. Polls fall due at the multiples of `every`."""

    def __init__(self, every: int, pane: int, reply_time: int) -> None:
        super().__init__()
        self._every, self._wait, self._reply_time = every, longest_wait(pane), reply_time
        self._asked, self._took = np.array([-FOREVER]), np.array([0])

    def put(self, arrivals: Arrivals) -> None:
        samples, took = arrivals.samples, arrivals.took
        asked = samples.times - took
        if took.any():
            floors = self._floors(
                samples.times, np.append(self._asked, asked[:-1]), np.append(self._took, took[:-1])
            )
            samples.times = np.maximum(asked, floors)
        self._asked, self._took = asked[-1:], took[-1:]
        self._waiting.put(samples)

    def take(self, now: int) -> tuple[Samples | None, int]:
        return self._waiting.take_before(FOREVER), int(self._floors(now, self._asked, self._took)[0])

    def _floors(self, now: Ints | int, asked: Ints, took: Ints) -> Ints:
        """The earliest request that can be answered `now`, after one that was `asked` and `took`."""
        due = ((asked + min(self._every // 10, 5 * MILLISECOND)) // self._every + 1) * self._every
        return np.maximum(now - np.minimum(self._reply_time + 2 * took, self._wait), np.minimum(now, due))


class TalkerTimer(Timer):
    """The frames that carry the field `lead` run the clock. Any other keeps its place between them.

    `cups` are the columns with counts that become rates; the first of them, if there is one, is `lead`.
    """

    def __init__(
        self, every: int, pane: int, lead: int, cups: list[int], sequence: FrameNumber | None
    ) -> None:
        super().__init__()
        self._every, self._lead, self._cups, self._sequence = every, lead, cups, sequence
        numbered = 0
        if sequence:
            numbered = round(sequence.wrap * (sequence.tick or every)) if sequence.wrap else FOREVER
        own_time = bool(sequence and sequence.tick)
        self._clock = SampleClock(every, pane, counting=bool(cups), numbered=numbered, own_time=own_time)
        self._leads: Mask = np.empty(0, bool)
        self._last_number = self._last_count = np.nan
        self._elapsed = 0

    def put(self, arrivals: Arrivals) -> None:
        samples, _, numbers, backdated = arrivals
        values, flags = samples.values[:, self._lead], samples.flags[:, self._lead]
        leads = ~np.isnan(values if numbers is None else numbers)
        if numbers is None and not leads.all():
            leads |= (flags != 0) & (flags & Flag.BAD_FRAME == 0)
        if backdated is not None:
            leads &= ~backdated
        self._waiting.put(samples)
        self._leads = np.concatenate([self._leads, leads]) if len(self._leads) else leads
        if len(times := samples.times[leads]):
            steps = np.ones(len(times)) if numbers is None else self._steps(numbers[leads])
            self._clock.put(Frames(times, steps, self._pulses(values[leads]) if self._cups else steps))

    def take(self, now: int) -> tuple[Samples | None, int]:
        placed, complete = self._clock.take(now)
        if (waiting := self._waiting.peek()) is None:
            return None, complete
        rows = np.flatnonzero(self._leads)
        count = len(placed.times) if placed else 0
        end = int(rows[count]) if count < len(rows) else len(waiting)
        rows, after = rows[:count], int(rows[count - 1]) + 1 if count else 0
        if after < end:
            end = after + int(waiting.times[after:end].searchsorted(complete, side="right"))
        samples, self._leads = self._waiting.take_first(end), self._leads[end:]
        if samples and self._cups:
            samples.extras["elapsed"] = np.full(samples.values.shape, np.nan)
        if samples and placed:
            self._retime(samples, rows, placed)
        return samples, complete

    def interrupt(self) -> None:
        self._clock.interrupt()
        self._last_number = self._last_count = np.nan

    def _steps(self, numbers: Floats) -> Floats:
        assert self._sequence
        rises = np.diff(numbers, prepend=self._last_number)
        self._last_number = numbers[-1]
        if wrap := self._sequence.wrap:
            rises %= wrap
        steps = rises * (self._sequence.tick or self._every) / self._every
        return np.where((steps > 0) & (steps < 1e5), steps, 1.0)

    def _pulses(self, counts: Floats) -> Floats:
        rises = np.diff(counts, prepend=self._last_count)
        self._last_count = counts[-1]
        return np.where(rises >= 0, rises, np.nan)

    def _retime(self, samples: Samples, rows: Ints, placed: Placed) -> None:
        if len(rows) == len(samples):
            samples.times = placed.times
        else:
            samples.times = samples.times.copy()
            samples.times[rows] = placed.times
            samples.times = np.minimum.accumulate(samples.times[::-1])[::-1]
        if self._cups:
            elapsed = self._elapsed + placed.spans.cumsum()
            samples.extras["elapsed"][rows], self._elapsed = elapsed[:, None], int(elapsed[-1])
        if placed.doubts.any():
            doubts = np.zeros((len(samples), 1), int)
            doubts[rows, 0] = placed.doubts
            least = np.full(samples.values.shape[1], MISPLACED)
            least[self._cups] = UNEVEN
            samples.flags[samples.present() & (doubts >= least)] |= Flag.TIMING
            samples.values[doubts[:, 0] == STALE] = np.nan
