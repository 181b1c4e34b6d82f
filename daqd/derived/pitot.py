"""`type: pitot`: a Pitot tube's speed."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from msgspec import Meta

from daqd.derived.air import Density
from daqd.derived.base import Computation, Derived, DerivedType
from daqd.derived.inputs import Inputs, Undefined
from daqd.measurements.records import Fields
from daqd.physics import air
from daqd.schema import Name, Use

_Factor = Annotated[float, Meta(ge=0.5, le=2)]


class Pitot(Derived, frozen=True, kw_only=True):
    """The speed and dynamic pressure at a tunnel's test position, from a Pitot tube."""

    units: ClassVar[dict[str, str]] = {"speed": "m/s", "dynamic_pressure": "Pa"}

    pressure: Name
    """The differential pressure channel."""
    density: Density | Name
    """kg/m³, or the name of an `air` value."""
    blockage: _Factor = 1.0
    """kf = 1 + blockage ratio / 4 for a cup anemometer."""
    tunnel_factor: _Factor = 1.0
    """kc: the dynamic pressure at the test position over that at the Pitot tube."""
    pitot_factor: _Factor = 1.0
    """Ch: the Pitot tube's head coefficient."""

    def uses(self) -> Iterator[Use]:
        yield from self._named("pressure", "differential_pressure")
        yield from self._named("density", "air")


class PitotComputation(Computation[Pitot]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings = self.settings
        pressure = out["dynamic_pressure"] = air.pitot_pressure(
            inputs.value(settings.pressure), settings.blockage, settings.tunnel_factor, settings.pitot_factor
        )
        if pressure < 0:
            raise Undefined("negative_pressure")
        if isinstance(settings.density, str):
            inputs.derived(settings.density, "density")  # a reference speed takes no default
        out["speed"] = air.pitot_speed(pressure, inputs.density(settings.density, flags) or 0.0)


TYPE = DerivedType(Pitot, PitotComputation)
