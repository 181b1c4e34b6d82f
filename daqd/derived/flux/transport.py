"""One record's covariances in the axes of its wind, and how its parts differ from the whole."""

import math

import numpy as np

from daqd.derived.flux.blocks import PARTS, SCALAR, TIME, Window
from daqd.measurements.arrays import Floats
from daqd.measurements.covariances import Covariances
from daqd.physics.eddy_covariance import detrended

W = 2
_STATIONARITY_PARTS = 6
_FEWEST_PARTS = 10
"""For a random error."""


class Transport:
    """`whole` and `steady` hold what w carries: its covariance with each variable."""

    def __init__(self, window: Window, axes: Floats, detrend: bool) -> None:
        self._rotation = np.eye(SCALAR + 1)
        self._rotation[:3, :3] = axes
        self._window, self.all = window, window.blocks.merged()
        self.matrix = self._rotated(detrended(self.all.matrix, TIME) if detrend else self.all.matrix)
        self.whole: list[float] = self.matrix[W].tolist()

    @property
    def steady(self) -> tuple[list[float], list[float]]:
        """The mean over six parts, each about its own means, and the whole; neither is detrended.
        Foken and Wichura (1996)."""
        parts = self._window.parts(_STATIONARITY_PARTS)
        within = self._rotated(parts.scatter.sum(axis=0) / self.all.n)
        return within[W].tolist(), self._rotated(self.all.matrix)[W].tolist()

    def random_error(self, weights: dict[int, float]) -> float:
        """Of a weighted sum of the covariances, from how the parts scatter about the whole's means."""
        parts = self._window.parts(PARTS)
        parts = Covariances(*(each[parts.n > 0] for each in parts))
        if len(parts.n) < _FEWEST_PARTS:
            return math.nan
        apart = parts.mean - self.all.mean
        carried = self._rotated(parts.matrix + apart[:, :, None] * apart[:, None, :])[:, W]
        each, shares = carried[:, list(weights)] @ list(weights.values()), parts.n / self.all.n
        return math.sqrt(shares @ (each - shares @ each) ** 2 / (len(each) - 1))

    def _rotated(self, matrix: Floats) -> Floats:
        return self._rotation @ matrix @ self._rotation.T


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.inf
