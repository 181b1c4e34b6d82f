"""`type: stability`: the surface layer, from mean wind and temperature."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.air import Density
from daqd.derived.base import Computation, DerivedType, level_problems
from daqd.derived.inputs import Inputs, Undefined
from daqd.derived.profile import Kappa, OverGround
from daqd.measurements.records import Fields
from daqd.physics.air import air_density, standard_pressure
from daqd.physics.constants import KAPPA
from daqd.physics.regression import fit_line
from daqd.physics.similarity import FLUX_PROFILES, within_theory
from daqd.physics.stability import heat_flux, potential_temperature_difference, stability_class, surface_layer
from daqd.schema import Name, NonNegative, Positive, Problem, Use

_USUAL_DENSITY = 1.2


class Stability(OverGround, frozen=True, kw_only=True):
    """Richardson numbers, the Obukhov length and fluxes, from wind and temperature at two or more heights."""

    units: ClassVar[dict[str, str]] = {
        "dtheta": "K",
        "ri_bulk": "",
        "ri": "",
        "inv_l": "1/m",
        "ustar": "m/s",
        "theta_star": "K",
        "drag": "",
        "heat_flux": "W/m²",
        "class": "",
    }

    speeds: tuple[Name, ...]
    """Wind speed channels at two or more heights."""
    temperatures: tuple[Name, ...]
    """Temperature channels at two or more heights, which need not be those of `speeds`."""
    kappa: Kappa = KAPPA
    """Von Kármán's constant."""
    constants: Literal["durre-beer", "dyer"] = "durre-beer"
    """The constants of the flux-profile relations: 22, 13 and 5, or Dyer's 16, 16 and 5."""
    min_speed: NonNegative = 0.0
    """Every level's mean must exceed this, in m/s."""
    class_limits: tuple[Positive, Positive] = (100.0, 500.0)
    """In metres. Under the first, |L| is very stable or very unstable; from the second on, neutral."""
    speed_accuracy: NonNegative = 0.0
    """How well the difference between two anemometers is known, in m/s. A smaller one is flagged."""
    temperature_accuracy: NonNegative = 0.0
    """How well the difference between two thermometers is known, in K. A smaller Δθ is flagged."""
    density: Density | Name | None = None
    """For the heat flux: kg/m³, or the name of an `air` value. Default: that of dry air at the measured
    temperature and the station's elevation, or 1.2 if the station has none."""

    def uses(self) -> Iterator[Use]:
        yield from self._named("speeds", "wind_speed", needs_height=True)
        yield from self._named("temperatures", "temperature", needs_height=True)
        yield from self._named("density", "air")

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.class_limits[0] >= self.class_limits[1]:
            yield Problem(("class_limits",), "expected the lower limit first")

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        yield from level_problems("speeds", self.speeds, channels, self.zero_plane())
        yield from level_problems("temperatures", self.temperatures, channels, self.zero_plane())


class StabilityComputation(Computation[Stability]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings, displacement = self.settings, self.settings.zero_plane()
        zt, temperatures = inputs.levels(settings.temperatures, displacement)
        out["dtheta"] = potential_temperature_difference(zt[0], temperatures[0], zt[-1], temperatures[-1])
        if abs(out["dtheta"]) < settings.temperature_accuracy:
            flags.append("small_dtheta")
        zu, speeds = inputs.levels(settings.speeds, displacement)
        if min(speeds) <= settings.min_speed:
            raise Undefined("calm")
        if abs(speeds[-1] - speeds[0]) < settings.speed_accuracy:
            flags.append("small_shear")
        constants = FLUX_PROFILES[settings.constants]
        layer = surface_layer(
            zu, speeds, zt, temperatures, displacement=displacement, kappa=settings.kappa, constants=constants
        )
        out.update(layer._asdict())
        if math.isnan(layer.inv_l):
            reason = _why_unsolved(zu, speeds, displacement, layer.ri)
            if reason == "too_stable":
                out["class"] = "very_stable"
            raise Undefined(reason)
        if not within_theory(max(zu[-1], zt[-1]) - displacement, layer.inv_l):
            flags.append("beyond_theory")
        density = inputs.density(settings.density, flags) or self._assumed_density(temperatures[0])
        out["heat_flux"] = heat_flux(layer.ustar, layer.theta_star, density)
        out["class"] = stability_class(layer.inv_l, settings.class_limits)

    def _assumed_density(self, temperature: float) -> float:
        elevation = self.station.site.elevation
        return _USUAL_DENSITY if elevation is None else air_density(temperature, standard_pressure(elevation))


def _why_unsolved(heights: list[float], speeds: list[float], displacement: float, ri: float) -> str:
    slope = fit_line([math.log(height - displacement) for height in heights], speeds).slope
    if speeds[-1] < speeds[0] or slope < 0:
        return "reversed_shear"
    return "too_stable" if ri > 0 else "no_shear"


TYPE = DerivedType(Stability, StabilityComputation)
