"""What a column's name and unit suggest that it holds."""

import re

from daqd.measurements.units import QUANTITIES
from daqd.readers.formats.units import known_unit
from daqd.readers.table.header import split_unit

_STATISTICS = {
    "std": r"st(?:andar)?d[ _.]?dev(?:iation)?|stdev|std|sd",
    "max": "max(?:imum)?",
    "min": "min(?:imum)?",
    "mean": "avg|average|mean|tot",
    "unused": "gustdir|gust|ti|circstd|vector_mean|vector_speed|positive_mean|coverage|flags|height",
}
# In the order of trying. A unit alone decides only where it has one use.
_NAMES = {
    "wind_direction": r"\b(dir|direction|wd|wdir|winddir|winddirection|vane)\b",
    "wind_speed": r"\b(spd|speed|ws|wspd|windspeed|anem|anemometer)\b",
    "humidity": r"\b(rh|hum|huma|humidity|relhum)\b",
    "temperature": r"\b(t|ta|tair|temp|temperature|airt|airtc|airtemp)\b",
    "pressure": r"\b(p|bp|baro|press|pressure)\b",
    "irradiance": r"\b(ghi|dni|dhi|poa|global|solar|pyranometer|irradiance)\b",
    "rain": r"\b(rain|rainfall|prcp|precip|precipitation)\b(?!.*(duration|intensity|rate))",
    "power": r"\bpower\b",
    "voltage": r"\b(batt|battery|voltage)\b",
}
_BY_UNIT = {
    **dict.fromkeys(("degC", "degF"), "temperature"),
    **dict.fromkeys(("kn", "mph", "km/h"), "wind_speed"),
    "hPa": "pressure",
    "V": "voltage",
    "kW": "power",
    "rpm": "rotation",
}


def name_and_unit(column: str, unit: str) -> tuple[str, str]:
    """Takes off a unit in brackets or, as SymphoniePRO writes it, after the statistic."""
    if match := re.fullmatch(r"(Ch\d+_.*_(?:Avg|SD|Min|Max|Gust|GustDir|Sum))_([^_]*)", column):
        return match[1], match[2]
    return split_unit(column)[0], unit


def statistic_of(name: str) -> tuple[str, str | None]:
    """`Spd80mNStd` gives `Spd80mN` and `std`."""
    found = []
    for statistic, pattern in _STATISTICS.items():
        apart = re.fullmatch(rf"(.+?)[ _.-]+(?:{pattern})", name, re.I)
        joined = re.fullmatch(rf"(.+?)(?=[A-Z][a-z]|SD$)(?i:{pattern})", name)
        if match := apart or joined:
            found.append((match[1], statistic))
    return min(found, key=lambda pair: len(pair[0]), default=(name, None))


def quantity_of(name: str, spelling: str) -> str:
    words = " ".join(re.findall(r"[A-Z]+(?=[A-Z][a-z]{2})|[A-Z]+[a-z]*|[a-z]+", name)).lower()
    unit = known_unit(spelling)
    for quantity, pattern in _NAMES.items():
        if re.search(pattern, words) and (not spelling or unit in QUANTITIES[quantity].conversions):
            return quantity
    return _BY_UNIT.get(unit or "", "other")


def height_of(name: str) -> float | None:
    match = re.search(r"(?<![\d.])(\d{1,3}(?:\.\d+)?) ?m(?![a-z/])", name)
    return float(match[1]) or None if match else None
