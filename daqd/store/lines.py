r"""The raw archive's text. A line is one entry, and tabs part its columns:

    time  instrument  frame                        a talker's reading
    time  instrument  request  reply  [request  reply ...]  [took]     a poll
    time  #start      detail                       a mark; likewise #stop, #reload, #synced, #unsynced
    time  #step       time before                  a clock step

`took`, such as `8300us`, is the time from the first request to the line's own time. Format 1 lacks it.
Bytes outside printable ASCII are written `\t`, `\r`, `\n` or `\xNN`, and a backslash is doubled.
"""

import functools
import re
from codecs import unicode_escape_decode, unicode_escape_encode
from collections.abc import Iterable
from typing import Any

from daqd.measurements.readings import ARCHIVE_SIGNATURE, ClockStep, Entry, Mark, Reading
from daqd.times import SECOND, format_time, parse_time

HEADER = ARCHIVE_SIGNATURE + b"2\n"

_MARKS: dict[bytes, Any] = {
    f"#{kind}".encode(): kind for kind in ("start", "stop", "reload", "synced", "unsynced")
}
_BACKSLASH = ord("\\")
_TOOK = re.compile(rb"\d{1,12}us")


def format_lines(entries: Iterable[Entry]) -> bytes:
    return b"".join([b"%b\t%b\n" % (_format_stamp(entry.time), _format_body(entry)) for entry in entries])


def parse_lines(lines: Iterable[bytes]) -> tuple[list[Entry], list[int]]:
    """The entries of whole lines without their newlines, and the indices of the damaged lines."""
    entries, damaged = [], []
    for index, line in enumerate(lines):
        try:
            entries.append(_parse_line(line))
        except (ValueError, LookupError):
            if line.strip() and not line.startswith(b"#"):
                damaged.append(index)
    return entries, damaged


def _format_body(entry: Entry) -> bytes:
    if isinstance(entry, Reading):
        exchanges = entry.exchanges
        if len(exchanges) == 1 and not exchanges[0][0] and not entry.took:
            return b"%b\t%b" % (entry.instrument.encode(), _escape(exchanges[0][1]))
        parts = [_escape(part) for exchange in exchanges for part in exchange]
        took = [b"%dus" % entry.took] if entry.took and parts else []
        return b"\t".join([entry.instrument.encode(), *parts, *took])
    if isinstance(entry, Mark):
        return b"#%b\t%b" % (entry.kind.encode(), _escape(entry.detail.encode(errors="replace")))
    return b"#step\t" + _format_stamp(entry.before)


def _parse_line(line: bytes) -> Entry:
    # A power cut can leave a run of zeros that joins the start of one line to the end of another.
    if 0 in line:
        raise ValueError
    stamp, name, *parts = line.removesuffix(b"\r").split(b"\t")
    time = _parse_stamp(stamp)
    if _BACKSLASH in line:
        parts = [unicode_escape_decode(part)[0].encode("latin-1") for part in parts]
    if name.startswith(b"#"):
        if name == b"#step":
            return ClockStep(time, _parse_stamp(parts[0]))
        return Mark(time, _MARKS[name], parts[0].decode())
    if len(parts) == 1:
        return Reading(time, name.decode(), ((b"", parts[0]),))
    took = int(parts.pop()[:-2]) if len(parts) % 2 and _TOOK.fullmatch(parts[-1]) else 0
    return Reading(time, name.decode(), tuple(zip(parts[::2], parts[1::2], strict=True)), took)


def _escape(data: bytes) -> bytes:
    return unicode_escape_encode(data.decode("latin-1"))[0]


def _format_stamp(time: int) -> bytes:
    minute, rest = divmod(time, 60 * SECOND)
    return b"%b%02d.%06dZ" % (_format_minute(minute), *divmod(rest, SECOND))


def _parse_stamp(stamp: bytes) -> int:
    if len(stamp) != 27:
        raise ValueError
    return _parse_minute(stamp[:16]) + int(stamp[17:19] + stamp[20:26])


@functools.lru_cache(maxsize=4)
def _format_minute(minute: int) -> bytes:
    return format_time(minute * 60 * SECOND)[:17].encode()


@functools.lru_cache(maxsize=4)
def _parse_minute(text: bytes) -> int:
    return parse_time(text.decode())
