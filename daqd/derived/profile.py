"""`type: profile`: the power law and the log law."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

from msgspec import Meta

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.base import Computation, Derived, DerivedType, level_problems
from daqd.derived.inputs import Inputs, Undefined
from daqd.measurements.records import Fields
from daqd.physics.constants import KAPPA
from daqd.physics.profiles import ProfileFit, fit_profile
from daqd.physics.similarity import vegetation_displacement
from daqd.schema import Name, NonNegative, Positive, Problem, Use

Kappa = Annotated[float, Meta(ge=0.3, le=0.5)]


class OverGround(Derived, frozen=True, kw_only=True):
    displacement: NonNegative | None = None
    """The zero-plane displacement d, in metres."""
    vegetation: Positive | None = None
    """In place of `displacement`: the height of dense vegetation in metres, of which d is 0.75."""

    def zero_plane(self, default: float = 0.0) -> float:
        if self.vegetation:
            return vegetation_displacement(self.vegetation)
        return default if self.displacement is None else self.displacement

    def problems(self) -> Iterator[Problem]:
        yield from self._at_most_one("displacement", "vegetation")


class Profile(OverGround, frozen=True, kw_only=True):
    """The power law and the log law, fitted to the mean wind at two or more heights."""

    units: ClassVar[dict[str, str]] = {"alpha": "", "alpha_r2": "", "z0": "m", "ustar": "m/s", "log_r2": ""}

    speeds: tuple[Name, ...]
    """Wind speed channels at two or more heights."""
    kappa: Kappa = KAPPA
    """Von Kármán's constant."""
    min_speed: NonNegative = 3.0
    """Every level's mean must exceed this, in m/s."""

    def uses(self) -> Iterator[Use]:
        yield from self._named("speeds", "wind_speed", needs_height=True)

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        yield from level_problems("speeds", self.speeds, channels, self.zero_plane())


def fitted_profile(settings: Profile, inputs: Inputs) -> ProfileFit:
    displacement = settings.zero_plane()
    heights, speeds = inputs.levels(settings.speeds, displacement)
    if min(speeds) <= settings.min_speed:
        raise Undefined("calm")
    return fit_profile(heights, speeds, displacement=displacement, kappa=settings.kappa)


class ProfileComputation(Computation[Profile]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        fit = fitted_profile(self.settings, inputs)
        out.update(fit._asdict())
        if math.isnan(fit.z0):
            flags.append("reversed_shear" if fit.alpha < 0 else "no_shear")


TYPE = DerivedType(Profile, ProfileComputation)
