"""A simulated Modbus RTU unit."""

import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.protocols.checksums import modbus_crc

Registers = Mapping[int, Floats | int]
"""By address: a value for each time, or one for all. The other registers hold 0."""

_WRITE = 6


@dataclass(frozen=True)
class ModbusUnit:
    address: int
    read: Callable[[Ints], Registers] = lambda _: {}
    write: Callable[[int, int], None] = lambda register, value: None

    def __call__(self, request: bytes, times: Ints) -> list[bytes]:
        if len(request) != 8 or request[0] != self.address or modbus_crc(request[:6]) != request[6:]:
            return []
        register, number = struct.unpack(">HH", request[2:6])
        if request[1] == _WRITE:
            self.write(register, number)
            return [request]
        words = np.zeros((len(times), number), ">u2")
        for address, values in self.read(times).items():
            if register <= address < register + number:
                words[:, address - register] = np.rint(values) % 65536
        head = request[:2] + bytes([2 * number])
        frames = (head + row.tobytes() for row in words)
        return [frame + modbus_crc(frame) for frame in frames]


def float_registers(address: int, values: Floats) -> dict[int, Floats]:
    """32-bit floats, the low word first."""
    words = values.astype("<f4").view("<u2").astype(np.float64)
    return {address: words[0::2], address + 1: words[1::2]}
