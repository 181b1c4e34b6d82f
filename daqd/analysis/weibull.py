"""The Weibull distribution of wind speeds."""

import math

import numpy as np

from daqd.measurements.arrays import Floats

FEWEST = 10
"""Records needed for a fit, or for a bin's statistics."""


def fit_weibull(speeds: Floats) -> tuple[float, float]:
    """The shape k and scale A of greatest likelihood, without the calms. NaN for too few, or too alike."""
    speeds = speeds[speeds > 0]
    if len(speeds) < FEWEST or not speeds.std() > 0.05 * speeds.mean():
        return math.nan, math.nan
    logs = np.log(speeds / speeds.max())
    low, high, mean_log = 0.05, 100.0, logs.mean()
    for _ in range(30):
        shape = math.sqrt(low * high)
        powers = np.exp(shape * logs)
        too_high = (powers * logs).sum() / powers.sum() - 1 / shape > mean_log
        low, high = (low, shape) if too_high else (shape, high)
    return shape, float(speeds.max() * powers.mean() ** (1 / shape))
