"""How far apart a file's rows are."""

import numpy as np

from daqd.measurements.arrays import Ints
from daqd.times import DAY, MILLISECOND, MINUTE, SECOND

_LOOSE = 0.05


def _middle(numbers: Ints) -> float:
    return float(np.sort(numbers, kind="stable")[(len(numbers) - 1) // 2])


def usual_step(times: Ints) -> int | None:
    """The interval that the logger was set to, despite gaps, jitter and stamps that lack their seconds."""
    steps = np.diff(np.sort(times, kind="stable")).astype(np.int64)
    if not steps.any():
        return None
    step = _middle(steps[steps > 0])
    if step in (SECOND, MINUTE):
        step /= _middle(np.unique(times, return_counts=True)[1])
    for unit in (DAY, MINUTE, SECOND, 50 * MILLISECOND):
        nearest = round(step / unit) * unit
        if nearest and abs(step - nearest) <= _LOOSE * min(step, 2 * unit):
            return nearest
    return max(round(step / MILLISECOND), 1) * MILLISECOND
