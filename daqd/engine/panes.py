"""Reduces samples to moments, a pane at a time.

A pane is the longest stretch that no table's boundary cuts, and a minute at most. Samples are kept until
their pane is over and then reduced in one go, so the sums do not depend on how they were batched.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from daqd.config.channels import Channel
from daqd.derived.base import ChannelSamples
from daqd.engine.gusts import GUST_TIME, GustFinder
from daqd.engine.pipeline import Outlet
from daqd.engine.samples import Queue, Samples
from daqd.measurements import moments as m
from daqd.measurements.arrays import Floats, Mask
from daqd.measurements.flags import Flag
from daqd.measurements.moments import Moments
from daqd.physics.direction import yamartino_std
from daqd.station.settings import Station
from daqd.times import FOREVER, MINUTE, SECOND

_AHEAD = 256
_NO_SAMPLES = ChannelSamples(np.empty(0, np.int64), np.empty(0), 0)


def pane_length(station: Station) -> int:
    return math.gcd(MINUTE, *(table.every for table in station.tables.values()))


class Panes:
    def __init__(self, station: Station) -> None:
        self.length = pane_length(station)
        self._channels = station.channels
        self._reducers: dict[tuple[tuple[str, ...], int, bool], _Reducer] = {}
        self._last: list[tuple[tuple[str, ...], int, Samples]] = []

    def put(self, outlet: Outlet, samples: Samples) -> None:
        names, stage = outlet
        key = (names, stage.every, stage.spans)
        if key not in self._reducers:
            columns = [list(self._channels).index(name) for name in names]
            channels = [self._channels[name] for name in names]
            self._reducers[key] = _Reducer(channels, columns, stage.every, stage.spans)
        self._reducers[key].waiting.put(samples)

    @property
    def first_start(self) -> int:
        """The start of the earliest pane that has samples."""
        first = min((reducer.waiting.first_time for reducer in self._reducers.values()), default=FOREVER)
        return first - first % self.length if first < FOREVER else FOREVER

    def reduce(self, start: int) -> Moments:
        whole = Moments.empty(len(self._channels))
        self._last.clear()
        for (names, every, _), reducer in self._reducers.items():
            if samples := reducer.waiting.take_before(start + self.length):
                self._last.append((names, every, samples))
                part, columns = reducer.reduce(samples), reducer.columns
                if whole.table[m.SEEN].take(columns).any():  # a channel's settings changed inside this pane
                    part = m.merge(Moments(whole.table[:, columns], whole.flags[columns]), part) or part
                whole.table[:, columns], whole.flags[columns] = part.table, part.flags
        return whole

    def last_samples(self, channels: Collection[str]) -> dict[str, ChannelSamples]:
        """Those of the pane that was reduced last."""
        found: dict[str, ChannelSamples] = {}
        for names, every, samples in sorted(self._last, key=lambda part: part[2].times[0]):
            is_whole = not np.isnan(samples.values).any() or (present := samples.present()).all()
            for index, name in enumerate(names):
                if name not in channels:
                    continue
                times, values = samples.times, samples.values[:, index]
                if not is_whole:
                    times, values = times[present[:, index]], values[present[:, index]]
                if len(times):
                    later = ChannelSamples(times, values, every)
                    found[name] = found[name].joined(later, -FOREVER, times[0]) if name in found else later
        return dict.fromkeys(channels, _NO_SAMPLES) | found


class _Reducer:
    """For the channels of one outlet."""

    def __init__(self, channels: Sequence[Channel], columns: Sequence[int], every: int, spans: bool) -> None:
        self.waiting = Queue()
        self.columns = np.array(columns)
        self._weight = every / SECOND
        self._directions = channels[0].quantity == "wind_direction"
        self._has_irradiance = any(channel.quantity == "irradiance" for channel in channels)
        self._given = {
            key: np.array([key in ch.companions for ch in channels]) for key in ("std", "min", "max")
        }
        # What a short mean hides of the wind is less than a cup can follow anyway.
        self._hides_variance = spans and every > GUST_TIME
        self._speeds = np.flatnonzero([channel.quantity == "wind_speed" for channel in channels])
        self._gusts = (
            GustFinder(every, len(self._speeds)) if len(self._speeds) and every <= GUST_TIME else None
        )
        self._totals = channels[0].quantity == "rain"
        self._ahead: dict[int, Moments] = {}
        """By their times: those of the next samples, each by itself."""

    def reduce(self, samples: Samples) -> Moments:
        """Takes a pane's samples, which have just left `waiting`."""
        if len(samples) > 1 or self._gusts:
            return self._reduce(samples)
        if found := self._ahead.pop(int(samples.times[0]), None):
            return found
        if later := self.waiting.peek():
            self._ahead = self._reduce_each(later.rows(np.s_[:_AHEAD]))
        return self._reduce(samples)

    def _reduce_each(self, samples: Samples) -> dict[int, Moments]:
        """A logger's rows come one to a pane. Side by side in one wide row, many cost as little as one."""
        extras = {name: extra.reshape(1, -1) for name, extra in samples.extras.items()}
        wide = self._reduce(
            Samples(
                np.zeros(1, np.int64), samples.values.reshape(1, -1), samples.flags.reshape(1, -1), extras
            )
        )
        tables = wide.table.reshape(m.ROWS, len(samples), -1).swapaxes(0, 1)
        tables[:, m.LAST_TIME] += samples.times[:, None]
        return dict(zip(samples.times.tolist(), map(Moments, tables, samples.flags), strict=True))

    def _reduce(self, samples: Samples) -> Moments:
        result = Moments.empty(samples.values.shape[1])
        table, values = result.table, samples.values
        valid = ~np.isnan(values)
        table[m.SEEN] = table[m.COUNT] = len(samples)
        table[m.LAST_TIME] = samples.times[-1]
        if np.count_nonzero(samples.flags):
            result.flags = np.bitwise_or.reduce(np.asfortranarray(samples.flags))
        if not (whole := bool(valid.all())):
            self._count_gaps(table, samples)
        seconds = None if self._totals or self._directions else samples.extras.get("seconds")
        weights = None if seconds is None else np.where(valid, seconds, 0.0)
        table[m.WEIGHT] = table[m.COUNT] * self._weight if weights is None else weights.sum(axis=0)
        lowest, highest = samples.extremes()
        table[m.HIGHEST], table[m.MINUS_LOWEST] = highest, -lowest
        if not self._hides_variance:
            table[m.INNER_WEIGHT] = table[m.WEIGHT]
        if self._directions:
            self._add_vectors(table, samples)
        else:
            self._add_moments(table, values, None if whole else valid, weights)
        if "std" in samples.extras:
            self._add_logger_statistics(table, samples)
        if self._gusts:
            speeds = values.take(self._speeds, 1)
            if (result.flags & Flag.TIMING).any():
                speeds[samples.flags.take(self._speeds, 1) & Flag.TIMING != 0] = np.nan
            spans = None if weights is None else weights.take(self._speeds, 1)
            table[m.GUST, self._speeds] = self._gusts.highest(samples.times, speeds, spans)
        return result

    def _count_gaps(self, table: Floats, samples: Samples) -> None:
        # Sums and extremes run many times sooner along columns that lie together.
        valid, flags = np.asfortranarray(~np.isnan(samples.values)), np.asfortranarray(samples.flags)
        calm = flags == Flag.CALM
        table[m.SEEN], table[m.COUNT] = (valid | (flags != 0)).sum(axis=0), valid.sum(axis=0)
        table[m.CALM_WEIGHT] = calm.sum(axis=0) * self._weight
        good = valid | calm
        table[m.LAST_TIME] = np.where(good.any(axis=0), samples.times[-1 - good[::-1].argmax(axis=0)], np.nan)

    def _add_moments(self, table: Floats, values: Floats, valid: Mask | None, weights: Floats | None) -> None:
        """`weights` are a counter's seconds, which make its mean the pulses over the time."""
        filled = values if valid is None else np.where(valid, values, 0.0)
        table[m.TOTAL] = _sums(filled)
        if weights is None:
            mean = table[m.TOTAL] / np.maximum(table[m.COUNT], 1)
        else:
            mean = (filled * weights).sum(axis=0) / np.maximum(table[m.WEIGHT], 1e-300)
        # Held between the extremes, a constant keeps its value exactly and has no deviation.
        mean = np.fmin(np.fmax(mean, -table[m.MINUS_LOWEST]), table[m.HIGHEST])
        deviations = values - mean if valid is None else np.where(valid, values - mean, 0.0)
        table[m.MEAN], table[m.SQUARES] = mean, self._weighed(deviations * deviations, weights)
        if self._has_irradiance:
            table[m.POSITIVE] = self._weighed(np.maximum(filled, 0.0), weights)

    def _weighed(self, values: Floats, weights: Floats | None) -> Floats:
        return _sums(values) * self._weight if weights is None else _sums(values * weights)

    def _add_vectors(self, table: Floats, samples: Samples) -> None:
        angles = np.radians(samples.values)
        lengths = (
            self._weight * _resultant(samples.extras["std"]) if "std" in samples.extras else self._weight
        )
        sines, cosines = np.sin(angles) * lengths, np.cos(angles) * lengths
        table[m.SINE], table[m.COSINE] = np.nansum(sines, axis=0), np.nansum(cosines, axis=0)
        if (speeds := samples.extras.get("speed")) is not None:
            table[m.EAST], table[m.NORTH] = (
                np.nansum(sines * speeds, axis=0),
                np.nansum(cosines * speeds, axis=0),
            )
            table[m.VECTOR_WEIGHT] = (~np.isnan(angles + speeds)).sum(axis=0) * self._weight + table[
                m.CALM_WEIGHT
            ]

    def _add_logger_statistics(self, table: Floats, samples: Samples) -> None:
        deviations = samples.extras["std"]
        given = {key: np.resize(columns, table.shape[1]) for key, columns in self._given.items()}
        table[m.INNER] = np.nansum(deviations * deviations, axis=0) * self._weight
        known_weight = (~np.isnan(deviations)).sum(axis=0) * self._weight
        np.copyto(table[m.INNER_WEIGHT], known_weight, where=given["std"])
        np.copyto(table[m.HIGHEST], np.fmax.reduce(samples.extras["max"]), where=given["max"])
        np.copyto(table[m.MINUS_LOWEST], -np.fmin.reduce(samples.extras["min"]), where=given["min"])


def _sums(values: Floats) -> Floats:
    """Of each column. Over several columns `einsum` gives the same digits as `sum`, in half the time."""
    sums: Floats = np.einsum("ij->j", values) if values.shape[1] > 1 else values.sum(axis=0)
    return sums


def _resultant(deviations: Floats) -> Floats:
    """The length of the mean unit vector that has this Yamartino deviation; 1 where that is unknown."""
    return np.cos(np.interp(np.nan_to_num(deviations), _YAMARTINO, _ARCS))


_ARCS = np.linspace(0, np.pi / 2, 4001)
_YAMARTINO = np.asarray(yamartino_std(np.cos(_ARCS)))
