"""A batch in which every line is a whole row, read by column and without a step for each cell."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.readers.table.numbers import parse_numbers
from daqd.readers.text.file import HOLE
from daqd.readers.text.lines import Lines

Letters = NDArray[np.uint8]

_MARGIN = b" " * 32
"""Around the text, so that this many bytes can be taken from any cell's start, or up to its end."""
_LONGEST = 16
"""A longer number may have more digits than a float holds exactly."""
_DIVISORS = np.array([sign * float(10**places) for sign in (1, -1) for places in range(_LONGEST)])
_QUOTE, _LINE_END, _SPACE, _MINUS, _POINT, _ZERO = b'"\n -.0'


class Decimals(NamedTuple):
    values: Floats
    places: Letters
    """How many digits follow the point."""
    is_read: Mask
    """False for a cell that is neither empty nor such as ` -12.5`."""


class Grid(NamedTuple):
    text: bytes
    starts: Ints
    """Of each cell in `text`, without its quotes. A row for each line."""
    ends: Ints

    @staticmethod
    def of(lines: Lines, separator: str, width: int) -> "Grid | None":
        """None unless each line has `width` cells, with no quotes but those around a whole one."""
        if not separator.isascii() or len(separator) != 1 or HOLE.encode() in lines.text:
            return None
        text = b"".join([_MARGIN, b"\n", lines.text, b"\n", _MARGIN])
        data = np.frombuffer(text, np.uint8)
        marks = np.flatnonzero((data == _LINE_END) | (data == ord(separator)))
        if len(marks) != lines.count * width + 1 or np.any(data[marks[::width]] != _LINE_END):
            return None
        starts, ends = marks[:-1] + 1, marks[1:]
        if _QUOTE in text:
            quoted = np.flatnonzero(data.take(starts) == _QUOTE)
            starts[quoted] += 1
            ends[quoted] -= 1
            is_closed = (data.take(ends[quoted]) == _QUOTE) & (starts[quoted] <= ends[quoted])
            if not is_closed.all() or np.count_nonzero(data == _QUOTE) != 2 * len(quoted):
                return None
        return Grid(text, starts.reshape(-1, width), ends.reshape(-1, width))

    def letters(self, starts: Ints, length: int) -> Letters:
        """A row of `length` bytes from each of these places on."""
        from_each = np.ndarray(len(self.text) - length + 1, f"V{length}", self.text, strides=1)
        letters: Letters = from_each[starts].view(np.uint8).reshape(-1, length)
        return letters

    def numbers(self, columns: Sequence[int]) -> Floats | None:
        """A row for each column, as `parse_numbers` gives it. None if a cell is no number with a point."""
        starts, ends = self.starts.T[list(columns)].ravel(), self.ends.T[list(columns)].ravel()
        values, _, is_read = self.decimals(starts, ends)
        if not is_read.all():
            others = np.flatnonzero(~is_read)
            bounds = zip(starts[others].tolist(), ends[others].tolist(), strict=True)
            cells = b"\n".join([self.text[start:end] for start, end in bounds]).decode()
            values[others], wrong = parse_numbers(cells.split("\n"), ".")
            if wrong or "," in cells:
                return None
        return values.reshape(len(columns), len(self.starts))

    def decimals(self, starts: Ints, ends: Ints) -> Decimals:
        """The cells stand side by side, flush right, so that each step takes one place of them all."""
        lengths = np.minimum(ends - starts, _LONGEST + 1).astype(np.uint8)
        size = _LONGEST if lengths.max(initial=0) > _LONGEST // 2 else _LONGEST // 2
        letters = self.letters(ends - size, size).T.copy()
        to_come = np.arange(size, dtype=np.uint8)[::-1, None]
        # Masks are multiplied and added as bytes, which spares numpy a conversion each time.
        filled = ((to_come < lengths) & (letters != _SPACE)).view(np.uint8)
        letters *= filled
        points, minuses = (letters == _POINT).view(np.uint8), (letters == _MINUS).view(np.uint8)
        letters -= _ZERO
        is_digit = (letters < 10).view(np.uint8)
        letters *= is_digit
        point_count, is_negative = _count(points), _count(minuses)
        is_read = (_count(is_digit) + point_count + is_negative == _count(filled)) & (lengths <= size)
        # Only blanks may come before a blank or a minus, and a digit must end the number.
        is_read &= ~np.any(filled[:-1] > filled[1:] - minuses[1:], axis=0)
        is_read &= (point_count <= 1) & (is_digit[-1] == filled[-1])
        places = _count(points * to_come)
        # Both are exact as floats, so their quotient is the nearest float, as `float` gives it.
        divisors = _DIVISORS.take((places + is_negative * np.uint8(_LONGEST)).astype(np.intp), mode="clip")
        values = _whole(letters, 10 - points * np.uint8(9)) / divisors
        values[filled[-1] == 0] = np.nan
        return Decimals(values, places, is_read)


def _count(marks: Letters) -> Letters:
    counts: Letters = marks.sum(axis=0, dtype=np.uint8)
    return counts


def _whole(digits: NDArray[np.integer], bases: NDArray[np.integer]) -> NDArray[np.integer]:
    """The number that each column's digits spell, joined in pairs. A place of base 1 counts for nothing."""
    for kind in (np.uint8, np.uint16, np.uint32, np.int64):
        if len(digits) > 1:
            digits = np.multiply(digits[::2], bases[1::2], dtype=kind) + digits[1::2]
            bases = np.multiply(bases[::2], bases[1::2], dtype=kind)
    whole: NDArray[np.integer] = digits[0]
    return whole
