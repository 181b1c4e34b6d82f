"""The study `terrain`: how rough the ground is along bearings from a mast."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec import Struct

from daqd.analysis.results import Result, Sheet, cell
from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Floats
from daqd.physics.terrain import elevation_variance, rugosity
from daqd.readers.table import Columns, read_columns

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_FARTHEST = 4e7


class Transect(Struct, frozen=True):
    file: str
    points: int
    length: float
    """m"""
    relief: float
    """From the lowest point to the highest, m."""
    variance: float
    """m²"""
    rugosity: float


class TerrainResult(Result, frozen=True):
    profiles: list[Transect]

    def sheets(self) -> list[Sheet]:
        rows = [
            [
                each.file,
                str(each.points),
                *(cell(value, ".1f") for value in (each.length, each.relief, each.variance)),
                cell(each.rugosity, ".5f"),
            ]
            for each in self.profiles
        ]
        return [Sheet("Terrain", ["file", "points", "length m", "relief m", "variance m²", "rugosity"], rows)]


def study_terrain(paths: Sequence[Path]) -> TerrainResult:
    return TerrainResult([_transect(path) for path in paths])


def _transect(path: Path) -> Transect:
    columns = read_columns(path, ["distance", "elevation"])
    distances, elevations = (_metres(path, columns, name) for name in ("distance", "elevation"))
    if len(distances) < 2:
        raise InputError(f"{path}: expected two or more points")
    distances = distances if distances[-1] > distances[0] else -distances
    for row in np.flatnonzero(np.diff(distances) <= 0).tolist():
        raise InputError(f"{path}:{columns.lines[row + 1]}: expected the distances in order, and each once")
    return Transect(
        str(path),
        len(distances),
        float(np.ptp(distances)),
        float(np.ptp(elevations)),
        elevation_variance(distances, elevations),
        rugosity(distances, elevations),
    )


def _metres(path: Path, columns: Columns, name: str) -> Floats:
    unit = columns.units[name].lower() or "m"
    if unit not in _METRES:
        raise InputError(f"{path}: '{unit}' is not a unit of {name}{suggest(unit, _METRES)}")
    metres = columns.values[name] * _METRES[unit]
    # Elevation models mark their voids with −9999 or −32768.
    low, high = (-500, 9000) if name == "elevation" else (-_FARTHEST, _FARTHEST)
    for row in np.flatnonzero((metres < low) | (metres > high)).tolist():
        raise InputError(f"{path}:{columns.lines[row]}: {metres[row]:g} m is no {name} on Earth")
    return metres
