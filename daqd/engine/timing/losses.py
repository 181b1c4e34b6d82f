"""Where frames were lost, by a cup's count: the frame after a lost one has the pulses of two periods."""

import statistics

import numpy as np

from daqd.measurements.arrays import Floats, Mask

_MOST_LOST = 16
_FEWEST_PULSES = 4
_NEAR = 3


def place_losses(lost: int, before: Floats, pulses: Floats, in_step: bool) -> tuple[Floats, bool]:
    """How many frames were lost ahead of each of these, and whether the counts bear that out.

    The arrivals say that `lost` are missing among them and, if they are `in_step`, ahead of the first.
    `pulses` are the counts' increases, NaN where unknown, and `before` those of a few earlier periods.
    """
    losses = np.zeros(len(pulses))
    losses[0] = lost
    series = np.concatenate([before, pulses])
    known = series[~np.isnan(series)]
    if lost > _MOST_LOST or np.isnan(pulses[0]) or len(known) <= _NEAR or np.median(known) < _FEWEST_PULSES:
        return losses, False
    usual = np.array([_usual(series, len(before) + index) for index in range(len(pulses))])
    periods = np.nan_to_num(pulses / usual, nan=1.0)
    claims = periods.copy()
    claims[0] *= 1.5 if in_step else 1.0
    losses[0] = 0
    for _ in range(lost):  # as seats are shared out among parties
        losses[(claims / (losses + 1.5)).argmax()] += 1
    unrest = max(float(np.median(abs(np.diff(known)))), 1.0) / usual + 0.02
    # A delay that grew by whole periods looks like a loss too, but the count shows none.
    fewer = np.clip(np.round(periods) - 1, 0, losses)
    refuted = abs(periods / (losses + 1) - 1) - abs(periods / (fewer + 1) - 1) > 3 * unrest
    losses = np.where(refuted, fewer, losses)
    return losses, bool((abs(periods / (losses + 1) - 1) <= 0.4).all())


def miscounted(pulses: Floats) -> Mask:
    """Of all but the first: which have about twice, or half, the pulses a period of the one before."""
    fewer, more = np.minimum(pulses[1:], pulses[:-1]), np.maximum(pulses[1:], pulses[:-1])
    return more > 1.7 * fewer + _FEWEST_PULSES


def _usual(series: Floats, index: int) -> float:
    near = [*series[max(index - _NEAR, 0) : index].tolist(), *series[index + 1 : index + 1 + _NEAR].tolist()]
    return max(statistics.median_low([pulses for pulses in near if pulses >= 0] or [0.0]), 1.0)
