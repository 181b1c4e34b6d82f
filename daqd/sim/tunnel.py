"""A simulated wind tunnel and its instruments, which err as much as the bench file says that they may."""

import math
import struct
from time import time as wall_time

import numpy as np

from daqd.config.tunnel import Tunnel
from daqd.measurements.arrays import Ints
from daqd.physics.air import air_density
from daqd.sim.lines import Device
from daqd.sim.modbus import ModbusUnit, Registers
from daqd.times import SECOND
from daqd.tunnel.measured import pitot_of

SLOPE, OFFSET = 0.62, 0.27
"""The cup's true curve, in m/s against Hz of pulses."""
PULSES_PER_REVOLUTION = 2
AIR = (22.4, 1002.3, 45.0)
"""°C, hPa and %"""

_SET_POINT_REGISTER = 1


class WindTunnel:
    """Times are in seconds, and never go back."""

    def __init__(
        self, bench: Tunnel, seed: int | None = None, *, lag: float = 0.2, noise: float = 0.004
    ) -> None:
        """`lag` is the fan's time constant, and `noise` the relative scatter of one reading."""
        self._random = random = np.random.default_rng(seed)
        self._lag, self._noise = lag, noise
        pitot = pitot_of(bench)
        kf, kc, ch = (
            random.normal(factor.value, factor.uncertainty or 0)
            for factor in (pitot.blockage, pitot.tunnel_factor, pitot.pitot_factor)
        )
        errors = (pitot.temperature_uncertainty, pitot.pressure_uncertainty, pitot.humidity_uncertainty)
        air = [random.normal(value, u) if u else value for value, u in zip(AIR, errors, strict=True)]
        self.density = random.normal(air_density(*air), pitot.density_uncertainty or 0)
        self._pascals = float(self.density / 2 * ch / (kc * kf**2))
        self._manometer_error = float(random.uniform(-1, 1))
        self._bounds = (pitot.manometer_accuracy, (pitot.manometer_percent or 0) / 100)
        self.zero = random.uniform(-0.3, 0.3)
        self.set_point = 0.0
        """Of 5000."""
        self._change = (0.0, 0.0)
        """The time of the last change of the set point, and the speed then."""

    def set_fan(self, set_point: float, time: float) -> None:
        self._change, self.set_point = (time, self.speed(time)), set_point

    def speed(self, time: float) -> float:
        final: float = 19 * (self.set_point / 5000) ** 1.03
        since, before = self._change
        return final + (before - final) * math.exp(-max(time - since, 0) / self._lag)

    def manometer(self, time: float) -> float:
        """Pa. Setting its zero does not remove the error that it has under load."""
        reading = self._pascals * self._sensed(time) ** 2
        error = self._manometer_error * (self._bounds[0] * math.tanh(reading) + self._bounds[1] * reading)
        return reading + error + self.zero + self._random.normal(0, 0.03)

    def revolutions(self, time: float) -> float:
        """Of the cup, a second."""
        return max(self._sensed(time) - OFFSET, 0) / SLOPE / PULSES_PER_REVOLUTION

    def _sensed(self, time: float) -> float:
        return self.speed(time) * self._random.normal(1, self._noise)


def devices(tunnel: WindTunnel) -> dict[str, Device]:
    """The instruments of `bench.yaml`. Their frames follow the makers' manuals."""

    def manometer(times: Ints) -> Registers:
        reading = tunnel.manometer(times[0] / SECOND)
        return {3: round(10 * reading), 4: round(reading)}

    def tachometer(request: bytes, times: Ints) -> list[bytes]:
        tenths_of_rpm = round(600 * tunnel.revolutions(times[0] / SECOND))
        return [b"\x0d\x01\x00\x01\x01\x00" + struct.pack("<I", tenths_of_rpm)]

    def write(register: int, value: int) -> None:
        if register == _SET_POINT_REGISTER:
            tunnel.set_fan(value, wall_time())

    return {
        "manometer": ModbusUnit(1, manometer),
        "tachometer": tachometer,
        "air": lambda request, times: [b"%.1f,%.1f,%.1f\r\n" % AIR],
        "drive": ModbusUnit(1, lambda _: {_SET_POINT_REGISTER: int(tunnel.set_point)}, write),
    }
