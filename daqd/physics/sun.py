"""Where the Sun is, and what a clear sky lets through.

Times are seconds since 1970 UTC, or datetimes, taken as UTC if they have no zone. Latitude is in degrees
north and longitude in degrees east. These formulae are written in NumPy, since they are applied to every
sample of a pyranometer.
"""

from datetime import UTC, datetime
from typing import TypeVar, cast

import numpy as np

from daqd.physics.air import standard_pressure
from daqd.physics.elementwise import Floats, elementwise

T = TypeVar("T", float, Floats)

SOLAR_CONSTANT = 1367.0
"""W/m²"""

_J2000 = 946_728_000


def _timestamp(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _days_and_anomaly(time: object) -> tuple[Floats, Floats]:
    seconds = np.asarray(time)
    if seconds.dtype.kind == "M":
        seconds = (seconds - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    elif seconds.dtype.kind == "O":
        seconds = np.vectorize(_timestamp, otypes=[float])(seconds)
    days = (np.asarray(seconds, dtype=float) - _J2000) / 86400
    return days, np.radians(357.528 + 0.9856003 * days)


def _orbit(time: object) -> tuple[Floats, Floats, Floats]:
    """The days since J2000, and the Sun's ecliptic longitude and the obliquity in radians."""
    days, anomaly = _days_and_anomaly(time)
    ecliptic = 280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    return days, np.radians(ecliptic), np.radians(23.439 - 4e-7 * days)


def _like(time: T, result: Floats) -> T:
    return cast(T, result if result.ndim else float(result))


def solar_zenith(time: T, latitude: float, longitude: float) -> T:
    """The Sun's angle [°] from the vertical, without refraction; over 90 at night.

    `time` is seconds since 1970 UTC or a datetime, and the place is in degrees north and east.
    The Astronomical Almanac's short formulae, as in Michalsky (1988): about 0.01° from 1950 to 2050.
    """
    days, ecliptic, obliquity = _orbit(time)
    sidereal = np.radians(280.46062 + 360.98564737 * days + longitude)
    phi, sine = np.radians(latitude), np.sin(ecliptic)
    meridian = np.cos(sidereal) * np.cos(ecliptic) + np.sin(sidereal) * np.cos(obliquity) * sine
    cosine = np.sin(phi) * np.sin(obliquity) * sine + np.cos(phi) * meridian
    return _like(time, np.degrees(np.arccos(np.minimum(np.maximum(cosine, -1), 1))))


def declination(time: T) -> T:
    """The Sun's angle [°] north of the equator."""
    _, ecliptic, obliquity = _orbit(time)
    return _like(time, np.degrees(np.arcsin(np.sin(obliquity) * np.sin(ecliptic))))


def extraterrestrial_irradiance(time: T) -> T:
    """Irradiance [W/m²] above the atmosphere, facing the Sun: the solar constant at that day's distance."""
    _, anomaly = _days_and_anomaly(time)
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return _like(time, SOLAR_CONSTANT / distance**2)


def clear_sky(
    time: T, latitude: float, longitude: float, elevation: float = 0.0, turbidity: float = 3.0
) -> T:
    """Global irradiance [W/m²] on level ground under a clear sky, at an elevation [m]; 0 at night.

    Time and place are as for `solar_zenith`.
    Ineichen and Perez (2002), with the air mass of Kasten and Young (1989). The Linke `turbidity` is about
    2 in clean, cold air, 3 in most of the country and 5 or more in haze. Poor within 10° of the horizon.
    """
    zenith = np.minimum(solar_zenith(time, latitude, longitude), 90.0)
    cosine = np.sin(np.radians(90 - zenith))
    air_mass = standard_pressure(elevation) / 1013.25 / (cosine + 0.50572 * (96.07995 - zenith) ** -1.6364)
    depth = np.exp(-elevation / 8000) + np.exp(-elevation / 1250) * (turbidity - 1)
    share = (0.868 + 5.09e-5 * elevation) * np.exp(-(0.0387 + 3.92e-5 * elevation) * air_mass * depth)
    return _like(time, share * extraterrestrial_irradiance(time) * cosine)


def sunshine_threshold(time: T, latitude: float, longitude: float) -> T:
    """The global irradiance [W/m²] above which a minute counts as sunshine; infinite with the Sun under 3°.

    Oliviéri's Carpentras method: (0.73 + 0.06 cos(360° D/365)) × 1080 × (sin h)^1.25 at a solar elevation h
    on day D, here with the seasons reversed south of the equator. The constants are those for 44° N.
    """
    elevation = 90 - np.asarray(solar_zenith(time, latitude, longitude))
    winter = np.cos(2 * np.pi * _days_and_anomaly(time)[0] / 365.2425) * np.copysign(1, latitude)
    threshold = (0.73 + 0.06 * winter) * 1080 * np.sin(np.radians(np.maximum(elevation, 0))) ** 1.25
    return _like(time, np.where(elevation < 3, np.inf, threshold))


@elementwise
def annaburroo_clear_sky(zenith: float) -> float:
    """I = 1358 × 0.85^sec Θ × cos Θ [W/m²] at a zenith angle Θ [°]; 0 at night.

    From Durre and Beer, CSIRO Technical Paper 17. It leaves out diffuse light, elevation and season.
    """
    cosine = float(np.cos(np.radians(zenith)))
    return 0.0 if zenith >= 90 else 1358 * 0.85 ** (1 / cosine) * cosine
