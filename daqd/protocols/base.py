"""What every protocol offers to the rest of daqd. Durations are in microseconds."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import Annotated, Literal

from msgspec import Meta, Struct

from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.readings import Exchange
from daqd.measurements.units import QuantityName
from daqd.schema import Delay, Duration, Parsed, Positive, Settings
from daqd.times import MILLISECOND

Exchanges = tuple[Exchange, ...]
"""One reading: a talker's frame, or the requests and replies of one poll."""

FRAGMENT = b"(fragment)"
"""In place of the request: the framer knows that these bytes are no whole frame, whatever they look like."""

MAX_REPLY = 4096
"""When this many bytes have come with no reply among them, there will be none."""


class Decoded(Struct):
    """A batch of readings in standard units: a row for each reading, a column for each field.

    Where there is no value the cell is NaN and `flags` holds the reason: `BAD_FRAME` across the whole row
    of a bad frame, and 0 only for a field that this kind of frame does not carry.
    """

    values: Floats
    flags: Ints
    bad: int = 0
    """How many rows are bad frames."""
    last_error: str = ""
    """What was wrong with the last of them."""


class Framer(ABC):
    """Cuts a talker's bytes into readings, the same however they arrive. It holds at most one frame.

    Noise is handed on too, as readings that decode as bad frames.
    """

    unfinished = b""
    """The line so far, which `on_silence` would end."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Exchanges]: ...

    @abstractmethod
    def flush(self) -> list[Exchanges]:
        """The unfinished frame, if there is one, as a fragment. For when the port closes."""

    def on_silence(self) -> list[Exchanges]:
        """Nothing has come for the codec's `ends_after`."""
        return []


class Request(Struct, frozen=True):
    data: bytes
    """Empty: send nothing, and keep the bus to listen. Silence is then no fault."""
    find: Callable[[bytes], slice | None]
    """Given all that has come since the request: where its whole reply lies, or None while there is none.
    It passes over what it can tell to be noise or another instrument's reply."""
    reply_size: int
    """The usual length of the reply."""
    timeout: int | None = None
    """Set where the protocol dictates the wait; it then overrides the instrument's."""
    addressed: bool = False
    """The reply names its sender, so `find` never takes another instrument's."""
    repeatable: bool = True
    """False where the instrument clears a total as it answers."""
    ends_after: int | None = None
    """Set where the reply does not show its end: `find` counts only after this much silence."""


class Pause(Struct, frozen=True):
    """The instrument is measuring, and the bus is free for others."""

    duration: int


Conversation = Generator[Request | Pause, bytes, None]
"""One poll. For a request it is sent the reply or, after the time-out, all that came; for a pause, b"".

The reading is each request's data paired with what the conversation was sent for it.
"""


class Codec(ABC):
    """One instrument's protocol. It keeps nothing from one reading to the next."""

    fields: tuple[str, ...]
    polled: bool = False
    """True: use `poll`. False: the instrument sends without being polled, so use `framer`."""
    binary: bool = False
    """Its frames are not text: captures and messages give them in hexadecimal."""
    self_checking: bool = False
    """A torn line fails its checksum or its layout, so the last of a file can do without a line end."""
    start: tuple[bytes, ...] = ()
    """To send when the port opens, and when the instrument has fallen silent. Replies are dropped."""
    clearing: frozenset[str] = frozenset()
    """The fields that the instrument clears when they are read."""
    ends_after: int | None = None
    """The silence that ends a frame, where nothing else does."""

    @abstractmethod
    def decode(self, readings: Sequence[Exchanges]) -> Decoded:
        """Never raises, whatever the bytes."""

    def framer(self, midstream: bool = False) -> Framer:
        """`midstream`: bytes came as soon as the port opened, so the first frame may lack its start."""
        raise NotImplementedError

    def poll(self) -> Conversation:
        raise NotImplementedError

    def traffic(self) -> list[tuple[int, int]]:
        """The bytes out and back in each exchange of a usual poll. Empty for a talker."""
        return []

    def captured(self, frame: bytes) -> Exchanges:
        """The reading for one line of a capture, given without its time and line end. Never raises."""
        return ((b"", frame),)


