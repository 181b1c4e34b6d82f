"""The wind at one height from the wind at another. After Durre and Beer, CSIRO Technical Paper 17.

Speeds are in m/s, lengths in m and 1/L in 1/m. `reference` is the height at which `speed` was measured.
"""

import math

from daqd.physics.constants import KAPPA
from daqd.physics.elementwise import elementwise
from daqd.physics.similarity import DURRE_BEER, FluxProfile, omega_m

DAYTIME_INV_L = -0.15
"""The report's typical 1/L [1/m] on a sunny day."""
DAYTIME_DRAG = 0.005
"""Its drag coefficient then, at 10 m."""
HEURISTIC = -15.0
"""U³/L [m²/s³] in its eq. 21."""


@elementwise
def similarity_speed(
    speed: float,
    reference: float,
    height: float,
    roughness: float,
    inv_l: float = 0.0,
    *,
    displacement: float = 0.0,
    constants: FluxProfile = DURRE_BEER,
) -> float:
    """U(z) = U_ref ΩM(z₀, z − d)/ΩM(z₀, z_ref − d), which is the log law at 1/L = 0.

    NaN unless both heights are above d + z₀.
    """
    target, source = height - displacement, reference - displacement
    if not min(target, source) > roughness:
        return math.nan
    return speed * omega_m(roughness, target, inv_l, constants) / omega_m(roughness, source, inv_l, constants)


@elementwise
def drag_speed(
    speed: float,
    reference: float,
    height: float,
    drag: float,
    inv_l: float,
    *,
    displacement: float = 0.0,
    kappa: float = KAPPA,
    constants: FluxProfile = DURRE_BEER,
) -> float:
    """U(z) = U_ref − (u*/κ) ΩM(z − d, z_ref − d) with u* = √C_D U_ref, from C_D at the reference height.

    NaN near the ground, where that falls below zero.
    """
    omega = omega_m(height - displacement, reference - displacement, inv_l, constants)
    ratio = 1 - math.sqrt(drag) / kappa * omega
    return speed * ratio if ratio >= 0 else math.nan


@elementwise
def power_law_speed(speed: float, reference: float, height: float, alpha: float) -> float:
    """U(z) = U_ref (z/z_ref)^α. NaN unless both heights are positive."""
    return speed * math.exp(alpha * (math.log(height) - math.log(reference)))


@elementwise
def heuristic_inv_l(speed: float) -> float:
    """1/L = −15/U³ [1/m] from the wind near 10 m: the report's eq. 21, for strong sunshine only."""
    return HEURISTIC / speed**3 if speed > 0 else math.nan
