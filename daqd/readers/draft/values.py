"""What a column's numbers show of it."""

import re
from typing import Literal

import numpy as np

from daqd.measurements.arrays import Floats

_NINES = re.compile(r"-?99+(\.9+)?")
_OTHER_MARKS = (-1000, -9900, -888, -888.9, 990, 6999, 7999, 9998, 32767, -32767, -32768, 65535)
_MANY = 20


def suspects(values: Floats) -> list[float]:
    """Its numbers that some logger uses for no reading."""
    large = np.unique(values[abs(values) >= 99]).tolist()
    return [
        mark for mark in large if mark in _OTHER_MARKS or abs(mark) > 1e30 or _NINES.fullmatch(f"{mark:.7g}")
    ]


def without_suspects(values: Floats) -> Floats:
    return values[~np.isnan(values) & ~np.isin(values, suspects(values))]


def stands_apart(mark: float, others: Floats) -> bool:
    """A record number passes 7999, and a barometer 999.9."""
    return bool(np.all(others / mark < 0.7))


def lone_extremes(values: Floats, gap: float) -> list[float]:
    """The lowest or highest number, if it comes again and again, far from all the others."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(values) < _MANY or len(distinct) < 4:
        return []
    least = max(gap, 2 * (distinct[-2] - distinct[1]))
    ends = ((0, 1), (-1, -2))
    return [
        float(distinct[at])
        for at, near in ends
        if counts[at] > 1 and abs(distinct[at] - distinct[near]) > least
    ]


def wraps(values: Floats) -> bool:
    """Whether it keeps within a circle, and passes north now and then."""
    if len(values) < 2 or values.min() < 0 or not 300 < values.max() <= 360:
        return False
    steps = abs(np.diff(values))
    return bool(np.any(steps > 270) and np.median(np.minimum(steps, 360 - steps)) < 45)


def only_rises(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.sum(steps > 0) >= _MANY and np.all(steps >= 0))


def is_unconnected(values: Floats) -> bool:
    return len(values) >= _MANY and not values.any()


def marks_calm(directions: Floats, speeds: Floats) -> bool:
    """Many services write 0 for the direction of no wind."""
    calm = directions[(speeds == 0) & ~np.isnan(directions)]
    return bool(len(calm) and np.mean(calm == 0) > 0.9)


def counts_rows(values: Floats) -> bool:
    return len(values) >= _MANY and bool(np.mean(np.diff(values) == 1) > 0.95)


def rain_kind(values: Floats) -> tuple[Literal["amounts", "total"] | None, bool]:
    """What a column of rain looks like, and whether beyond doubt. A total falls only when it starts anew."""
    before, after = values[:-1], values[1:]
    wet, falls = int(np.sum(before > 0)), after < before
    if falls.any() and len(values) >= _MANY and values.min() > max(values.max() / 2, 1):
        return "total", False  # a gauge's weight wavers
    if falls.any() and 5 * falls.sum() >= wet:
        return "amounts", falls.sum() > 1
    holds = np.sum((after == before) & (before > 0))
    if 8 * falls.sum() <= wet and (holds > 1 or wet >= 5) and np.all(after[falls] <= before[falls] / 2):
        is_long = wet >= _MANY and values.max() > 1  # a model's drizzle can rise for hours
        return "total", not falls.any() and (is_long or (holds > 2 and values.min() > 1))
    return None, False
