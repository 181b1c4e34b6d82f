"""`type: power_density`: the power in the wind."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from msgspec import Meta

from daqd.config.site import Site
from daqd.derived.air import Density
from daqd.derived.base import Computation, Derived, DerivedType
from daqd.derived.inputs import Inputs
from daqd.measurements.records import Fields
from daqd.physics.air import STANDARD_DENSITY, STANDARD_LAPSE_RATE, air_density, standard_pressure
from daqd.physics.calibration import wind_power
from daqd.physics.power import power_density
from daqd.schema import Name, Use


class FromWind(Derived, frozen=True, kw_only=True):
    speed: Name
    """The wind speed channel."""
    density: Density | Name | None = None
    """kg/m³, or the name of an `air` value. Default: the standard atmosphere's at the station's elevation,
    flagged."""

    def uses(self) -> Iterator[Use]:
        yield from self._named("speed", "wind_speed")
        yield from self._named("density", "air")


class PowerDensity(FromWind, frozen=True, kw_only=True):
    """The power in the wind: ½ρV³ and, for a cup with a certificate from `daqd calibrate`, Δp·V."""

    units: ClassVar[dict[str, str]] = {
        "from_speed": "W/m²",
        "from_pressure": "W/m²",
        "uncertainty": "W/m²",
        "dynamic_pressure": "Pa",
        "u_dynamic_pressure": "Pa",
    }

    density_uncertainty: Annotated[float, Meta(ge=0, le=1)] = 0.03
    """The standard uncertainty of the density, in kg/m³."""


def density_or_default(
    setting: float | str | None, site: Site, inputs: Inputs, flags: list[str], last_resort: float
) -> float:
    if density := inputs.density(setting, flags):
        return density
    flags.append("density_assumed")
    if site.elevation is None:
        return last_resort
    return air_density(15 - STANDARD_LAPSE_RATE * site.elevation, standard_pressure(site.elevation))


class PowerDensityComputation(Computation[PowerDensity]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings = self.settings
        speed, std = inputs.value(settings.speed), inputs.optional(settings.speed, "std")
        if std is None:
            flags.append("no_std")
        calibration = self.station.channels[settings.speed].calibration.at(inputs.record.end - 1)
        cup = calibration.certificate.double if calibration and calibration.certificate else None
        usual = cup.density.value if cup else STANDARD_DENSITY
        density = density_or_default(settings.density, self.station.site, inputs, flags, usual)
        out["from_speed"] = power_density(speed, density, std or 0.0)
        if not cup:
            return
        power = wind_power(cup, speed, std or 0.0, density, settings.density_uncertainty)
        if power is None:
            out.update(from_pressure=0.0, dynamic_pressure=0.0)
            flags.append("calm")
            return
        out.update(
            from_pressure=power.power_density,
            uncertainty=power.u_power_density,
            dynamic_pressure=power.dynamic_pressure,
            u_dynamic_pressure=power.u_dynamic_pressure,
        )
        if power.extrapolated:
            flags.append("beyond_calibration")


TYPE = DerivedType(PowerDensity, PowerDensityComputation)
