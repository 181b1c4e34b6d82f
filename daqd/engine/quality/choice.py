"""Fills each `best_of` channel from the best of its sensors."""

import itertools
import math
import operator
from collections.abc import Iterator

import numpy as np

from daqd.engine.quality.cups import is_far_behind
from daqd.engine.samples import longest_step
from daqd.measurements import moments as m
from daqd.measurements.arrays import Floats
from daqd.measurements.flags import DOUBTS, Flag
from daqd.measurements.moments import Moments
from daqd.measurements.records import LiveValue
from daqd.station.settings import Station

DRAWBACKS = (frozenset({"shadow"}), DOUBTS, frozenset({"stuck", "icing"}))
"""From the least to the worst. A sensor's rank is the place of the worst that it has, or 0."""
_SHADOWED = 1
_DRAWBACK_BITS = [sum(Flag[name.upper()] for name in names) for names in DRAWBACKS]


def _rank(flags: int) -> int:
    return (
        max((rank for rank, bits in enumerate(_DRAWBACK_BITS, 1) if flags & bits), default=0) if flags else 0
    )


class Choice:
    def __init__(self, station: Station, name: str) -> None:
        names, channel = list(station.channels), station.channels[name]
        self._name, self._column, self._members = name, names.index(name), channel.best_of
        self._columns = [names.index(member) for member in self._members]
        self._steps = [longest_step(station.interval(member)) for member in self._members]
        self._stale_after = station.stale_after(name)
        self._cups, self._directions = channel.quantity == "wind_speed", channel.quantity == "wind_direction"
        self._ranks = [0] * len(self._members)
        self._samples: dict[str, LiveValue] = {}

    def fill(self, end: int, pane: Moments, last_good: Floats) -> None:
        table, columns = pane.table, self._columns
        weights = [table[m.WEIGHT, at] + table[m.CALM_WEIGHT, at] for at in columns]
        ranks = {}
        for index, at in enumerate(columns):
            if weights[index]:
                self._ranks[index] = _rank(int(pane.flags[at]))
                ranks[at] = self._ranks[index], weights[index] < max(weights) / 2
            elif not table[m.SEEN, at] and end - last_good[at] <= self._steps[index]:
                ranks[at] = self._ranks[index], True  # its next sample is not yet due
        best = min(ranks.values(), default=None)
        used = [at for at, weight in zip(columns, weights, strict=True) if weight and ranks[at] == best]
        if used:
            table[:, self._column] = table[:, used[0]] if len(used) == 1 else self._mean(table[:, used])
            pane.flags[self._column] = np.bitwise_or.reduce(pane.flags[used])
        elif not any(weights):
            table[m.SEEN, self._column] = table[m.SEEN, columns].max()
            pane.flags[self._column] = np.bitwise_or.reduce(pane.flags[columns])

    def _mean(self, tables: Floats) -> Floats:
        """Each statistic is the mean of the sensors', so an offset between them adds no turbulence."""
        known = ~np.isnan(tables)
        mean: Floats = np.where(known, tables, 0).sum(axis=1) / np.where(
            known.any(axis=1), known.sum(axis=1), np.nan
        )
        mean[m.LAST_TIME] = np.fmax.reduce(tables[m.LAST_TIME])
        for rows in ([m.SINE, m.COSINE], [m.EAST, m.NORTH]) if self._directions else ():
            if length := math.hypot(*mean[rows]):
                mean[rows] *= np.hypot(*tables[rows]).mean() / length
        return mean

    def live(self, values: list[LiveValue]) -> Iterator[LiveValue]:
        """From its sensors' live values, by the last pane's ranks. A stopped cup is left at once."""
        by_time = operator.attrgetter("time")
        own = sorted((value for value in values if value.channel in self._members), key=by_time)
        for time, together in itertools.groupby(own, by_time):
            self._samples |= {value.channel: value for value in together}
            fresh = [
                (rank, sample)
                for member, rank in zip(self._members, self._ranks, strict=True)
                if (sample := self._samples.get(member)) and time - sample.time <= self._stale_after
            ]
            fastest = max((sample.value or 0 for rank, sample in fresh if rank <= _SHADOWED), default=0)
            scores = [
                (sample.value is None, self._cups and is_far_behind(sample.value or 0, fastest), rank)
                for rank, sample in fresh
            ]
            used = [sample for (_, sample), score in zip(fresh, scores, strict=True) if score == min(scores)]
            if used[0].time == time:
                yield LiveValue(self._name, time, self._live_mean(used), used[0].flags)

    def _live_mean(self, samples: list[LiveValue]) -> float | None:
        values = [sample.value for sample in samples if sample.value is not None]
        if values and self._directions:
            turns = [(value - values[0] + 180) % 360 - 180 for value in values]
            return (values[0] + sum(turns) / len(turns)) % 360
        return sum(values) / len(values) if values else None
