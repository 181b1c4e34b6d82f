"""Recovers when a talker took its samples: delay is never negative, so they lie on a line under the arrivals.

A frame that comes in its own period is placed on the line at once. A later one waits for those behind it.
If they catch up, all were only delayed; if they do not, frames were lost.
"""

from typing import NamedTuple

import numpy as np

from daqd.engine.samples import longest_step
from daqd.engine.timing.losses import miscounted, place_losses
from daqd.engine.timing.pace import BURST, Pace
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.times import FOREVER, MINUTE, SECOND

SURE, UNEVEN, MISPLACED, STALE = range(4)
"""What is known of a frame: its time; that, but not its span; neither; that it is too old for any record."""

_LATE = 0.75
"""In periods. A frame that is later may be the next one."""
_SLOWEST = 30 * SECOND
"""A slower instrument's delays are a small part of its period, and its frames keep their arrival times."""
_LONGEST_OPENING = 2 * SECOND
_FIRST_BURST = 10 * SECOND
_LONG_GAP = 16
_CHUNK = 1500
_RECENT = 8


def longest_wait(pane: int) -> int:
    """How long a record waits for a frame that is owed. Who asks for short records wants them soon."""
    return min(max(3 * pane, 5 * SECOND), MINUTE)


class Frames(NamedTuple):
    arrivals: Ints
    steps: Floats
    """Periods since the frame before: 1, unless a sequence number tells otherwise."""
    pulses: Floats
    """How much a cup's count has risen since then, or NaN."""

    def rows(self, which: slice) -> "Frames":
        return Frames(self.arrivals[which], self.steps[which], self.pulses[which])


class Placed(NamedTuple):
    times: Ints
    spans: Ints
    """The time since the frame before, by the instrument's own period."""
    doubts: Ints


