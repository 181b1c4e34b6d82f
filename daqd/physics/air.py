"""Moist air. Temperatures are in °C, pressures in hPa and relative humidity in %, as daqd keeps them."""

import math
from collections.abc import Callable

from daqd.physics.constants import GRAVITY, ZERO_CELSIUS
from daqd.physics.elementwise import elementwise

STANDARD_DENSITY = 1.225
"""kg/m³"""
STANDARD_LAPSE_RATE = 0.0065
"""K/m"""

_R_DRY, _R_VAPOUR = 287.05, 461.5
_MAGNUS_B, _MAGNUS_C = 17.62, 243.12


def _iec_vapour_pressure(temperature: float) -> float:
    """Pa. 76 % high at −20 °C, which matters little to a density and would ruin a dew point."""
    return 2.05e-5 * math.exp(0.0631846 * (temperature + ZERO_CELSIUS))


def _magnus_vapour_pressure(temperature: float) -> float:
    """Pa, over water."""
    return 611.2 * math.exp(_MAGNUS_B * temperature / (_MAGNUS_C + temperature))


@elementwise
def air_density(temperature: float, pressure: float, humidity: float = 0.0) -> float:
    """Density [kg/m³] from °C, hPa and %: ρ = (P/R₀ − RH Pv (1/R₀ − 1/Rw))/T, as in IEC 61400-12-1.

    Its Pv suits 0 to 40 °C, and below that there is too little vapour to matter. NaN unless ρ > 0.
    """
    vapour = humidity / 100 * _iec_vapour_pressure(temperature)
    moist, kelvin = (
        100 * pressure / _R_DRY - vapour * (1 / _R_DRY - 1 / _R_VAPOUR),
        temperature + ZERO_CELSIUS,
    )
    return moist / kelvin if moist > 0 and kelvin > 0 else math.nan


@elementwise
def dew_point(temperature: float, humidity: float) -> float:
    """Dew point [°C] over water, from °C and %; humidity above 100 counts as 100. NaN at 0 %.

    The Magnus formula with the WMO's constants 17.62 and 243.12 °C, for −45 to 60 °C.
    """
    x = math.log(min(humidity, 100) / 100) + _MAGNUS_B * temperature / (_MAGNUS_C + temperature)
    return _MAGNUS_C * x / (_MAGNUS_B - x)


@elementwise
def wet_bulb_humidity(temperature: float, wet_bulb: float, pressure: float) -> float:
    """Relative humidity [%] from a ventilated psychrometer's dry and wet bulbs [°C] and the pressure [hPa].

    RH = (Pv(Tw) − 6.6e-4 (1 + 0.00115 Tw) P (T − Tw))/Pv(T), as in Guerrero-Villar et al., Sensors 19, 2029
    (2019), with the Pv of `air_density`, which makes it 2.7 points low at 35 °C: `psychrometer_humidity` is
    accurate. For a wet bulb above freezing. NaN where it comes out negative.
    """
    return _ferrel(temperature, wet_bulb, pressure, _iec_vapour_pressure)


@elementwise
def psychrometer_humidity(temperature: float, wet_bulb: float, pressure: float) -> float:
    """Relative humidity [%] from a ventilated psychrometer's dry and wet bulbs [°C] and the pressure [hPa].

    Ferrel's formula, as in `wet_bulb_humidity`, with the Magnus vapour pressure of `dew_point`. For a wet
    bulb above freezing. NaN where it comes out negative.
    """
    return _ferrel(temperature, wet_bulb, pressure, _magnus_vapour_pressure)


WET_BULB_FORMULAE = {"accurate": psychrometer_humidity, "paper": wet_bulb_humidity}


def _ferrel(
    temperature: float, wet_bulb: float, pressure: float, saturation: Callable[[float], float]
) -> float:
    cooling = 6.6e-4 * (1 + 0.00115 * wet_bulb) * 100 * pressure * (temperature - wet_bulb)
    humidity = 100 * (saturation(wet_bulb) - cooling) / saturation(temperature)
    return humidity if humidity >= 0 else math.nan


@elementwise
def potential_temperature(temperature: float, pressure: float) -> float:
    """The temperature [°C] that dry air at °C and hPa would have at 1000 hPa: θ = T (1000/P)^(2/7)."""
    return (temperature + ZERO_CELSIUS) * math.pow(1000 / pressure, 2 / 7) - ZERO_CELSIUS


@elementwise
def standard_pressure(elevation: float) -> float:
    """Pressure [hPa] of the ICAO standard atmosphere at an elevation [m] of up to 11 km."""
    return 1013.25 * math.pow(1 - 2.25577e-5 * elevation, 5.25588)


@elementwise
def pressure_above(pressure: float, temperature: float, rise: float) -> float:
    """The pressure [hPa] `rise` metres above a barometer, through air at a mean temperature [°C].

    The hypsometric equation P exp(−g Δz/(R₀ T)) for dry air, which suits the height of a mast.
    """
    return pressure * math.exp(-GRAVITY * rise / (_R_DRY * (temperature + ZERO_CELSIUS)))


@elementwise
def blockage_factor(blockage: float) -> float:
    """A closed tunnel's speed correction kf = 1 + ¼ b, for a small ratio b of blocked to open area."""
    return 1 + blockage / 4


@elementwise
def pitot_pressure(reading: float, kf: float = 1.0, kc: float = 1.0, ch: float = 1.0) -> float:
    """Dynamic pressure Δp = (kc/Ch) kf² × reading [Pa] at the test position, from a Pitot tube's [Pa].

    kf corrects for blockage, kc for the tube's place in the tunnel, and Ch is its head coefficient.
    IEC 61400-12-1, Annex F.
    """
    return kc / ch * kf * kf * reading


@elementwise
def pitot_speed(dynamic_pressure: float, density: float) -> float:
    """V = √(2 Δp/ρ) [m/s] from Pa and kg/m³. Incompressible: 0.3 % high at 50 m/s. NaN for Δp < 0."""
    return math.sqrt(2 * dynamic_pressure / density)
