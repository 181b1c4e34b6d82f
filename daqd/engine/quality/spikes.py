"""The stage that rejects spikes."""

from collections.abc import Sequence

import numpy as np

from daqd.engine.samples import Queue, Samples, Stage, longest_pause
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.flags import Flag
from daqd.times import FOREVER

_NEIGHBOURS = 4
_VOTES = 3


class SpikeStage(Stage):
    """A spike is more than the limit from the median of five samples, so it is one or two samples long.

    A step is no spike. At the edge of a gap the five are the nearest on its side. Only a sample that has
    jumped, or follows a gap, waits for the next ones; all others pass at once.
    """

    def __init__(self, inputs: Stage, limits: Sequence[float | None]) -> None:
        super().__init__(inputs.every, inputs.spans)
        self._inputs = inputs
        self._limits = np.array([limit or np.inf for limit in limits])
        self._any = np.where(self._limits < np.inf, -1.0, np.inf)
        self._reach = longest_pause(inputs.every)
        self._known = Queue()
        """As they came, from a little before the first that has not been put out."""

    def step(self) -> None:
        self._known.put(self._inputs.output)
        sent, self.complete, self.output = self.complete, self._inputs.complete, None
        if (known := self._known.peek()) is None:
            return
        spikes = None
        lowest, highest = known.extremes()
        spread = highest - lowest
        for column in np.flatnonzero(spread > np.where(self._may_be_fresh(known), self._any, self._limits)):
            rows = np.flatnonzero(~np.isnan(known.values[:, column]))
            times = known.times[rows]
            found, undecided = self._examine(times, known.values[rows, column], self._limits[column])
            self.complete = min(self.complete, int(times[undecided & (times >= sent)].min(initial=FOREVER)))
            if found.any():
                spikes = np.zeros(known.values.shape, bool) if spikes is None else spikes
                spikes[rows[found], column] = True
        first, last = known.times.searchsorted((sent, self.complete))
        if first < last:
            self.output = known.rows(np.s_[first:last])
            if spikes is not None:
                self.output = _without(self.output, spikes[first:last])
        self._known.take_before(self.complete - _NEIGHBOURS * self._reach)

    def _may_be_fresh(self, known: Samples) -> Mask | bool:
        """The columns in which the last samples may be the first after a gap."""
        if len(known) < 3 or known.times[-1] - known.times[-3] > self._reach:
            return True
        fresh: Mask = np.isnan(known.values[-3:].sum(axis=0))
        return fresh

    def _examine(self, times: Ints, values: Floats, limit: float) -> tuple[Mask, Mask]:
        """The spikes, and the samples that later ones could yet make spikes, or clear."""
        ranks = np.arange(len(values))
        starts = np.flatnonzero(np.diff(times, prepend=-FOREVER) > self._reach)
        run = starts.searchsorted(ranks, side="right") - 1
        first, end = starts[run], np.append(starts[1:], len(values))[run]
        spikes = _votes(values, ranks, first, end, limit)[0] >= _VOTES
        undecided = np.zeros(len(values), bool)
        if times[-1] + self._reach >= self._inputs.complete:
            tail = ranks[max(starts[-1], len(values) - _NEIGHBOURS) :]
            ends = len(values) + np.arange(1, _NEIGHBOURS + 1)[:, None]  # as more samples may come
            votes, to_come = _votes(values, tail, first[tail], ends, limit)
            undecided[tail] = np.where(spikes[tail], votes < _VOTES, votes + to_come >= _VOTES).any(axis=0)
        return spikes, undecided


def _votes(values: Floats, rows: Ints, first: Ints, end: Ints, limit: float) -> tuple[Ints, Ints]:
    """Of each row's neighbours in [first, end): how many it stands out from, and how many are to come."""
    nearest = np.maximum(np.minimum(rows - 2, end - 1 - _NEIGHBOURS), first)[..., None] + np.arange(
        _NEIGHBOURS + 1
    )
    inside, there = nearest < end[..., None], nearest < len(values)
    changes = np.where(inside & there, values[rows, None] - values.take(nearest, mode="clip"), 0.0)
    votes = np.maximum((changes > limit).sum(axis=-1), (changes < -limit).sum(axis=-1))
    return votes, (inside & ~there).sum(axis=-1)


def _without(samples: Samples, spikes: Mask) -> Samples:
    extras = {name: np.where(spikes, np.nan, extra) for name, extra in samples.extras.items()}
    values = np.where(spikes, np.nan, samples.values)
    return Samples(samples.times, values, samples.flags | spikes * Flag.SPIKE, extras)
