"""Eddy covariance, from means and covariances. Units are SI, and temperatures are in kelvin."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daqd.physics.constants import GRAVITY, SPECIFIC_HEAT

Array = NDArray[np.float64]

GAS_CONSTANT = 8.314462
"""J/(mol K)"""
DRY_AIR, WATER, CO2 = 0.028965, 0.018015, 0.04401
"""Molar masses, kg/mol."""
_SPECIFIC_HEAT_OF_VAPOUR = 1875.0
_SONIC_HUMIDITY = 0.51
"""Ts = T (1 + 0.51 q). Kaimal and Gaynor (1991)."""
_EARTH_ROTATION = 7.2921e-5
_LOWEST_LATITUDE = 10.0


def wind_axes(mean: Array, plane: tuple[float, float, float] | None = None) -> Array:
    """Rows along the wind, across it and up, for a mean wind (u, v, w) whose horizontal part is not 0.

    By double rotation (Tanner and Thurtell 1969) or, given b₀, b₁ and b₂ of w̄ = b₀ + b₁ ū + b₂ v̄, by the
    planar fit (Wilczak, Oncley and Stage 2001). With a plane, `mean` must have b₀ taken off already.
    """
    u, v, w = mean.tolist()
    up = np.array([-plane[1], -plane[2], 1.0] if plane else [-u * w, -v * w, u * u + v * v])
    up /= math.hypot(*up)
    along = mean - (mean @ up) * up
    along /= math.hypot(*along)
    across = up[[1, 2, 0]] * along[[2, 0, 1]] - up[[2, 0, 1]] * along[[1, 2, 0]]
    return np.array([along, across, up])


def wind_direction(u: float, v: float, bearing: float) -> float:
    """Where the wind comes from [°], given where +u points, with right-handed axes and w up."""
    return (bearing + 180 - math.degrees(math.atan2(v, u))) % 360 % 360


def detrended(matrix: Array, time: int) -> Array:
    """Covariances without a linear trend in the variable numbered `time`. Gash and Culf (1996)."""
    with_time, spread = matrix[..., time], matrix[..., time, time, None, None]
    trend: Array = with_time[..., :, None] * with_time[..., None, :] / np.where(spread > 0, spread, np.inf)
    return matrix - trend


def friction_velocity(uw: float, vw: float) -> float:
    return math.sqrt(math.hypot(uw, vw))


def inverse_obukhov_length(ustar: float, wt: float, sonic_temperature: float, kappa: float) -> float:
    return -kappa * GRAVITY * wt / (sonic_temperature * ustar**3)


class MoistAir(NamedTuple):
    """Densities in mol/m³."""

    temperature: float
    dry: float
    vapour: float

    @staticmethod
    def at(pressure: float, temperature: float, vapour: float, is_ratio: bool) -> "MoistAir":
        """`vapour` is a dry mixing ratio [mol/mol], or else a density."""
        total = pressure / (GAS_CONSTANT * temperature)
        density = total * vapour / (1 + vapour) if is_ratio else vapour
        return MoistAir(temperature, total - density, density)

    @staticmethod
    def from_sonic(pressure: float, sonic_temperature: float, vapour: float, is_ratio: bool) -> "MoistAir":
        air = MoistAir.at(pressure, sonic_temperature, vapour, is_ratio)
        for _ in range(2):  # a vapour density's q depends a little on the temperature
            temperature = sonic_temperature / (1 + _SONIC_HUMIDITY * air.specific_humidity)
            air = MoistAir.at(pressure, temperature, vapour, is_ratio)
        return air

    @property
    def density(self) -> float:
        """kg/m³"""
        return self.dry * DRY_AIR + self.vapour * WATER

    @property
    def specific_humidity(self) -> float:
        return self.vapour * WATER / self.density

    @property
    def heat_capacity(self) -> float:
        """ρ cp, J/(m³ K)"""
        return SPECIFIC_HEAT * self.dry * DRY_AIR + _SPECIFIC_HEAT_OF_VAPOUR * self.vapour * WATER

    @property
    def latent_heat(self) -> float:
        """J/mol"""
        return (3147.5 - 2.37 * self.temperature) * 1e3 * WATER

    def temperature_flux(self, wt: float, sonic_temperature: float, vapour_flux: float) -> float:
        """⟨w T⟩ from a sonic's ⟨w Ts⟩ and the vapour's flux [mol/(m² s)]. Schotanus et al. (1983)."""
        from_vapour = sonic_temperature * vapour_flux * WATER / self.density
        return wt - _SONIC_HUMIDITY * (wt * self.specific_humidity + from_vapour)

    def expansion(
        self, temperature_flux: float, vapour_covariance: float, is_whole_flux: bool = False
    ) -> float:
        """The mean vertical wind that heat and vapour drive [m/s]. Times a gas's density, it is what the
        covariance of that density lacks of the flux. Webb, Pearman and Leuning (1980)."""
        total, warming = self.dry + self.vapour, temperature_flux / self.temperature
        if is_whole_flux:  # as from a mixing ratio
            return vapour_covariance / total + warming
        return (vapour_covariance + total * warming) / self.dry


def spectral_factor(speed: float, height: float, zeta: float, time_constant: float, period: float) -> float:
    """What restores a covariance's lost frequencies, for a block average. Massman (2000, 2001)."""
    peak, power = (0.085, 0.925) if zeta < 0 else (2 - 1.915 / (1 + 0.5 * zeta), 1.0)
    omega = math.tau * peak * speed / height
    high, low = math.pow(omega * time_constant, power), math.pow(omega * period / 2.8, power)
    return (1 + 1 / low) * (1 + high / low) * (1 + high)


