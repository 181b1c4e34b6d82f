"""Decodes an instrument's readings, and puts them in their place in time."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec import Struct

from daqd.config.channels import Channel
from daqd.config.instruments import Instrument
from daqd.engine.samples import Queue, Samples, Stage, longest_pause
from daqd.engine.timing.timers import Arrivals, PollTimer, TalkerTimer, Timer
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.flags import Flag
from daqd.measurements.readings import Reading
from daqd.protocols.base import Codec, Driver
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


def warm_up(instrument: Instrument) -> int:
    return (instrument.driver.values[-1].warm_up if instrument.warm_up is None else instrument.warm_up) or 0


class Source:
    """One instrument through all of its history.

    `readers` has the fields that channels use, in the order of the columns that it gives, each with the
    channels that are `from` it. `pane` is the time that no record's edge cuts.
    """

    def __init__(
        self, instrument: Instrument, readers: Mapping[str, Sequence[Channel]], counts: FrameCounts, pane: int
    ) -> None:
        self.instrument, self.fields, self._counts = instrument, tuple(readers), counts
        self.is_file = all(driver.field_names() is None for driver in instrument.driver.values)
        self._every = instrument.interval
        self._to_middle = {"start": self._every // 2, "end": -(self._every // 2), None: 0}[instrument.stamp]
        self._snap = int(self._every * _SNAP) if instrument.stamp else 0
        self._codecs: dict[int, Codec] = {}
        self._timer = self._choose_timer(list(readers.values()), pane)
        self._warm_up = warm_up(instrument)
        self._warm_at = self._heard_at = -FOREVER
        self.last = -FOREVER
        """The time of the last sample that it gave."""

    def add_readings(self, stamps: Ints, readings: Sequence[Reading], backdated: Mask | None) -> None:
        times = stamps + self.instrument.clock_offset
        cuts = times.searchsorted(self.instrument.driver.changes).tolist()
        for first, last in itertools.pairwise([0, *cuts, len(times)]):
            driver = self.instrument.driver.at(int(times[first])) if first < last else None
            if driver and driver.field_names() is not None:
                samples, numbers = self._decode(driver, times[first:last], readings[first:last])
                took = times[:0]
                if isinstance(self._timer, PollTimer):
                    took = np.array([reading.took for reading in readings[first:last]])
                moved = None if backdated is None else backdated[first:last]
                self._timer.put(Arrivals(samples, took, numbers, moved))

    def take(self, now: int) -> tuple[Samples | None, int]:
        """The readings that are settled, and a time that no other is placed before.

        None that is added later may be stamped before `now`.
        """
        samples, complete = self._timer.take(now + self.instrument.clock_offset)
        if samples:
            samples.times = self._place(samples.times)
            if self._warm_up:
                self._reject_cold(samples)
        return samples, FOREVER if now >= FOREVER else max(
            complete + self._to_middle - self._snap, self.last + 1
        )

    def interrupt(self) -> None:
        """The daemon stopped, or its clock stepped."""
        self._timer.interrupt()

    def opened(self) -> None:
        self._heard_at = -FOREVER

    def from_columns(self, stamps: Ints, columns: Mapping[str, Floats]) -> Samples:
        times = self._place(stamps + self.instrument.clock_offset)
        values = np.full((len(times), len(self.fields)), np.nan)
        for index, field in enumerate(self.fields):
            if field in columns:
                values[:, index] = columns[field]
        flags = np.isnan(values) * np.int64(Flag.MISSING)
        self._count(times, flags, 0, "")
        return self._screen(Samples(times, values, flags))

    def _choose_timer(self, readers: Sequence[Sequence[Channel]], pane: int) -> Timer:
        driver = self.instrument.driver.values[-1]
        if self.instrument.stamp or not readers or driver.field_names() is None:
            return Timer()
        if (codec := self._codec(driver)).polled:
            timeout = self.instrument.timeout or driver.timeout
            return PollTimer(self._every, pane, (max(len(codec.traffic()), 1) + 1) * timeout)
        cups = [
            at for at, some in enumerate(readers) if any(ch.counter and ch.quantity != "rain" for ch in some)
        ]
        winds = [at for at, some in enumerate(readers) if any(ch.quantity.startswith("wind") for ch in some)]
        return TalkerTimer(self._every, pane, [*cups, *winds, 0][0], cups, driver.sequence)

    def _place(self, times: Ints) -> Ints:
        """The times that the readings count at. Equal ones move apart by a microsecond each."""
        if self._snap:
            nearest = (times + self._every // 2) // self._every * self._every
            times = np.where(abs(times - nearest) <= self._snap, nearest, times) + self._to_middle
        ranks = np.arange(len(times))
        times = np.maximum.accumulate(np.maximum(times - ranks, self.last + 1)) + ranks
        self.last = int(times[-1])
        return times

    def _reject_cold(self, samples: Samples) -> None:
        woken = np.diff(samples.times, prepend=self._heard_at) > longest_pause(self._every)
        warm_at = np.maximum.accumulate(np.where(woken, samples.times + self._warm_up, self._warm_at))
        self._heard_at, self._warm_at = self.last, int(warm_at[-1])
        samples.reject(
            np.broadcast_to((samples.times < warm_at)[:, None], samples.values.shape), Flag.WARM_UP
        )

    def _codec(self, driver: Driver) -> Codec:
        if id(driver) not in self._codecs:
            self._codecs[id(driver)] = self.instrument.codec(driver)
        return self._codecs[id(driver)]

    def _decode(
        self, driver: Driver, times: Ints, readings: Sequence[Reading]
    ) -> tuple[Samples, Floats | None]:
        """The samples, and the frames' sequence numbers."""
        codec = self._codec(driver)
        decoded = codec.decode([reading.exchanges for reading in readings])
        self._count(times, decoded.flags, decoded.bad, decoded.last_error)
        numbers = None
        if driver.sequence and driver.sequence == self.instrument.driver.values[-1].sequence:
            numbers = decoded.values[:, codec.fields.index(driver.sequence.field)].copy()
        if self.fields == codec.fields:
            return self._screen(Samples(times, decoded.values, decoded.flags)), numbers
        columns = [codec.fields.index(field) if field in codec.fields else -1 for field in self.fields]
        samples = Samples(times, decoded.values[:, columns], decoded.flags[:, columns])
        if absent := [index for index, column in enumerate(columns) if column < 0]:
            samples.values[:, absent], samples.flags[:, absent] = np.nan, 0
        return self._screen(samples), numbers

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
