"""Stability and fluxes from mean wind and temperature at two or more heights.

The profile method of Durre and Beer, CSIRO Technical Paper 17, Appendix A. It supposes a steady flow over
level, uniform ground, and all sensors within the surface layer.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from daqd.physics.constants import DRY_LAPSE_RATE, GRAVITY, KAPPA, SPECIFIC_HEAT, ZERO_CELSIUS
from daqd.physics.elementwise import elementwise
from daqd.physics.regression import fit_line
from daqd.physics.similarity import DURRE_BEER, FluxProfile

CLASSES = ("very_unstable", "unstable", "neutral", "stable", "very_stable")

_MAX_INV_L = 1e8


class SurfaceLayer(NamedTuple):
    """What is undefined is NaN."""

    dtheta: float
    """Potential temperature at the highest level less that at the lowest [K]."""
    ri_bulk: float = math.nan
    """Bulk Richardson number, from the lowest and highest levels."""
    ri: float = math.nan
    """Gradient Richardson number, at the geometric mean of the lowest and highest levels."""
    inv_l: float = math.nan
    """The inverse 1/L of the Obukhov length [1/m]."""
    ustar: float = math.nan
    """Friction velocity [m/s]."""
    theta_star: float = math.nan
    """Temperature scale [K]."""
    drag: float = math.nan
    """Drag coefficient (u*/U)² at the highest anemometer."""


@elementwise
def potential_temperature_difference(low: float, t_low: float, high: float, t_high: float) -> float:
    """Δθ = T₂ − T₁ + Γ (z₂ − z₁) [K], from two heights [m] near the ground and their temperatures [°C]."""
    return t_high - t_low + DRY_LAPSE_RATE * (high - low)


def surface_layer(
    speed_heights: Sequence[float],
    speeds: Sequence[float],
    temperature_heights: Sequence[float],
    temperatures: Sequence[float],
    *,
    displacement: float = 0.0,
    kappa: float = KAPPA,
    constants: FluxProfile = DURRE_BEER,
) -> SurfaceLayer:
    """The scales of one pair of profiles: speeds [m/s] and temperatures [°C], each at rising heights [m].

    Solves 1/L = κ g θ*/(T u*²), where u*/κ and θ*/κ are the slopes of U and θ against ln Z − ψ(Z/L): for
    two levels ΔU/ΩM and Δθ/ΩH, and for more by least squares. There is no 1/L unless the wind rises with
    height, nor in air too stable for the theory (for two levels, from a bulk Richardson number of 0.2).
    The surface may be a level: a speed of 0 at d + z₀, and its temperature at d + z₀ for heat.
    """
    zu = [height - displacement for height in speed_heights]
    zt = [height - displacement for height in temperature_heights]
    if not (0 < zu[0] < zu[-1] and 0 < zt[0] < zt[-1]):
        return SurfaceLayer(math.nan)
    thetas = [
        t - temperatures[0] + DRY_LAPSE_RATE * (z - zt[0]) for t, z in zip(temperatures, zt, strict=True)
    ]
    dtheta, du = thetas[-1], speeds[-1] - speeds[0]
    kelvin = sum(temperatures) / len(temperatures) + ZERO_CELSIUS
    shear, gradient = _slope(zu, speeds, constants.psi_m), _slope(zt, thetas, constants.psi_h)
    neutral_shear = shear(0.0)
    if not (du * du > 0 and neutral_shear * neutral_shear > 0 and kelvin > 0):
        return SurfaceLayer(dtheta)

    def implied(inv_l: float) -> float:
        slope = shear(inv_l)
        return GRAVITY / kelvin * gradient(inv_l) / slope / slope if slope > 0 else math.nan

    depth = zu[-1] - zu[0]
    ri_bulk = GRAVITY / kelvin * dtheta / (zt[-1] - zt[0]) * depth * depth / (du * du)
    first = GRAVITY / kelvin * gradient(0.0) / (neutral_shear * neutral_shear)
    ri = first * (zu[0] * zu[-1] * zt[0] * zt[-1]) ** 0.25
    if du < 0 or neutral_shear < 0:
        inv_l = math.nan
    elif first > 0 and len(zu) == 2 and zu == zt and type(constants) is FluxProfile:
        margin = 1 - constants.stable * ri_bulk
        inv_l = first / margin if margin > 0 else math.nan
    else:
        inv_l = _fixed_point(implied, first)
    ustar = kappa * shear(inv_l)
    ratio = ustar / speeds[-1] if speeds[-1] > 0 else math.nan
    return SurfaceLayer(dtheta, ri_bulk, ri, inv_l, ustar, kappa * gradient(inv_l), ratio * ratio)


@elementwise
def heat_flux(ustar: float, theta_star: float, density: float) -> float:
    """Sensible heat flux H = −ρ cp u* θ* [W/m², upward], from u* [m/s], θ* [K] and ρ [kg/m³]."""
    return 0.0 - density * SPECIFIC_HEAT * ustar * theta_star


def stability_class(inv_l: float, limits: tuple[float, float] = (100, 500)) -> str:
    """One of `CLASSES`, from 1/L [1/m]: `very_` where |L| is under the first limit [m], and `neutral` from
    the second on. Raises ValueError for NaN."""
    if math.isnan(inv_l):
        raise ValueError("there is no stability class without 1/L")
    if abs(inv_l) <= 1 / limits[1]:
        return "neutral"
    return ("very_" if abs(inv_l) > 1 / limits[0] else "") + ("stable" if inv_l > 0 else "unstable")


def _slope(
    heights: Sequence[float], values: Sequence[float], psi: Callable[[float], float]
) -> Callable[[float], float]:
    """The slope of the values against ln Z − ψ(Z/L), as a function of 1/L."""
    if len(heights) > 2:
        return lambda inv_l: fit_line([math.log(z) - psi(z * inv_l) for z in heights], values).slope
    low, high = heights
    rise, log_ratio = values[1] - values[0], math.log(high / low)

    def slope(inv_l: float) -> float:
        omega = log_ratio - psi(high * inv_l) + psi(low * inv_l)
        return rise / omega if omega > 0 else math.nan

    return slope


def _fixed_point(implied: Callable[[float], float], first: float) -> float:
    """The x nearest to 0 with implied(x) = x, given first = implied(0); by Illinois false position."""
    if first == 0:
        return 0.0
    a, error_a, b = 0.0, first, first
    while abs(b) < _MAX_INV_L and (error_b := implied(b) - b) / first > 0:
        a, error_a, b = b, error_b, 1.5 * b
    if not abs(b) < _MAX_INV_L:
        return math.nan
    for _ in range(60):
        if not abs(error_b) > 1e-10 * abs(b):
            break
        x = b - (b - a) * (error_b / (error_b - error_a))
        error = implied(x) - x
        a, error_a = (b, error_b) if (error > 0) != (error_b > 0) else (a, error_a / 2)
        b, error_b = x, error
    return b if abs(error_b) <= 1e-6 * abs(b) else math.nan
