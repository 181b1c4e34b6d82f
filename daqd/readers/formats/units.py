"""Units as other people's files spell them."""

import re

from daqd.measurements.units import QUANTITIES

_SPELLINGS = {
    "m/s": "m_s ms-1 m/sec mps metres/second meters/second metre/second meter/second",
    "km/h": "kmh kph km/hr kmh-1 kilometers/hour kilometres/hour",
    "kn": "kt kts knot knots",
    "mph": "miles/hour mi/h",
    "deg": "° degree degrees",
    "degC": "c °c degreec degreesc deg_c degree_c celsius celcius degree_celsius degreescelsius",
    "degF": "f °f degreef degreesf deg_f fahrenheit",
    "K": "kelvin",
    "%": "%rh percent pct",
    "hPa": "mb mbar mbars millibar millibars",
    "W/m2": "w/m² w/sqm wm-2 w_m2 watts/meter2",
    "V": "volt volts",
    "mV": "millivolts",
    "mm": "millimeters millimetres",
    "in": "inch inches",
    "kW": "",
    "MW": "",
}
_UNITS = {unit.lower(): unit for quantity in QUANTITIES.values() for unit in quantity.conversions} | {
    spelling: unit
    for unit, spellings in _SPELLINGS.items()
    for spelling in (unit.lower(), *spellings.split())
}


def known_unit(text: str) -> str | None:
    """A spelling that a station file takes, if daqd knows the unit."""
    return _UNITS.get(re.sub(r"[\s^*]", "", text.lower()).replace("º", "°"))
