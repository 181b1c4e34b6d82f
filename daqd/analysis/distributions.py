"""How α, z₀ and u* are distributed over records, as in the Razdrto study's Figure 6."""

import math
from typing import Literal

import numpy as np
from msgspec import Struct

from daqd.analysis.fits import Profiles
from daqd.analysis.results import Sheet, cell
from daqd.analysis.weibull import FEWEST
from daqd.measurements.arrays import Floats

Law = Literal["normal", "exponential"]

LABELS = {"alpha": "α", "z0": "z0 m", "ustar": "u* m/s"}
_BINS = 30
_MOST_STEPS = 2000


class Distribution(Struct, frozen=True):
    """The law of greatest likelihood. An exponential's `std` is its `mean`, and its rate 1/`mean`."""

    law: Law
    n: int
    mean: float
    std: float
    distance: float
    """Kolmogorov's: the most by which the shares of the law and of the records up to any value differ."""
    edges: list[float]
    """Of a histogram without the far tails."""
    counts: list[int]
    expected: list[float]
    """The counts by the law."""


def distributions(profiles: Profiles) -> dict[str, Distribution]:
    """Of those parameters that enough records have."""
    found = {
        "alpha": _fit("normal", profiles.alpha),
        "z0": _fit("exponential", profiles.z0),
        "ustar": _fit("normal", profiles.ustar),
    }
    return {name: fit for name, fit in found.items() if fit}


def _fit(law: Law, values: Floats) -> Distribution | None:
    values = np.sort(values[np.isfinite(values)])
    if len(values) < FEWEST:
        return None
    low, high = np.quantile(values, [0.005, 0.995 if law == "normal" else 0.95]).tolist()
    if not high - low > 1e-9:
        return None
    mean, n = float(values.mean()), len(values)
    std = float(values.std()) if law == "normal" else mean

    def below(limits: Floats) -> Floats:
        if law == "exponential":
            return -np.expm1(-limits / mean)
        return np.array([math.erfc((mean - limit) / std / math.sqrt(2)) / 2 for limit in limits.tolist()])

    ranks = np.arange(0, n, -(-n // _MOST_STEPS))
    distance = float(abs(below(values[ranks]) - (ranks + 0.5) / n).max() + 0.5 / n)
    counts, edges = np.histogram(values, min(_BINS, math.isqrt(n) + 1), (low if law == "normal" else 0, high))
    expected = n * np.diff(below(edges))
    return Distribution(law, n, mean, std, distance, edges.tolist(), counts.tolist(), expected.tolist())


def distribution_sheets(title: str, found: dict[str, Distribution]) -> list[Sheet]:
    rows = [
        [
            f"{LABELS[name]}, {fit.law}",
            str(fit.n),
            cell(fit.mean, "#.3g"),
            cell(fit.std if fit.law == "normal" else None, "#.3g"),
            cell(None if fit.law == "normal" else 1 / fit.mean, "#.4g"),
            cell(fit.distance, ".2f"),
        ]
        for name, fit in found.items()
    ]
    note = "The distance is Kolmogorov's, from the records to the law. Over 0.1 or so, the law fits poorly."
    return [Sheet(title, ["law", "n", "mean", "σ", "rate 1/m", "distance"], rows, note)] if rows else []
