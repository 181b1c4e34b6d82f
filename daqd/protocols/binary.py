"""`protocol: binary`: frames of a fixed length."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Annotated, Literal

from msgspec import Meta

from daqd.protocols.base import FRAGMENT, Codec, Conversation, Exchanges, Framer, Request
from daqd.protocols.checksums import modbus_crc, signature, xmodem_crc, xor
from daqd.protocols.fields import Field, FieldDriver, FieldName
from daqd.protocols.packed import ByteType, Order, from_capture, in_hex, size_of, unpack
from daqd.protocols.rows import BadFrame, Cells, RowCodec, shown
from daqd.protocols.stray import find_unmarked
from daqd.schema import Problem, Settings
from daqd.times import MILLISECOND

_LONGEST_NOISE = 256
_SETTLE = 20 * MILLISECOND
"""The silence after which a reply that nothing marks is taken to be over."""
_CHECKSUMS: dict[str | None, Callable[[bytes], bytes]] = {
    None: lambda data: b"",
    "sum": lambda data: bytes([sum(data) % 256]),
    "xor": lambda data: bytes([xor(data)]),
    "crc16": modbus_crc,
    "xmodem": xmodem_crc,
    "signature": lambda data: signature(data).to_bytes(2, "little"),
}


class BinaryField(Field, frozen=True, kw_only=True):
    shorthand = "byte"

    byte: Annotated[int, Meta(ge=0)] | None = None
    """Where it starts; the frame's first byte is 0."""
    type: ByteType = "uint8"
    """`bcd16` is four decimal digits."""
    order: Order | None = None
    """Default: the driver's."""
    blank: Annotated[int, Meta(ge=10, le=15)] | None = None
    """For BCD: the nibble that stands for a blank leading digit."""

    @property
    def span(self) -> slice:
        return slice(self.byte or 0, (self.byte or 0) + size_of(self.type))

    def problems(self) -> Iterator[Problem]:
        if (self.byte is None) == (self.formula is None):
            yield Problem((), "expected either 'byte' or 'formula'")


class Identity(Settings, frozen=True, kw_only=True):
    request: Annotated[bytes, Meta(min_length=1)]
    """Sent before each poll."""
    reply: Annotated[bytes, Meta(min_length=1)]
    """What the right model answers. Any other answer makes the poll a bad frame."""


class BinaryDriver(FieldDriver, frozen=True, kw_only=True, tag_field="protocol", tag="binary"):
    length: Annotated[int, Meta(ge=1, le=1024)]
    """The bytes in a frame, all included."""
    fields: dict[FieldName, BinaryField]
    starts_with: bytes = b""
    ends_with: bytes = b""
    checksum: Literal["sum", "xor", "crc16", "xmodem", "signature"] | None = None
    """Of all the bytes before it, and just before `ends_with`. `sum` and `xor` are one byte. Two bytes are
    Modbus's `crc16`, the CRC of `xmodem`, and Campbell Scientific's `signature`."""
    order: Order = "ABCD"
    """The bytes of a number as they are sent, where A is the highest: `DCBA` is low byte first."""
    request: bytes = b""
    """What to send for a frame. Without it, daqd listens."""
    identify: Identity | None = None
    """For a polled instrument whose sister models send other frames."""

    def described(self) -> Mapping[str, BinaryField]:
        return self.fields

    def codec(self, address: str | None) -> Codec:
        return BinaryCodec(self, address)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for name, field in self.fields.items():
            if field.span.stop > self.length:
                yield Problem(("fields", name), f"it runs past the end of a frame of {self.length} bytes")
        if len(self.starts_with + self.ends_with + _CHECKSUMS[self.checksum](b"")) >= self.length:
            yield Problem(("length",), "it leaves no room for data")
        if not (self.request or self.starts_with or self.ends_with):
            yield Problem((), "expected 'request' or 'starts_with' or 'ends_with', to tell frames apart")
        if self.identify and not self.request:
            yield Problem(("identify",), "only an instrument with a 'request' takes this")


def _unpacked(frame: bytes, places: Iterable[tuple[str, slice, ByteType, Order, int | None]]) -> Cells:
    return {name: unpack(frame[span], kind, order, blank) for name, span, kind, order, blank in places}


