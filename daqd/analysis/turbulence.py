"""Turbulence intensity by speed, against the normal turbulence model of IEC 61400-1."""

import numpy as np
from msgspec import Struct

from daqd.analysis.results import Sheet, cell
from daqd.analysis.weibull import FEWEST
from daqd.measurements.arrays import Floats

LOWEST_SPEED = 3.0
REFERENCE_INTENSITIES = {"C": 0.12, "B": 0.14, "A": 0.16, "A+": 0.18}
_JUDGED = range(8, 21)
"""m/s: 0.2 to 0.4 of the reference speeds of the turbine classes, which are 37.5 to 50 m/s."""
_FEWEST_TO_JUDGE = 30


def normal_turbulence(reference: float, speed: float) -> float:
    """The intensity that a turbine of this reference intensity is designed for, at a hub's speed in m/s."""
    return reference * (0.75 + 5.6 / speed)


class TurbulenceBin(Struct, frozen=True):
    speed: int
    """Its middle, in m/s."""
    n: int
    mean: float
    std: float
    representative: float
    """The 90th percentile."""
    category: str
    """The lowest that allows for it, or `above A+`."""


class Turbulence(Struct, frozen=True):
    bins: list[TurbulenceBin]
    category: str | None
    """The highest of the bins from 8 to 20 m/s that have 30 records. Only ten-minute records have one."""

    def at(self, speed: int) -> TurbulenceBin | None:
        return next((one for one in self.bins if one.speed == speed), None)

    def sheet(self) -> Sheet:
        rows = [
            [
                str(one.speed),
                str(one.n),
                cell(one.mean),
                cell(one.std),
                cell(one.representative),
                one.category,
            ]
            for one in self.bins
        ]
        note = "Representative is the 90th percentile. "
        if self.category:
            note += f"From 8 to 20 m/s the IEC 61400-1 turbulence category is {self.category}."
        else:
            note += "An IEC 61400-1 category for the site takes ten-minute records of 8 m/s and more."
        columns = ["m/s", "n", "mean TI", "σ(TI)", "representative", "IEC category"]
        return Sheet("Turbulence", columns, rows, note)


def turbulence_by_speed(speeds: Floats, intensities: Floats, ten_minutes: bool) -> Turbulence | None:
    known = np.isfinite(intensities) & (speeds >= LOWEST_SPEED)
    if not known.any():
        return None
    places, intensities = np.floor(speeds[known] + 0.5).astype(int), intensities[known]
    bins = []
    for speed in np.flatnonzero(np.bincount(places) >= FEWEST).tolist():
        inside = intensities[places == speed]
        high = float(np.quantile(inside, 0.9))
        allowing = (
            name for name, at in REFERENCE_INTENSITIES.items() if high <= normal_turbulence(at, speed)
        )
        statistics = float(inside.mean()), float(inside.std(ddof=1)), high
        bins.append(TurbulenceBin(speed, len(inside), *statistics, next(allowing, "above A+")))
    judged = [
        one.category for one in bins if one.speed in _JUDGED and one.n >= _FEWEST_TO_JUDGE and ten_minutes
    ]
    return Turbulence(bins, max(judged, key=[*REFERENCE_INTENSITIES, "above A+"].index, default=None))
