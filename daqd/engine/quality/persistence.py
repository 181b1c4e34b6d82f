"""Holds each pane against the channel's own past: too fast a change, or none at all."""

from collections.abc import Callable, Sequence

import numpy as np

from daqd.config.quality import Limits
from daqd.measurements import moments as m
from daqd.measurements.flags import Flag
from daqd.measurements.moments import Moments
from daqd.times import MINUTE

Excuse = Callable[[int, float, bool, int, Moments], bool]
"""Whether the weather explains a column's constant value, which may jitter, at this time and in this pane."""


class RateTest:
    """Compares a pane's mean with the last one before its minute."""

    def __init__(self, limits: Sequence[Limits]) -> None:
        self._limits = np.array([limit.rate or np.inf for limit in limits])
        self._stale = np.array([limit.stale + MINUTE for limit in limits])
        self._minute = 0
        self._before = self._latest = np.full((2, len(limits)), np.nan)
        """A row of means and one of their times."""

    def apply(self, start: int, pane: Moments) -> None:
        if start // MINUTE != self._minute:
            self._minute, self._before = start // MINUTE, self._latest
        present, valid = pane.table.take((m.MEAN, m.LAST_TIME), 0), pane.table[m.COUNT] > 0
        change, elapsed = abs(present - self._before)
        if (fast := change > self._limits).any():
            fast &= valid & (change * MINUTE > self._limits * elapsed) & (elapsed <= self._stale)
            pane.flags[fast] |= Flag.RATE
        self._latest = np.where(valid, present, self._latest)


class StuckTest:
    """Flags the panes from the time that a value has been the same for its limit. A gap starts it anew."""

    def __init__(self, limits: Sequence[Limits], excuse: Excuse) -> None:
        self._limits, self._excuse = limits, excuse
        self._jitters = np.array([np.nan if limit.stuck is None else limit.jitter for limit in limits])
        self._runs: dict[int, tuple[float, float, float, float]] = {}
        """By column: the lowest and the highest value, and when the first and the last were seen."""

    def apply(self, start: int, pane: Moments) -> None:
        table, jitters = pane.table, self._jitters
        constant = table[m.HIGHEST] + table[m.MINUS_LOWEST] <= jitters
        if constant.any():
            constant &= table[m.INNER] <= jitters * jitters * table[m.WEIGHT]
        for column in [column for column in self._runs if table[m.COUNT, column] and not constant[column]]:
            del self._runs[column]
        for column in np.flatnonzero(constant).tolist():
            low, high = -table[m.MINUS_LOWEST, column], table[m.HIGHEST, column]
            now, limits = table[m.LAST_TIME, column], self._limits[column]
            lowest, highest, since, last = self._runs.pop(column, (low, high, now, now))
            lowest, highest = min(lowest, low), max(highest, high)
            if highest - lowest > limits.jitter or now - last > limits.stale + MINUTE:
                lowest, highest, since = low, high, now
            if self._excuse(column, high, highest > lowest or table[m.INNER, column] > 0, start, pane):
                continue
            self._runs[column] = lowest, highest, since, now
            if now - since >= limits.stuck:
                pane.flags[column] |= Flag.STUCK
