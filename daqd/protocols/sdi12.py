"""`protocol: sdi12`, version 1.3, through an adapter that makes the breaks and keeps the bus's timing."""

import functools
import re
import string
from collections.abc import Iterator, Mapping
from typing import Annotated

from daqd.measurements.flags import Flag
from daqd.measurements.readings import Exchange
from daqd.protocols.base import (
    FRAGMENT,
    Codec,
    Conversation,
    Exchanges,
    Framer,
    Pause,
    Request,
    Retries,
    Scan,
)
from daqd.protocols.checksums import sdi12_crc
from daqd.protocols.fields import Field, FieldDriver, FieldName, listed_fields, repeated
from daqd.protocols.lines import LineFramer, whole_lines
from daqd.protocols.rows import BadFrame, Cells, RowCodec, shown
from daqd.protocols.stray import past_stray
from daqd.schema import Parsed, Problem
from daqd.times import MILLISECOND, SECOND

_ADDRESSES = tuple(string.digits + string.ascii_uppercase + string.ascii_lowercase)
_MAX_LENGTH = 128
_PAGES = 10
_LEEWAY = 100 * MILLISECOND
"""For the adapter to pass on a service request that comes at the last moment."""

# What follows the address in each kind of reply.
_ANNOUNCEMENT = rb"([0-9]{3})([0-9]{1,2})"
_DATA = rb"(?:[+-].*|[@-\x7f]{3})?"
_IDENTITY = rb"[0-9]{2}[ -~]*"
_VALUE = re.compile(rb"[+-](?:[0-9]{1,7}(?![0-9.])|(?=[0-9.]{2,8}(?![0-9.]))[0-9]*\.[0-9]*)")


def _parse_command(text: str) -> str:
    if not re.fullmatch(r"[MC]C?[1-9]?|RC?[0-9]", text):
        raise ValueError("expected a command without its address and '!', such as M, MC, M1, C, CC or R0")
    return text


class Sdi12Driver(FieldDriver, frozen=True, kw_only=True, tag_field="protocol", tag="sdi12"):
    """`baud` and `format` are those of the adapter's own port."""

    fields: tuple[FieldName, ...] | dict[FieldName, Field]
    """Every value that the command gives, in order: their names, or each with its settings. `_` skips one."""
    command: Annotated[str, Parsed("command", _parse_command)] = "M"
    """`M` holds the bus while the sensor measures, `C` frees it, and `R0` reads at once. A second letter `C`
    asks for a CRC, and a digit for another set of values."""
    command_end: bytes = b""
    """Sent after each `!`, for adapters that wait for a line end."""
    retries: Retries = 2
    """The default of the instrument's `retries`. The standard asks for three tries."""

    def described(self) -> Mapping[str, Field]:
        return listed_fields(self.fields, Field())

    def checked_address(self, address: str | None) -> str:
        if (text := super().checked_address(address) or "0") not in _ADDRESSES:
            raise ValueError(f"expected an SDI-12 address, one of 0-9, A-Z and a-z, got '{text}'")
        return text

    def codec(self, address: str | None) -> Codec:
        return Sdi12Codec(self, address)

    def scan(self) -> Scan:
        return scan(self.command_end)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from repeated(self.fields)


def _find(pattern: re.Pattern[bytes], received: bytes) -> slice | None:
    for line, span in whole_lines(received):
        # The bus has one wire, so an adapter may pass on the command, and the break as a zero.
        if pattern.fullmatch(reply := past_stray(line.rpartition(b"!")[2])):
            return slice(span.start + len(line) - len(reply), span.stop)
    return None


def _request(
    address: str, command: str, end: bytes, reply: bytes, size: int, clears: bool = False
) -> Request:
    find = functools.partial(_find, re.compile(address.encode() + reply, re.DOTALL))
    return Request(
        f"{address}{command}!".encode() + end, find, size + 3, addressed=True, repeatable=not clears
    )


def scan(command_end: bytes = b"") -> Scan:
    def describe(reply: bytes) -> str:
        text = reply.decode("latin-1")
        return f"{text[3:11].strip()} {text[11:17].strip()}, SDI-12 version {text[1]}.{text[2]}"

    return Scan(_ADDRESSES, lambda address: _request(address, "I", command_end, _IDENTITY, 32), describe)


