"""`protocol: text`: lines that are split at a separator or matched by a pattern."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import msgspec
import numpy as np

from daqd.measurements.arrays import Floats
from daqd.protocols.base import Codec, Decoded, Exchanges
from daqd.protocols.checksums import Checksum
from daqd.protocols.fields import Field, FieldName, listed_fields, repeated
from daqd.protocols.lines import LineCodec, LineDriver, Pattern, compile_pattern
from daqd.protocols.rows import BadFrame, Cells, shown
from daqd.protocols.stray import past_stray
from daqd.schema import Problem

_SENDER = "_address"
_NUMBERS = msgspec.json.Decoder(list[float])
_SWAP_MARKS = bytes.maketrans(b",.", b".,")
"""Beside a decimal comma a point may part the thousands, so it must not pass for the mark."""
_BLOCK = 256
"""Lines to parse in one go. A block with an odd line in it is parsed again in smaller parts."""


class TextField(Field, frozen=True, kw_only=True):
    type: Literal["decimal", "hex"] = "decimal"
    """How the number is written."""


class TextDriver(LineDriver, frozen=True, kw_only=True, tag_field="protocol", tag="text"):
    fields: tuple[FieldName, ...] | dict[FieldName, TextField] = ()
    """In the order of the line: their names, or each with its settings. `_` skips a column, and `_address`
    must hold the instrument's address. With a pattern's named groups, only those that need settings."""
    separator: bytes | None = None
    """What parts the fields. `" "` is any run of spaces and tabs. Default: a comma."""
    pattern: Pattern | None = None
    """In place of `separator`: a regular expression to find in the line, with a group for each field."""
    decimal: Literal[".", ","] = "."
    """The decimal mark."""
    checksum: Checksum | None = None
    """`{checksum}` in a request stands for the request's own."""
    require_checksum: bool = True
    """`false` accepts frames whose checksum a recorder has cut off. A wrong one is still refused."""
    drop: bytes = b""
    """Bytes to remove wherever they come, such as XON and XOFF, or a stray byte before a bare number."""
    any_address: str | None = None
    """The address that every instrument answers to."""

    def described(self) -> Mapping[str, TextField]:
        given = listed_fields(self.fields, TextField())
        return {**given, **{name: TextField() for name in self._groups() if name not in given}}

    def columns(self) -> list[str]:
        """The field in each column, or in each unnamed group."""
        described = self.described()
        return [name for name in self.fields if not described[name].formula]

    def codec(self, address: str | None) -> Codec:
        return TextCodec(self, address)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        columns = self.columns()
        yield from repeated(columns)
        if self.separator is not None and self.pattern:
            yield Problem(("pattern",), "expected either 'separator' or 'pattern'")
        elif self.separator is not None and not self.separator.strip(b"0123456789."):
            yield Problem(("separator",), "expected something that cannot be part of a number")
        elif self.decimal == "," and not self.pattern and (self.separator or b",") == b",":
            yield Problem(("decimal",), "a decimal comma needs another 'separator', such as \";\"")
        elif self.separator and not self.terminator and {*self.separator} & {*b"\r\n"}:
            yield Problem(("separator",), "a line end parts fields only where 'terminator' ends the frame")
        elif groups := self._groups():
            for name in columns:
                if name not in groups:
                    yield Problem(("fields", name), f"the pattern has no group (?P<{name}>...)")
        elif self.pattern and (count := compile_pattern(self.pattern).groups) != len(columns):
            yield Problem(("pattern",), f"expected a group for each of {len(columns)} field(s), got {count}")

    def _groups(self) -> list[str]:
        return list(compile_pattern(self.pattern).groupindex) if self.pattern else []


