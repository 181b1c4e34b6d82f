"""The highest mean of three seconds' worth of consecutive samples."""

import numpy as np

from daqd.engine.samples import longest_step
from daqd.measurements.arrays import Floats, Ints
from daqd.times import SECOND

GUST_TIME = 3 * SECOND
_ROWS_PER_SAMPLE = 8
"""How many frames about other things an instrument may send between two speeds."""


class GustFinder:
    """Keeps the last rows of each call, since a gust counts where its last sample falls."""

    def __init__(self, every: int, columns: int) -> None:
        self._every = every
        self._length = max(1, round(GUST_TIME / every))
        self._times: Ints = np.empty(0, np.int64)
        self._speeds: Floats = np.empty((0, columns))

    def highest(self, times: Ints, speeds: Floats, seconds: Floats | None) -> Floats:
        """For each column, of the gusts that end among these samples; NaN where there is none.

        `seconds` are a counter's: its sample after a lost frame stands for that one too.
        """
        if seconds is not None and seconds.max() * SECOND > longest_step(self._every):
            times, speeds = self._fill(times, speeds, np.round(seconds * SECOND / self._every))
        since = int(times[0])
        times, speeds = np.concatenate([self._times, times]), np.concatenate([self._speeds, speeds])
        kept = self._length * _ROWS_PER_SAMPLE
        self._times, self._speeds = times[-kept:], speeds[-kept:]
        valid = ~np.isnan(speeds)
        if valid.all():
            return self._highest(times, speeds, since)
        by_column = [
            self._highest(times[rows], speeds[rows, at : at + 1], since) for at, rows in enumerate(valid.T)
        ]
        return np.concatenate(by_column)

    def _fill(self, times: Ints, speeds: Floats, periods: Floats) -> tuple[Ints, Floats]:
        copies = np.maximum(periods.max(axis=1), 1).astype(int)
        rows = np.repeat(np.arange(len(times)), copies)
        back = copies.cumsum()[rows] - 1 - np.arange(len(rows))
        covered = back[:, None] < np.maximum(periods[rows], 1)
        order = (filled := times[rows] - back * self._every).argsort(kind="stable")
        return filled[order], np.where(covered, speeds[rows], np.nan)[order]

    def _highest(self, times: Ints, speeds: Floats, since: int) -> Floats:
        length = self._length
        first = max(int(times.searchsorted(since)) - length + 1, 0)
        times, speeds = times[first:], speeds[first:]
        count = len(times) - length + 1
        if count <= 0:
            return np.full(speeds.shape[1], np.nan)
        totals = speeds.cumsum(axis=0)
        sums = totals[length - 1 :].copy()
        sums[1:] -= totals[: count - 1]
        if (gaps := times[1:] - times[:-1] > longest_step(self._every)).any():
            gaps_so_far = np.append(0, gaps.cumsum())
            # A long step that short ones make up for is a late frame, not a lost one.
            too_long = times[length - 1 :] - times[:count] > (length - 0.5) * self._every
            sums[(gaps_so_far[length - 1 :] > gaps_so_far[:count]) & too_long] = np.nan
        highest: Floats = np.fmax.reduce(sums) / length
        return highest
