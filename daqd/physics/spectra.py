"""Spectra of evenly spaced samples."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def cospectra(series: Array, pairs: list[tuple[int, int]], rate: float) -> tuple[Array, Array]:
    """The frequencies above 0 [Hz], and for each pair of rows its one-sided density under a Hamming window.

    The rows have no mean, and `rate` samples a second. A row with itself gives its spectrum.
    """
    count = series.shape[1]
    window = np.hamming(count)
    transforms = np.fft.rfft(series * window)[:, 1:]
    density = np.array([(transforms[one] * transforms[other].conj()).real for one, other in pairs])
    density *= 2 / (rate * window @ window)
    if count % 2 == 0:
        density[:, -1] /= 2
    return np.arange(1, count // 2 + 1) * rate / count, density