class TextCodec(LineCodec):
    def __init__(self, driver: TextDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self._driver = driver
        if driver.checksum:
            self.requests = [driver.checksum.filled(request) for request in self.requests]
        self._names = driver.columns()
        self._with_comma = [n for n, f in driver.described().items() if driver.decimal == "," and not f.codes]
        self._pattern = compile_pattern(driver.pattern) if driver.pattern else None
        self._separator = driver.separator or b","
        self.joiner = b" " if self._pattern else self._separator
        self.marker = driver.checksum.start if driver.checksum else b""
        self.self_checking = bool(driver.checksum and (driver.require_checksum or driver.checksum.must_end))
        self.names_sender = _SENDER in driver.described() and self.address not in (None, driver.any_address)
        self._kept = [index for index, name in enumerate(self._names) if name in self.fields]
        special = (driver.pattern, driver.checksum, driver.ignore, driver.terminator, driver.drop)
        self._quick = self.plain and not any(special) and not self.names_sender and len(self.requests) < 2
        self._quick &= len(self._separator) == 1 and not self._with_comma

    def unwrap(self, line: bytes) -> bytes:
        driver = self._driver
        if driver.drop:
            line = line.translate(None, driver.drop)
        return driver.checksum.data(line, driver.require_checksum) if driver.checksum else line

    def parse(self, line: bytes) -> Cells:
        cells = self._split(line)
        if self.names_sender and (sender := self._other_sender(cells)):
            raise BadFrame(f"it is from address {shown(sender)}, not '{self.address}'")
        for name in self._with_comma:
            if name in cells:
                cells[name] = cells[name].translate(_SWAP_MARKS)
        return cells

    def is_foreign(self, line: bytes) -> bool:
        if self._driver.drop and not line.translate(None, self._driver.drop).strip():
            return True
        for text in (line, past_stray(line)) if self.names_sender else ():
            with contextlib.suppress(BadFrame):
                return bool(self._other_sender(self._split(self.unwrap(text))))
        return False

    def decode(self, readings: Sequence[Exchanges]) -> Decoded:
        return self._decode_in_blocks(readings, _BLOCK) if self._quick else super().decode(readings)

    def _other_sender(self, cells: Mapping[str, bytes]) -> bytes:
        sender = cells.get(_SENDER, b"").strip()
        return sender if sender.decode("latin-1") != self.address else b""

    def _split(self, line: bytes) -> dict[str, bytes]:
        if self._pattern:
            if not (match := self._pattern.search(line)):
                raise BadFrame(f"it does not match the pattern: {shown(line)}")
            groups = match.groupdict() or dict(zip(self._names, match.groups(), strict=True))
            return {name: text for name, text in groups.items() if text is not None}
        cells = line.split() if self._separator == b" " else line.split(self._separator)
        if len(cells) == len(self._names) + 1 and not cells[-1].strip():
            cells.pop()  # many instruments end the last field with a separator too
        if len(cells) != len(self._names):
            raise BadFrame(f"expected {len(self._names)} field(s), got {len(cells)}: {shown(line)}")
        return dict(zip(self._names, cells, strict=True))

    def _decode_in_blocks(self, readings: Sequence[Exchanges], size: int) -> Decoded:
        if len(readings) <= size:
            if (values := self._plain_numbers(readings)) is not None:
                return Decoded(values, np.zeros(values.shape, np.int64))
            if len(readings) <= 16:
                return super().decode(readings)
            size = 16
        parts = [
            self._decode_in_blocks(readings[at : at + size], size) for at in range(0, len(readings), size)
        ]
        return Decoded(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.flags for part in parts]),
            sum(part.bad for part in parts),
            next((part.last_error for part in reversed(parts) if part.bad), ""),
        )

    def _plain_numbers(self, readings: Sequence[Exchanges]) -> Floats | None:
        """The quick way, for lines that hold nothing but the right count of numbers. None for any other."""
        separator, width = self._separator, len(self._names)
        try:
            lines = [reply for ((request, reply),) in readings if not request]
            if not lines and self.polled:
                asked = self.requests[0]
                lines = [
                    reply[:-1]
                    for ((request, reply),) in readings
                    if request == asked and reply.endswith((b"\r", b"\n")) and reply.strip() != asked.strip()
                ]
            if len(lines) != len(readings) or max(map(len, lines)) > self.max_length:
                return None
            text = separator.join(lines)
            if text.translate(None, b"0123456789+-. \t" + separator):
                return None
            if separator == b" ":
                rows = [line.split() for line in lines]
                counts, text = set(map(len, rows)), b",".join(itertools.chain.from_iterable(rows))
            else:
                counts, text = {line.count(separator) + 1 for line in lines}, text.replace(separator, b",")
            if counts != {width}:
                return None
            values = _parse_numbers(text, width * len(lines)).reshape(-1, width)
        except ValueError:
            return None
        if np.isinf(values).any():
            return None
        return values if len(self._kept) == width else values.take(self._kept, 1)


def _parse_numbers(text: bytes, count: int) -> Floats:
    """From `count` numbers with commas between. Raises ValueError."""
    try:
        # A JSON parser is much faster than float(), but takes no plus sign or leading zero.
        return np.fromiter(_NUMBERS.decode(b"[%b]" % text), float, count)
    except msgspec.DecodeError:
        return np.fromiter(map(float, text.split(b",")), float, count)
