"""What the protocols of text lines share: framing, requests, and finding a reply."""

import functools
import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated

from msgspec import Meta

from daqd.protocols.base import FRAGMENT, MAX_REPLY, Conversation, Exchanges, Framer, Request
from daqd.protocols.fields import FieldDriver
from daqd.protocols.rows import BadFrame, Cells, RowCodec, shown
from daqd.protocols.stray import NUMBER_STARTS, is_blank, past_stray, read_past_stray
from daqd.schema import Duration, Parsed, Problem


@functools.cache
def compile_pattern(text: str) -> re.Pattern[bytes]:
    """Raises ValueError. A character stands for the byte of that number, as in Latin-1."""
    try:
        return re.compile(text.encode("latin-1"))
    except UnicodeEncodeError:
        raise ValueError("expected single bytes in the pattern; write them as \\xNN") from None
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"not a regular expression: {error}") from None


def _parse_pattern(text: str) -> str:
    compile_pattern(text)
    return text


Pattern = Annotated[str, Parsed("regular expression", _parse_pattern)]


def split_lines(data: bytes, terminator: bytes = b"") -> list[bytes]:
    """The last item is what follows the last line end."""
    return data.split(terminator) if terminator else data.replace(b"\r", b"\n").split(b"\n")


def whole_lines(data: bytes, terminator: bytes = b"") -> Iterator[tuple[bytes, slice]]:
    """Each finished line that is not blank, and where it lies with its end."""
    start = 0
    for line in split_lines(data, terminator)[:-1]:
        end = start + len(line) + (len(terminator) or 1)
        if not is_blank(line):
            yield line, slice(start, end)
        start = end


