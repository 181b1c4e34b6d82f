"""One column's values as bytes, and back to the last bit.

All kinds become integers, whose bytes are grouped by significance so that zlib finds the dull ones:

- a decimal is its digits, and a byte says how many of them follow the point, or that the value is absent;
- any other float is its 64 bits;
- a word is its number in a list, which follows as JSON.
"""

import enum
import struct
import zlib

import msgspec
import numpy as np
from numpy.typing import NDArray

from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.columns import Numbers, Values, Words

_HEADER = struct.Struct("<BB?qq")
"""The kind, the bytes to an integer, whether they are differences, the least of them, and the first value."""
_MOST_DECIMALS = 22
"""Higher powers of ten are no exact floats."""
_ABSENT = _MOST_DECIMALS + 1
_POWERS = np.array([*(float(10**power) for power in range(_ABSENT)), np.nan])


class _Kind(enum.IntEnum):
    DECIMAL = 1
    WHOLE = 2
    FLOAT = 3
    WORDS = 4


def pack(values: Values) -> bytes:
    if isinstance(values, Words):
        return _pack(_Kind.WORDS, values.codes, msgspec.json.encode(values.words))
    if decimal := _as_decimals(values.values):
        return _pack(_Kind.WHOLE if values.whole else _Kind.DECIMAL, decimal[0], decimal[1].tobytes())
    return _pack(_Kind.FLOAT, values.values.view(np.int64), b"")


def unpack(data: bytes, count: int) -> Values:
    kind, width, differences, least, first = _HEADER.unpack_from(data)
    body = zlib.decompress(data[_HEADER.size :])
    planes = np.frombuffer(body, np.uint8)
    cells = np.zeros((count, 8), np.uint8)
    for index in range(width):
        cells[:, index] = planes[index * count : (index + 1) * count]
    integers = cells.view("<i8").ravel()
    integers += least
    if differences:
        integers[0] = first
        integers = integers.cumsum()
    if kind == _Kind.WORDS:
        return Words(integers, msgspec.json.decode(body[width * count :]))
    if kind == _Kind.FLOAT:
        return Numbers(integers.view("<f8"))
    return Numbers(integers / _POWERS.take(planes[width * count :]), kind == _Kind.WHOLE)


def _pack(kind: _Kind, integers: Ints, rest: bytes) -> bytes:
    tries = []
    for differences in (False, True):
        stored = np.diff(integers, prepend=integers[0]) if differences else integers
        least = stored.min()
        above = (stored - least).astype("<u8")
        width = (int(above.max()).bit_length() + 7) // 8
        planes = [*above.view(np.uint8).reshape(-1, 8).T[:width]]
        # Each plane gets its own codes, or none if it is noise, which is also the quickest to read.
        stream = zlib.compressobj(strategy=zlib.Z_DEFAULT_STRATEGY if kind == _Kind.WORDS else zlib.Z_RLE)
        body = b"".join(stream.compress(plane.tobytes()) + stream.flush(zlib.Z_BLOCK) for plane in planes)
        header = _HEADER.pack(kind, width, differences, least, integers[0])
        tries.append(header + body + stream.compress(rest) + stream.flush())
    return min(tries, key=len)


def _as_decimals(values: Floats) -> tuple[Ints, NDArray[np.uint8]] | None:
    """The digits and the number of decimals, if seven digits or a whole number give each value exactly."""
    present = ~np.isnan(values)
    numbers = values[present]
    if (np.abs(numbers) >= 2**53).any():
        return None
    with np.errstate(divide="ignore"):
        needed = np.clip(6 - np.floor(np.log10(np.abs(numbers))), 0, _MOST_DECIMALS).astype(np.uint8)
    for most in range(needed.max(initial=0) + 1):  # an instrument's own digits are often fewer
        decimals = np.minimum(needed, most)
        digits = np.rint(numbers * _POWERS[decimals]).astype(np.int64)
        if (digits / _POWERS[decimals]).tobytes() == numbers.tobytes():
            all_digits = np.full(len(values), digits[0] if len(digits) else 0)
            all_decimals = np.full(len(values), _ABSENT, np.uint8)
            all_digits[present], all_decimals[present] = digits, decimals
            return all_digits, all_decimals
    return None
