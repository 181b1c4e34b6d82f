"""Reads a whole batch at once where nothing in it needs care: ISO times, and numbers with points."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.readers.text.file import HOLE

_TIME_BYTES = "S28"
_TIME_SHAPE = re.compile(rb"0000-00-00[T ]00:00(:00(\.0{1,6})?)?(Z?)")
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_EARLIEST, _LATEST = np.datetime64("1900"), np.datetime64("2200")


class Plain(NamedTuple):
    walls: Ints
    is_utc: bool
    """The times say so."""
    columns: dict[int, Floats]


def read_plain(
    lines: list[str], separator: str, width: int, time: int, places: Sequence[int]
) -> Plain | None:
    """None unless each line is a row of `width` cells, with such a time and such numbers at these places."""
    text = "\n".join(lines)
    # No row can be short, as its last cell is read. So this leaves none that is long.
    if time in places or HOLE in text or text.count(separator) != (width - 1) * len(lines):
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
    stamps = table[str(time)].tobytes()
    shapes = np.frombuffer(stamps.translate(_DIGITS_TO_ZERO), _TIME_BYTES)
    zones = {
        match and match[3]
        for match in map(_TIME_SHAPE.fullmatch, {shapes[0], *shapes[shapes != shapes[0]].tolist()})
    }
    if zones not in ({b""}, {b"Z"}):
        return None
    try:
        walls = np.frombuffer(stamps.replace(b"Z", b"\0"), _TIME_BYTES).astype("datetime64[us]")
    except ValueError:
        return None
    if walls.min() < _EARLIEST or walls.max() >= _LATEST:
        return None
    return Plain(walls.astype(np.int64), zones == {b"Z"}, {place: table[str(place)] for place in places})


def _load(lines: list[str], separator: str, kinds: dict[int, str]) -> np.ndarray | None:
    form = np.dtype([(str(place), kind) for place, kind in kinds.items()])
    try:
        return np.loadtxt(lines, form, None, separator, usecols=list(kinds), quotechar='"', ndmin=1)
    except ValueError:
        return None
