"""The study `plane`: the plane that the mean wind blows in. Wilczak, Oncley and Stage (2001)."""

import math

import numpy as np

from daqd.analysis.results import Result, Sheet, cell
from daqd.derived.flux.settings import Flux
from daqd.errors import InputError
from daqd.measurements.columns import Columns, Key
from daqd.measurements.flags import DOUBTS
from daqd.times import format_time

_WEAKEST_WIND = 0.5
_FEWEST_RECORDS = 10
_NARROWEST = 0.1
"""The winds' least spread in any direction, over their mean speed."""


class PlaneResult(Result, frozen=True):
    flux: str
    start: str
    end: str
    read: int
    used: int
    plane: tuple[float, float, float]
    """b₀, b₁ and b₂ of w̄ = b₀ + b₁ ū + b₂ v̄."""
    tilt: float
    """In degrees."""
    residual: float
    """The deviation of w̄ from the plane, in m/s."""

    def sheets(self) -> list[Sheet]:
        row = [self.flux, self.start, self.end, str(self.read), str(self.used)]
        note = "Left out are calms, and records with too few samples or a suspect one." * (
            self.used < self.read
        )
        numbers = [cell(each, ".5f") for each in self.plane]
        fit = [*numbers, cell(self.tilt, ".2f"), cell(self.residual)]
        advice = f"In the settings of {self.flux}, write rotation: [{', '.join(numbers)}]"
        return [
            Sheet("Records", ["flux", "from", "to", "read", "used"], [row], note),
            Sheet("Plane", ["b0 m/s", "b1", "b2", "tilt °", "residual m/s"], [fit], advice),
        ]


def plane_fields(settings: Flux) -> list[Key]:
    return [(name, field) for name in settings.sonic[:3] for field in ("mean", "coverage", "flags")]


def fit_plane(name: str, settings: Flux, columns: Columns) -> PlaneResult:
    u, v, w = (columns.numbers(channel) for channel in settings.sonic[:3])
    used = (np.hypot(u, v) >= _WEAKEST_WIND) & ~np.isnan(w)
    for channel in settings.sonic[:3]:
        used &= (columns.numbers(channel, "coverage") >= settings.min_coverage) & ~columns.flagged(
            channel, DOUBTS
        )
    if (count := int(used.sum())) < _FEWEST_RECORDS:
        raise InputError(
            f"a plane needs {_FEWEST_RECORDS} usable records, and there are {count} of {len(columns)}"
        )
    u, v, w = u[used], v[used], w[used]
    if np.linalg.eigvalsh(np.cov(u, v))[0] < (_NARROWEST * np.hypot(u, v).mean()) ** 2:
        raise InputError("the wind kept too much to one line to show a plane; take a longer period")
    design = np.column_stack([np.ones(count), u, v])
    b0, b1, b2 = np.linalg.lstsq(design, w)[0].tolist()
    return PlaneResult(
        *(name, format_time(int(columns.starts[used][0])), format_time(int(columns.ends[used][-1]))),
        *(len(columns), count),
        plane=(b0, b1, b2),
        tilt=math.degrees(math.atan(math.hypot(b1, b2))),
        residual=float((w - design @ (b0, b1, b2)).std(ddof=3)),
    )
