"""A record, an event or a layout as the body of a row. From format 2 on, each ends with a checksum."""

import zlib
from typing import NamedTuple, TypeVar

import msgspec

from daqd.measurements.records import Fields

T = TypeVar("T")

ROW = """position, CAST(ifnull(table_name, '') AS TEXT), CAST(ifnull(start, 0) AS INTEGER),
    CAST(ifnull(end, 0) AS INTEGER), CAST(ifnull(standing, 0) AS INTEGER), ifnull(layout, 0),
    CAST(ifnull(body, '') AS BLOB)"""
"""Selects a `Row`, whatever damage has done to its types."""


class Row(NamedTuple):
    position: int
    table: str
    start: int
    end: int
    standing: int
    layout: int
    body: bytes

    def with_values(self, values: dict[str, Fields]) -> "Row":
        packed = zlib.compress(msgspec.json.encode(values), 3)
        return self._replace(body=packed + self._checksum(packed))

    def text(self) -> bytes | None:
        """Its values as JSON, or None if the row is damaged."""
        stream = zlib.decompressobj()
        try:
            text = stream.decompress(self.body)
        except zlib.error:
            return None
        is_whole = stream.eof and stream.unused_data in (b"", self._checksum(self.body[:-4]))
        return text if is_whole else None

    def _checksum(self, packed: bytes) -> bytes:
        return zlib.crc32(packed, zlib.crc32(" ".join(map(str, self[:6])).encode())).to_bytes(4)


def stamped(item: object) -> bytes:
    text = msgspec.json.encode(item)
    return b"%b\n%08x" % (text, zlib.crc32(text))


def unstamped(body: object, kind: type[T]) -> T | None:
    """None if it is damaged."""
    if not isinstance(body, bytes):
        return None
    text, stamp, checksum = body.partition(b"\n")
    try:
        is_whole = not stamp or checksum == b"%08x" % zlib.crc32(text)
        return msgspec.json.decode(text, type=kind) if is_whole else None
    except (msgspec.DecodeError, UnicodeDecodeError):
        return None
