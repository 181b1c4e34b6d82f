"""Modbus read requests and their replies, framed as RTU, as ASCII or for TCP."""

import functools
import re
import struct
from typing import NamedTuple

from daqd.protocols.checksums import modbus_crc
from daqd.protocols.packed import in_hex
from daqd.protocols.rows import BadFrame

COILS, DISCRETE_INPUTS = BITS = 1, 2
_READS = (*BITS, 3, 4)
_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){4,255})\r\n")
_ASCII_START = re.compile(rb":[0-9A-Fa-f]{0,510}\r?")
LONGEST_FRAME = 520
_EXCEPTIONS = {
    1: "the function is not supported",
    2: "there is no such register",
    3: "the request is not allowed",
    4: "the device has failed",
    5: "the device needs more time",
    6: "the device is busy",
    7: "the device refuses",
    8: "memory parity error",
    10: "the gateway has no path to the device",
    11: "the device did not answer the gateway",
}


class Refusal(BadFrame):
    """An exception, in Modbus's sense."""

    def __init__(self, code: int, first: int) -> None:
        super().__init__(f"exception {code} on reading register {first}: {_EXCEPTIONS.get(code, 'unknown')}")
        self.is_of_gateway = code in (10, 11)
        self.may_be_of_one = code in (2, 3, 4)
        """A single register among those asked for can be the cause."""


class Read(NamedTuple):
    unit: int
    function: int
    first: int
    length: int
    """In registers, or in bits for coils and discrete inputs."""

    @property
    def size(self) -> int:
        """The bytes of data in the reply."""
        return (self.length + 7) // 8 if self.function in BITS else 2 * self.length

    def packed(self) -> bytes:
        return struct.pack(">BBHH", *self)


class Rtu:
    request_size = 8
    check = "CRC"

    def framed(self, message: bytes, serial: int = 0) -> bytes:
        return message + modbus_crc(message)

    def request(self, read: Read, serial: int = 0) -> bytes:
        return self.framed(read.packed(), serial)

    def size_of_reply(self, read: Read) -> int:
        return len(self.framed(bytes(3 + read.size)))

    def read_of(self, request: bytes) -> Read | None:
        """None for anything but a read request."""
        if len(request) != 8 or request[1] not in _READS or modbus_crc(request[:6]) != request[6:]:
            return None
        read = Read(*struct.unpack(">BBHH", request[:6]))
        return read if 1 <= read.length <= 125 else None

    def reply_size(self, data: bytes) -> int:
        """Of the reply that `data` starts with. 0: it starts with none. Over its length: too early to say."""
        if len(data) < 3:
            return 5
        if data[1] & 0x7F not in _READS:
            return 0
        size = 5 if data[1] & 0x80 else 5 + data[2]
        return size if len(data) < size or modbus_crc(data[: size - 2]) == data[size - 2 : size] else 0

    def message(self, reply: bytes) -> bytes:
        """From the unit to the last register."""
        return reply[:-2]

    def heads(self, request: bytes, read: Read) -> tuple[bytes, bytes]:
        """How the reply starts, and how an exception does."""
        return request[:2] + bytes([read.size & 0xFF]), bytes((read.unit, read.function | 0x80))

    def find(self, request: bytes, received: bytes) -> slice | None:
        if not (expected := _expected(self, request)):
            return None
        # An echo of the request can start as the reply does, and has a good CRC too.
        skip = len(request) if received.startswith(request) else 0
        for head in expected[1]:
            start = received.find(head, skip)
            while start >= 0:
                size = self.reply_size(received[start : start + LONGEST_FRAME])
                if start + size > len(received):
                    return None  # what looks like an exception may lie in the registers that are coming
                if size:
                    return slice(start, start + size)
                start = received.find(head, start + 1)
        return None

    def registers(self, request: bytes, reply: bytes) -> tuple[Read, bytes]:
        """Raises BadFrame."""
        if not (expected := _expected(self, request)):
            raise BadFrame(f"no reply to a known request: {in_hex(reply)}")
        read = expected[0]
        if not (span := self.find(request, reply)):
            raise BadFrame(self._why_not(request, read, reply))
        message = self.message(reply[span])
        if message[1] & 0x80:
            raise Refusal(message[2], read.first)
        return read, message[3:]

    def _why_not(self, request: bytes, read: Read, reply: bytes) -> str:
        if not reply:
            return f"no reply on reading register {read.first}"
        if reply.startswith(request):
            return "the request came back, and no reply; if the adapter echoes, set 'echo: true'"
        if 0 < (size := self.reply_size(reply)) <= len(reply):
            unit = self.message(reply[:size])[0]
            cause = "the reply to another request" if unit == read.unit else f"a reply from unit {unit}"
        elif reply.startswith(self.heads(request, read)):
            cause = "a reply cut short" if size else f"wrong {self.check}"
        else:
            cause = "not a Modbus reply"
        return f"{cause}: {in_hex(reply)}"


