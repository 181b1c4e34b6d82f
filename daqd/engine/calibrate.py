"""Calibrations and units, across the channels of one stage."""

from collections.abc import Callable, Sequence

import numpy as np

from daqd.config.calibration import Calibration
from daqd.config.channels import Channel
from daqd.engine.samples import Samples
from daqd.measurements.arrays import Floats
from daqd.measurements.flags import Flag
from daqd.measurements.units import conversion

Curve = Callable[[Floats], Floats]

_LARGEST_CUP_OFFSET = 2.0
"""m/s. A sensor with a larger one has a live zero, as 4-20 mA has, and an input of 0 is a broken wire."""


def _curve(calibration: Calibration) -> Curve | None:
    """None for a straight line."""
    if pieces := calibration.piecewise:
        limits = np.array([piece.below for piece in pieces[:-1]], dtype=float)
        slopes, offsets = np.array([(piece.slope, piece.offset) for piece in pieces]).T

        def piecewise(raw: Floats) -> Floats:
            index = limits.searchsorted(raw, side="right")
            value: Floats = slopes[index] * raw + offsets[index]
            return value

        return piecewise
    if coefficients := calibration.polynomial:
        return lambda raw: np.asarray(np.polyval(coefficients[::-1], raw), dtype=float)
    if calibration.table:
        inputs, values = np.array(sorted(calibration.table)).T
        return lambda raw: np.interp(raw, inputs, values, left=np.nan, right=np.nan)
    return None


class Calibrator:
    """The calibrations in force at one time."""

    def __init__(self, channels: Sequence[Channel], time: int, every: int) -> None:
        self._curves: dict[int, Curve] = {}
        self._slopes, self._offsets = np.ones(len(channels)), np.zeros(len(channels))
        self._uncalibrated = np.array(
            [bool(ch.calibration) and not ch.calibration.at(time) for ch in channels]
        )
        for column, channel in enumerate(channels):
            slope, offset = 1.0, 0.0
            if calibration := channel.calibration.at(time):
                if curve := _curve(calibration):
                    self._curves[column] = curve
                else:
                    slope, offset = calibration.line
            unit = conversion(channel.quantity, channel.unit, every)
            self._slopes[column], self._offsets[column] = (
                slope * unit.scale,
                offset * unit.scale + unit.offset,
            )
        # One number for all the columns is applied several times sooner than a row of them.
        self._line = [one[0] if np.all(one == one[0]) else one for one in (self._slopes, self._offsets)]
        at_rest = self._convert(np.zeros((1, len(channels))))[0]
        cups = np.array([channel.quantity == "wind_speed" and channel.zero_is_calm for channel in channels])
        self._zero_is_calm = cups & ~(abs(at_rest) > _LARGEST_CUP_OFFSET)
        self._any_cup, self._any_uncalibrated = self._zero_is_calm.any(), self._uncalibrated.any()

    def scales(self) -> list[float]:
        """What each value gains from the first unit of input; 0 where that is not known."""
        low, high = self._convert(np.outer([0.0, 1.0], np.ones(len(self._slopes))))
        scales: list[float] = np.where(self._uncalibrated, 0.0, np.nan_to_num(abs(high - low))).tolist()
        return scales

    def apply(self, samples: Samples) -> None:
        raw, extras = samples.values, samples.extras
        samples.values = self._calibrate(raw)
        if self._curves:  # beyond the ends of a table
            samples.flags[np.isnan(samples.values) & ~np.isnan(raw)] |= Flag.RANGE
        if self._any_uncalibrated:
            samples.reject(np.broadcast_to(self._uncalibrated, raw.shape), Flag.UNCALIBRATED)
        if extras:
            deviation = np.where(extras["std"] >= 0, extras["std"], np.nan)
            extras["std"] = abs(self._convert(raw + deviation) - self._convert(raw - deviation)) / 2
            falling = self._slopes < 0
            low, high = self._calibrate(extras["min"]), self._calibrate(extras["max"])
            extras["min"], extras["max"] = np.where(falling, high, low), np.where(falling, low, high)

    def _calibrate(self, raw: Floats) -> Floats:
        values = self._convert(raw)
        if self._any_cup:
            values[(raw == 0) & self._zero_is_calm] = 0.0
        return values

    def _convert(self, raw: Floats) -> Floats:
        if self._curves:
            raw = raw.copy()
            for column, curve in self._curves.items():
                raw[:, column] = curve(raw[:, column])
        slope, offset = self._line
        values: Floats = raw * slope + offset
        return values
