"""Checks a pyranometer against the clear-sky model, on the days that were clear."""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from daqd.analysis.results import Sheet, cell
from daqd.derived.solar.daylight import Minutes, Sky

_HIGHEST_ZENITH = 75
_STEP = 10
"""Minutes."""
_FEWEST_STEPS = 12
_MOST_SCATTER = 0.04
_LOWEST_RATIO = 0.6
"""An even overcast is smooth too, but dark."""

Factors = tuple[float, float, float]
"""In air of one more unit of turbidity, of the turbidity given, and of one less."""


class PyranometerCheck(Struct, frozen=True):
    factor: float
    """The median of clear-sky over measured irradiation: what the readings would have to be multiplied by."""
    low: float
    high: float
    """The same, with the turbidity one higher and one lower."""
    turbidity: float
    days: dict[str, float]
    """The factor of each clear day, in which a drift shows."""

    def sheet(self) -> Sheet:
        dates = list(self.days)
        row = [
            f"{dates[0]} to {dates[-1]}",
            str(len(dates)),
            cell(self.factor),
            cell(self.low),
            cell(self.high),
        ]
        note = (
            f"Clear sky over measured, at a turbidity of {self.turbidity:g} ± 1. "
            "This finds a wrong sensitivity or a dirty dome; it is no calibration."
        )
        return Sheet("Pyranometer", ["clear days", "n", "factor", "hazier", "cleaner"], [row], note)


def clear_day_factors(minutes: Minutes, sky: Sky, turbidity: float) -> Factors | None:
    """None unless the day followed the clear sky's shape, whatever its scale, while the Sun was high."""
    step = _STEP * -(-minutes.longest // _STEP)
    whole = len(minutes.seconds) // step * step

    def stepped(series: np.ndarray) -> np.ndarray:
        return np.asarray(series[:whole].reshape(-1, step).mean(axis=1)) if whole else np.empty(0)

    high = stepped(sky.zenith) < _HIGHEST_ZENITH
    measured, seconds = stepped(minutes.means * minutes.seconds)[high], stepped(minutes.seconds)[high]
    if high.sum() < _FEWEST_STEPS or seconds.min() < 48:
        return None
    measured = measured / seconds
    hazier, clear, cleaner = (stepped(sky.clear(max(turbidity + change, 1)))[high] for change in (1, 0, -1))
    ratios = measured / clear
    if ratios.mean() < _LOWEST_RATIO or ratios.std() > _MOST_SCATTER * ratios.mean():
        return None
    total = measured.sum()
    return float(hazier.sum() / total), float(clear.sum() / total), float(cleaner.sum() / total)


def check_pyranometer(days: Mapping[str, Factors], turbidity: float) -> PyranometerCheck | None:
    if not days:
        return None
    low, factor, high = np.median(list(days.values()), axis=0).tolist()
    return PyranometerCheck(
        factor, low, high, turbidity, {date: factors[1] for date, factors in days.items()}
    )
