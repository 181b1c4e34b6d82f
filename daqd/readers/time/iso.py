"""Reads a whole column of ISO 8601 times at once.

By arithmetic, since numpy's own conversion crashes the interpreter on an impossible date in a long array.
"""

import re
from datetime import datetime

import numpy as np

from daqd.measurements.arrays import Ints
from daqd.readers.table.grid import Grid, Letters
from daqd.readers.time.timestamps import offset_of
from daqd.times import DAY, SECOND

_ZEROS = b"0000-00-00%b00:00:00.000000"
LONGEST = len(_ZEROS % b"T")
_TIME = re.compile(rb"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(Z|[+-]\d\d:?\d\d|)")
_IS_WHOLE = np.isin(np.arange(LONGEST + 2), (16, 19, *range(21, LONGEST + 1)))
"""By length: a time to the minute, to the second, or with its fraction."""
_PAIRS = np.array([0, 2, 5, 8, 11, 14, 17, 20, 22, 24])
"""Where each pair of digits begins."""
_LOWEST = (19, 0, 1, 1, 0, 0, 0, 0, 0, 0)
_HIGHEST = (21, 99, 12, 31, 23, 59, 59, 99, 99, 99)
_MONTH_STARTS = np.arange("1900-01", "2200-02", dtype="datetime64[M]").astype("datetime64[D]").view(np.int64)


def read_iso(grid: Grid, column: int) -> tuple[Ints, int | None] | None:
    """The wall times, and the offset that they give. None unless all are such times, in one zone."""
    starts, ends = grid.starts[:, column], grid.ends[:, column]
    if not (first := _TIME.fullmatch(grid.text, starts[0], ends[0])):
        return None
    zone = first[1]
    ends = ends - len(zone)
    if zone and grid.letters(ends, len(zone)).tobytes() != zone * len(ends):
        return None
    lengths = ends - starts
    if not _IS_WHOLE.take(lengths, mode="clip").all():
        return None
    if (walls := iso_walls(grid.letters(starts, int(lengths.max())), lengths)) is None:
        return None
    try:
        return walls, offset_of(datetime.fromisoformat(first[0].decode())) if zone else None
    except ValueError:
        return None


def iso_walls(letters: Letters, lengths: Ints | None = None) -> Ints | None:
    """A time is a row, or its first `lengths` letters. None unless all exist, from 1900 to 2199."""
    count, longest = letters.shape
    zeros = np.frombuffer(_ZEROS % letters[0, 10].tobytes(), np.uint8)
    digits = np.zeros((LONGEST, count), np.uint8)
    digits[:longest] = letters.T
    digits[:longest] -= zeros[:longest, None]
    if lengths is not None and (shortest := lengths.min()) < longest:
        digits[shortest:longest] *= np.arange(shortest, longest)[:, None] < lengths
    if np.any(digits.max(axis=1) > 9 * (zeros == ord("0"))):
        return None
    pairs = digits[_PAIRS] * 10 + digits[_PAIRS + 1]
    if np.any((pairs.min(axis=1) < _LOWEST) | (pairs.max(axis=1) > _HIGHEST)):
        return None
    century, year, month, day, hour, minute, second, *fraction = pairs.astype(np.int32)
    months = (century * 100 + year - 1900) * 12 + month
    days = _MONTH_STARTS.take(months - 1) + (day - 1)
    if np.any(days >= _MONTH_STARTS.take(months)):
        return None
    seconds = ((hour * 60 + minute) * 60 + second).astype(np.int64)
    walls: Ints = days * DAY + seconds * SECOND + ((fraction[0] * 100 + fraction[1]) * 100 + fraction[2])
    return walls
