"""Monin-Obukhov similarity: the shapes of the wind and temperature profiles in the surface layer.

After Durre and Beer, CSIRO Technical Paper 17. Heights Z are above the displacement height, and ζ = Z/L.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from daqd.physics.constants import KAPPA
from daqd.physics.elementwise import elementwise


@dataclass(frozen=True)
class FluxProfile:
    """The constants in φM = (1 − momentum ζ)^−¼ and φH = (1 − heat ζ)^−½, and in φ = 1 + stable ζ."""

    momentum: float
    heat: float
    stable: float
    _most_stable: ClassVar[float] = 1.0
    """The ζ up to which it was fitted."""

    def psi_m(self, zeta: float) -> float:
        if zeta >= 0:
            return -self.stable * zeta
        x = math.sqrt(math.sqrt(1 - self.momentum * zeta))
        return math.log((1 + x) * (1 + x) * (1 + x * x) / 8) - 2 * math.atan(x) + math.pi / 2

    def psi_h(self, zeta: float) -> float:
        if zeta >= 0:
            return -self.stable * zeta
        return 2 * math.log((1 + math.sqrt(1 - self.heat * zeta)) / 2)


class _BeljaarsHoltslag(FluxProfile):
    """Beljaars and Holtslag (1991) for stable air, where turbulence outlasts the linear φ. `stable` is c."""

    _most_stable = 10.0

    def psi_m(self, zeta: float) -> float:
        return -zeta - self._decay(zeta) if zeta > 0 else super().psi_m(zeta)

    def psi_h(self, zeta: float) -> float:
        return 1 - math.pow(1 + 2 * zeta / 3, 1.5) - self._decay(zeta) if zeta > 0 else super().psi_h(zeta)

    def _decay(self, zeta: float) -> float:
        b, c, d = 2 / 3, self.stable, 0.35
        return b * (zeta * math.exp(-d * zeta) - c / d * math.expm1(-d * zeta))


DURRE_BEER = FluxProfile(22, 13, 5)
DYER = FluxProfile(16, 16, 5)
BELJAARS_HOLTSLAG: FluxProfile = _BeljaarsHoltslag(16, 16, 5)
FLUX_PROFILES = {"durre-beer": DURRE_BEER, "dyer": DYER, "beljaars-holtslag": BELJAARS_HOLTSLAG}


def within_theory(height: float, inv_l: float, constants: FluxProfile = DURRE_BEER) -> bool:
    """Whether ζ at a height [m] is in their range. Beyond it, the fluxes run away as the shear vanishes."""
    return -10 <= height * inv_l <= constants._most_stable


@elementwise
def omega_m(low: float, high: float, inv_l: float, constants: FluxProfile = DURRE_BEER) -> float:
    """ΩM = ln(Z₂/Z₁) − ψM(Z₂/L) + ψM(Z₁/L): the wind's rise between two heights [m] in units of u*/κ.

    `inv_l` is 1/L [1/m]. The stable form holds up to ζ = 1. NaN unless both heights are positive.
    """
    return math.log(high) - math.log(low) - constants.psi_m(high * inv_l) + constants.psi_m(low * inv_l)


@elementwise
def wind_profile(
    height: float,
    ustar: float,
    roughness: float,
    inv_l: float = 0.0,
    *,
    displacement: float = 0.0,
    kappa: float = KAPPA,
    constants: FluxProfile = DURRE_BEER,
) -> float:
    """The mean wind U = (u*/κ) ΩM(z₀, z − d) [m/s], from lengths in m, u* in m/s and 1/L in 1/m.

    Durre and Beer's eq. 1, with ψ outside the logarithm. NaN below d + z₀.
    """
    if height - displacement < roughness:
        return math.nan
    return ustar / kappa * omega_m(roughness, height - displacement, inv_l, constants)


@elementwise
def vegetation_displacement(vegetation: float) -> float:
    """The displacement height d = 0.75 h [m] of dense vegetation of height h [m]. Durre and Beer."""
    return 0.75 * vegetation


@elementwise
def vegetation_roughness(vegetation: float) -> float:
    """The roughness length z₀ = 0.1 d [m] of dense vegetation of height h [m]. Durre and Beer."""
    return 0.1 * vegetation_displacement(vegetation)
