"""`protocol: modbus`: registers, coils and discrete inputs, over RTU, ASCII or TCP."""

import functools
import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from msgspec import Meta

from daqd.measurements.flags import Flag
from daqd.measurements.readings import Exchange
from daqd.protocols.base import Codec, Conversation, Exchanges, Framer, Request, Scan
from daqd.protocols.fields import Field, FieldDriver, FieldName
from daqd.protocols.modbus_frames import ASCII, BITS, DISCRETE_INPUTS, FRAMINGS, RTU, TCP, Read, Refusal, Rtu
from daqd.protocols.modbus_recording import ModbusRecording
from daqd.protocols.packed import Order, WordType, from_capture, size_of, unpack
from daqd.protocols.rows import BadFrame, Cell, Cells, RowCodec
from daqd.schema import Problem

_FIRST_REGISTER = Read(0, 3, 0, 1)
_Place = tuple[str, int, range, WordType, Order]
"""A field's name, function, registers, type and order."""


class Register(Field, frozen=True, kw_only=True):
    shorthand = "register"

    register: Annotated[int, Meta(ge=0, le=0xFFFF)] | None = None
    """Its address as sent on the wire, from 0: a manual's 40001 or 30001 is usually 0."""
    type: WordType = "uint16"
    order: Order | None = None
    """Default: the driver's."""
    function: Literal[1, 2, 3, 4] | None = None
    """Default: the driver's."""

    @property
    def span(self) -> range:
        first = self.register or 0
        return range(first, first + size_of(self.type) // 2)

    def problems(self) -> Iterator[Problem]:
        if (self.register is None) == (self.formula is None):
            yield Problem((), "expected either 'register' or 'formula'")
        elif self.span.stop > 0x10000:
            yield Problem(("register",), "it runs past the last register, 65535")


class ModbusDriver(FieldDriver, frozen=True, kw_only=True, tag_field="protocol", tag="modbus"):
    fields: dict[FieldName, Register]
    framing: Literal["rtu", "ascii", "tcp"] = "rtu"
    """`tcp` is Modbus TCP, on a network port. A serial server that passes bytes on needs another."""
    function: Literal[1, 2, 3, 4] = 3
    """3 reads holding registers and 4 input registers; 1 coils and 2 discrete inputs, each as 0 or 1."""
    order: Order = "ABCD"
    """The bytes of a number as they are sent, where A is the highest: `CDAB` is low word first."""
    max_registers: Annotated[int, Meta(ge=1, le=125)] = 125
    """The most that the instrument gives in one read."""
    max_gap: Annotated[int, Meta(ge=0, le=123)] = 0
    """How many unwanted registers to read across, to save a request. Many instruments refuse that."""
    acknowledge: tuple[Annotated[int, Meta(ge=0, le=0xFFFF)], Annotated[int, Meta(ge=1, le=125)]] | None = (
        None
    )
    """[first, count] of the discrete inputs to read after a fault, where that is what clears its flag."""

    def described(self) -> Mapping[str, Register]:
        return self.fields

    def checked_address(self, address: str | None) -> str:
        text = super().checked_address(address) or "1"
        lowest = 0 if self.framing == "tcp" else 1  # on a serial line, 0 is a broadcast
        if re.fullmatch(r"[0-9]{1,3}|0[xX][0-9a-fA-F]{1,2}", text):
            unit = int(text, 16 if "x" in text.lower() else 10)
            if lowest <= unit <= 255:
                return str(unit)
        raise ValueError(f"expected a Modbus address from {lowest} to 255, got '{text}'")

    def place_of(self, field: Register) -> tuple[int, range]:
        """Its function, and its registers or its bit."""
        function = field.function or self.function
        return function, field.span[:1] if function in BITS else field.span

    def reads(self, unit: int) -> list[Read]:
        """As few as the instrument's limits allow. No number is split between two."""
        wanted = [self.place_of(field) for field in self.fields.values() if not field.formula]
        reads: list[Read] = []
        for function, span in sorted(wanted, key=lambda pair: (pair[0], pair[1].start)):
            if reads and (last := reads[-1]).function == function:
                length = max(last.length, span.stop - last.first)
                if span.start <= last.first + last.length + self.max_gap and length <= self.max_registers:
                    reads[-1] = last._replace(length=length)
                    continue
            reads.append(Read(unit, function, span.start, len(span)))
        return reads

    def codec(self, address: str | None) -> Codec:
        return ModbusCodec(self, address)

    def scan(self) -> Scan:
        return scan(FRAMINGS[self.framing], self.reads(0)[0])

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for name, field in self.fields.items():
            if len(field.span) > self.max_registers:
                yield Problem(("fields", name), "it takes more registers than 'max_registers'")


def _request(framing: Rtu, read: Read, serial: int, clears: bool = False) -> Request:
    data = framing.request(read, serial)
    find = functools.partial(framing.find, data)
    return Request(data, find, framing.size_of_reply(read), addressed=True, repeatable=not clears)


def scan(framing: Rtu = RTU, read: Read = _FIRST_REGISTER) -> Scan:
    """An exception shows an instrument as well as a value does."""

    def describe(reply: bytes) -> str:
        message = framing.message(reply)
        if message[1] & 0x80:
            return f"answers, with exception {message[2]} for register {read.first}"
        return f"register {read.first} holds {int.from_bytes(message[3:5])}"

    return Scan(
        tuple(map(str, range(1, 248))),
        lambda address: _request(framing, read._replace(unit=int(address)), int(address)),
        describe,
    )


class ModbusCodec(RowCodec):
    polled = True

    def __init__(self, driver: ModbusDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self._framing = FRAMINGS[driver.framing]
        self.binary = self._framing is not ASCII
        self._reads = driver.reads(int(self.address or 1))
        unit = self._reads[0].unit
        self._acknowledge = Read(unit, DISCRETE_INPUTS, *driver.acknowledge) if driver.acknowledge else None
        self._serials = itertools.count(1)
        self._places = [
            (name, *driver.place_of(field), field.type, field.order or driver.order)
            for name, field in driver.fields.items()
            if not field.formula
        ]
        self._within = functools.lru_cache(maxsize=256)(self._places_within)
        self._serial_request = functools.cache(lambda read: self._new_request(read, 0))

    def poll(self) -> Conversation:
        exchanges: list[Exchange] = []
        waiting = self._reads[::-1]
        try:
            while waiting:
                request = self._request(read := waiting.pop())
                exchanges.append((request.data, (yield request)))
                try:
                    if waiting or len(exchanges[-1][1]) != request.reply_size:  # else nothing depends on it
                        self._framing.registers(*exchanges[-1])
                except Refusal as refusal:
                    if refusal.is_of_gateway:
                        return
                    waiting += self._halves(read) if refusal.may_be_of_one else ()
            if self._acknowledge:
                values = self.interpret(self.cells(tuple(exchanges))).values()
                if any(value is Flag.FAULT for value in values):
                    yield self._request(self._acknowledge)
        except BadFrame:
            return

    def _places_within(self, read: Read) -> list[_Place]:
        stop = read.first + read.length
        return [
            place
            for place in self._places
            if place[1] == read.function and read.first <= place[2].start and place[2].stop <= stop
        ]

    def _halves(self, read: Read) -> list[Read]:
        """Two reads that share its fields between them, the later first. None for a single field."""
        spans = sorted({(span.start, span.stop) for _, _, span, _, _ in self._within(read)})
        middle = len(spans) // 2
        halves = [
            read._replace(first=part[0][0], length=max(stop for _, stop in part) - part[0][0])
            for part in (spans[middle:], spans[:middle])
            if part
        ]
        return [half for half in halves if half != read]

    def _request(self, read: Read) -> Request:
        # Only TCP numbers its requests.
        return (
            self._new_request(read, next(self._serials))
            if self._framing is TCP
            else self._serial_request(read)
        )

    def _new_request(self, read: Read, serial: int) -> Request:
        clears = bool(self.clearing) and any(place[0] in self.clearing for place in self._within(read))
        return _request(self._framing, read, serial, clears)

    def traffic(self) -> list[tuple[int, int]]:
        return [(self._framing.request_size, self._framing.size_of_reply(read)) for read in self._reads]

    def framer(self, midstream: bool = False) -> Framer:
        return ModbusRecording(self._framing, self._reads)

    def captured(self, frame: bytes) -> Exchanges:
        sent = from_capture(frame) if self.binary else b"".join(word + b"\r\n" for word in frame.split())
        framer = self.framer()
        readings = framer.feed(sent) + framer.flush()
        return readings[0] if len(readings) == 1 else ((b"", sent),)

    def cells(self, exchanges: Exchanges) -> Cells:
        # The archived request says which registers these are, whatever the driver asks for today.
        cells: dict[str, Cell] = {}
        refused: Refusal | None = None
        acknowledge = None if self._acknowledge in self._reads else self._acknowledge
        for request, reply in exchanges:
            if cells and acknowledge and self._framing.read_of(request) == acknowledge:
                continue
            try:
                read, data = self._framing.registers(request, reply)
            except Refusal as refusal:
                refused = refused or refusal
                continue
            for name, _, span, kind, order in self._within(read):
                at = span.start - read.first
                if read.function in BITS:
                    cells[name] = data[at // 8] >> at % 8 & 1
                else:
                    cells[name] = unpack(data[2 * at : 2 * (at + len(span))], kind, order)
        if not refused:
            return cells
        # A status that was not read counts as a fault.
        whole = {place[0]: Flag.FAULT for place in self._places} | cells
        values = self.interpret(whole)
        if all(type(values[name]) is Flag for name in cells if name in self.fields):
            raise refused
        return whole
