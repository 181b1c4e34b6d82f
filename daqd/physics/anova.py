"""The analysis of variance that chooses a polynomial's order."""

import math
from typing import NamedTuple

import numpy as np

from daqd.physics.calibration import fit_polynomial
from daqd.physics.elementwise import Floats

_HIGHEST, _SIGNIFICANT = 4, 0.05


class Term(NamedTuple):
    degree: int
    explained: float
    """The sum of squares that it takes from the residuals of the order below."""
    freedom: int
    """Of the residuals that it leaves."""
    f: float
    p: float
    """The chance of so large an F, were the term not there."""


def polynomial_terms(x: Floats, y: Floats) -> list[Term]:
    """An F test of each further power of x, as far as the points allow and anything is left to explain."""
    terms, total = [], float(len(y) * y.var())
    before = total
    for degree in range(1, min(_HIGHEST, len(x) - 2, len(np.unique(x)) - 1) + 1):
        if before <= 1e-20 * total:
            break
        residuals, freedom = fit_polynomial(x, y, degree).residuals, len(x) - degree - 1
        left = max(float(residuals @ residuals), 1e-30 * total)
        explained = max(before - left, 0.0)
        f = explained / left * freedom
        terms.append(Term(degree, explained, freedom, f, _beyond(math.sqrt(f), freedom)))
        before = left
    return terms


def chosen_order(terms: list[Term]) -> int:
    """The last before the first term that is not significant at 5 %."""
    return next((term.degree - 1 for term in terms if term.p >= _SIGNIFICANT), len(terms))


def _beyond(t: float, freedom: int) -> float:
    """Both tails of Student's t, by the finite series for whole degrees of freedom."""
    angle, odd = math.atan(t / math.sqrt(freedom)), freedom % 2
    cosine = math.cos(angle)
    term, series = cosine if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        series += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    within = math.sin(angle) * series
    return max(1 - (2 / math.pi * (angle + within) if odd else within), 0.0)