class SampleClock:
    """Nothing that it decides depends on how the frames were batched, or on when it was asked.

    `pane` is the time that no record's edge cuts. With `counting`, spans are wanted.
    `numbered` is the longest time that the frames' sequence numbers can tell, and `own_time` says that these
    count time, and not frames.
    """

    def __init__(self, every: int, pane: int, *, counting: bool, numbered: int, own_time: bool) -> None:
        self._every, self._pane, self._wait, self._counting = every, pane, longest_wait(pane), counting
        self._numbered, self._own_time = numbered, own_time
        # A frame that is wrongly taken for lost costs a counter more.
        periods, least, most = (4.5, SECOND, 10 * SECOND) if counting else (2.5, SECOND // 2, 3 * SECOND)
        self._patience = min(max(round(periods * every), least), most, self._wait)
        self._leeway = max(2 * every, SECOND)
        """A time that may be wrong by less is not worth a flag."""
        self._pace = Pace(every, always_steady=own_time)
        self._pending = self._recent = Frames(np.empty(0, np.int64), np.empty(0), np.empty(0))
        self._recent_times: Ints = np.empty(0, np.int64)
        self._line: int | None = None
        """The last frame's time on the line, while more are expected."""
        self._crowd = 0
        self._unspanned: list[tuple[Frames, Ints, Ints]] = []
        self._spans_from: int | None = None
        """A count is worth no more than its span, so the first frames wait until the period is known."""
        self._last_arrival = self._last_spacing = 0
        self._placed: list[Placed] = []

    def put(self, frames: Frames) -> None:
        if len(self._pending.arrivals):
            frames = Frames._make(map(np.concatenate, zip(self._pending, frames, strict=True)))
        self._pending = frames

    def take(self, now: int) -> tuple[Placed | None, int]:
        """The frames that are settled, and a time that no other gets a place before.

        None that is put later may have come before `now`.
        """
        while len(self._pending.arrivals) and self._place_some(now):
            pass
        complete = self._floor(int(self._pending.arrivals[0]) if len(self._pending.arrivals) else now)
        self._give_spans(complete)
        if self._unspanned:
            complete = int(self._unspanned[0][1][0])
        placed, self._placed = self._placed, []
        if len(placed) > 1:
            return Placed(*map(np.concatenate, zip(*placed, strict=True))), complete
        return placed[0] if placed else None, complete

    def interrupt(self) -> None:
        """No frame is owed any longer, and the next begins a new line. What waits is settled as it is."""
        while len(self._pending.arrivals):
            self._place_some(FOREVER)
        self._give_spans(FOREVER)
        self._line = None

    @property
    def _steady(self) -> bool:
        return self._pace.steady and self._every <= _SLOWEST

    def _floor(self, arrival: int) -> int:
        """The earliest place for the next frame, if it comes at this time."""
        if self._line is None or not self._steady or arrival - self._line - self._pace.period > self._wait:
            return arrival
        return min(arrival, self._line + (1 if self._own_time else self._pace.period))

    def _place_some(self, now: int) -> bool:
        """False if the first frame has to wait."""
        arrivals, steps, _ = self._pending.rows(np.s_[:_CHUNK])
        review = int(arrivals.searchsorted(self._pace.review_at))
        if not self._steady:
            before = self._recent.arrivals[-1:] if len(self._recent.arrivals) else arrivals[:1]
            arrivals = arrivals[: review + 1]
            steps[: review + 1] = np.maximum(np.round(np.diff(arrivals, prepend=before) / self._every), 1)
            self._place(arrivals)
            return True
        if self._line is None:
            return self._open(now)
        times, in_time = self._follow(arrivals, steps)
        if in_time.all():
            self._place(times[: review + 1])
            return True
        # Late frames pass with the one that catches up, if it comes soon.
        ends = np.flatnonzero(in_time)
        firsts = np.append(0, ends[:-1] + 1)[: len(ends)]
        due = np.append(self._line, times)[firsts] + self._pace.period
        slow = (arrivals[ends] - arrivals[firsts] > self._patience) | (arrivals[firsts] - due > self._wait)
        ends = ends[: slow.argmax()] if slow.any() else ends
        if len(ends):
            self._place(times[: ends[min(int(ends.searchsorted(review)), len(ends) - 1)] + 1])
            return True
        return self._settle_late(now)

    def _follow(self, arrivals: Ints, steps: Floats) -> tuple[Ints, Mask]:
        """The times if no frame was lost, and which frames then came in their own period."""
        assert self._line is not None
        reach = (steps * self._pace.longest).astype(np.int64).cumsum()
        times = np.minimum(np.minimum.accumulate(arrivals - reach), self._line) + reach
        in_time = arrivals - times <= _LATE * self._pace.period
        if self._numbered or 2 * self._every > self._wait:  # such a frame may yet be overdue
            in_time &= arrivals - np.append(self._line, times[:-1]) <= self._pace.period + self._wait
        return times, in_time

    def _watch(self, now: int, patience: int, longest: int, lull: int) -> tuple[Ints, Ints, bool] | None:
        """Waits until the frames have not caught up any further for `patience`, or for `longest` in all.

        Of a silence, only `lull` counts. Gives their times from the line's end, their arrivals less those,
        and whether they were still catching up; None while the wait goes on.
        """
        arrivals, period = self._pending.arrivals, self._pace.period
        limit = int(arrivals[0]) + longest
        arrivals = arrivals[: arrivals.searchsorted(limit, side="right")]
        reach = (self._pending.steps[: len(arrivals)] * period).astype(np.int64).cumsum()
        delays = arrivals - reach
        gained = (delays[0] - np.minimum.accumulate(delays)) // (period // 3 + 1)
        waited = np.append(0, np.minimum(np.diff(arrivals, append=min(now, limit)), lull).cumsum())
        ends = np.maximum.accumulate(np.where(np.diff(gained, prepend=-1) > 0, waited[:-1], 0)) + patience
        if len(over := np.flatnonzero(waited[1:] > ends)):
            return reach[: over[0] + 1], delays[: over[0] + 1], False
        return (reach, delays, bool(arrivals[-1] > limit - patience)) if now > limit else None

    def _open(self, now: int) -> bool:
        """Starts the line, under the burst that may come when a port opens."""
        patience = min(max(self._every * 3 // 5, SECOND // 4), SECOND)
        if (seen := self._watch(now, patience, _LONGEST_OPENING, FOREVER)) is None:
            return False
        reach, delays, catching_up = seen
        self._pace.restart()
        spacings = np.diff(self._pending.arrivals[: len(reach)])
        if catching_up and not self._own_time and np.median(spacings) < _LATE * self._every:
            self._pace.steady = False  # it is no burst, but a faster instrument
        else:
            times = (reach + delays.min())[: delays.argmin() + 1]
            if len(self._recent_times):
                self._pending.steps[0] = max(
                    round((times[0] - self._recent_times[-1]) / self._pace.period), 1
                )
            self._place(times, new_line=True)
        return True

    def _settle_late(self, now: int) -> bool:
        assert self._line is not None
        arrivals, steps, pulses = self._pending
        period = self._pace.period
        # A stall may end in several bursts, so silence tells nothing of an instrument that has been steady.
        lull = max(longest_step(period), self._patience // 3) if self._pace.measured else FOREVER
        seen = self._watch(now, self._patience, self._wait, lull if lull < self._patience else FOREVER)
        count = len(seen[0]) if seen else len(arrivals)
        times, in_time = self._follow(arrivals[:count], steps[:count])
        if in_time.any():
            self._place(times[: in_time.argmax() + 1])
            return True
        if seen is None:
            return False
        _, delays, catching_up = seen
        least = int(delays.min())
        behind = least - self._line
        # An instrument that has slowed down falls behind little by little, and has lost nothing.
        lag = max(int((self._recent.arrivals - self._recent_times).min()), 0)
        lost = max(int((behind - lag / 2) / period + 1 - _LATE), 0)
        if behind < min(self._numbered // 2, self._leeway):
            lost = 0
        explained = delays <= max(least, self._line + (lost + _LATE) * period)
        count = int(np.flatnonzero(explained)[-1]) + 1
        # A backlog that does not fill its gap may be from any part of it.
        adrift = min(lost * period, delays[0] - least) > self._leeway
        doubt, losses = SURE, np.zeros(count)
        losses[0] = lost
        if lost and self._counting:
            before = self._recent.pulses / self._recent.steps
            losses, shown = place_losses(lost, before, pulses[:count], bool(explained[0]))
            doubt = SURE if shown or explained[0] else UNEVEN
            adrift = adrift and not (shown and losses.sum() == lost)
        doubt = MISPLACED if catching_up or adrift else doubt
        steps[:count] += losses
        shift = behind - round(losses.sum() * period)
        if new_line := lost > _LONG_GAP or shift > 1.25 * period:
            self._pace.restart()
        elif shift > 0:  # the rest is delay, but for what the last frames had too
            shift = min(shift, period * 2 // 5) if lag > period // 3 or shift > 0.9 * period else 0
        times = self._line + shift + (steps[:count] * period).astype(np.int64).cumsum()
        self._place(np.minimum(times, arrivals[:count]), doubt, new_line)
        return True

    def _place(self, times: Ints, doubt: int = SURE, new_line: bool = False) -> None:
        """Gives the first of the pending frames these times, as far as that is still possible."""
        frames, self._pending = (
            self._pending.rows(np.s_[: len(times)]),
            self._pending.rows(np.s_[len(times) :]),
        )
        floor = self._floor(int(frames.arrivals[0]))
        doubts = np.full(len(times), doubt)
        # A link that opens in the middle of a burst does no harm, if that stays in its own records.
        is_short = self._line is None and times[0] >= max(floor - _FIRST_BURST, floor - floor % self._pane)
        if floor - times[0] > self._leeway and not is_short:
            doubts[floor - times > _LATE * self._every] = MISPLACED if self._line is None else STALE
        self._note_crowding(frames, times, doubts)
        if self._counting and not self._numbered and self._pace.jitter > self._every / 2:
            # On such a line a lost frame can pass for a late one, and the other way round.
            rates = np.append(
                self._recent.pulses[-1:] / self._recent.steps[-1:], frames.pulses / frames.steps
            )
            doubts = np.maximum(doubts, miscounted(rates) * UNEVEN)
        if self._counting and not self._recent.arrivals.size:
            self._spans_from = int(frames.arrivals[0]) + self._wait
        self._line = int(times[-1])
        self._recent = Frames(*(_latest(*pair) for pair in zip(self._recent, frames, strict=True)))
        self._recent_times = _latest(self._recent_times, times)
        timely = frames.arrivals - times <= _LATE * self._pace.period
        times = np.maximum(times, floor)
        if not self._counting:
            self._placed.append(Placed(times, times, doubts))
        else:
            self._unspanned.append((frames, times, doubts))
            self._give_spans(int(times[-1]))
        noted = np.s_[-1:] if new_line else np.s_[:]
        self._pace.note(frames.arrivals[noted], frames.steps[noted], timely[noted])
        if self._pace.sure:
            self._spans_from = None
            self._give_spans(FOREVER)

    def _note_crowding(self, frames: Frames, times: Ints, doubts: Ints) -> None:
        """More frames than the time has room for were not all taken then."""
        spacings = times.copy()
        spacings[0] -= times[0] - FOREVER // 2 if self._line is None else self._line
        spacings[1:] -= times[:-1]
        close = spacings < frames.steps * (self._every * (_LATE if self._steady else BURST))
        if not close.any():
            self._crowd = 0
            return
        if self._numbered:  # a number that claims more time than has passed is wrong, or began anew
            leapt = close & (frames.steps * self._every - spacings > max(2 * self._every, SECOND // 4))
            frames.steps[leapt] = np.maximum(np.round(spacings[leapt] / self._every), 1)
            doubts[leapt] = np.maximum(doubts[leapt], UNEVEN)
        if self._counting:  # a frame that came twice
            frames.steps[close & (frames.pulses == 0)] = 0.001
        ranks = np.arange(len(close))
        crowd = ranks - np.maximum.accumulate(np.where(close, -1 - self._crowd, ranks))
        self._crowd = int(crowd[-1])
        crowded = crowd >= max(3, SECOND // 2 // self._every)
        doubts[crowded] = np.maximum(doubts[crowded], MISPLACED)

    def _give_spans(self, reached: int) -> None:
        if self._spans_from is not None and reached < self._spans_from:
            return
        self._spans_from = None
        for (arrivals, steps, _), times, doubts in self._unspanned:
            spacings = np.diff(arrivals, prepend=self._last_arrival or arrivals[0] - self._every)
            spans = (steps * self._pace.period).astype(np.int64)
            if not (self._own_time or (self._steady and self._pace.measured)):
                earlier = np.append(self._last_spacing or spacings[0], spacings[:-1])
                uneven = np.minimum(abs(spacings - spans), abs(spacings - earlier)) > spacings // 50
                spans, doubts = spacings, np.maximum(doubts, uneven * UNEVEN)
            self._last_arrival, self._last_spacing = int(arrivals[-1]), int(spacings[-1])
            self._placed.append(Placed(times, spans, doubts))
        self._unspanned.clear()


def _latest(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    return later[-_RECENT:] if len(later) >= _RECENT else np.concatenate([earlier, later])[-_RECENT:]
