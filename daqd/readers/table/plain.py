"""Reads a whole batch at once where nothing in it needs care: ISO times, and numbers with points."""

import array
import re
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.readers.text.file import HOLE

_TIME_BYTES = "S28"
_TIME_SHAPE = re.compile(rb"0000-00-00[T ]00:00(:00(\.0{1,6})?)?(Z?)\0*")
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_EARLIEST, _LATEST = np.array(["1900", "2200"], "datetime64[us]").view(np.int64)
_NUMBERS = msgspec.json.Decoder(list[float])
_ROW_END = 7e22
"""Set after each row's numbers, where it shows that the row has as many as it should."""

_Cells = tuple[np.ndarray, dict[int, Floats]]
"""The times as bytes, and the numbers by their place."""


class Plain(NamedTuple):
    walls: Ints
    is_utc: bool
    """The times say so."""
    columns: dict[int, Floats]


def read_plain(
    lines: list[str], separator: str, width: int, time: int, places: Sequence[int]
) -> Plain | None:
    """None unless each line is a row of `width` cells, with such a time and such numbers at these places."""
    if time in places:
        return None
    cells = None if time else _numbers_after_time(lines, separator, width, places)
    if not (cells := cells or _any_cells(lines, separator, width, time, places)):
        return None
    stamps, kind = cells[0].tobytes(), cells[0].dtype
    shapes = stamps.translate(_DIGITS_TO_ZERO)
    first = shapes[: kind.itemsize]
    distinct = [first] if shapes == first * len(lines) else np.unique(np.frombuffer(shapes, kind)).tolist()
    zones = {match and match[3] for match in map(_TIME_SHAPE.fullmatch, distinct)}
    if zones not in ({b""}, {b"Z"}):
        return None
    try:
        walls = np.frombuffer(stamps.replace(b"Z", b"\0"), kind).astype("datetime64[us]").view(np.int64)
    except ValueError:
        return None
    if walls.min() < _EARLIEST or walls.max() >= _LATEST:
        return None
    return Plain(walls, zones == {b"Z"}, cells[1])


def _numbers_after_time(lines: list[str], separator: str, width: int, places: Sequence[int]) -> _Cells | None:
    """Where all times have one length and only numbers follow, a JSON decoder is twice as quick."""
    length = lines[0].find(separator)
    text = f"{separator}{_ROW_END}{separator}".join([line[length + 1 :] for line in lines])
    if length < 1 or (separator != "," and "," in text):
        return None
    try:
        numbers = array.array("d", _NUMBERS.decode(f"[{text.replace(separator, ',')},{_ROW_END}]"))
        table = np.frombuffer(numbers).reshape(len(lines), width)
        starts = np.array(lines, f"S{length + 1}").view(np.uint8).reshape(len(lines), -1)
    except (ValueError, msgspec.MsgspecError):
        return None
    if np.any(table[:, -1] != _ROW_END) or np.any(starts[:, -1] != ord(separator)):
        return None
    is_quoted = length > 2 and np.all(starts[:, [0, -2]] == ord('"'))
    stamps = (starts[:, 1:-2] if is_quoted else starts[:, :-1]).copy()
    return stamps.view(f"S{stamps.shape[1]}")[:, 0], {place: table[:, place - 1] for place in places}


def _any_cells(
    lines: list[str], separator: str, width: int, time: int, places: Sequence[int]
) -> _Cells | None:
    text = "\n".join(lines)
    # No row can be short, as its last cell is read. So this leaves none that is long.
    if HOLE in text or text.count(separator) != (width - 1) * len(lines):
        return None
    kinds = {width - 1: "U1", time: _TIME_BYTES} | dict.fromkeys(places, "f8")
    table = _load(lines, separator, kinds)
    if table is None:  # perhaps for empty cells
        gap, filled = separator * 2, f"{separator}nan{separator}"
        text = (
            f"{text}\n".replace(gap, filled)
            .replace(gap, filled)
            .replace(f"{separator}\n", f"{separator}nan\n")
        )
        table = _load(text.split("\n")[:-1], separator, kinds)
    if table is None or len(table) != len(lines):
        return None
    return table[str(time)], {place: table[str(place)] for place in places}


def _load(lines: list[str], separator: str, kinds: dict[int, str]) -> np.ndarray | None:
    form = np.dtype([(str(place), kind) for place, kind in kinds.items()])
    try:
        return np.loadtxt(lines, form, None, separator, usecols=list(kinds), quotechar='"', ndmin=1)
    except ValueError:
        return None
