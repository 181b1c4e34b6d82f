"""The instruments of `mast.yaml`, in the simulated weather. Their frames follow the makers' manuals."""

import functools
from collections.abc import Callable

import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.protocols.checksums import xor
from daqd.sim.lines import Device
from daqd.sim.modbus import ModbusUnit, Registers, float_registers
from daqd.sim.weather import Weather
from daqd.times import MINUTE


def _hertz(speed: Floats) -> Floats:
    return ((speed - 0.27) / 0.62).clip(0).round(2)


_SENSORS: dict[str, Callable[[Weather], dict[str, Floats]]] = {
    "cups": lambda air: {f"hz{height}": _hertz(air.speed(height)) for height in (2, 5, 10, 20)},
    "sonic": lambda air: {"direction": air.direction(40).round() % 360, "speed": air.speed(40).round(2)},
    "barometer": lambda air: {"pressure": air.pressure().round(2)},
    "vane": lambda air: {"direction": air.direction(10).round(1)},
    "probe2": lambda air: {"humidity": air.humidity(2), "temperature": air.temperature(2)},
    "probe10": lambda air: {"humidity": air.humidity(10), "temperature": air.temperature(10)},
    "pyranometer": lambda air: {"irradiance": air.irradiance().round()},
}
"""What each instrument senses, by field."""


def sensed(name: str, times: Ints) -> dict[str, Floats]:
    if name in _SENSORS:
        return _SENSORS[name](Weather(times))
    # The three-axis sonic is too fast for the weather to be worked out at each sample.
    minutes = np.arange(times[0] // MINUTE, times[-1] // MINUTE + 2) * MINUTE
    return {field: column.round(3) for field, column in Weather(minutes).turbulence(10, times).items()}


def _sensed(name: str, times: Ints) -> list[Floats]:
    return list(sensed(name, times).values())


def _lines(name: str, form: bytes, times: Ints) -> list[bytes]:
    return [form % row for row in zip(*(column.tolist() for column in _sensed(name, times)), strict=True)]


def _cups(request: bytes, times: Ints) -> list[bytes]:
    return _lines("cups", b"%.2f,%.2f,%.2f,%.2f\r\n", times)


def _sonic(request: bytes, times: Ints) -> list[bytes]:
    return [
        b"\x02%b\x03%02X\r\n" % (body, xor(body)) for body in _lines("sonic", b"Q,%03d,%06.2f,M,00,", times)
    ]


def _sonic3(request: bytes, times: Ints) -> list[bytes]:
    return _lines("sonic3", b"%.3f,%.3f,%.3f,%.3f\r\n", times)


def _barometer(request: bytes, times: Ints) -> list[bytes]:
    return _lines("barometer", b"P= %.2f hPa\r\n", times) if request == b"SEND\r" else []


def _vane(times: Ints) -> Registers:
    return {0: 10 * _sensed("vane", times)[0]}


def _probe(name: str, times: Ints) -> Registers:
    humidity, temperature = _sensed(name, times)
    return {**float_registers(0, humidity), **float_registers(2, temperature), 0x200: 1}


def _pyranometer(times: Ints) -> Registers:
    (irradiance,) = _sensed("pyranometer", times)
    return {2: 1, 5: irradiance, 6: irradiance, 8: 150, 9: 120}


DEVICES: dict[str, Device] = {
    "cups": _cups,
    "sonic": _sonic,
    "sonic3": _sonic3,
    "barometer": _barometer,
    "vane": ModbusUnit(2, _vane),
    "probe2": ModbusUnit(240, functools.partial(_probe, "probe2")),
    "probe10": ModbusUnit(241, functools.partial(_probe, "probe10")),
    "pyranometer": ModbusUnit(1, _pyranometer),
}
