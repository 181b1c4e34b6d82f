"""Reads a whole batch at once where nothing in it needs care: ISO times, and numbers with points."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.readers.text.file import HOLE
from daqd.readers.text.lines import Lines

_TIME_BYTES = "S28"
_TIME_SHAPE = re.compile(rb"0000-00-00[T ]00:00(:00(\.0{1,6})?)?(Z?)\0*")
_EARLIEST, _LATEST = np.array(["1900", "2200"], "datetime64[us]").view(np.int64)
_TIME_WAS_HERE = b"null"
_CELLS = msgspec.json.Decoder(list[float | None])
_PACKED_NONE = 0xC0
_PACKED = np.dtype([("tag", "u1"), ("value", ">f8")])

_Cells = tuple[np.ndarray, dict[int, Floats]]
"""The times as bytes, and the numbers by their place."""


class Plain(NamedTuple):
    walls: Ints
    is_utc: bool
    """The times say so."""
    columns: dict[int, Floats]


def read_plain(lines: Lines, separator: str, width: int, time: int, places: Sequence[int]) -> Plain | None:
    """None unless each line is a row of `width` cells, with such a time and such numbers at these places."""
    if time in places:
        return None
    cells = None if time else _numbers_after_time(lines, separator, width, places)
    if not (cells := cells or _any_cells(lines, separator, width, time, places)):
        return None
    stamps, kind = cells[0].tobytes(), cells[0].dtype
    shapes = _digits_to_zero(stamps)
    first = shapes[: kind.itemsize]
    distinct = [first] if shapes == first * lines.count else np.unique(np.frombuffer(shapes, kind)).tolist()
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


def _digits_to_zero(text: bytes) -> bytes:
    data = np.frombuffer(text, np.uint8)
    digits = data - ord("0")
    return (data - digits * (digits < 10)).tobytes()


def _numbers_after_time(lines: Lines, separator: str, width: int, places: Sequence[int]) -> _Cells | None:
    """Where all times have one length and only numbers follow, a JSON decoder is twice as quick."""
    own = separator.encode()
    length, text = lines.text.find(own), bytearray().join([b"[", lines.text, b"\n"])
    if length < len(_TIME_WAS_HERE) or len(own) != 1 or (own != b"," and b"," in text):
        return None
    data = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    starts = np.append(1, ends[:-1] + 1)
    if np.any(ends - starts <= length) or np.any(data[starts + length] != own[0]):
        return None
    cells = np.ndarray(len(text) - length, f"S{length}", text, strides=1)  # one from each byte on
    stamps, cells[starts] = cells[starts], _TIME_WAS_HERE.ljust(length)
    data[ends], data[-1] = ord(","), ord("]")
    try:
        table = _as_table(_CELLS.decode(text if own == b"," else text.replace(own, b",")), lines.count, width)
    except (ValueError, msgspec.MsgspecError):
        return None
    letters = stamps.view(np.uint8).reshape(-1, length)
    if letters[0, 0] == ord('"') and np.all(letters[:, [0, -1]] == ord('"')):
        stamps = letters[:, 1:-1].copy().view(f"S{length - 2}")[:, 0]
    return stamps, {place: table[:, place - 1] for place in places}


def _as_table(cells: list[float | None], count: int, width: int) -> Floats:
    """The numbers, through MessagePack, which is quicker than numpy's own conversion.

    Raises ValueError unless each row has None for its time, and numbers in its other cells.
    """
    packed, row = msgspec.msgpack.encode(cells), np.dtype([("time", "u1"), ("cells", _PACKED, (width - 1,))])
    header = 1 if len(cells) < 1 << 4 else 3 if len(cells) < 1 << 16 else 5
    rows = np.frombuffer(packed, row, offset=header)
    # There is a None for each line. With one at the start of each row, none is left for the other cells.
    if len(cells) != count * width or len(rows) != count or np.any(rows["time"] != _PACKED_NONE):
        raise ValueError
    return rows["cells"]["value"].astype(float)


def _any_cells(lines: Lines, separator: str, width: int, time: int, places: Sequence[int]) -> _Cells | None:
    text = lines.text.decode()
    # No row can be short, as its last cell is read. So this leaves none that is long.
    if HOLE in text or text.count(separator) != (width - 1) * lines.count:
        return None
    kinds = {width - 1: "U1", time: _TIME_BYTES} | dict.fromkeys(places, "f8")
    table = _load(text.split("\n"), separator, kinds)
    if table is None:  # perhaps for empty cells
        gap, filled = separator * 2, f"{separator}nan{separator}"
        text = (
            f"{text}\n".replace(gap, filled)
            .replace(gap, filled)
            .replace(f"{separator}\n", f"{separator}nan\n")
        )
        table = _load(text.split("\n")[:-1], separator, kinds)
    if table is None or len(table) != lines.count:
        return None
    return table[str(time)], {place: table[str(place)] for place in places}


def _load(lines: list[str], separator: str, kinds: dict[int, str]) -> np.ndarray | None:
    form = np.dtype([(str(place), kind) for place, kind in kinds.items()])
    try:
        return np.loadtxt(lines, form, None, separator, usecols=list(kinds), quotechar='"', ndmin=1)
    except ValueError:
        return None
