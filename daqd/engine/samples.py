"""Samples in bulk, and the stages that they pass through."""

from abc import ABC, abstractmethod

import numpy as np
from msgspec import Struct, field

from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.times import FOREVER


class Samples(Struct):
    """A row for each time, strictly rising, and a column for each field or channel.

    NaN with a flag is a rejected sample. NaN with no flag is no sample: the frame was about something else.
    """

    times: Ints
    values: Floats
    flags: Ints
    extras: dict[str, Floats] = field(default_factory=dict)
    """Shaped like `values`: a logger's own `std`, `min` and `max`; the `speed` beside a direction; for a
    counter, the `seconds` that a sample stands for, and in `unread` the value of one that spans an outage."""

    def __len__(self) -> int:
        return len(self.times)

    def rows(self, which: slice | Mask) -> "Samples":
        extras = {name: extra[which] for name, extra in self.extras.items()}
        return Samples(self.times[which], self.values[which], self.flags[which], extras)

    def column(self, index: int) -> "Samples":
        """The samples of one column, without the rows that are about something else."""
        one = np.s_[:, index : index + 1]
        extras = {name: extra[one] for name, extra in self.extras.items()}
        column = Samples(self.times, self.values[one], self.flags[one], extras)
        return column.rows(column.present()[:, 0]) if np.isnan(column.values).any() else column

    def present(self) -> Mask:
        """Where there is a sample, accepted or rejected."""
        present: Mask = ~np.isnan(self.values) | (self.flags != 0)
        return present

    def extremes(self) -> tuple[Floats, Floats]:
        """Each column's lowest and highest value; NaN where it has none."""
        by_column = np.asfortranarray(self.values)  # in which they are found many times sooner
        return np.fmin.reduce(by_column), np.fmax.reduce(by_column)

    def reject(self, where: Mask, flag: int) -> None:
        if where.any():
            where = where & ~np.isnan(self.values)
            self.values[where] = np.nan
            self.flags[where] |= flag


class Queue:
    """Samples that wait for their time to come."""

    def __init__(self) -> None:
        self._parts: list[Samples] = []

    @property
    def first_time(self) -> int:
        return int(self._parts[0].times[0]) if self._parts else FOREVER

    def put(self, samples: Samples | None) -> None:
        if samples:
            self._parts.append(samples)

    def peek(self) -> Samples | None:
        if len(self._parts) > 1:
            parts = self._parts
            whole = Samples(
                np.concatenate([part.times for part in parts]),
                np.concatenate([part.values for part in parts]),
                np.concatenate([part.flags for part in parts]),
                {name: np.concatenate([part.extras[name] for part in parts]) for name in parts[0].extras},
            )
            self._parts = [whole]
        return self._parts[0] if self._parts else None

    def take_before(self, time: int) -> Samples | None:
        if self.first_time >= time or (whole := self.peek()) is None:
            return None
        return self.take_first(len(whole) if time >= FOREVER else int(whole.times.searchsorted(time)))

    def take_first(self, count: int) -> Samples | None:
        if not count or (whole := self.peek()) is None:
            return None
        if count == len(whole):
            self._parts = []
            return whole
        self._parts = [whole.rows(np.s_[count:])]
        return whole.rows(np.s_[:count])


class Stage(ABC):
    """One step on the way from an instrument's fields to a channel's samples.

    What it puts out must not depend on where its input was cut. A stage that has to see later samples
    before it can decide holds the earlier ones back, and says so through `complete`.
    """

    def __init__(self, every: int, spans: bool) -> None:
        self.every = every
        """The time that one sample stands for."""
        self.spans = spans
        """Samples are means or sums over `every`, and are timed at the middle of it."""
        self.output: Samples | None = None
        """What the last step gave."""
        self.complete = -FOREVER
        """Every sample before this time has been put out."""

    @abstractmethod
    def step(self) -> None:
        """Called after the stages that it reads from."""


def longest_step(every: int) -> int:
    """Samples further apart than this have a gap between them; less is jitter."""
    return every * 3 // 2


def longest_pause(every: int) -> int:
    """An instrument that is silent for longer has had an outage; less is a few lost frames."""
    return every * 7 // 2
