"""`type: veer`: the turning of the wind with height."""

import itertools
from collections.abc import Iterator, Mapping
from typing import ClassVar

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.base import Computation, Derived, DerivedType, level_problems
from daqd.derived.inputs import Inputs
from daqd.measurements.records import Fields
from daqd.physics.direction import direction_difference
from daqd.physics.regression import fit_line
from daqd.schema import Name, Problem, Use


class Veer(Derived, frozen=True, kw_only=True):
    """How far the wind turns clockwise with height."""

    units: ClassVar[dict[str, str]] = {"angle": "°", "rate": "°/m"}

    directions: tuple[Name, ...]
    """Wind direction channels at two or more heights."""

    def uses(self) -> Iterator[Use]:
        yield from self._named("directions", "wind_direction", needs_height=True)

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        yield from level_problems("directions", self.directions, channels)


class VeerComputation(Computation[Veer]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        heights, directions = inputs.levels(self.settings.directions)
        turns = [direction_difference(lower, upper) for lower, upper in itertools.pairwise(directions)]
        out["angle"] = sum(turns)
        out["rate"] = fit_line(heights, [0.0, *itertools.accumulate(turns)]).slope


TYPE = DerivedType(Veer, VeerComputation)
