"""`protocol: modbus`: holding and input registers, over RTU or TCP."""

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
from daqd.protocols.modbus_frames import DISCRETE_INPUTS, RTU, TCP, Read, Rtu
from daqd.protocols.modbus_recording import ModbusRecording
from daqd.protocols.packed import Order, WordType, from_capture, size_of, unpack
from daqd.protocols.rows import BadFrame, Cell, Cells, RowCodec
from daqd.schema import Problem

_FIRST_REGISTER = Read(0, 3, 0, 1)


class Register(Field, frozen=True, kw_only=True):
    shorthand = "register"

    register: Annotated[int, Meta(ge=0, le=0xFFFF)] | None = None
    """Its address as sent on the wire, from 0: a manual's 40001 or 30001 is usually 0."""
    type: WordType = "uint16"
    order: Order | None = None
    """Default: the driver's."""
    function: Literal[3, 4] | None = None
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
    framing: Literal["rtu", "tcp"] = "rtu"
    """`tcp` is Modbus TCP, on a `socket://` port. A serial server that passes bytes on needs `rtu`."""
    function: Literal[3, 4] = 3
    """3 reads holding registers, and 4 input registers."""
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

    def reads(self, unit: int) -> list[Read]:
        """As few as the instrument's limits allow. No number is split between two."""
        wanted = [(f.function or self.function, f.span) for f in self.fields.values() if not f.formula]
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
        return scan(TCP if self.framing == "tcp" else RTU, self.reads(0)[0])

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for name, field in self.fields.items():
            if len(field.span) > self.max_registers:
                yield Problem(("fields", name), "it takes more registers than 'max_registers'")


def _request(framing: Rtu, read: Read, serial: int) -> Request:
    data = framing.request(read, serial)
    size = framing.overhead + read.size
    return Request(data, functools.partial(framing.find, data), size, addressed=True)


@functools.lru_cache(maxsize=1024)
def _rtu_request(read: Read) -> Request:
    return _request(RTU, read, 0)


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
    polled = binary = True

    def __init__(self, driver: ModbusDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self._framing = TCP if driver.framing == "tcp" else RTU
        self._reads = driver.reads(int(self.address or 1))
        unit = self._reads[0].unit
        self._acknowledge = Read(unit, DISCRETE_INPUTS, *driver.acknowledge) if driver.acknowledge else None
        self._serials = itertools.count(1)
        self._places = [
            (name, field.function or driver.function, field.span, field.type, field.order or driver.order)
            for name, field in driver.fields.items()
            if not field.formula
        ]

    def poll(self) -> Conversation:
        exchanges: list[Exchange] = []
        try:
            for read in self._reads:
                if exchanges:
                    self._framing.registers(*exchanges[-1])  # a failed read ends the poll
                request = self._request(read)
                exchanges.append((request.data, (yield request)))
            if self._acknowledge:
                values = self.interpret(self.cells(tuple(exchanges))).values()
                if any(value is Flag.FAULT for value in values):
                    yield self._request(self._acknowledge)
        except BadFrame:
            return

    def _request(self, read: Read) -> Request:
        # Only TCP numbers its requests.
        return _request(TCP, read, next(self._serials)) if self._framing is TCP else _rtu_request(read)

    def traffic(self) -> list[tuple[int, int]]:
        framing = self._framing
        return [(framing.request_size, framing.overhead + read.size) for read in self._reads]

    def framer(self, midstream: bool = False) -> Framer:
        return ModbusRecording(self._framing, self._reads)

    def captured(self, frame: bytes) -> Exchanges:
        framer = self.framer()
        readings = framer.feed(from_capture(frame)) + framer.flush()
        return readings[0] if len(readings) == 1 else ((b"", from_capture(frame)),)

    def cells(self, exchanges: Exchanges) -> Cells:
        # The archived request says which registers these are, whatever the driver asks for today.
        cells: dict[str, Cell] = {}
        for request, reply in exchanges:
            if cells and self._acknowledge and self._framing.read_of(request) == self._acknowledge:
                continue
            read, data = self._framing.registers(request, reply)
            for name, function, span, kind, order in self._places:
                start, stop = 2 * (span.start - read.first), 2 * (span.stop - read.first)
                if function == read.function and start >= 0 and stop <= len(data):
                    cells[name] = unpack(data[start:stop], kind, order)
        return cells
