"""`type: stability`: the surface layer, from mean wind and temperature."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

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
from daqd.times import FOREVER

_USUAL_DENSITY = 1.2

_Roughness = Annotated[float, Meta(ge=1e-9, le=10)]


class Stability(OverGround, frozen=True, kw_only=True):
    """Richardson numbers, the Obukhov length and fluxes, from the profiles of wind and temperature."""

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
    """Wind speed channels at two or more heights, or with `roughness` at one or more."""
    temperatures: tuple[Name, ...]
    """Temperature channels at two or more heights, which need not be those of `speeds`; or with
    `surface_temperature` at one or more."""
    roughness: _Roughness | None = None
    """The roughness length z₀, in metres. The surface is then a level at which the wind is 0, and the fluxes
    no longer rest on a small difference between anemometers."""
    surface_temperature: Name | None = None
    """The channel of the surface's own temperature, as from an infrared thermometer. Needs `roughness`."""
    thermal_roughness: _Roughness | None = None
    """The height above d at which the air has that temperature, in metres. Default: `roughness`, which suits
    snow, ice and water. Over plants, take a tenth of it or less."""
    kappa: Kappa = KAPPA
    """Von Kármán's constant."""
    constants: Literal["durre-beer", "dyer", "beljaars-holtslag"] = "durre-beer"
    """The flux-profile relations: with 22, 13 and 5; with Dyer's 16, 16 and 5; or Dyer's in unstable air and
    in stable air Beljaars and Holtslag's, which also solve most calm, clear nights."""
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
        yield from self._named("surface_temperature", "temperature")
        yield from self._named("density", "air")

    @property
    def feet(self) -> tuple[float | None, float | None]:
        """The heights at which the surface is a level of wind and of temperature, if it is."""
        if not self.roughness:
            return None, None
        thermal = self.zero_plane() + (self.thermal_roughness or self.roughness)
        return self.zero_plane() + self.roughness, thermal if self.surface_temperature else None

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.class_limits[0] >= self.class_limits[1]:
            yield Problem(("class_limits",), "expected the lower limit first")
        for key, needed in (
            ("surface_temperature", "roughness"),
            ("thermal_roughness", "surface_temperature"),
        ):
            if getattr(self, key) and not getattr(self, needed):
                yield Problem((key,), f"this needs '{needed}'")
        if self.surface_temperature in self.temperatures:
            yield Problem(("temperatures",), "expected only the air's here, without 'surface_temperature'")

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        for key, foot in zip(("speeds", "temperatures"), self.feet, strict=True):
            names = getattr(self, key)
            if not foot:
                yield from level_problems(key, names, channels, self.zero_plane())
            elif not names or len(set(names)) < len(names):
                yield Problem((key,), "expected a channel or more, each once")
            elif low := [name for name in names if (channels[name].height.at(FOREVER) or 0) <= foot]:
                yield Problem((key,), f"channel '{low[0]}' is not above the profile's foot at {foot:g} m")


class StabilityComputation(Computation[Stability]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings, displacement = self.settings, self.settings.zero_plane()
        at_rest, at_surface = settings.feet
        surface = (at_surface, inputs.value(settings.surface_temperature or "")) if at_surface else None
        zt, temperatures = inputs.levels(settings.temperatures, displacement, surface)
        out["dtheta"] = potential_temperature_difference(zt[0], temperatures[0], zt[-1], temperatures[-1])
        if abs(out["dtheta"]) < settings.temperature_accuracy:
            flags.append("small_dtheta")
        zu, speeds = inputs.levels(settings.speeds, displacement, (at_rest, 0.0) if at_rest else None)
        if min(speeds[bool(at_rest) :]) <= settings.min_speed:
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
        if not within_theory(max(zu[-1], zt[-1]) - displacement, layer.inv_l, constants):
            flags.append("beyond_theory")
        density = inputs.density(settings.density, flags) or self._assumed_density(
            temperatures[bool(surface)]
        )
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
