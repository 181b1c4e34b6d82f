"""The stage that interpolates an instrument's channels onto a common time grid."""

import numpy as np

from daqd.engine.samples import Queue, Samples, Stage, longest_step
from daqd.measurements.arrays import Ints
from daqd.times import FOREVER


class GridStage(Stage):
    """Linear segments between neighbours, the short way round for directions, and never across a gap."""

    def __init__(self, inputs: Stage, grid: int, directions: bool) -> None:
        super().__init__(grid, inputs.spans)
        self._inputs, self._directions = inputs, directions
        self._phase = grid // 2 if inputs.spans else 0
        self._reach = longest_step(inputs.every)
        self._known = Queue()

    def step(self) -> None:
        self._known.put(self._inputs.output)
        start, self.complete = self.complete, self._inputs.complete - self._reach
        known = self._known.peek()
        self.output = None
        if known and len(times := self._grid_times(known.times, start, self.complete)):
            shape = (len(times), known.values.shape[1])
            extras = {name: np.full(shape, np.nan) for name in known.extras if name in ("std", "min", "max")}
            gridded = Samples(times, np.full(shape, np.nan), np.zeros(shape, np.int64), extras)
            for column in range(shape[1]):
                self._interpolate(known.column(column), gridded, column)
            self.output = gridded.rows(gridded.present().sum(axis=1) > 0)
        self._known.take_before(self.complete - self._reach)

    def _grid_times(self, times: Ints, start: int, end: int) -> Ints:
        """Those in [start, end) that are at a sample or within reach after it."""
        first = -((self._phase - times) // self.every)
        counts = (
            np.minimum(times + self._reach, np.append(times[1:] - 1, FOREVER)) - self._phase
        ) // self.every
        counts += 1 - first
        steps = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        grid: Ints = (np.repeat(first, counts) + steps) * self.every + self._phase
        return grid[(grid >= start) & (grid < end)]

    def _interpolate(self, known: Samples, gridded: Samples, column: int) -> None:
        before = known.times.searchsorted(gridded.times, side="right") - 1
        after = known.times.searchsorted(gridded.times, side="left")
        rows = np.flatnonzero((before >= 0) & (after < len(known)))
        rows = rows[known.times[after[rows]] - known.times[before[rows]] <= self._reach]
        before, after = before[rows], after[rows]
        span = np.maximum(known.times[after] - known.times[before], 1)
        fraction = (gridded.times[rows] - known.times[before]) / span
        values = known.values[:, 0]
        change = values[after] - values[before]
        if self._directions:
            gridded.values[rows, column] = (
                (values[before] + ((change + 180) % 360 - 180) * fraction) % 360 % 360
            )
        else:
            gridded.values[rows, column] = values[before] + change * fraction
        gridded.flags[rows, column] = known.flags[before, 0] | known.flags[after, 0]
        # A deviation or a peak between two of a logger's rows is not known: take the nearer row's.
        for name, extra in gridded.extras.items():
            nearer = known.extras[name][np.where(fraction <= 0.5, before, after), 0]
            extra[rows, column] = np.where(np.isnan(change), np.nan, nearer)
