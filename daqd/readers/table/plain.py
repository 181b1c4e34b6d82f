"""Reads a whole batch at once where nothing in it needs care: ISO times, and numbers with points."""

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
_PACKED = np.dtype([("tag", "u1"), ("value", ">f8")])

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
    length, own = lines[0].find(separator), separator.encode()
    text = bytearray(b"[%b\n" % "\n".join(lines).encode(errors="replace"))
    if length < 1 or len(own) != 1 or (own != b"," and b"," in text):
        return None
    data = np.frombuffer(text, np.uint8)
    ends, marks = np.flatnonzero(data == ord("\n")), np.flatnonzero(data == own[0])
    starts = np.append(1, ends[:-1] + 1)
    if len(ends) != len(lines) or len(marks) != (width - 1) * len(lines):
        return None
    if np.any(marks[:: width - 1] != starts + length) or np.any(marks[width - 2 :: width - 1] > ends):
        return None
    data[marks], data[ends], data[-1] = ord(","), ord(","), ord("]")
    cells = np.ndarray(len(text) - length, f"V{length + 1}", text, strides=1)  # one from each byte on
    times = cells[starts].view(np.uint8).reshape(len(lines), -1)
    cells[starts] = np.void(b" " * (length + 1))
    try:
        table = _as_array(_NUMBERS.decode(text)).reshape(len(lines), width - 1)
    except (ValueError, msgspec.MsgspecError):
        return None
    is_quoted = length > 2 and np.all(times[:, [0, -2]] == ord('"'))
    stamps = (times[:, 1:-2] if is_quoted else times[:, :-1]).copy()
    return stamps.view(f"S{stamps.shape[1]}")[:, 0], {place: table[:, place - 1] for place in places}


def _as_array(numbers: list[float]) -> Floats:
    """Through MessagePack, which is quicker than numpy's own conversion."""
    packed = msgspec.msgpack.encode(numbers)
    header = len(packed) - len(numbers) * _PACKED.itemsize
    return np.frombuffer(packed, _PACKED, offset=header)["value"].astype(float)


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