class Tcp(Rtu):
    request_size = 12

    def framed(self, message: bytes, serial: int = 0) -> bytes:
        return struct.pack(">HHH", serial & 0xFFFF, 0, len(message)) + message

    def read_of(self, request: bytes) -> Read | None:
        if len(request) != 12 or request[2:6] != b"\0\0\0\6" or request[7] not in _READS:
            return None
        read = Read(*struct.unpack(">BBHH", request[6:]))
        return read if read.length <= 125 else None

    def reply_size(self, data: bytes) -> int:
        if len(data) < 9:
            return 9
        length = 3 if data[7] & 0x80 else 3 + data[8]
        return 6 + length if data[7] & 0x7F in _READS and data[2:6] == length.to_bytes(4) else 0

    def message(self, reply: bytes) -> bytes:
        return reply[6:]

    def heads(self, request: bytes, read: Read) -> tuple[bytes, bytes]:
        size = read.size
        return (
            request[:4] + struct.pack(">HBBB", 3 + size, read.unit, read.function, size),
            request[:4] + struct.pack(">HBB", 3, read.unit, read.function | 0x80),
        )


class Ascii(Rtu):
    request_size = 17
    check = "LRC"

    def framed(self, message: bytes, serial: int = 0) -> bytes:
        return b":%b%02X\r\n" % (message.hex().upper().encode(), -sum(message) & 0xFF)

    def read_of(self, request: bytes) -> Read | None:
        if len(request) != self.request_size or not _ASCII_FRAME.fullmatch(request):
            return None
        message = self.message(request)
        return RTU.read_of(RTU.framed(message)) if self.framed(message) == request.upper() else None

    def reply_size(self, data: bytes) -> int:
        if not (match := _ASCII_FRAME.match(data)):
            return len(data) + 1 if _ASCII_START.fullmatch(data) else 0
        message = self.message(match[0])
        is_reply = RTU.reply_size(RTU.framed(message)) == len(message) + 2
        return match.end() if is_reply and self.framed(message) == match[0].upper() else 0

    def message(self, reply: bytes) -> bytes:
        return bytes.fromhex(reply[1:-4].decode())

    def heads(self, request: bytes, read: Read) -> tuple[bytes, bytes]:
        return b":%02X%02X%02X" % (*read[:2], read.size), b":%02X%02X" % (read.unit, read.function | 0x80)

    def find(self, request: bytes, received: bytes) -> slice | None:
        return super().find(request, received.upper())


RTU, TCP, ASCII = Rtu(), Tcp(), Ascii()
FRAMINGS = {"rtu": RTU, "tcp": TCP, "ascii": ASCII}


@functools.lru_cache(maxsize=1024)
def _expected(framing: Rtu, request: bytes) -> tuple[Read, tuple[bytes, bytes]] | None:
    read = framing.read_of(request)
    return (read, framing.heads(request, read)) if read else None