class LineFramer(Framer):
    """`marked`: decoding finds where a frame starts, so one is still read at the end of a line of noise."""

    def __init__(
        self, max_length: int, terminator: bytes = b"", marked: bool = False, midstream: bool = False
    ) -> None:
        self._max_length, self._terminator, self._marked = max_length, terminator, marked
        self._torn = midstream and not marked

    def feed(self, data: bytes) -> list[Exchanges]:
        lines = split_lines(self.unfinished + data, self._terminator)
        rest = lines.pop()
        readings: list[Exchanges] = []
        for line in lines:
            if len(line) > self._max_length:
                line = self._shorten(line, 0, readings)
            if line.strip():
                readings.append(((FRAGMENT if self._torn else b"", line),))
            self._torn = False
        if len(rest) > self._max_length:
            rest = self._shorten(rest, max(len(self._terminator) - 1, 0), readings)
        self.unfinished = rest
        return readings

    def flush(self) -> list[Exchanges]:
        rest, self.unfinished = self.unfinished, b""
        return [((FRAGMENT, rest),)] if rest.strip() else []

    def on_silence(self) -> list[Exchanges]:
        return self.feed(self._terminator or b"\n")

    def _shorten(self, line: bytes, spare: int, readings: list[Exchanges]) -> bytes:
        """`spare` bytes at its end may turn out to be the start of the terminator."""
        start = 0
        while len(line) - start > self._max_length + spare:
            end = start + (self._max_length // 2 if self._marked else self._max_length)
            readings.append(((FRAGMENT, line[start:end]),))
            start, self._torn = end, not self._marked
        return line[start:]


class LineDriver(FieldDriver, frozen=True, kw_only=True):
    request: bytes | tuple[bytes, ...] = ()
    """What to send for a reading, line end included; `{address}` stands for the address. With a list, the
    replies are joined into one line. Without a request, daqd listens."""
    terminator: bytes = b""
    """What ends a frame. Default: a carriage return, a line feed or both."""
    ends_after: Duration | None = None
    """For frames with no line end: this much silence ends one."""
    max_length: Annotated[int, Meta(ge=8, le=MAX_REPLY)] = 1024
    """Bytes. A longer line is a bad frame."""
    ignore: Pattern | None = None
    """Lines in which this is found hold no data, and are not bad frames."""
    address_pattern: Pattern | None = None
    """What an address looks like."""

    @property
    def requests(self) -> tuple[bytes, ...]:
        return (self.request,) if isinstance(self.request, bytes) else self.request

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if b"" in self.requests:
            yield Problem(("request",), "expected something to send; leave it out to listen")

    def checked_address(self, address: str | None) -> str | None:
        address = super().checked_address(address)
        if address is None:
            if any(b"{address}" in template for template in (*self.requests, *self.start)):
                raise ValueError("this driver needs an address")
        elif not compile_pattern(self.address_pattern or "[ -~]{1,32}").fullmatch(address.encode()):
            form = f"of the form {self.address_pattern}" if self.address_pattern else "of plain characters"
            raise ValueError(f"expected an address {form}, got '{address}'")
        return address


class LineCodec(RowCodec):
    """A polled reply keeps its line end, which shows that it was not cut short by the time-out."""

    marker = b""
    """What every frame starts with."""
    names_sender = False
    joiner = b" "
    """Put between the replies to several requests."""

    def __init__(self, driver: LineDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self.requests = [self.addressed(request) for request in driver.requests]
        self.polled = bool(self.requests)
        self.terminator, self.max_length = driver.terminator, driver.max_length
        self.ends_after = driver.ends_after
        self._implied_end = (self.terminator or b"\n") if driver.ends_after else b""
        codes = "".join(code[:1] for field in driver.described().values() for code in field.codes or ())
        self._value_starts = bytes({*NUMBER_STARTS, *codes.encode("latin-1", "ignore")})
        self.ignore = compile_pattern(driver.ignore) if driver.ignore else None
        template = re.escape(b"".join(driver.requests[:1])).replace(re.escape(b"{address}"), b"(.+)")
        self._template = re.compile(template)
        self._reply_size = 2 + 8 * len(driver.described()) // max(len(self.requests), 1)

    @abstractmethod
    def parse(self, line: bytes) -> Cells:
        """Raises BadFrame."""

    def unwrap(self, line: bytes) -> bytes:
        """The data of one line, without its checksum. Raises BadFrame."""
        return line

    def is_foreign(self, line: bytes) -> bool:
        """It is plainly another instrument's."""
        return False

    def address_in(self, request: bytes) -> str | None:
        match = self._template.fullmatch(request) if self.names_sender and self._template.groups else None
        return match[1].decode("latin-1") if match else None

    def framer(self, midstream: bool = False) -> Framer:
        return LineFramer(self.max_length, self.terminator, bool(self.marker), midstream)

    def poll(self) -> Conversation:
        for data in self.requests:
            reply = yield Request(
                data,
                self._find,
                self._reply_size,
                addressed=self.names_sender,
                repeatable=not self.clearing,
                ends_after=self.ends_after,
            )
            if not self._find(reply):
                return

    def traffic(self) -> list[tuple[int, int]]:
        return [(len(request), self._reply_size) for request in self.requests]

    def captured(self, frame: bytes) -> Exchanges:
        return ((b"", frame.removesuffix(self.terminator)),)

    def cells(self, exchanges: Exchanges) -> Cells:
        request, line = exchanges[0]
        if request:
            if len(exchanges) < len(self.requests):
                self._answer(*exchanges[-1])
                raise BadFrame("the poll was not finished")
            return self._read([self._answer(*pair) for pair in exchanges])
        if len(line) > self.max_length:
            raise BadFrame(f"longer than the 'max_length' of {self.max_length} bytes: {shown(line)}")
        return {} if self._is_ignored(line) else self._read([line.strip(b"\r\n")])

    def _read(self, lines: Sequence[bytes]) -> Cells:
        if len(lines) == 1 and past_stray(lines[0]) == lines[0]:
            return self.parse(self.unwrap(lines[0]))
        return read_past_stray(lines, self._joined, self.interpret, self._value_starts)

    def _joined(self, lines: Sequence[bytes]) -> Cells:
        return self.parse(self.joiner.join(map(self.unwrap, lines)))

    def _is_ignored(self, line: bytes) -> bool:
        return bool(self.ignore and (self.ignore.search(line) or self.ignore.search(past_stray(line))))

    def _find(self, received: bytes) -> slice | None:
        for line, span in whole_lines(received + self._implied_end, self.terminator):
            if self.marker in line and not self._is_ignored(line) and not self.is_foreign(line):
                return span
        return None

    def _answer(self, request: bytes, reply: bytes) -> bytes:
        span = self._find(reply)
        if not span:
            endless = not is_blank(reply) and len(split_lines(reply, self.terminator)) == 1
            hint = " (if its replies have no line end, give the driver 'ends_after')" * endless
            raise BadFrame(f"no whole reply to {shown(request)}{hint}" + f": {shown(reply)}" * bool(reply))
        line = split_lines(reply[span], self.terminator)[0].strip(b"\r\n")
        if request.strip(b"\r\n") in (line, past_stray(line)):
            raise BadFrame("the request came back; if the adapter echoes, set 'echo: true'")
        if len(line) > self.max_length:
            raise BadFrame(f"longer than the 'max_length' of {self.max_length} bytes: {shown(line)}")
        return line
