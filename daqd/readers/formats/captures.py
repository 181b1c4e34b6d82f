"""Reads captures: a time and a frame on each line."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from daqd.readers.text.file import TextFile
from daqd.readers.time import iso
from daqd.readers.time.timestamps import (
    STAMP,
    named_zone,
    order_is_open,
    parse_clock,
    parse_date,
    wall_datetime,
)
from daqd.times import from_datetime

FORM = "a capture's lines begin like '2026-06-01T12:00:01Z ' or '[2026-06-01 12:00:01.250] '"
_LINE = re.compile(
    rb"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+|,\d+(?=Z))?)?|\d{8}T\d{6}(?:\.\d+)?)"
    rb"(Z|[+-]\d\d(?::?\d\d)?)?[ ,\t]"
)
# The year and its day, as ships' loggers write them: 19+085:10:39:14.803
_ORDINAL_LINE = re.compile(rb"(\d\d\+\d{3}|\d{4}-\d{3})[:T](\d\d:\d\d:\d\d(?:\.\d+)?)Z?[ ,\t]")
_BRACKETED_LINE = re.compile(rb"\[([ -Z^-z]{12,40})\][ \t]?")
# As C's ctime has it, and older terminal programs: Fri Mar 13 00:00:00.120 2026
_YEAR_LAST = re.compile(r"\w{3} (\w{3} +\d+) ([\d:.]+) (\d{4})")
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


def read_capture(file: TextFile) -> Iterator[tuple[list[int], list[int], list[bytes]]]:
    """Batches of times, line numbers and frames. A time without an offset is UTC."""
    for first, lines in file.byte_lines():
        if regular := _split_regular(lines):
            yield regular[0], list(range(first, first + len(lines))), regular[1]
            continue
        times, numbers, frames = [], [], []
        for number, line in enumerate(lines, first):
            try:
                time, frame = _split(line)
            except ValueError:
                if line.strip(b" \t\0\x1a") and not line.startswith(b"#"):
                    file.skip(number, "line(s) that do not begin with a time")
                continue
            if frame:
                times.append(time)
                numbers.append(number)
                frames.append(frame)
        if times:
            yield times, numbers, frames


def _split_regular(lines: list[bytes]) -> tuple[list[int], list[bytes]] | None:
    """All at once, where every line has a frame and a UTC time of the same shape."""
    match = _LINE.match(lines[0])
    if not match or match[2] not in (None, b"Z") or match[1][4:5] != b"-" or b"," in match[1]:
        return None
    width = match.end()
    heads = np.array(lines, f"S{width}")
    if heads.tobytes().translate(_DIGITS_TO_ZERO) != match[0].translate(_DIGITS_TO_ZERO) * len(lines):
        return None
    times = iso.iso_walls(heads.view(np.uint8).reshape(-1, width)[:, : min(len(match[1]), iso.LONGEST)])
    frames = [line[width:] for line in lines]
    return (times.tolist(), frames) if times is not None and all(frames) else None


def _split(line: bytes) -> tuple[int, bytes]:
    # A power cut leaves zeros, and joined files keep their byte-order marks.
    if match := _LINE.match(line) or _LINE.match(line := line.lstrip(b" \t\0\xef\xbb\xbf")):
        moment = datetime.fromisoformat(line[: match.end() - 1].decode())
        if not 1900 <= moment.year < 2200:
            raise ValueError
        return from_datetime(moment if match[2] else moment.replace(tzinfo=UTC)), line[match.end() :]
    if match := _ORDINAL_LINE.match(line):
        return parse_date(match[1].decode(), None) + parse_clock(match[2].decode()), line[match.end() :]
    if match := _BRACKETED_LINE.match(line):
        return _bracketed_time(match[1].decode()), line[match.end() :]
    raise ValueError


def _bracketed_time(text: str) -> int:
    text = re.sub(r"(:\d\d:\d\d):(?=\d{3}$)", r"\1.", _YEAR_LAST.sub(r"\1 \3 \2", text.strip()))
    match = STAMP.fullmatch(text)
    if not match or not match["clock"] or order_is_open(match["date"]):
        raise ValueError
    moment = wall_datetime(parse_date(match["date"], None) + parse_clock(match["clock"]))
    if not (zone := named_zone(match["zone"] or "UTC")) or not 1900 <= moment.year < 2200:
        raise ValueError
    return from_datetime(moment.replace(tzinfo=zone))
