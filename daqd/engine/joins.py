"""Stages that bring together samples which need not share their times."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from daqd.engine.samples import Queue, Samples, Stage, longest_step
from daqd.measurements.arrays import Ints
from daqd.measurements.flags import Flag
from daqd.measurements.formula import Formula

STILL_AIR = 0.05
"""m/s. Below this not even a sonic anemometer has a direction."""


class Column(NamedTuple):
    stage: Stage
    position: int

    def samples(self) -> Samples | None:
        return self.stage.output.column(self.position) if self.stage.output else None


class _Follower:
    """Tells what one column last held at given times, unless that is too old."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.known = Queue()
        self.reach = longest_step(column.stage.every)

    def at(self, times: Ints) -> Samples:
        known = self.known.peek()
        shape = (len(times), 1)
        found = Samples(times, np.full(shape, np.nan), np.full(shape, Flag.MISSING, np.int64))
        if known:
            rows = known.times.searchsorted(times, side="right") - 1
            fresh = (rows >= 0) & (times - known.times[rows] <= self.reach)
            found.values[fresh], found.flags[fresh] = known.values[rows[fresh]], known.flags[rows[fresh]]
        return found


class _JoinStage(Stage):
    """Gives a sample for each one of `lead`, once the other inputs are known up to its time."""

    def __init__(self, lead: Column, others: Sequence[Column]) -> None:
        super().__init__(lead.stage.every, lead.stage.spans)
        self._lead, self._waiting = lead, Queue()
        self._followers = [_Follower(column) for column in others]
        self._stages = {column.stage for column in (lead, *others)}

    def step(self) -> None:
        self._waiting.put(self._lead.samples())
        for follower in self._followers:
            follower.known.put(follower.column.samples())
        known_until = min(stage.complete for stage in self._stages)
        lead = self._waiting.take_before(known_until)
        self.output = (
            self._combine(lead, [other.at(lead.times) for other in self._followers]) if lead else None
        )
        self.complete = min(self._lead.stage.complete, self._waiting.first_time)
        for follower in self._followers:
            follower.known.take_before(self.complete - follower.reach)

    @abstractmethod
    def _combine(self, lead: Samples, others: list[Samples]) -> Samples: ...


class FormulaStage(_JoinStage):
    """Evaluates a formula at the times of its fastest input."""

    def __init__(self, formula: Formula, columns: Mapping[str, Column]) -> None:
        self._formula = formula
        self._names = sorted(columns, key=lambda name: columns[name].stage.every)
        lead, *others = (columns[name] for name in self._names)
        super().__init__(lead, others)

    def _combine(self, lead: Samples, others: list[Samples]) -> Samples:
        inputs = [lead, *others]
        values = self._formula({name: given.values for name, given in zip(self._names, inputs, strict=True)})
        flags = np.bitwise_or.reduce([given.flags for given in inputs])
        flags[np.isnan(values) & (flags & ~Flag.TIMING == 0)] |= Flag.FORMULA
        if "seconds" not in lead.extras:
            return Samples(lead.times, values, flags)
        if not others:  # beside what a counter counted in an outage, other inputs have nothing to set
            values = np.fmax(values, self._formula({self._names[0]: lead.extras["unread"]}))
        return Samples(lead.times, values, flags, {"seconds": lead.extras["seconds"]})


class WindStage(_JoinStage):
    """Sets the speed beside each direction, and takes the direction away in a calm."""

    def _combine(self, lead: Samples, others: list[Samples]) -> Samples:
        # Of a pair the faster, since wake, ice and wear only slow a cup.
        speeds = np.fmax.reduce([cup.values for cup in others])
        calm = (speeds < STILL_AIR) & (lead.flags & ~(Flag.MISSING | Flag.CALM | Flag.TIMING) == 0)
        values, flags = np.where(calm, np.nan, lead.values), np.where(calm, Flag.CALM, lead.flags)
        return Samples(lead.times, values, flags, lead.extras | {"speed": speeds})