class Scan(Struct, frozen=True):
    """How to look for instruments of one protocol, with requests that change nothing."""

    addresses: tuple[str, ...]
    request: Callable[[str], Request]
    """For an address. Any reply that it finds shows an instrument there."""
    describe: Callable[[bytes], str]
    """What that reply says, for people."""


def parse_format(text: str) -> str:
    if not re.fullmatch(r"[5-8][NEOMS][12]", text.upper()):
        raise ValueError("expected data bits, parity and stop bits, such as 8N1 or 7E1")
    return text.upper()


Baud = Annotated[int, Meta(ge=50, le=12_000_000)]
Retries = Annotated[int, Meta(ge=0, le=9)]
SerialFormat = Annotated[str, Parsed("serial format", parse_format)]


class Example(Settings, frozen=True, kw_only=True):
    frame: bytes
    """As a line of a capture has it."""
    origin: Literal["real", "built"]
    """`real`: printed in a manual or captured from an instrument. `built`: put together from the layout."""
    address: str | None = None
    """The instrument's address, if not the driver's."""
    values: dict[str, float | None] | None = None
    """Every field that it carries, in standard units; `null` for a rejected one. Absent: a bad frame."""


class About(Settings, frozen=True, kw_only=True):
    title: str
    """The maker and the models."""
    kind: str = "other"
    """The heading that it is listed under."""
    source: str = ""
    """The documents that the driver was written from."""
    evidence: Literal["captures", "real frames", "documents", "incomplete"] = "documents"
    """It decodes recordings of an instrument; it decodes single real frames; it follows the documents,
    with no real frame to try; or the documents leave a gap, which `notes` names."""
    notes: str = ""
    """What a user must know."""
    examples: tuple[Example, ...] = ()
    """Frames with their values, which `daqd drivers` checks."""


class FrameNumber(Settings, frozen=True, kw_only=True):
    field: str
    """The field that holds it."""
    wrap: Positive | None = None
    """Where it starts again from 0."""
    tick: Duration | None = None
    """What one count stands for, where it is the instrument's own time. Default: one frame."""


class Driver(Settings, frozen=True, kw_only=True):
    """Describes an instrument model. Each protocol has its own subclass."""

    about: About | None = None
    """For people and tests. It has no effect on the values."""
    baud: Baud | None = None
    """The factory baud rate."""
    format: SerialFormat | None = None
    """The factory data bits, parity and stop bits."""
    address: str | None = None
    """The factory address."""
    every: Duration | None = None
    """The factory output interval, or a sensible poll interval."""
    timeout: Duration = 500 * MILLISECOND
    """How long the instrument may take to answer, beside the time that the bytes take on the wire."""
    start: tuple[bytes, ...] = ()
    """Commands to send when the port opens, and again when the instrument has fallen silent."""
    pause: Delay = 0
    """The default of the instrument's `pause`."""
    retries: Retries = 0
    """The default of the instrument's `retries`."""
    wake: bytes = b""
    """The default of the instrument's `wake`."""
    warm_up: Delay | None = None
    """The default of the instrument's `warm_up`."""
    dtr: bool | None = None
    """The default of the port's `dtr`."""
    rts: bool | None = None
    """The default of the port's `rts`."""
    sequence: FrameNumber | None = None
    """A count that rises with each frame, by which samples get their times. Faults spare it."""

    def field_names(self) -> tuple[str, ...] | None:
        """None where the fields are only known from the data, as a file's columns are."""
        raise NotImplementedError

    def quantities(self) -> dict[str, QuantityName]:
        """What each field measures. Its values are in that quantity's standard unit."""
        return dict.fromkeys(self.field_names() or (), "other")

    def codec(self, address: str | None) -> Codec:
        """`None` stands for the factory address. Raises ValueError for one that the protocol cannot have."""
        raise NotImplementedError

    def scan(self) -> Scan | None:
        """None where the protocol has no way to look for addresses."""
        return None
