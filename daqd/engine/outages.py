"""What a counter counted while it was not read. That belongs to a window only if the whole gap does."""

import math
from typing import NamedTuple

import numpy as np

from daqd.engine.counters import LONGEST_OUTAGE
from daqd.engine.samples import Samples, longest_pause
from daqd.measurements.flags import Flag
from daqd.measurements.records import Fields
from daqd.times import SECOND

_NEGLIGIBLE = 0.01
"""Of a window: a blink of the gauge's power must not cost the day its sum."""


class Outage(NamedTuple):
    start: int
    end: int
    """The times of the first sample that is missing, and of the count that ends it."""
    seconds: float
    value: float
    """The rain that fell, or the mean rate; NaN where a reset has lost it."""


class Outages:
    """Of one channel."""

    def __init__(self, every: int, total: bool) -> None:
        self._every, self._total = every, total
        self._outages: list[Outage] = []

    def note(self, samples: Samples, column: int) -> None:
        seconds = samples.extras["seconds"][:, column]
        for row in np.flatnonzero(seconds * SECOND > longest_pause(self._every)).tolist():
            end, length = int(samples.times[row]), round(seconds[row] * SECOND)
            if not samples.flags[row, column] & Flag.EXCLUDED:
                value = float(samples.extras["unread"][row, column])
                self._outages.append(Outage(end - length + self._every, end, float(seconds[row]), value))

    def forget_before(self, time: int) -> None:
        self._outages = [outage for outage in self._outages if outage.end >= time]

    def mend(self, fields: Fields, start: int, end: int, weight: float, last_time: float | None) -> None:
        """Corrects a window's fields, whose samples stand for `weight` seconds.

        `last_time` is that of its last sample, or None where the readings end for good.
        """
        ending = [outage for outage in self._outages if start <= outage.end < end]
        whole = [outage for outage in ending if outage.start >= start and not math.isnan(outage.value)]
        if self._total:
            if whole:
                fields["sum"] = fields.get("sum", 0.0) + sum(outage.value for outage in whole)
            begun = any(
                start - LONGEST_OUTAGE < outage.start < start and outage.value != 0 for outage in ending
            )
            unended = last_time is not None and end - last_time > longest_pause(self._every)
            lost = sum(
                outage.seconds * SECOND
                for outage in ending
                if math.isnan(outage.value) and not any(one.start < outage.end < one.end for one in whole)
            )
            if "sum" in fields and (begun or unended or lost > _NEGLIGIBLE * (end - start)):
                del fields["sum"]
                fields["flags"] += [] if "counter_gap" in fields["flags"] else ["counter_gap"]
        elif whole and "mean" in fields:
            run = fields["mean"] * weight + sum(outage.value * outage.seconds for outage in whole)
            fields["mean"] = run / (weight + sum(outage.seconds for outage in whole))
            if "ti" in fields:
                fields["ti"] = fields["std"] / fields["mean"]
