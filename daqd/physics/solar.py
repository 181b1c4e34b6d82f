"""A day's irradiation: above the atmosphere, and at the ground from sunshine or temperature.

After Nnabuenyi, Okoli, Nwosu and Ibe, "Estimation of Global Solar Radiation Using Sunshine and Temperature
Based Models for Oko Town in Anambra State, Nigeria" (2017). `day` is 1 on the first of January, and
latitude is in degrees north.
"""

import math

import numpy as np

from daqd.physics.elementwise import elementwise
from daqd.physics.sun import SOLAR_CONSTANT, T, declination, extraterrestrial_irradiance

INLAND_KR = 0.16


@elementwise
def solar_declination(day: float) -> float:
    """δ = 23.45 sin(360° (D + 284)/365) [°] on day D of the year; Nnabuenyi et al.'s eq. 8.

    About 1° from the true declination at worst, in October.
    """
    return 23.45 * math.sin(math.tau * (day + 284) / 365)


def _day(latitude: float, delta: T, facing: T) -> tuple[T, T]:
    """H₀ and N, from the declination [°] and the irradiance [W/m²] above the atmosphere."""
    phi, tilt = np.radians(np.where(abs(latitude) <= 90, latitude, np.nan)), np.radians(delta)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(tilt), -1, 1))
    level = np.cos(phi) * np.cos(tilt) * np.sin(sunset) + sunset * np.sin(phi) * np.sin(tilt)
    h0, hours = 24 / math.pi * 3600e-6 * facing * level, 24 / math.pi * sunset
    return (h0, hours) if h0.ndim else (h0.item(), hours.item())


def solar_day(noon: T, latitude: float) -> tuple[T, T]:
    """H₀ [MJ/m²] on a level surface above the atmosphere, and the hours from sunrise to sunset.

    `noon` is the time of that day's solar noon, as for `solar_zenith`, and the latitude is in degrees. It is
    `extraterrestrial_irradiation` and `day_length` with the Sun's true declination and distance.
    """
    return _day(latitude, declination(noon), extraterrestrial_irradiance(noon))


@elementwise
def day_length(latitude: float, day: float) -> float:
    """Hours N = 2 ωs/15° from sunrise to sunset, at a latitude [°] on a day of the year.

    Nnabuenyi et al.'s eq. 10: no refraction and no hills. 0 in a polar night and 24 in a polar day.
    """
    return _day(latitude, solar_declination(day), SOLAR_CONSTANT)[1]


@elementwise
def extraterrestrial_irradiation(latitude: float, day: float) -> float:
    """H₀ [MJ/m²] on a level surface above the atmosphere, at a latitude [°] on a day of the year.

    Nnabuenyi et al.'s eq. 5, with sin ωs for its cos ωs. Its declination puts it 2.3 % low at 40° N in
    October, and 7 % at 56° N: `solar_day` is accurate. 0 in a polar night.
    """
    facing = SOLAR_CONSTANT * (1 + 0.033 * math.cos(math.tau * day / 365))
    return _day(latitude, solar_declination(day), facing)[0]


def angstrom_coefficients(sunshine_fraction: float, latitude: float) -> tuple[float, float]:
    """a and b for a site that has none of its own: Nnabuenyi et al.'s eq. 3 and 4."""
    cosine = math.cos(math.radians(latitude))
    return (
        -0.110 + 0.235 * cosine + 0.323 * sunshine_fraction,
        1.449 - 0.553 * cosine - 0.694 * sunshine_fraction,
    )


@elementwise
def angstrom_prescott(
    h0: float, sunshine_fraction: float, latitude: float, *, a: float | None = None, b: float | None = None
) -> float:
    """A day's irradiation H = H₀ (a + b n/N), in the unit of H₀, from the fraction n/N of possible sunshine.

    Without a site's own a and b, they follow from the latitude [°] and n/N by Nnabuenyi et al.'s eq. 3
    and 4. Made for monthly means. NaN where H < 0, as those two give on dull days beyond 62°.
    """
    usual_a, usual_b = angstrom_coefficients(sunshine_fraction, latitude)
    clearness = (usual_a if a is None else a) + (usual_b if b is None else b) * sunshine_fraction
    return h0 * clearness if clearness >= 0 else math.nan


@elementwise
def hargreaves_samani(h0: float, temperature_range: float, kr: float = INLAND_KR) -> float:
    """A day's irradiation H = Kr H₀ √(Tmax − Tmin), in the unit of H₀, from the day's range [K].

    Nnabuenyi et al.'s eq. 11. Kr is 0.16 inland and 0.19 on coasts. Made for monthly means. NaN for a
    negative range.
    """
    return kr * h0 * math.sqrt(temperature_range)
