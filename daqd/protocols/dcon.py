"""`protocol: dcon`: the ASCII commands of Advantech's ADAM-4000 and ICP DAS's I-7000 modules."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from daqd.measurements.readings import Exchange
from daqd.protocols.base import FRAGMENT, Codec, Conversation, Exchanges, Framer, Request, Scan
from daqd.protocols.fields import Field, FieldDriver, FieldName
from daqd.protocols.lines import LineFramer, whole_lines
from daqd.protocols.rows import BadFrame, Cells, RowCodec, shown
from daqd.schema import Parsed, Problem

_MAX_LENGTH = 128
_REPLY = re.compile(rb"[>!?][^>!?]*$")
_LEADS = (b"#", b"$", b"@", b"~")


def _parse_command(text: str) -> str:
    if not re.fullmatch(r"[#$@~]AA[!-~]{0,16}", text):
        raise ValueError("expected a command as the manual prints it, in quotes, such as '#AA0'")
    return text


class DconField(Field, frozen=True, kw_only=True):
    shorthand = "command"

    command: Annotated[str, Parsed("command", _parse_command)] | None = None
    """What to ask, with `AA` for the address: `"#AA0"`. The field is the reply's data."""
    type: Literal["decimal", "hex"] = "decimal"
    """How the number is written."""
    width: Annotated[int, Meta(ge=1, le=13)] | None = None
    """How many characters it has, so that a lost one shows."""

    def problems(self) -> Iterator[Problem]:
        if bool(self.command) == bool(self.formula):
            yield Problem((), "expected either 'command' or 'formula'")


class DconDriver(FieldDriver, frozen=True, kw_only=True, tag_field="protocol", tag="dcon"):
    """The address is two hexadecimal digits."""

    fields: dict[FieldName, DconField]
    checksum: bool = False
    """Whether the module has its checksum switched on."""

    def described(self) -> Mapping[str, DconField]:
        return self.fields

    def checked_address(self, address: str | None) -> str:
        text = super().checked_address(address) or "01"
        if not (match := re.fullmatch(r"(?:0[xX])?([0-9a-fA-F]{1,2})", text)):
            raise ValueError(f"expected a hexadecimal address from 00 to FF, got '{text}'")
        return match[1].upper().zfill(2)

    def codec(self, address: str | None) -> Codec:
        return DconCodec(self, address)

    def scan(self) -> Scan:
        return scan(self.checksum)


def _sum(data: bytes) -> bytes:
    return b"%02X" % (sum(data) % 256)


def _request(command: str, address: str, checksum: bool, width: int) -> Request:
    text = (command[0] + address + command[3:]).encode()
    head = b">" if command[0] == "#" else b"!" + address.encode()
    find = functools.partial(_find, (head, b"?" + address.encode()))
    size = len(head) + width + 2 * checksum + 1
    return Request(text + _sum(text) * checksum + b"\r", find, size, addressed=head != b">")


def _find(heads: tuple[bytes, ...], received: bytes) -> slice | None:
    for line, span in whole_lines(received):
        if (reply := _REPLY.search(line)) and reply[0].startswith(heads):
            return slice(span.start + reply.start(), span.stop)
    return None


def scan(checksum: bool = False) -> Scan:
    return Scan(
        tuple(f"{address % 256:02X}" for address in range(1, 257)),
        lambda address: _request("$AA2", address, checksum, 6),
        lambda reply: f"answers {shown(reply.strip())}: address, type, baud code and format",
    )


