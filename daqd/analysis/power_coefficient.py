"""A turbine's power coefficient, and its uncertainty by source: Guerrero-Villar et al., eq. 1 and 20."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from daqd.analysis.results import Sheet, cell
from daqd.physics.calibration import DoubleCalibration
from daqd.physics.power import power_density

SOURCES = ("speed", "density", "power", "scatter")


class Coefficient(Struct, frozen=True):
    value: float
    uncertainty: float
    """Standard, from the sources that are known."""
    budget: dict[str, float | None]
    """What each source adds in quadrature. None where it is unknown."""


class Rotor(NamedTuple):
    """With the standard uncertainties of what is measured at it."""

    diameter: float
    density: float
    """That which the speeds are normalised to."""
    u_density: float
    u_speed: float | DoubleCalibration | None
    power_percent: float | None

    def coefficient(self, speed: float, power: float, standard_error: float | None) -> Coefficient | None:
        """From m/s and kW. None for a turbine that gives nothing."""
        if not (speed > 0 and power > 0):
            return None
        in_wind = power_density(speed, self.density) * math.pi * self.diameter**2 / 4 / 1000
        cp, u_speed = power / in_wind, self.u_speed
        if isinstance(u_speed, DoubleCalibration):
            speeds, uncertainties, _ = zip(*u_speed.uncertainties, strict=True)
            u_speed = float(np.interp(speed, speeds, uncertainties))
        parts = (
            u_speed and cp * 3 * u_speed / speed,
            cp * self.u_density / self.density,
            self.power_percent and cp * self.power_percent / 100,
            standard_error and standard_error / in_wind,
        )
        budget = dict(zip(SOURCES, parts, strict=True))
        return Coefficient(cp, math.hypot(*filter(None, parts)), budget)


def coefficient_sheet(diameter: float, bins: dict[float, Coefficient]) -> Sheet:
    rows = [
        [f"{centre:g}", *(cell(part, ".4f") for part in (one.value, one.uncertainty, *one.budget.values()))]
        for centre, one in bins.items()
    ]
    note = "u is standard, and the root of the sum of the squares to its right."
    for source in ("speed", "power"):
        if any(one.budget[source] is None for one in bins.values()):
            note += f" It lacks the {source}'s part: give --{source}-uncertainty."
    if any(one.value - 2 * one.uncertainty > 16 / 27 for one in bins.values()):
        note += " Cp exceeds Betz's 0.593: check the diameter, and whether the anemometer is sheltered."
    return Sheet(
        f"Power coefficient, for a rotor of {diameter:g} m", ["bin", "Cp", "u", *SOURCES], rows, note
    )
