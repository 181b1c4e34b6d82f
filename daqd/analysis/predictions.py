"""What `type: extrapolate` gives, for many records at once."""

import functools
import math
from typing import NamedTuple

import numpy as np

from daqd.derived.extrapolate import Extrapolate
from daqd.measurements.arrays import Floats
from daqd.measurements.units import QUANTITIES
from daqd.physics.constants import KAPPA
from daqd.physics.extrapolation import HEURISTIC
from daqd.physics.similarity import DURRE_BEER, FluxProfile

_ZETAS = 1e-3 * np.sinh(np.linspace(-30, 30, 30_001))
"""So close that ψ is straight between them, to 1e-6."""


class Shear(NamedTuple):
    """The fields of a `profile` value."""

    alpha: Floats
    z0: Floats
    displacement: float


class Layer(NamedTuple):
    """The fields of a `stability` or `flux` value."""

    inv_l: Floats
    drag: Floats
    height: Floats
    """Of `drag`."""
    displacement: float
    kappa: float
    constants: FluxProfile


class Wind(NamedTuple):
    """Positive speeds, with what else is known of each record."""

    speed: Floats
    height: Floats
    shear: Shear | None
    layer: Layer | None

    def extrapolated(self, settings: Extrapolate) -> Floats:
        """NaN where there is no number. A `profile` or `stability` in the settings stands for ours."""
        with np.errstate(all="ignore"):
            speeds = self.speed * self._ratio(settings) + (settings.offset or 0.0)
        return np.where((speeds >= 0) & (speeds <= QUANTITIES["wind_speed"].plausible[1]), speeds, np.nan)

    def _ratio(self, settings: Extrapolate) -> Floats | float:
        if settings.is_empirical:
            return settings.ratio or settings.slope or np.nan
        shear, layer = self.shear if settings.profile else None, self.layer if settings.stability else None
        height = settings.height or np.nan
        if settings.method == "power":
            return np.asarray((height / self.height) ** (shear.alpha if shear else settings.fixed_alpha()))
        source = layer or shear
        displacement = settings.zero_plane(source.displacement if source else 0.0)
        start, end = self.height - displacement, height - displacement
        inv_l = layer.inv_l if layer else self._assumed_inv_l(settings)
        omega = functools.partial(_omega, inv_l=inv_l, constants=layer.constants if layer else DURRE_BEER)
        if settings.method != "drag":
            roughness = shear.z0 if shear else settings.fixed_roughness()
            above = np.minimum(start, end) > roughness
            return np.where(above, omega(roughness, end) / omega(roughness, start), np.nan)
        if not layer:
            return 1 - math.sqrt(settings.drag or np.nan) / KAPPA * omega(end, start)
        rise = omega(layer.height - layer.displacement, self.height - layer.displacement)
        wind = layer.kappa / np.sqrt(layer.drag) + rise
        return np.where(wind > 0, 1 - omega(end, start) / wind, np.nan)

    def _assumed_inv_l(self, settings: Extrapolate) -> Floats | float:
        if settings.method == "heuristic":
            return HEURISTIC / self.speed**3
        return 0.0 if settings.method == "log" else settings.fixed_inv_l()


@functools.cache
def _psis(constants: FluxProfile) -> Floats:
    return np.array([constants.psi_m(zeta) for zeta in _ZETAS.tolist()])


def _omega(
    low: Floats | float, high: Floats | float, inv_l: Floats | float, constants: FluxProfile
) -> Floats:
    at_low, at_high = (np.interp(height * inv_l, _ZETAS, _psis(constants)) for height in (low, high))
    return np.asarray(np.log(high) - np.log(low) - at_high + at_low)