class Sdi12Codec(RowCodec):
    polled = True

    def __init__(self, driver: Sdi12Driver, address: str | None) -> None:
        super().__init__(driver, address)
        self._names = [name for name in driver.fields if not driver.described()[name].formula]
        self._kind, self._crc = driver.command[0], driver.command[1:2] == "C"
        ask = functools.partial(_request, self.address or "", end=driver.command_end)
        size = 7 * len(self._names) + 3 * self._crc
        self._measure = ask(driver.command, reply=_ANNOUNCEMENT, size=5, clears=bool(self.clearing))
        self._service = ask("", reply=b"", size=0)
        commands = [driver.command] if self._kind == "R" else [f"D{page}" for page in range(_PAGES)]
        # A sensor keeps its pages until it measures again.
        clears = self._kind == "R" and bool(self.clearing)
        self._pages = [ask(command, reply=_DATA, size=size, clears=clears) for command in commands]

    def poll(self) -> Conversation:
        expected = len(self._names)
        if self._kind != "R":
            if not (announced := self._announced((yield self._measure))):
                return
            seconds, expected = announced
            if expected != len(self._names):
                return
            if seconds and self._kind == "C":
                yield Pause(seconds * SECOND)
            elif seconds:
                yield Request(b"", self._service.find, 3, seconds * SECOND + _LEEWAY, addressed=True)
        for request in self._pages:
            try:
                values = self._page((yield request))
            except BadFrame:
                return
            expected -= len(values)
            if expected <= 0 or not values:
                return

    def traffic(self) -> list[tuple[int, int]]:
        requests = self._pages[:1] if self._kind == "R" else [self._measure, self._pages[0]]
        return [(len(request.data), request.reply_size) for request in requests]

    def address_in(self, request: bytes) -> str | None:
        return request[:1].decode("latin-1")

    def framer(self, midstream: bool = False) -> Framer:
        return _Recording(self)

    def captured(self, frame: bytes) -> Exchanges:
        """The data pages of one measurement, with spaces between; each may follow its command."""
        replies = [word.rpartition(b"!")[2] + b"\r" for word in frame.split() if not word.endswith(b"!")]
        data = [reply for reply in replies if not (self._announced(reply) or self._service.find(reply))]
        if not data or len(data) > len(self._pages):
            return ((b"", frame + b"\r"),)
        return tuple((request.data, reply) for request, reply in zip(self._pages, data, strict=False))

    def cells(self, exchanges: Exchanges) -> Cells:
        values: list[bytes] = []
        pages = 0
        for request, reply in exchanges:
            if request[1:2] in (b"D", b"R"):
                values += self._page(reply)
                pages += 1
            elif request:
                self._check_announcement(request, reply)
        if not pages:
            request, reply = exchanges[0]
            if request or not (self._announced(reply) or self._service.find(reply)):
                raise BadFrame(f"no data: {shown(reply)}")
            return {}
        if not values:  # the measurement was aborted
            return dict.fromkeys(self._names, Flag.MISSING)
        if len(values) != len(self._names):
            raise BadFrame(f"expected {len(self._names)} value(s), got {len(values)}")
        return dict(zip(self._names, values, strict=True))

    def _check_announcement(self, request: bytes, reply: bytes) -> None:
        asked = request.partition(b"!")[0]
        if asked != self._measure.data.partition(b"!")[0]:
            raise BadFrame(f"the driver does not send {shown(request)}")
        if not (announced := self._announced(reply)):
            raise BadFrame(f"no whole reply to {shown(request)}: {shown(reply)}")
        if announced[1] != len(self._names):
            raise BadFrame(f"the sensor has {announced[1]} value(s), but the driver lists {len(self._names)}")

    def _announced(self, received: bytes) -> tuple[int, int] | None:
        """The seconds until the values are ready, and their count."""
        if not (span := self._measure.find(received)):
            return None
        return int(received[span][1:4]), int(received[span][4:])

    def _page(self, received: bytes) -> list[bytes]:
        """Raises BadFrame."""
        if not (span := self._pages[0].find(received)):
            raise BadFrame(f"no whole data reply from address {self.address}: {shown(received)}")
        reply = received[span][:-1]
        if self._crc and len(reply) > 1:
            if sdi12_crc(reply[:-3]) != reply[-3:]:
                raise BadFrame(f"wrong CRC: {shown(reply)}")
            reply = reply[:-3]
        values = _VALUE.findall(reply)
        if b"".join(values) != reply[1:]:
            raise BadFrame(f"garbled values: {shown(reply)}")
        return values


class _Recording(Framer):
    """Finds the measurements in a recording. A page joins the one before only when its command is there."""

    def __init__(self, codec: Sdi12Codec) -> None:
        self._codec = codec
        self._lines = LineFramer(_MAX_LENGTH)
        self._command = b""
        self._pages: list[bytes] = []

    def feed(self, data: bytes) -> list[Exchanges]:
        return [poll for reading in self._lines.feed(data) for poll in self._add(reading[0])]

    def flush(self) -> list[Exchanges]:
        return self._end_poll() + self._lines.flush()

    def _add(self, exchange: Exchange) -> list[Exchanges]:
        mark, line = exchange
        if mark == FRAGMENT:
            return [*self._end_poll(), (exchange,)]
        line, self._command = self._command + line.strip(), b""
        if line.endswith(b"!"):
            self._command = line[-8:]
            return []
        follows = line[1:4] == b"D%d!" % len(self._pages)
        done = [] if follows else self._end_poll()
        self._pages.append(line)
        wanting = self._codec.decode([self._codec.captured(b" ".join(self._pages))]).bad
        return done + ([] if wanting else self._end_poll())

    def _end_poll(self) -> list[Exchanges]:
        pages, self._pages = self._pages, []
        return [self._codec.captured(b" ".join(pages))] if pages else []
