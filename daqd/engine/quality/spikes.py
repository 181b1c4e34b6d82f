"""The stage that rejects spikes."""

from collections.abc import Sequence

import numpy as np

from daqd.engine.samples import Queue, Samples, Stage
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.flags import Flag
from daqd.times import FOREVER


class SpikeStage(Stage):
    """A spike is more than the limit from the median of five samples, so it is one or two samples long.

    A step is no spike. Only a sample that has jumped waits for the next two; all others pass at once.
    """

    def __init__(self, inputs: Stage, limits: Sequence[float | None]) -> None:
        super().__init__(inputs.every, inputs.spans)
        self._inputs = inputs
        self._limits = np.array([limit or np.inf for limit in limits])
        self._reach = inputs.every * 7 // 2
        self._known = Queue()
        """As they came, from a little before the first that has not been put out."""

    def step(self) -> None:
        self._known.put(self._inputs.output)
        sent, self.complete, self.output = self.complete, self._inputs.complete, None
        if (known := self._known.peek()) is None:
            return
        spikes = None
        spread = np.fmax.reduce(known.values) - np.fmin.reduce(known.values)
        for column in np.flatnonzero(spread > self._limits):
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
        self._known.take_before(self.complete - self._reach)

    def _examine(self, times: Ints, values: Floats, limit: float) -> tuple[Mask, Mask]:
        """The spikes, and the samples that later ones could yet make spikes."""
        higher, lower = np.zeros((2, len(values)), int)
        for apart in (1, 2):
            near = times[apart:] - times[:-apart] <= self._reach
            change = values[apart:] - values[:-apart]
            up, down = near & (change > limit), near & (change < -limit)
            higher[apart:] += up
            lower[apart:] += down
            higher[:-apart] += down
            lower[:-apart] += up
        votes = np.maximum(higher, lower)
        to_come = np.maximum(np.arange(len(values)) - len(values) + 3, 0)
        to_come[times + self._reach < self._inputs.complete] = 0
        return votes >= 3, (votes < 3) & (votes + to_come >= 3)


def _without(samples: Samples, spikes: Mask) -> Samples:
    extras = {name: np.where(spikes, np.nan, extra) for name, extra in samples.extras.items()}
    values = np.where(spikes, np.nan, samples.values)
    return Samples(samples.times, values, samples.flags | spikes * Flag.SPIKE, extras)
