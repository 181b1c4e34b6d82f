"""Reads a whole column of ISO 8601 times at once."""

import functools
import re
from datetime import datetime

import numpy as np

from daqd.measurements.arrays import Ints
from daqd.readers.table.grid import Grid, Letters
from daqd.readers.time.timestamps import offset_of

_TIME = re.compile(rb"\d{4}-\d\d-\d\d([T ])\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(Z|[+-]\d\d:?\d\d|)")
_LENGTHS = (16, 19, *range(21, 27))
"""To the minute, to the second, and with its fraction."""
_NO_TEXT = 0xFF
"""UTF-8 never has this byte."""


def read_iso(grid: Grid, column: int) -> tuple[Ints, int | None] | None:
    """The wall times, and the offset that they give. None unless all are such times, in one zone."""
    starts, ends = grid.starts[:, column], grid.ends[:, column]
    if not (first := _TIME.fullmatch(grid.text, starts[0], ends[0])):
        return None
    between, zone = first.groups()
    ends = ends - len(zone)
    if zone and grid.letters(ends, len(zone)).tobytes() != zone * len(ends):
        return None
    lengths = ends - starts
    if lengths.min() < _LENGTHS[0] or (longest := int(lengths.max())) > _LENGTHS[-1]:
        return None
    shapes = _shapes(between, longest).take(lengths, 0)
    letters = grid.letters(starts, longest) * (shapes != 0)
    digits = letters - ord("0")
    if not np.array_equal(letters - digits * (digits < 10), shapes):
        return None
    try:
        walls = letters.view(f"S{longest}")[:, 0].astype("datetime64[us]").view(np.int64)
        return walls, offset_of(datetime.fromisoformat(first[0].decode())) if zone else None
    except ValueError:
        return None


@functools.cache
def _shapes(between: bytes, longest: int) -> Letters:
    """For each length, a time with zeros for its digits."""
    whole = np.frombuffer(b"0000-00-00%b00:00:00.000000" % between, np.uint8)[:longest]
    shapes: Letters = np.tri(longest + 1, longest, -1, np.uint8) * whole
    shapes[~np.isin(np.arange(longest + 1), _LENGTHS)] = _NO_TEXT
    return shapes