class BinaryCodec(RowCodec):
    binary = True

    def __init__(self, driver: BinaryDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self.driver = driver
        self.polled = bool(driver.request)
        if self.polled and not (driver.starts_with or driver.ends_with or driver.checksum):
            self.ends_after = _SETTLE
        self._places = [
            (name, field.span, field.type, field.order or driver.order, field.blank)
            for name, field in driver.fields.items()
            if not field.formula
        ]
        self._coded = [place for place in self._places if driver.fields[place[0]].codes]
        self._covered = driver.length - len(driver.ends_with) - len(_CHECKSUMS[driver.checksum](b""))

    def fits(self, data: bytes) -> bool:
        """Whether it is a frame or, if too short for one, the start of one."""
        driver = self.driver
        if not driver.starts_with.startswith(data[: len(driver.starts_with)]):
            return False
        if len(data) == driver.length and not (
            data.endswith(driver.ends_with)
            and data.startswith(_CHECKSUMS[driver.checksum](data[: self._covered]), self._covered)
        ):
            return False
        if not self._coded:
            return True
        coded = (place for place in self._coded if place[1].stop <= len(data))
        try:
            self.interpret(_unpacked(data, coded))
        except BadFrame:
            return False
        return True

    def framer(self, midstream: bool = False) -> Framer:
        return _BinaryFramer(self)

    def poll(self) -> Conversation:
        if identity := self.driver.identify:
            size = len(identity.reply)

            def find(received: bytes) -> slice | None:
                return slice(0, len(received)) if identity.reply in received else None

            if identity.reply not in (yield Request(self.addressed(identity.request), find, size)):
                return
        request, length = self.addressed(self.driver.request), self.driver.length
        yield Request(request, self._find, length, repeatable=not self.clearing, ends_after=self.ends_after)

    def traffic(self) -> list[tuple[int, int]]:
        driver = self.driver
        first = [(len(driver.identify.request), len(driver.identify.reply))] if driver.identify else []
        return [*first, (len(driver.request), driver.length)] if self.polled else []

    def captured(self, frame: bytes) -> Exchanges:
        return ((b"", from_capture(frame)),)

    def cells(self, exchanges: Exchanges) -> Cells:
        identity, (request, frame) = self.driver.identify, exchanges[-1]
        if identity and request == self.addressed(identity.request):
            raise BadFrame(f"expected the model to answer {shown(identity.reply)}, got {shown(frame)}")
        if len(frame) != self.driver.length or not self.fits(frame):
            raise BadFrame(f"not a frame of this instrument: {in_hex(frame)}" if frame else "no reply")
        return _unpacked(frame, self._places)

    def _find(self, received: bytes) -> slice | None:
        length = self.driver.length
        if self.ends_after:
            return find_unmarked(length, received)
        for start in range(len(received) - length + 1):
            if self.fits(received[start : start + length]):
                return slice(start, start + length)
        return None


class _BinaryFramer(Framer):
    """With no checksum, a torn frame and the start of the next can pass for a whole one. So a frame with what
    may be another's start inside it is held back until the next bytes settle that. Where only its end is
    marked, a frame must follow another's end: a byte too many inside it would look like one before it."""

    def __init__(self, codec: BinaryCodec) -> None:
        self._codec = codec
        self._length = codec.driver.length
        self._may_splice = bool(codec.driver.starts_with) and not codec.driver.checksum
        self._follows = b"" if codec.driver.starts_with or codec.driver.checksum else codec.driver.ends_with
        self._behind = self._follows
        self._buffer = self._noise = b""

    def feed(self, data: bytes) -> list[Exchanges]:
        self._buffer += data
        return self._advance(final=False)

    def flush(self) -> list[Exchanges]:
        readings = self._advance(final=True)
        rest, self._buffer, self._noise = self._noise + self._buffer, b"", b""
        return readings + [((FRAGMENT, rest),)] * bool(rest)

    def _advance(self, final: bool) -> list[Exchanges]:
        readings: list[Exchanges] = []
        start = 0
        while len(frame := self._buffer[start : start + self._length]) == self._length:
            whole = self._codec.fits(frame) and self._is_whole(start, final)
            if whole is None:
                break
            if not whole:
                self._noise += frame[:1]
            if self._noise and (whole or len(self._noise) == _LONGEST_NOISE):
                readings.append(((FRAGMENT, self._noise),))
                self._noise = b""
            if whole:
                readings.append(((b"", frame),))
            start += self._length if whole else 1
        self._behind, self._buffer = self._before(start), self._buffer[start:]
        return readings

    def _before(self, start: int) -> bytes:
        size = len(self._follows)
        return (self._behind + self._buffer[max(start - size, 0) : start])[-size:]

    def _is_whole(self, start: int, final: bool) -> bool | None:
        """None: too early to say."""
        if not self._may_splice:
            return self._before(start) == self._follows
        length, marker = self._length, self._codec.driver.starts_with[0]
        inner = (at for at in range(start + 1, start + length) if self._buffer[at] == marker)
        rivals = [frame for at in inner if self._codec.fits(frame := self._buffer[at : at + length])]
        if not rivals:
            return True
        # A frame that follows at once shows that this one is in step.
        following = self._buffer[start + length : start + 2 * length]
        in_step = self._codec.fits(following)
        if in_step and len(following) == length:
            return True
        if not final and (in_step or all(len(rival) < length for rival in rivals)):
            return None
        return not following or all(len(rival) < length for rival in rivals)
