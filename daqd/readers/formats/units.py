"""Units as other people's files spell them."""

import functools
import re
import unicodedata

from daqd.measurements.units import QUANTITIES

_DEGREE = ("°", "deg", "degree", "degrees", "grad", "graden", "grader", "grados", "degres")


def _degrees(endings: str) -> str:
    return " ".join(degree + ending for degree in _DEGREE for ending in endings.split())


# Letter case and punctuation do not count, and `m/s` also stands for `ms`, `m s-1` and `m per s`.
_SPELLINGS = {
    "m/s": "m/sec mps metres/second meters/second metre/second meter/second meters/sec metres/sec "
    "meters/s meter/sekund",
    "km/h": "kph kmph km/hr km/hour km/u kilometers/hour kilometres/hour",
    "kn": "kt kts knt knot knots knoten noeuds nudos",
    "mph": "miles/hour mile/hour mi/h mi/hr mp/h",
    "ft/s": "fps feet/second ft/sec",
    "ft/min": "fpm",
    "deg": " ".join(_DEGREE) + " " + _degrees("t true n north fromn fromnorth cw az"),
    "rad": "radian radians",
    "degC": "c oc celsius celcius centigrade " + _degrees("c celsius celcius"),
    "degF": "f fahrenheit " + _degrees("f fahrenheit"),
    "K": "kelvin " + _degrees("k kelvin"),
    "%": "%rh rh% %rf percent pct procent procenten prozent",
    "hPa": "mb mbar mbars millibar millibars hectopascal hectopascals",
    "Pa": "pascal pascals",
    "kPa": "kilopascal kilopascals",
    "inHg": "incheshg inchhg inchesofmercury",
    "W/m2": "w/m2 w/sqm watt/m2 watts/m2 watts/meter2",
    "kW/m2": "kw/m2",
    "V": "volt volts vdc",
    "mV": "millivolt millivolts",
    "mm": "millimeter millimetre millimeters millimetres l/m2 kg/m2",
    "in": "inch inches",
    "W": "watt watts",
    "kW": "kilowatt kilowatts",
    "MW": "megawatt megawatts",
    "rpm": "rev/min",
}
_NO_QUANTITY = (
    "kgm2s1 kg/m2/s mm/h mm/hr mm/hour mm/min mm/day in/h in/hr inch/h wh kwh mwh wh/m2 kwh/m2 kwhr/m2 "
    "j/m2 kj/m2 mj/m2 "
    "j/cm2 kg/m3 g/kg kg/kg m3/m3 m/s2 m2/s2 ppb db lux lx "
    "kvar kva m km mi nmi ft s sec seconds minutes h hours a ma"
)


def _key(text: str) -> str:
    # What a wrong code page makes of a degree sign.
    text = re.sub(r"^[?\ufffdø]+(?=[CF]$)|Â?[°º˚]", "°", text.strip())
    text = unicodedata.normalize("NFKC", text).lower().replace("/", "per").replace("+1", "")
    return re.sub(r"[^\w%°]|_", "", text)


def _keys(spelling: str) -> set[str]:
    inverse = spelling if spelling[-1].isdigit() or "/" not in spelling else f"{spelling}1"
    return {_key(spelling), _key(spelling.replace("/", "")), _key(inverse.replace("/", ""))}


_UNITS = {
    key: unit for quantity in QUANTITIES.values() for unit in quantity.conversions for key in _keys(unit)
} | {
    key: unit
    for unit, spellings in _SPELLINGS.items()
    for spelling in (unit, *spellings.split())
    for key in _keys(spelling)
}
_OTHER_UNITS = {key for spelling in _NO_QUANTITY.split() for key in _keys(spelling)} - set(_UNITS)
UNIT_WORDS = frozenset({*_UNITS, *_OTHER_UNITS})


@functools.lru_cache(maxsize=4096)
def known_unit(text: str) -> str | None:
    """A spelling that a station file takes, if daqd knows the unit."""
    return None if text.strip() in ("mW", "mPa", "kN") else _UNITS.get(_key(text))


def is_unit(text: str) -> bool:
    """Also for the usual units of what daqd has no quantity for, such as `kWh`."""
    return _key(text) in UNIT_WORDS
