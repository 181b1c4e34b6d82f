"""The fits of `daqd.physics.fit_profile`, for many records at once."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from daqd.analysis.period import Period
from daqd.derived.episode import Spread
from daqd.derived.profile import Profile
from daqd.measurements.arrays import Floats, Mask

_AT_ONCE = 20_000
_MOST_POINTS = 500


def fit_lines(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """The slope, intercept and r² of least squares along the first axis. NaN where x or y does not vary."""
    # About the first point, a constant series gives exactly 0.
    dx, dy = x - x[0], y - y[0]
    dx, dy = dx - dx.mean(axis=0), dy - dy.mean(axis=0)
    products = (dx * dy).sum(axis=0)
    with np.errstate(all="ignore"):
        slope = products / (dx * dx).sum(axis=0)
        return (
            slope,
            y.mean(axis=0) - slope * x.mean(axis=0),
            np.minimum(slope * products / (dy * dy).sum(axis=0), 1),
        )


def some_of(values: Floats) -> list[float]:
    """Enough for a scatter plot, in order. Series of one length give the same records."""
    places = np.random.default_rng(0).choice(len(values), min(len(values), _MOST_POINTS), replace=False)
    chosen: list[float] = values[np.sort(places)].tolist()
    return chosen


def unfit(period: Period, settings: Profile) -> dict[str, Mask]:
    """The records to which no profile can be fitted although they have every level, by reason."""
    lowest, highest, calm = np.full(len(period), np.inf), np.zeros(len(period)), np.zeros(len(period), bool)
    for name in settings.speeds:
        calm |= period.numbers(name) <= settings.min_speed
        heights = period.heights(name)
        lowest, highest = np.minimum(lowest, heights), np.maximum(highest, heights)
    return {"bad_heights": ~((settings.zero_plane() < lowest) & (lowest < highest)), "calm": calm}


class Profiles:
    """Of the `used` records of a period, whose speeds must be positive and heights above the zero plane."""

    def __init__(self, period: Period, settings: Profile, used: Mask) -> None:
        self.speeds = [period.numbers(name)[used] for name in settings.speeds]
        self.ti = period.numbers(settings.speeds[-1], "ti")[used]
        self._heights = [_lean(period.heights(name)[used]) for name in settings.speeds]
        fits = np.empty((5, len(self.ti)))
        for first in range(0, len(self.ti), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            heights, speeds = (
                np.array([level[part] for level in rows]) for rows in (self._heights, self.speeds)
            )
            alpha, _, alpha_r2 = fit_lines(np.log(heights), np.log(speeds))
            slope, intercept, log_r2 = fit_lines(np.log(heights - settings.zero_plane()), speeds)
            slope[~((alpha > 0) & (slope > 0))] = np.nan
            z0 = np.exp(-intercept / slope)
            fits[:, part] = alpha, alpha_r2, np.where(z0 > 0, z0, np.nan), settings.kappa * slope, log_r2
        self.alpha, self.alpha_r2, self.z0, self.ustar, self.log_r2 = fits

    def spreads(self, rows: Mask | slice) -> tuple[Spread | None, Spread | None, Spread | None]:
        """Of α, z₀ and u*."""

        def spread(values: Floats, r2: Floats) -> Spread | None:
            defined = np.isfinite(values)
            return Spread.of(
                cast(Sequence[float], values[defined]), cast(Sequence[float], r2[defined & np.isfinite(r2)])
            )

        of_log = self.log_r2[rows]
        return (
            spread(self.alpha[rows], self.alpha_r2[rows]),
            spread(self.z0[rows], of_log),
            spread(self.ustar[rows], of_log),
        )

    def usual_heights(self, rows: Mask | slice) -> list[float]:
        """Where a boom has moved, the mean wind is that at the geometric mean of its heights."""
        return [round(float(np.exp(np.log(level[rows]).mean())), 6) for level in self._heights]


def _lean(values: Floats) -> Floats:
    """A constant takes no memory."""
    return values if np.ptp(values) else np.broadcast_to(values[0], values.shape)
