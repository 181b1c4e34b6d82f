"""How far apart a file's rows are."""

import numpy as np

from daqd.measurements.arrays import Ints
from daqd.times import DAY, MILLISECOND, MINUTE, SECOND

_LOOSE = 0.05


def usual_step(times: Ints) -> int | None:
    """The interval that the logger was set to, despite gaps, jitter and stamps that lack their seconds."""
    distinct, counts = np.unique(times, return_counts=True)
    if len(distinct) < 2:
        return None
    step = float(np.quantile(np.diff(distinct), 0.5, method="lower"))
    if step in (SECOND, MINUTE):
        step /= float(np.quantile(counts, 0.5, method="lower"))
    for unit in (DAY, MINUTE, SECOND, 50 * MILLISECOND):
        nearest = round(step / unit) * unit
        if nearest and abs(step - nearest) <= _LOOSE * min(step, 2 * unit):
            return nearest
    return max(round(step / MILLISECOND), 1) * MILLISECOND
