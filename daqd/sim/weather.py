"""Simulated weather over flat grassland, as a function of time alone: past and present join without a seam.

The friction velocity and the heat flux are chosen, and the profiles follow from them by integrating the
flux-profile relations numerically. That is another route than the estimates take, so it can test them.
"""

import functools

import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.physics.sun import clear_sky
from daqd.times import DAY, HOUR, SECOND

ROUGHNESS = 0.03
"""z0 [m]"""
DISPLACEMENT = 0.1
"""d [m]"""

_LATITUDE = 35.0
_KAPPA, _GRAVITY, _LAPSE_RATE, _HEAT_CAPACITY = 0.4, 9.81, 0.0098, 1200.0
_SCREEN_HEIGHT = 2.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Weather:
    """The air at each of `times`. The attributes are the slowly changing truth; the methods add gusts."""

    def __init__(self, times: Ints) -> None:
        self._times = times
        self._day: Floats = 2 * np.pi * (times % DAY) / DAY
        warmth = -np.cos(self._day - 2 * np.pi * 2.5 / 24)  # greatest at 14:30
        self._clear_sky = clear_sky(times / SECOND, _LATITUDE, 0.0)
        self._screen_temperature = 14 + 5 * warmth + 1.5 * self._drift(1)
        self.ustar: Floats = 0.4 + 0.08 * warmth + 0.05 * self._drift(2)
        """Friction velocity [m/s]"""
        self.heat_flux: Floats = 0.3 * self._clear_sky - 25
        """Upward [W/m²]"""
        self._theta_star = -self.heat_flux / (_HEAT_CAPACITY * self.ustar)
        kelvin = self._screen_temperature + 273.15
        self.inv_l: Floats = _KAPPA * _GRAVITY * self._theta_star / (kelvin * self.ustar**2)
        """The inverse Obukhov length [1/m]"""

    def mean_speed(self, height: float) -> Floats:
        """[m/s], without gusts."""
        return self.ustar / _KAPPA * self._integral(ROUGHNESS, height - DISPLACEMENT, 22, -0.25)

    def speed(self, height: float) -> Floats:
        """[m/s]. The large gusts reach every level, and each level has small ones of its own."""
        gusts = 1.9 * self._eddies(0, SECOND) + 0.7 * self._eddies(height, SECOND // 8)
        return (self.mean_speed(height) + self.ustar * gusts).clip(0)

    def direction(self, height: float) -> Floats:
        """[degrees]. It veers with height."""
        mean = self._mean_direction(height)
        return (mean + 8 * self._eddies(101, SECOND) + 3 * self._eddies(102 + height, SECOND // 8)) % 360

    def temperature(self, height: float) -> Floats:
        """[°C]"""
        return np.asarray(self._mean_temperature(height) + self._theta_star * self._eddies(201, SECOND))

    def humidity(self, height: float) -> Floats:
        """[%]. The vapour pressure changes little, so this mirrors the temperature."""
        dew_point = 4.5 + self._drift(4)
        return np.asarray(100 * np.exp(0.067 * (dew_point - self.temperature(height)))).clip(0, 100)

    def pressure(self) -> Floats:
        """[hPa]"""
        return np.asarray(1005 + 3 * self._drift(5) - 0.6 * np.cos(2 * self._day + 4.2))

    def irradiance(self) -> Floats:
        """[W/m²], with passing clouds."""
        shade = np.clip(self._eddies(301, 12 * SECOND) + self._drift(6) - 0.9, 0, 0.7)
        return self._clear_sky * (1 - shade)

    def turbulence(self, height: float, times: Ints) -> dict[str, Floats]:
        """What a level sonic reads whose +u points north, with just the fluxes of the truth.

        `times` may be far denser than the weather's own, between which the truth is interpolated.
        """
        towards = np.radians(-(self._mean_direction(height) + 180))
        zeta = np.minimum((height - DISPLACEMENT) * self.inv_l, 0)
        truth = (self.mean_speed(height), towards, self.ustar, self._theta_star, np.cbrt(1 - 2 * zeta))
        speed, angle, ustar, theta_star, lift = (np.interp(times, self._times, each) for each in truth)
        up, along, across, warmth = (_eddies(times, stream, SECOND // 40) for stream in (401, 403, 405, 407))
        sigma_w = 1.25 * lift
        along, across = speed + ustar * (2.1 * along - up / sigma_w), ustar * 1.8 * across
        warm = np.interp(times, self._times, self._mean_temperature(height)) + 1.0  # as a sonic's is
        return {
            "u": along * np.cos(angle) - across * np.sin(angle),
            "v": along * np.sin(angle) + across * np.cos(angle),
            "w": ustar * sigma_w * up,
            "sonic_temperature": warm + theta_star * (warmth - up / sigma_w),
        }

    def _mean_direction(self, height: float) -> Floats:
        return np.asarray(250 + 25 * np.sin(self._day) + 45 * self._drift(3) + 0.15 * height)

    def _mean_temperature(self, height: float) -> Floats:
        integral = self._integral(_SCREEN_HEIGHT - DISPLACEMENT, height - DISPLACEMENT, 13, -0.5)
        rise = self._theta_star / _KAPPA * integral - _LAPSE_RATE * (height - _SCREEN_HEIGHT)
        return np.asarray(self._screen_temperature + rise)

    def _integral(self, low: float, high: float, factor: float, power: float) -> Floats:
        """∫ φ(z/L) dz/z, where φ is (1 − factor ζ)^power in unstable air and 1 + 5ζ in stable air."""
        half = np.log(high / low) / 2
        zeta = np.outer(self.inv_l, low * np.exp(half * (_NODES + 1)))
        phi = (1 - factor * np.minimum(zeta, 0)) ** power + 5 * np.maximum(zeta, 0)
        integral: Floats = half * (phi @ _WEIGHTS)
        return integral

    def _drift(self, stream: int) -> Floats:
        """Wanders between −1 and 1 over hours, differently for each `stream`."""
        hours = self._times / HOUR + 17 * stream
        periods = np.array([5.3, 13.7, 41.0]) + 0.7 * stream
        drift: Floats = np.sin(2 * np.pi * hours[:, None] / periods) @ np.array([0.25, 0.35, 0.4])
        return drift

    def _eddies(self, stream: float, step: int) -> Floats:
        return _eddies(self._times, stream, step)


def _eddies(times: Ints, stream: float, step: int) -> Floats:
    """Turbulence of unit variance that moves on every `step`, differently for each `stream`."""
    series = _turbulence()
    return series[(times // step + round(7919 * stream)) % len(series)]


@functools.cache
def _turbulence() -> Floats:
    """A loop of noise with a Kaimal spectrum, and no eddies slow enough to shift a half-hour mean."""
    frequency = np.fft.rfftfreq(2**16)
    amplitude = (1 + 150 * frequency) ** (-5 / 6) * (frequency > 1 / 400)
    phase = np.random.default_rng(1).random(len(frequency))
    series = np.fft.irfft(amplitude * np.exp(2j * np.pi * phase))
    return series / float(series.std())
