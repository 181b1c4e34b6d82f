"""Quantities, the units that they are kept in, and conversions to those."""

import math
from typing import Literal, NamedTuple

from daqd.errors import suggest
from daqd.times import DAY, SECOND

QuantityName = Literal[
    "wind_speed",
    "wind_direction",
    "wind_component",
    "temperature",
    "humidity",
    "pressure",
    "differential_pressure",
    "irradiance",
    "rotation",
    "power",
    "rain",
    "voltage",
    "h2o_density",
    "h2o_mixing_ratio",
    "co2_density",
    "co2_mixing_ratio",
    "other",
]


class Conversion(NamedTuple):
    """standard = value × scale + offset"""

    scale: float
    offset: float = 0.0


class Quantity(NamedTuple):
    unit: str
    plausible: tuple[float, float]
    conversions: dict[str, Conversion]


def _scales(scales: dict[str, float]) -> dict[str, Conversion]:
    """Each key holds the spellings of one unit, with spaces between."""
    return {unit: Conversion(scale) for spellings, scale in scales.items() for unit in spellings.split()}


_PASCALS = {
    "Pa": 1.0,
    "daPa": 10.0,
    "hPa mbar mb": 100.0,
    "kPa": 1e3,
    "MPa": 1e6,
    "bar": 1e5,
    "mmHg": 133.322387415,
    "inHg": 3386.389,
    "mmH2O": 9.80665,
    "mH2O": 9806.65,
    "inH2O": 249.0889,
    "psi": 6894.757293168,
}
_SPEEDS = {
    "m/s": 1.0,
    "cm/s": 0.01,
    "km/h": 1 / 3.6,
    "kn knots knot kt": 1852 / 3600,
    "mph": 0.44704,
    "ft/s": 0.3048,
    "ft/min": 0.00508,
}
_TEMPERATURES = {
    **dict.fromkeys(("°C", "degC", "C"), Conversion(1.0)),
    **dict.fromkeys(("°F", "degF", "F"), Conversion(5 / 9, -160 / 9)),
    "K": Conversion(1.0, -273.15),
}
_JOULES = {
    f"{energy}/{area}{square}": joules
    for energy, area, joules in (
        ("MJ", "m", 1e6),
        ("kJ", "m", 1e3),
        ("J", "cm", 1e4),
        ("kWh", "m", 3.6e6),
        ("Wh", "m", 3600.0),
    )
    for square in ("²", "2", "^2")
}
"""Irradiation in J/m²: a total, which the time that it took turns into a mean irradiance."""
_IRRADIANCES = {"W/m² W/m2 W/m^2": 1.0, "kW/m² kW/m2": 1e3, "mW/cm² mW/cm2": 10.0} | {
    f"{unit} {unit}/d {unit}/day": joules * SECOND / DAY for unit, joules in _JOULES.items()
}
_H2O_DENSITIES = {"g/m³ g/m3 g/m^3": 1.0, "mmol/m³ mmol/m3 mmol/m^3": 0.018015}
_CO2_DENSITIES = {"mg/m³ mg/m3 mg/m^3": 1.0, "mmol/m³ mmol/m3 mmol/m^3": 44.01}

QUANTITIES: dict[str, Quantity] = {
    "wind_speed": Quantity("m/s", (0, 90), _scales(_SPEEDS)),
    "wind_direction": Quantity("°", (0, 360), _scales({"° deg degrees": 1.0, "rad": 180 / math.pi})),
    "wind_component": Quantity("m/s", (-90, 90), _scales(_SPEEDS)),
    "temperature": Quantity("°C", (-90, 70), _TEMPERATURES),
    "humidity": Quantity("%", (0, 105), _scales({"% %RH": 1.0, "fraction": 100.0})),
    "pressure": Quantity("hPa", (300, 1100), _scales({unit: pa / 100 for unit, pa in _PASCALS.items()})),
    "differential_pressure": Quantity("Pa", (-7000, 7000), _scales(_PASCALS)),
    "irradiance": Quantity("W/m²", (-50, 2200), _scales(_IRRADIANCES)),
    "rotation": Quantity("Hz", (0, 5000), _scales({"Hz rev/s": 1.0, "rpm": 1 / 60, "rad/s": 1 / math.tau})),
    "power": Quantity("kW", (-1000, 30000), _scales({"kW": 1.0, "W": 1e-3, "MW": 1e3})),
    "rain": Quantity("mm", (0, 500), _scales({"mm": 1.0, "cm": 10.0, "in": 25.4})),
    "voltage": Quantity("V", (-1000, 1000), _scales({"V": 1.0, "mV": 1e-3})),
    "h2o_density": Quantity("g/m³", (-1, 80), _scales(_H2O_DENSITIES)),
    "h2o_mixing_ratio": Quantity(
        "mmol/mol", (-1, 100), _scales({"mmol/mol": 1.0, "µmol/mol umol/mol": 1e-3})
    ),
    "co2_density": Quantity("mg/m³", (100, 6000), _scales(_CO2_DENSITIES)),
    "co2_mixing_ratio": Quantity("µmol/mol", (100, 3000), _scales({"µmol/mol umol/mol ppm": 1.0})),
    "other": Quantity("", (-math.inf, math.inf), {}),
}


def conversion(quantity: str, unit: str | None, every: int = DAY) -> Conversion:
    """From `unit` to the quantity's standard one. For `other` a unit is only a label. Raises ValueError.

    A total, such as MJ/m², is that of the time `every`.
    """
    known = QUANTITIES[quantity].conversions
    if unit is None or not known:
        return Conversion(1.0)
    if unit not in known:
        raise ValueError(f"'{unit}' is not a unit of {quantity}{suggest(unit, known)}")
    return Conversion(_JOULES[unit] * SECOND / every) if unit in _JOULES else known[unit]
