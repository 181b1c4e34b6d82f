"""Puts an instrument's readings in their place in time, and decodes them."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec import Struct

from daqd.config.instruments import Instrument
from daqd.engine.samples import Queue, Samples, Stage
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.flags import Flag
from daqd.measurements.readings import Exchange
from daqd.protocols.base import Codec
from daqd.times import FOREVER

_SNAP = 0.04
"""A logger's stamp this near to a multiple of `every`, as a fraction of that, is meant to be on it."""


class FrameCounts(Struct):
    good: int = 0
    bad: int = 0
    late: int = 0
    """Stamped inside a window that had closed."""
    last_good: int | None = None
    last_error: str = ""


class Source:
    """One instrument through all of its history."""

    def __init__(self, instrument: Instrument, fields: Sequence[str], counts: FrameCounts) -> None:
        self.instrument = instrument
        self.fields = fields
        """Those that channels use, in the order of the columns that it gives."""
        self._counts = counts
        self.is_file = all(driver.field_names() is None for driver in instrument.driver.values)
        self._every = instrument.interval
        self._to_middle = {"start": self._every // 2, "end": -(self._every // 2), None: 0}[instrument.stamp]
        self._snap = int(self._every * _SNAP) if instrument.stamp else 0
        self._last = -FOREVER
        self._codecs: dict[int, Codec] = {}

    def complete(self, now: int) -> int:
        """No later reading is placed before this, given that none is stamped before `now`."""
        if now >= FOREVER:
            return FOREVER
        return max(now + self.instrument.clock_offset + self._to_middle - self._snap, self._last + 1)

    def place(self, stamps: Ints) -> Ints:
        """The times that the readings count at. Equal ones move apart by a microsecond each."""
        times = stamps + self.instrument.clock_offset
        if self._snap:
            nearest = (times + self._every // 2) // self._every * self._every
            times = np.where(abs(times - nearest) <= self._snap, nearest, times) + self._to_middle
        ranks = np.arange(len(times))
        times = np.maximum.accumulate(np.maximum(times - ranks, self._last + 1)) + ranks
        self._last = int(times[-1])
        return times

    def decode(self, times: Ints, readings: Sequence[tuple[Exchange, ...]]) -> Samples | None:
        """The readings must all fall under one entry of the driver's history."""
        driver = self.instrument.driver.at(int(times[0]))
        if driver is None or driver.field_names() is None:
            return None
        if id(driver) not in self._codecs:
            self._codecs[id(driver)] = self.instrument.codec(driver)
        codec = self._codecs[id(driver)]
        decoded = codec.decode(readings)
        self._count(times, decoded.flags, decoded.bad, decoded.last_error)
        if tuple(self.fields) == codec.fields:
            return self._screen(Samples(times, decoded.values, decoded.flags))
        columns = [codec.fields.index(field) if field in codec.fields else -1 for field in self.fields]
        samples = Samples(times, decoded.values[:, columns], decoded.flags[:, columns])
        if absent := [index for index, column in enumerate(columns) if column < 0]:
            samples.values[:, absent], samples.flags[:, absent] = np.nan, 0
        return self._screen(samples)

    def from_columns(self, times: Ints, columns: Mapping[str, Floats]) -> Samples:
        values = np.full((len(times), len(self.fields)), np.nan)
        for index, field in enumerate(self.fields):
            if field in columns:
                values[:, index] = columns[field]
        flags = np.isnan(values) * np.int64(Flag.MISSING)
        self._count(times, flags, 0, "")
        return self._screen(Samples(times, values, flags))

    def _screen(self, samples: Samples) -> Samples:
        samples.reject(np.isinf(samples.values), Flag.RANGE)
        for sentinel in self.instrument.sentinels:
            samples.reject(matches_sentinel(samples.values, sentinel), Flag.SENTINEL)
        return samples

    def _count(self, times: Ints, flags: Ints, bad: int, error: str) -> None:
        counts = self._counts
        counts.good += len(times) - bad
        counts.bad += bad
        counts.last_error = error or counts.last_error
        good_times = times[flags[:, 0] & Flag.BAD_FRAME == 0] if bad else times
        if len(good_times):
            counts.last_good = int(good_times[-1])


def matches_sentinel(values: Floats, sentinel: float) -> Mask:
    # An instrument's 32-bit -999.9 is not quite the station file's -999.9.
    return abs(values - sentinel) <= abs(sentinel) * 1e-7


class FieldStage(Stage):
    """Where an instrument's fields enter a pipeline."""

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument.interval, spans=instrument.stamp is not None)
        self.waiting = Queue()

    def step(self) -> None:
        self.output = self.waiting.take_before(FOREVER)
