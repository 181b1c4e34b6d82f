"""Covariance matrices that merge: those of the parts of a period give that of the whole, exactly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daqd.measurements.arrays import Floats, Ints


class Covariances(NamedTuple):
    """Of several variables. Leading axes, if there are any, number separate sets of samples."""

    n: Floats
    mean: Floats
    scatter: Floats
    """Σ (x − mean)(x − mean)ᵀ"""

    @staticmethod
    def of(samples: Floats) -> "Covariances":
        """`samples` has a row for each variable."""
        mean = samples.sum(axis=1) / max(samples.shape[1], 1)
        deviations = samples - mean[:, None]
        scatter = np.vecdot(deviations[:, None], deviations)  # for few rows, twice as quick as `@`
        return Covariances(np.array(float(samples.shape[1])), mean, scatter)

    @staticmethod
    def stack(parts: Sequence["Covariances"]) -> "Covariances":
        return Covariances(*map(np.array, zip(*parts, strict=True)))

    @property
    def matrix(self) -> Floats:
        """Divided by n."""
        return self.scatter / np.maximum(self.n, 1)[..., None, None]

    def pick(self, index: int | slice | tuple[slice, int]) -> "Covariances":
        return Covariances(self.n[index], self.mean[index], self.scatter[index])

    def merged(self) -> "Covariances":
        """All the sets along the first axis as one."""
        return self.merged_by(np.zeros(len(self.n), np.int64)).pick(0)

    def merged_by(self, groups: Ints) -> "Covariances":
        """One set for each run of equal `groups`. After Chan, Golub and LeVeque (1979)."""
        is_first = np.diff(groups, prepend=groups[0] - 1) != 0
        firsts, weights = np.flatnonzero(is_first), self.n[..., None]
        n = np.add.reduceat(self.n, firsts)
        mean = np.add.reduceat(self.mean * weights, firsts) / np.maximum(n, 1)[..., None]
        apart = self.mean - mean[np.cumsum(is_first) - 1]
        between = (apart * weights)[..., :, None] * apart[..., None, :]
        return Covariances(n, mean, np.add.reduceat(self.scatter + between, firsts))