def expected_deviations(zeta: float, ustar: float, latitude: float) -> tuple[float, float]:
    """σu/u* and σw/u* in well-developed turbulence. Thomas and Foken (2002)."""
    if zeta < -0.2:
        return 4.15 * math.pow(-zeta, 1 / 8), 1.3 * math.cbrt(1 - 2 * zeta)
    # The law fails towards the equator.
    coriolis = 2 * _EARTH_ROTATION * math.sin(math.radians(max(abs(latitude), _LOWEST_LATITUDE)))
    scale = math.log(coriolis / ustar)
    return 0.44 * scale + 6.3, 0.21 * scale + 3.1


def quality_grade(*ratios: float) -> float:
    """0, 1 or 2, from ratios that should be 1. Mauder and Foken (2004), in whole per cent as in EddyPro."""
    deviations = [100 * abs(1 - ratio) for ratio in ratios]
    return float(sum(not all(deviation < limit + 1 for deviation in deviations) for limit in (30, 100)))


def footprint(speed: float, ustar: float, height: float, zeta: float, kappa: float) -> tuple[float, float]:
    """How far upwind the flux's source peaks, and within what distance 90 % of it lies [m].
    Kormann and Meixner (2001)."""
    if zeta > 0:
        phi_m = phi_c = 1 + 5 * zeta
        n = 1 / phi_c
    else:
        phi_m = math.pow(1 - 16 * zeta, -0.25)
        phi_c, n = phi_m**2, (1 - 24 * zeta) / (1 - 16 * zeta)
    m = ustar * phi_m / (kappa * speed)
    r = 2 + m - n
    shape, length = (1 + m) / r, speed * height * phi_c / (r * r * kappa * ustar)
    return length / (1 + shape), length / _gamma_quantile(shape, 0.1)


def _gamma_quantile(shape: float, share: float) -> float:
    """Where the regularised lower incomplete gamma function reaches a small `share`, from its series."""
    x = 0.0
    for _ in range(20):
        series = term = 1.0
        for k in range(1, 16):
            term *= x / (shape + k)
            series += term
        x = math.pow(share * math.gamma(shape + 1) * math.exp(x) / series, 1 / shape)
    return x
