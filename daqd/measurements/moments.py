"""Statistics that merge: those of two stretches of time give those of both."""

import numpy as np
from msgspec import Struct

from daqd.measurements.arrays import Floats, Ints

# The rows of `Moments.table`. A sample's weight is the seconds that it stands for. These rows add up:
SEEN = 0  # samples, rejected ones too
COUNT = 1
WEIGHT = 2
CALM_WEIGHT = 3  # of the samples that have no direction for want of wind
TOTAL = 4  # Σ value
POSITIVE = 5  # Σ weight × max(value, 0)
INNER = 6  # Σ weight × the variance inside a logger's row
INNER_WEIGHT = 7  # of the samples for which that is known
SINE, COSINE = 8, 9  # Σ weight × the unit vector
EAST, NORTH, VECTOR_WEIGHT = 10, 11, 12  # Σ weight × the wind vector
SQUARES = 13  # Σ weight × (value − mean)²
# Merged by weight:
MEAN = 14
# The greater one wins, and NaN is none:
HIGHEST, MINUS_LOWEST, GUST, LAST_TIME = 15, 16, 17, 18
ROWS = 19


class Moments(Struct):
    """A column for each channel."""

    table: Floats
    flags: Ints

    @classmethod
    def empty(cls, channels: int) -> "Moments":
        table = np.zeros((ROWS, channels))
        table[HIGHEST:] = np.nan
        return cls(table, np.zeros(channels, np.int64))


def merge(first: Moments | None, second: Moments | None) -> Moments | None:
    """By the pairwise update of Chan, Golub and LeVeque (1979), which loses no digits to a large mean."""
    if first is None or second is None:
        return first or second
    one, other = first.table, second.table
    table = one + other
    share = other[WEIGHT] / np.maximum(table[WEIGHT], 1e-300)
    change = other[MEAN] - one[MEAN]
    step = change * share
    table[MEAN] = one[MEAN] + step
    table[SQUARES] += change * step * one[WEIGHT]
    np.fmax(one[HIGHEST:], other[HIGHEST:], out=table[HIGHEST:])
    return Moments(table, first.flags | second.flags)
