"""One record's covariances in the axes of its wind, and how its parts differ from the whole."""

import functools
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
_ROUNDING = 1e-12
"""A smaller variance is that of a constant."""


class Transport:
    """`whole` and `steady` hold what w carries: its covariance with each variable."""

    def __init__(self, window: Window, whole: Covariances, axes: Floats, detrend: bool) -> None:
        self._rotation = np.eye(SCALAR + 1)
        self._rotation[:3, :3] = axes
        self._window, self.all = window, whole
        self.matrix = self._rotated(detrended(self.all.matrix, TIME) if detrend else self.all.matrix)
        self.whole: list[float] = self.matrix[W].tolist()

    @property
    def steady(self) -> tuple[list[float], list[float]]:
        """The mean over six parts, each about its own means, and the whole; neither is detrended.
        Foken and Wichura (1996)."""
        parts = self._window.parts(_STATIONARITY_PARTS)
        within = self._rotated(parts.scatter.sum(axis=0) / self.all.n)
        return within[W].tolist(), self._rotated(self.all.matrix)[W].tolist()

    def kurtosis(self, variables: list[int]) -> float:
        """The largest, as if each block's samples were normal. A few odd minutes raise it."""
        blocks = self._window.blocks
        apart = (blocks.mean - self.all.mean)[:, variables] ** 2
        within = blocks.matrix[:, variables, variables]
        fourth = blocks.n @ (apart**2 + 6 * apart * within + 3 * within**2) / self.all.n
        return float(np.max(fourth / np.maximum(self.all.matrix[variables, variables], _ROUNDING) ** 2))

    def random_error(self, weights: dict[int, float]) -> float:
        """Of a weighted sum of the covariances, from how the parts scatter about the whole's means."""
        shares, carried = self._by_part
        if len(shares) < _FEWEST_PARTS:
            return math.nan
        each = carried[:, list(weights)] @ list(weights.values())
        return math.sqrt(shares @ (each - shares @ each) ** 2 / (len(each) - 1))

    @functools.cached_property
    def _by_part(self) -> tuple[Floats, Floats]:
        """Each part's share of the samples, and what w carries in it."""
        parts = self._window.parts(PARTS)
        apart, filled = parts.mean - self.all.mean, parts.n > 0
        carried = self._rotated(parts.matrix + apart[:, :, None] * apart[:, None, :])[:, W]
        return parts.n[filled] / self.all.n, carried[filled]

    def _rotated(self, matrix: Floats) -> Floats:
        return self._rotation @ matrix @ self._rotation.T


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.inf
