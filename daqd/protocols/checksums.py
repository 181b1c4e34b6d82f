"""Checksums, and the `checksum` setting of text frames."""

import binascii
import functools
import operator
from collections.abc import Iterator
from typing import Literal

from daqd.protocols.rows import BadFrame, shown
from daqd.schema import Problem, Settings


def _crc_entry(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return crc


_CRC_TABLE = [_crc_entry(byte) for byte in range(256)]


def _crc16(data: bytes, crc: int) -> int:
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def modbus_crc(data: bytes) -> bytes:
    return _crc16(data, 0xFFFF).to_bytes(2, "little")


def sdi12_crc(data: bytes) -> bytes:
    crc = _crc16(data, 0)
    return bytes((0x40 | crc >> 12, 0x40 | crc >> 6 & 63, 0x40 | crc & 63))


def xmodem_crc(data: bytes) -> bytes:
    return binascii.crc_hqx(data, 0).to_bytes(2)


def signature(data: bytes) -> int:
    """Campbell Scientific's."""
    high = low = 0xAA
    for byte in data:
        high, low = low, ((low << 1 | low >> 7) + high + byte) & 0xFF
    return high << 8 | low


def xor(data: bytes) -> int:
    return functools.reduce(operator.xor, data, 0)


class Checksum(Settings, frozen=True, kw_only=True):
    """A frame is `start`, the data, `end`, the checksum, `trailer`. What precedes `start` is passed over."""

    shorthand = "type"

    type: Literal["xor", "sum", "sum64", "signature"]
    """`xor` of the bytes, or their `sum` modulo 256; `sum64` is one character, 32 + their sum modulo 64;
    `signature` is Campbell Scientific's, of 16 bits."""
    start: bytes = b""
    """What comes before the data, such as `$`."""
    end: bytes = b""
    """What parts the data from the checksum, such as `*`."""
    trailer: bytes = b""
    """What follows the checksum, before the line ends."""
    inclusive: bool = False
    """The checksum covers `start` and `end` too."""
    written: Literal["hex", "decimal"] = "hex"
    """Two hexadecimal digits a byte, or a decimal number."""
    may_spare_last: bool = False
    """Where `end` also parts the fields: a checksum that leaves the last of them out is right too."""

    def problems(self) -> Iterator[Problem]:
        if self.written == "decimal" and not self.end:
            yield Problem(("written",), "a decimal checksum needs 'end', to part it from the data")
        if self.may_spare_last and not self.end:
            yield Problem(("may_spare_last",), "this needs 'end', to tell where the last field starts")

    @property
    def must_end(self) -> bool:
        """A control character belongs to the frame, and stays where the checksum is cut off."""
        return b"" < self.end < b" "

    def data(self, line: bytes, required: bool = True) -> bytes:
        """The data of a line whose checksum is right. Raises BadFrame."""
        body = self._last_frame(line)
        if self.type == "sum64":
            covered, given = body[:-1], body[-1:]
        elif self.end and self.end in body:
            cut = body.rindex(self.end) + len(self.end)
            covered, given = body[:cut], body[cut:].strip()
        elif self.end:
            if required or self.must_end:
                raise BadFrame(f"the frame has no {shown(self.end)} and checksum: {shown(line)}")
            return body
        else:
            digits = 4 if self.type == "signature" else 2
            covered, given = body[:-digits], body[-digits:]
        data = covered.removesuffix(self.end)
        if not given:
            if required:
                raise BadFrame(f"no checksum ('require_checksum: false' allows that): {shown(line)}")
        elif not (
            self._agrees(self.start + covered if self.inclusive else data, given)
            or (self.may_spare_last and self._agrees(data.rpartition(self.end)[0], given))
        ):
            raise BadFrame(f"wrong checksum: {shown(line)}")
        return data

    def of(self, covered: bytes) -> bytes:
        """As it is written."""
        if self.type == "sum64":
            return bytes([sum(covered) % 64 + 32])
        if self.type == "signature":
            value, digits = signature(covered), 4
        else:
            value, digits = xor(covered) if self.type == "xor" else sum(covered) % 256, 2
        return b"%d" % value if self.written == "decimal" else b"%0*X" % (digits, value)

    def filled(self, request: bytes) -> bytes:
        """With its checksum in place of `{checksum}`."""
        head, mark, tail = request.partition(b"{checksum}")
        covered = head if self.inclusive else head.removeprefix(self.start).removesuffix(self.end)
        return head + self.of(covered) + tail if mark else request

    def _last_frame(self, line: bytes) -> bytes:
        if not line.endswith(self.trailer) or self.start not in line:
            raise BadFrame(f"not a whole frame: {shown(line)}")
        body = line.removesuffix(self.trailer)
        return body.rpartition(self.start)[2] if self.start else body

    def _agrees(self, covered: bytes, given: bytes) -> bool:
        if self.type == "sum64":
            return given == self.of(covered)
        if self.written == "decimal":
            return given.lstrip(b"0") == self.of(covered).lstrip(b"0")
        return given.upper() == self.of(covered)
