"""`type: power`: a turbine's expected power."""

import functools
from collections.abc import Iterator
from typing import Annotated, ClassVar

from msgspec import Meta

from daqd.derived.base import Computation, DerivedType
from daqd.derived.inputs import Inputs
from daqd.derived.power_density import FromWind, density_or_default
from daqd.measurements.records import Fields
from daqd.physics.air import STANDARD_DENSITY
from daqd.physics.power import Turbine, betz_coefficient, mean_power, power_std
from daqd.schema import Name, NonNegative, Positive, Problem, Use

_RATINGS = ("cut_in", "rated_speed", "cut_out", "rated_power")


_Speed = Annotated[float, Meta(ge=0, le=100)]


class Power(FromWind, frozen=True, kw_only=True):
    """A turbine's expected mean power and its deviation, from four ratings or from its curve."""

    units: ClassVar[dict[str, str]] = {"power": "kW", "power_std": "kW"}

    hub: Name | None = None
    """The `extrapolate` value that gives the mean wind at the hub. The deviation stays that of `speed`."""
    cut_in: _Speed | None = None
    """The mean wind at which it starts, in m/s."""
    rated_speed: _Speed | None = None
    """Up to here its power grows with the cube of the wind, in m/s."""
    cut_out: _Speed | None = None
    """The mean wind above which it stops, in m/s."""
    rated_power: Positive | None = None
    """kW."""
    curve: tuple[tuple[_Speed, float], ...] | None = None
    """In place of those four: [m/s, kW] pairs at 1.225 kg/m³, from the cut-in to the cut-out."""
    curve_ti: Annotated[float, Meta(ge=0, le=0.5)] = 0.0
    """The turbulence intensity at which `curve` was measured, so that it is not counted twice."""
    diameter: Annotated[float, Meta(gt=0, le=1000)] | None = None
    """The rotor's, in metres. The turbine is then checked against the Betz limit."""
    std_law: tuple[NonNegative, Annotated[float, Meta(ge=0, le=2)]] | None = None
    """C and a in σ = C·V^a, from `daqd analyse variability`, for records that have no deviation."""

    def turbine(self) -> Turbine:
        """Raises ValueError."""
        if self.curve is not None:
            return Turbine.from_curve(self.curve, self.curve_ti)
        return Turbine(*(getattr(self, key) for key in _RATINGS))

    def uses(self) -> Iterator[Use]:
        yield from super().uses()
        yield from self._named("hub", "extrapolate")

    def problems(self) -> Iterator[Problem]:
        given = [key for key in _RATINGS if getattr(self, key) is not None]
        if len(given) != (len(_RATINGS) if self.curve is None else 0):
            yield Problem((), f"expected either 'curve' or all of: {', '.join(_RATINGS)}")
            return
        if self.curve_ti and not self.curve:
            yield Problem(("curve_ti",), "this needs 'curve'")
        try:
            turbine = self.turbine()
        except ValueError as error:
            yield Problem(("rated_speed" if given else "curve",), str(error))
            return
        for speed, power in turbine.curve or [(turbine.rated_speed, turbine.rated_power)]:
            if self.diameter and power > (limit := betz_coefficient(self.diameter) * speed**3):
                message = f"{power:g} kW at {speed:g} m/s is beyond this rotor's Betz limit of {limit:.4g} kW"
                yield Problem(("diameter",), message)
                return


class PowerComputation(Computation[Power]):
    @functools.cached_property
    def _turbine(self) -> Turbine:
        return self.settings.turbine()

    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings, turbine = self.settings, self._turbine
        speed, std = inputs.value(settings.speed), inputs.optional(settings.speed, "std")
        if settings.hub:
            speed = inputs.derived(settings.hub, "speed")
            flags += inputs.derived_fields(settings.hub)["flags"]
        if std is None and settings.std_law:
            std = settings.std_law[0] * max(speed, 0.0) ** settings.std_law[1]
            flags.append("std_assumed")
        density = density_or_default(settings.density, self.station.site, inputs, flags, STANDARD_DENSITY)
        out["power"] = mean_power(turbine, speed, std or 0.0, density)
        if std is None:
            flags.append("no_std")
        else:
            out["power_std"] = power_std(turbine, speed, std, density)
        if speed > turbine.cut_out:
            flags.append("cut_out")


TYPE = DerivedType(Power, PowerComputation)
