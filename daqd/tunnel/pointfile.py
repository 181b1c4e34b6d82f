"""Reads a table of calibration points: speeds or Pitot readings, against a cup's output."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from daqd.errors import InputError
from daqd.measurements.units import QUANTITIES, conversion
from daqd.physics.air import WET_BULB_FORMULAE, air_density
from daqd.readers.table import TextTable, read_columns
from daqd.readers.text.file import TextFile
from daqd.tunnel.measured import Facility, Pitot, Point

_COLUMNS = {
    "speed": "wind_speed",
    "frequency": "rotation",
    "rotation": "rotation",
    "rpm": "rotation",
    "voltage": "voltage",
    "current": "other",
    "indicated": "wind_speed",
    "pitot": "differential_pressure",
    "temperature": "temperature",
    "pressure": "pressure",
    "humidity": "humidity",
    "wet_bulb": "temperature",
    "density": "other",
    "u_speed": "wind_speed",
    "u_output": "other",
    "average": "other",
}
_REFERENCES = ("speed", "pitot")
_OUTPUTS = {
    "frequency": "Hz",
    "rpm": "Hz",
    "rotation": "Hz",
    "voltage": "V",
    "current": "mA",
    "indicated": "m/s",
}
"""With the unit that each has on a certificate."""
_RIVALS = (*_REFERENCES, *_OUTPUTS)
_ONLY_UNITS = {"current": "mA", "average": "s", "density": "kg/m³"}
_RANGES = {
    "speed": (0.01, 150),
    "pitot": (0.001, 15000),
    "density": (0.3, 2),
    **dict.fromkeys((*_OUTPUTS, "average"), (0.001, 1e6)),
    "u_output": (0, 1e6),
}


class Points(NamedTuple):
    points: list[Point]
    unit: str
    """Of the output."""
    from_pitot: bool


def read_points(path: Path, facility: Facility, pulses_per_revolution: float | None) -> Points:
    reference, output = _choose_columns(path)
    table = read_columns(path, [reference, output], [n for n in _COLUMNS if n not in (reference, output)])
    units = {name: "rpm" if name == "rpm" else unit.strip("-") for name, unit in table.units.items()}
    if output == "rotation" and not units[output]:
        raise InputError(f"{path}: name the unit of 'rotation', as in 'rotation [rad/s]'")
    for name in ("current", "average"):
        if units.get(name, "").lower() not in ("", _ONLY_UNITS[name].lower()):
            raise InputError(f"{path}: expected '{name}' in {_ONLY_UNITS[name]}, got {units[name]}")
    if units.get("u_output", "") not in ("", units[output] or _OUTPUTS[output]):
        raise InputError(f"{path}: expected 'u_output' in the unit of '{output}'")
    pulses = 1.0
    if _OUTPUTS[output] == "Hz" and (output != "frequency" or units[output].lower() not in ("", "hz")):
        if not pulses_per_revolution:
            raise InputError(
                f"{path}: '{output}' is in {units[output]}, and a mast will count pulses: "
                "give --pulses-per-revolution"
            )
        pulses = pulses_per_revolution
    used = [name for name in table.values if name in (reference, output) or name not in _RIVALS]
    points = []
    for at, line in enumerate(table.lines):
        try:
            row = {
                name: _standard(name, value, units[name])
                for name in used
                if not math.isnan(value := float(table.values[name][at]))
            }
            if "u_output" in row:
                row["u_output"] *= pulses * row[output] / float(table.values[output][at])
            points.append(_point(at + 1, row, row[output] * pulses, facility))
        except ValueError as error:
            raise InputError(f"{path}:{line}: {error}") from None
    if "u_speed" in used and 0 < sum(point.u_speed is None for point in points) < len(points):
        raise InputError(f"{path}: expected 'u_speed' in every row or in none")
    return Points(points, _OUTPUTS[output], reference == "pitot")


def _choose_columns(path: Path) -> tuple[str, str]:
    with TextFile(path) as file:
        table = TextTable(file, _COLUMNS)
        reference, output = (
            next((name for name in names if table.find(name) is not None), None)
            for names in (_REFERENCES, _OUTPUTS)
        )
    for row in table.header.below:
        if any(re.fullmatch(r"[-+]?\d*[.,]?\d+", cell) for cell in row):
            raise InputError(f"{path}: expected only numbers in the row '{' '.join(row)[:60]}'")
    # Without names the two could be swapped, and the fit would look just as good.
    if not (reference and output):
        raise InputError(
            f"{path}: expected a header that names a column 'speed' or 'pitot', and a column 'frequency', "
            f"'rpm', 'rotation', 'voltage', 'current' or 'indicated'; "
            f"found {', '.join(table.names[:12])}"
        )
    return reference, output


def _standard(name: str, value: float, unit: str) -> float:
    quantity = QUANTITIES[_COLUMNS[name]]
    spelt = {known.lower(): known for known in quantity.conversions if known != "MPa"}.get(unit.lower(), unit)
    scale, offset = conversion(_COLUMNS[name], spelt or None)
    low, high = _RANGES.get(name, quantity.plausible)
    if not low <= (standard := value * scale + offset) <= high:
        limits = f"from {low:g} to {high:g} {_ONLY_UNITS.get(name, quantity.unit)}".strip()
        raise ValueError(f"expected '{name}' {limits}, got {value:g} {unit}")
    return standard


def _point(step: int, row: dict[str, float], frequency: float, facility: Facility) -> Point:
    temperature, pressure, humidity = row.get("temperature"), row.get("pressure"), row.get("humidity")
    density = row.get("density")
    if temperature is not None and pressure:
        if humidity is None and "wet_bulb" in row:
            humidity = WET_BULB_FORMULAE[facility.formulae](temperature, row["wet_bulb"], pressure)
            if not humidity <= QUANTITIES["humidity"].plausible[1]:
                raise ValueError(f"a wet bulb of {row['wet_bulb']:g} °C is impossible at {temperature:g} °C")
        density = density or air_density(temperature, pressure, humidity or 0.0)
    if "speed" in row:
        speed = row["speed"]
    elif density and ("density" in row or humidity is not None):  # dry air would bias the slope itself
        speed = (facility.pitot or Pitot()).speed(row["pitot"], density)
    else:
        raise ValueError(
            "a Pitot reading needs 'density', or 'temperature', 'pressure' and 'humidity' or 'wet_bulb'"
        )
    return Point(
        step=step,
        frequency=frequency,
        speed=speed,
        density=density,
        temperature=temperature,
        pressure=pressure,
        humidity=humidity,
        u_speed=row.get("u_speed"),
        u_frequency=row.get("u_output"),
        average=row.get("average"),
    )
