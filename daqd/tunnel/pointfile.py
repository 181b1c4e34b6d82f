"""Reads a table of calibration points: speeds or Pitot readings, against a cup's output."""

import math
import re
from pathlib import Path

from daqd.errors import InputError
from daqd.measurements.units import QUANTITIES, conversion
from daqd.physics.air import air_density, wet_bulb_humidity
from daqd.readers.table import TextTable, read_columns
from daqd.readers.text.file import TextFile
from daqd.tunnel.measured import Pitot, Point

_COLUMNS = {
    "speed": "wind_speed",
    "frequency": "rotation",
    "rotation": "rotation",
    "rpm": "rotation",
    "pitot": "differential_pressure",
    "temperature": "temperature",
    "pressure": "pressure",
    "humidity": "humidity",
    "wet_bulb": "temperature",
    "density": "other",
    "u_speed": "wind_speed",
}
_REFERENCES, _OUTPUTS = ("speed", "pitot"), ("frequency", "rpm", "rotation")
_RIVALS = _REFERENCES + _OUTPUTS
_RANGES = {
    "speed": (0.01, 150),
    "pitot": (0.001, 15000),
    "density": (0.3, 2),
    **dict.fromkeys(("frequency", "rotation", "rpm"), (0.001, 1e6)),
}


def read_points(path: Path, pitot: Pitot, pulses_per_revolution: float | None) -> tuple[list[Point], bool]:
    """The points, and whether their speeds come from Pitot readings."""
    reference, output = _choose_columns(path)
    table = read_columns(path, [reference, output], [n for n in _COLUMNS if n not in (reference, output)])
    units = {name: "rpm" if name == "rpm" else unit.strip("-") for name, unit in table.units.items()}
    if output == "rotation" and not units[output]:
        raise InputError(f"{path}: name the unit of 'rotation', as in 'rotation [rad/s]'")
    pulses = 1.0
    if output != "frequency" or units[output].lower() not in ("", "hz"):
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
            points.append(_point(at + 1, row, row[output] * pulses, pitot))
        except ValueError as error:
            raise InputError(f"{path}:{line}: {error}") from None
    if "u_speed" in used and 0 < sum(point.u_speed is None for point in points) < len(points):
        raise InputError(f"{path}: expected 'u_speed' in every row or in none")
    return points, reference == "pitot"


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
            f"'rpm' or 'rotation'; found {', '.join(table.names[:12])}"
        )
    return reference, output


def _standard(name: str, value: float, unit: str) -> float:
    quantity = QUANTITIES[_COLUMNS[name]]
    spelt = {known.lower(): known for known in quantity.conversions if known != "MPa"}.get(unit.lower(), unit)
    scale, offset = conversion(_COLUMNS[name], spelt or None)
    low, high = _RANGES.get(name, quantity.plausible)
    if not low <= (standard := value * scale + offset) <= high:
        raise ValueError(
            f"expected '{name}' from {low:g} to {high:g} {quantity.unit or 'kg/m³'}, got {value:g} {unit}"
        )
    return standard


def _point(step: int, row: dict[str, float], frequency: float, pitot: Pitot) -> Point:
    temperature, pressure, humidity = row.get("temperature"), row.get("pressure"), row.get("humidity")
    density = row.get("density")
    if temperature is not None and pressure:
        if humidity is None and "wet_bulb" in row:
            humidity = wet_bulb_humidity(temperature, row["wet_bulb"], pressure)
            if not humidity <= QUANTITIES["humidity"].plausible[1]:
                raise ValueError(f"a wet bulb of {row['wet_bulb']:g} °C is impossible at {temperature:g} °C")
        if humidity is not None:
            density = density or air_density(temperature, pressure, humidity)
    if "speed" in row:
        speed = row["speed"]
    elif density:
        speed = pitot.speed(row["pitot"], density)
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
    )
