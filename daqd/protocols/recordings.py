"""Decodes a recording of an instrument's own bytes."""

import codecs
import itertools
import logging
import re
from collections.abc import Iterable, Iterator

import msgspec

from daqd.measurements.flags import Flag
from daqd.protocols.base import FRAGMENT, MAX_REPLY, Codec, Decoded, Exchanges
from daqd.protocols.lines import LineFramer

log = logging.getLogger(__name__)

_WIDE_TEXT = re.compile(rb"\xff\xfe(?:[^\0]\0){4}|\xfe\xff(?:\0[^\0]){4}")


class Tally(msgspec.Struct):
    good: int = 0
    bad: int = 0
    other: int = 0
    """Sound frames that carry none of the driver's fields."""
    last_error: str = ""


def _as_sent(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Undoes what an editor or PowerShell does on saving: a byte-order mark, or UTF-16."""
    first = next(chunks, b"")
    chunks = itertools.chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
    if not _WIDE_TEXT.match(first):
        return chunks
    return (text.encode("latin-1", "replace") for text in codecs.iterdecode(chunks, "utf-16", "replace"))


def readings_in(codec: Codec, chunks: Iterable[bytes]) -> Iterator[list[Exchanges]]:
    """Binary frames may be written in hexadecimal, one reading to a line."""
    chunks = _as_sent(iter(chunks))
    first = next(chunks, b"")
    in_hex = codec.binary and re.fullmatch(rb"\s*[0-9A-Fa-f]{2}[\s!-~]*", first[:64])
    framer = LineFramer(MAX_REPLY) if in_hex else codec.framer()
    for chunk in itertools.chain([first], chunks, [None]):
        readings = framer.flush() if chunk is None else framer.feed(chunk)
        # A last line without its end may be incomplete, unless it can show that it is whole.
        if in_hex or (chunk is None and codec.self_checking):
            readings = [codec.captured(reading[0][1]) for reading in readings]
        elif chunk is None and readings and not codec.binary and readings[-1][0][0] == FRAGMENT:
            log.warning("the last line has no line end, so it may be incomplete")
        yield readings


def objects(codec: Codec, decoded: Decoded) -> Iterator[dict[str, float | None]]:
    """For each good frame, the fields that it carries; None for a rejected one."""
    for values, flags in zip(decoded.values.tolist(), decoded.flags.tolist(), strict=True):
        if not flags[0] & Flag.BAD_FRAME:
            cells = zip(codec.fields, values, flags, strict=True)
            yield {name: None if flag else value for name, value, flag in cells if flag or value == value}


def as_json(codec: Codec, chunks: Iterable[bytes], tally: Tally) -> Iterator[bytes]:
    """Lines of JSON, as soon as their frames have come."""
    encoder = msgspec.json.Encoder()
    for readings in readings_in(codec, chunks):
        decoded = codec.decode(readings)
        good = [values for values in objects(codec, decoded) if values]
        tally.good += len(good)
        tally.bad += decoded.bad
        tally.other += len(readings) - len(good) - decoded.bad
        tally.last_error = decoded.last_error or tally.last_error
        yield encoder.encode_lines(good)