class DconCodec(RowCodec):
    polled = True

    def __init__(self, driver: DconDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self._checksum = driver.checksum
        self._requests: dict[bytes, Request] = {}
        self._wanted: dict[bytes, list[tuple[str, int | None]]] = {}
        for name, field in driver.fields.items():
            if field.command:
                request = _request(field.command, self.address or "", driver.checksum, field.width or 8)
                self._requests.setdefault(request.data, request)
                if name in self.clearing:
                    self._requests[request.data] = replace(request, repeatable=False)
                self._wanted.setdefault(request.data, []).append((name, field.width))
        self.channels = [data for data in self._requests if data.startswith(b"#")] or list(self._requests)
        """The requests whose replies a capture holds, when it leaves the requests out."""

    def poll(self) -> Conversation:
        for request in self._requests.values():
            if not request.find((yield request)):
                return

    def traffic(self) -> list[tuple[int, int]]:
        return [(len(data), request.reply_size) for data, request in self._requests.items()]

    def address_in(self, request: bytes) -> str | None:
        return request[1:3].decode("latin-1")

    def framer(self, midstream: bool = False) -> Framer:
        return _Recording(self)

    def captured(self, frame: bytes) -> Exchanges:
        """Requests and their replies with spaces between; or only the replies to the `#` commands."""
        words = [word + b"\r" for word in frame.split()]
        if len(words) % 2 == 0 and words and all(map(self.is_own, words[::2])):
            return tuple(zip(words[::2], words[1::2], strict=True))
        if len(words) == len(self.channels) and not frame.startswith(_LEADS):
            return tuple(zip(self.channels, words, strict=True))
        return ((b"", frame),)

    def is_own(self, request: bytes) -> bool:
        return request.startswith(_LEADS) and self.address_in(request) == self.address

    def cells(self, exchanges: Exchanges) -> Cells:
        cells = {}
        for request, reply in exchanges:
            if not request:
                raise BadFrame(f"no request to address {self.address} names the channel: {shown(reply)}")
            if request in self._requests:
                data = self._data(self._requests[request], reply)
                for name, width in self._wanted[request]:
                    if width and len(data) != width:
                        raise BadFrame(f"expected {width} characters for '{name}', got {shown(data)}")
                    cells[name] = data
        if not cells:
            raise BadFrame(f"the driver does not send {shown(exchanges[0][0].strip())}")
        return cells

    def _data(self, request: Request, received: bytes) -> bytes:
        asked = shown(request.data.strip())
        if not (span := request.find(received)):
            raise BadFrame(f"no whole reply to {asked}" + f": {shown(received)}" * bool(received))
        reply = received[span].strip()
        if self._checksum:
            if _sum(reply[:-2]) != reply[-2:].upper():
                raise BadFrame(f"wrong checksum: {shown(reply)}")
            reply = reply[:-2]
        if reply.startswith(b"?"):
            raise BadFrame(f"the module refuses {asked}")
        return reply[1:] if reply.startswith(b">") else reply[3:]


class _Recording(Framer):
    """Finds the polls in a recording of a line. A poll ends with the driver's last channel."""

    def __init__(self, codec: DconCodec) -> None:
        self._codec = codec
        self._lines = LineFramer(_MAX_LENGTH)
        self._asked = b""
        self._poll: dict[bytes, Exchange] = {}

    def feed(self, data: bytes) -> list[Exchanges]:
        return [poll for reading in self._lines.feed(data) for poll in self._add(*reading[0])]

    def flush(self) -> list[Exchanges]:
        return self._end_poll() + self._lines.flush()

    def _add(self, mark: bytes, line: bytes) -> list[Exchanges]:
        asked, self._asked = self._asked, b""
        if mark == FRAGMENT:
            return [((mark, line),)]
        if line.startswith(_LEADS) and len(line.split()) == 1:
            self._asked = line.strip() + b"\r"
            return []
        if not self._codec.is_own(asked):
            return [*self._end_poll(), self._codec.captured(asked + line)]
        done = self._end_poll() if asked in self._poll or len(self._poll) > 64 else []
        self._poll[asked] = asked, line + b"\r"
        return done + (self._end_poll() if asked == self._codec.channels[-1] else [])

    def _end_poll(self) -> list[Exchanges]:
        poll, self._poll = tuple(self._poll.values()), {}
        return [poll] if poll else []
