"""Numbers in binary frames and registers."""

import math
import struct
from typing import Literal

from daqd.measurements.flags import Flag
from daqd.protocols.rows import Cell

Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]
"""The order in which a number's bytes are sent, where A is the highest."""
WordType = Literal[
    "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64", "bcd16", "bcd32"
]
ByteType = Literal["int8", "uint8", "int24", "uint24", "bcd8", "bcd24", WordType]


def size_of(kind: str) -> int:
    """In bytes."""
    return int(kind.lstrip("abcdefghijklmnopqrstuvwxyz")) // 8


def unpack(data: bytes, kind: str, order: Order, blank: int | None = None) -> Cell:
    """`blank` is a nibble that stands for a leading zero in BCD."""
    if order in ("CDAB", "DCBA"):
        data = data[::-1]
    if order in ("CDAB", "BADC") and len(data) % 2 == 0:
        data = bytes(data[index ^ 1] for index in range(len(data)))
    if kind.startswith("float"):
        number: float = struct.unpack(">f" if len(data) == 4 else ">d", data)[0]
        if not math.isfinite(number):
            return Flag.MISSING if math.isnan(number) else Flag.FAULT
        return number
    if kind.startswith("bcd"):
        digits = data.hex() if blank is None else data.hex().lstrip(f"{blank:x}")
        if not digits:
            return Flag.MISSING
        return int(digits) if digits.isdigit() else Flag.FAULT
    return int.from_bytes(data, signed=kind.startswith("int"))


def from_capture(frame: bytes) -> bytes:
    """A capture gives a binary frame in hexadecimal, with or without spaces, or else as it is."""
    try:
        return bytes.fromhex(frame.decode())
    except ValueError:
        return frame


def in_hex(data: bytes) -> str:
    return data[:24].hex(" ").upper() + " ..." * (len(data) > 24)
