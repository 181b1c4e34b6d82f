"""`type: extrapolate`: the wind at another height."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, cast

from msgspec import Meta

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.base import Computation, DerivedType
from daqd.derived.inputs import Inputs, Undefined
from daqd.derived.profile import OverGround
from daqd.measurements.records import Fields
from daqd.measurements.units import QUANTITIES
from daqd.physics import extrapolation
from daqd.physics.profiles import Relation, alpha_from_roughness, roughness_from_alpha
from daqd.physics.similarity import DURRE_BEER, FLUX_PROFILES, omega_m, vegetation_roughness, within_theory
from daqd.physics.sun import solar_zenith
from daqd.schema import Name, Positive, Problem, Use
from daqd.times import FOREVER, SECOND

if TYPE_CHECKING:
    from daqd.derived.flux.settings import Flux
    from daqd.derived.stability import Stability

Method = Literal["similarity", "log", "fixed", "heuristic", "ratio", "drag", "power", "regression"]


_SURFACE = ("roughness", "alpha", "profile", "vegetation")


_LOG_LAW = (*_SURFACE, "displacement")


_TAKES = {
    "similarity": (*_LOG_LAW, "stability"),
    "log": _LOG_LAW,
    "fixed": (*_LOG_LAW, "inv_l"),
    "heuristic": _LOG_LAW,
    "ratio": ("ratio",),
    "regression": ("slope", "offset"),
    "drag": ("stability", "drag", "inv_l", "displacement", "vegetation"),
    "power": _SURFACE,
}


class Extrapolate(OverGround, frozen=True, kw_only=True):
    """The mean wind at another height."""

    units: ClassVar[dict[str, str]] = {"speed": "m/s"}

    speed: Name
    """The wind speed channel to start from."""
    height: Positive | None = None
    """The height wanted, in metres."""
    height_from: Name | None = None
    """In place of `height`: a channel that gives it in metres, such as the middle of a flame."""
    method: Method
    """`ratio` needs the setting of that name, `regression` needs `slope`, and `drag` needs `stability` or
    `drag`. The others need `roughness`, `vegetation`, `alpha` or `profile`, and `similarity` `stability`."""
    stability: Name | None = None
    """The `stability` or `flux` value that gives 1/L, the drag coefficient and, by default, d."""
    roughness: Positive | None = None
    """The roughness length z₀, in metres. Default: 0.075 times `vegetation`."""
    alpha: Annotated[float, Meta(ge=-1, le=2)] | None = None
    """In place of `roughness`: the shear exponent."""
    profile: Name | None = None
    """In place of `roughness`: the `profile` value that gives z₀ or α, and the displacement by default."""
    relation: Relation = "bora"
    """How α follows from z₀, and z₀ from α, where the method needs the one that is not given."""
    inv_l: Annotated[float, Meta(ge=-100, le=100)] | None = None
    """For `fixed`, and for a fixed `drag`: 1/L in 1/m. Default: −0.15, a sunny day's."""
    ratio: Positive | None = None
    """For `ratio`: the wind at `height` over the measured wind."""
    drag: Annotated[float, Meta(gt=0, le=1)] | None = None
    """For `drag`, in place of `stability`: a fixed drag coefficient, at the height of `speed`."""
    slope: Positive | None = None
    """For `regression`: the wind at `height` is slope × the measured wind + offset."""
    offset: float | None = None
    """For `regression`, in m/s. Default: 0."""

    @property
    def is_empirical(self) -> bool:
        """Whether it holds for one pair of heights, and so uses neither."""
        return self.method in ("ratio", "regression")

    def fixed_inv_l(self) -> float:
        return extrapolation.DAYTIME_INV_L if self.inv_l is None else self.inv_l

    def fixed_roughness(self) -> float:
        """NaN where the settings give none."""
        if self.alpha is not None:
            return roughness_from_alpha(self.alpha, self.relation)
        return self.roughness or vegetation_roughness(self.vegetation or math.nan)

    def fixed_alpha(self) -> float:
        """NaN where the settings give none."""
        return (
            alpha_from_roughness(self.fixed_roughness(), self.relation) if self.alpha is None else self.alpha
        )

    def uses(self) -> Iterator[Use]:
        yield from self._named("speed", "wind_speed", needs_height=not self.is_empirical)
        yield from self._named("height_from", "other")
        yield from self._named("stability", "stability")
        yield from self._named("profile", "profile")

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from self._at_most_one("roughness", "alpha", "profile")
        yield from self._at_most_one("height", "height_from")
        yield from self._at_most_one("stability", "drag")
        if self.height is None and (self.is_empirical or not self.height_from):
            yield Problem((), "the setting 'height' is required")
        takes = _TAKES[self.method]
        if self.method == "drag":
            takes = tuple(key for key in takes if key != ("stability" if self.drag else "inv_l"))
        for key in (*_LOG_LAW, "stability", "inv_l", "ratio", "drag", "slope", "offset"):
            given = getattr(self, key) is not None
            if given and key not in takes:
                yield Problem((key,), f"the method '{self.method}' does not use this", warning=True)
            elif not given and key in takes and key in ("stability", "ratio", "slope"):
                yield Problem((), f"the method '{self.method}' needs the setting '{key}'")
        if "roughness" in takes and not self.profile:
            yield from self._surface_problems()

    def _surface_problems(self) -> Iterator[Problem]:
        given = [key for key in _SURFACE if getattr(self, key) is not None]
        if not given:
            yield Problem((), f"the method '{self.method}' needs one of: {', '.join(_SURFACE)}")
        elif not (
            math.isfinite(self.fixed_alpha()) if self.method == "power" else self.fixed_roughness() > 0
        ):
            yield Problem((given[0],), f"this is beyond the range of the relation '{self.relation}'")

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        if self.height_from and channels[self.height_from].unit not in (None, "m"):
            yield Problem(("height_from",), "expected a channel in metres")
        if self.is_empirical:
            return
        floor = 0.0 if self.method == "power" else self.zero_plane()
        if self.method not in ("power", "drag") and self.fixed_roughness() > 0:
            floor += self.fixed_roughness()
        for key, height in (("height", self.height), ("speed", channels[self.speed].height.at(FOREVER))):
            if height is not None and height <= floor:
                yield Problem((key,), f"expected a height above {floor:g} m, where the profile's wind is 0")


_PASSED_ON = ("beyond_theory", "small_dtheta", "small_shear")


class ExtrapolateComputation(Computation[Extrapolate]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings = self.settings
        measured = inputs.value(settings.speed)
        if measured <= 0:
            speed = 0.0
        elif settings.method == "ratio":
            speed = measured * (settings.ratio or math.nan)
        elif settings.method == "regression":
            speed = measured * (settings.slope or math.nan) + (settings.offset or 0.0)
        elif settings.method == "power":
            alpha = inputs.derived(settings.profile, "alpha") if settings.profile else settings.fixed_alpha()
            speed = extrapolation.power_law_speed(
                measured, inputs.height(settings.speed), self._height(inputs), alpha
            )
        elif settings.method == "drag":
            speed = self._by_drag(measured, inputs, flags)
        else:
            speed = self._by_similarity(measured, inputs, flags)
        if not speed >= 0:
            raise Undefined("below_profile")
        if speed > QUANTITIES["wind_speed"].plausible[1]:  # as from the wild α of a cup that has stalled
            raise Undefined("implausible")
        out["speed"] = speed

    def _by_similarity(self, measured: float, inputs: Inputs, flags: list[str]) -> float:
        settings, constants = self.settings, DURRE_BEER
        if settings.method == "similarity":
            inv_l, constants = self._measured_inv_l(inputs, flags), FLUX_PROFILES[self._stability.constants]
        elif settings.method == "fixed":
            inv_l = settings.fixed_inv_l()
        elif settings.method == "heuristic":
            inv_l = extrapolation.heuristic_inv_l(measured)
            if self._is_night(inputs):
                flags.append("night")
        else:
            inv_l = 0.0
        roughness = inputs.derived(settings.profile, "z0") if settings.profile else settings.fixed_roughness()
        return extrapolation.similarity_speed(
            measured,
            inputs.height(settings.speed),
            self._height(inputs),
            roughness,
            inv_l,
            displacement=self._displacement,
            constants=constants,
        )

    def _by_drag(self, measured: float, inputs: Inputs, flags: list[str]) -> float:
        settings = self.settings
        if settings.drag:
            heights = inputs.height(settings.speed), self._height(inputs)
            return extrapolation.drag_speed(
                measured, *heights, settings.drag, settings.fixed_inv_l(), displacement=self._displacement
            )
        stability = self._stability
        inv_l, constants = self._measured_inv_l(inputs, flags), FLUX_PROFILES[stability.constants]
        reference, top = inputs.height(settings.speed), max(map(inputs.height, stability.speeds))
        # A drag coefficient belongs to one height: carry it from the stability's top to the reference.
        omega = omega_m(top - stability.zero_plane(), reference - stability.zero_plane(), inv_l, constants)
        wind_over_ustar = inputs.derived(settings.stability or "", "drag") ** -0.5 + omega / stability.kappa
        return extrapolation.drag_speed(
            measured,
            reference,
            self._height(inputs),
            wind_over_ustar**-2 if wind_over_ustar > 0 else math.nan,
            inv_l,
            displacement=self._displacement,
            kappa=stability.kappa,
            constants=constants,
        )

    def _measured_inv_l(self, inputs: Inputs, flags: list[str]) -> float:
        name = self.settings.stability or ""
        inv_l = inputs.derived(name, "inv_l")
        flags += [flag for flag in inputs.derived_fields(name)["flags"] if flag in _PASSED_ON]
        highest = max(self._height(inputs), inputs.height(self.settings.speed)) - self._displacement
        constants = FLUX_PROFILES[self._stability.constants]
        if "beyond_theory" not in flags and not within_theory(highest, inv_l, constants):
            flags.append("beyond_theory")
        return inv_l

    def _height(self, inputs: Inputs) -> float:
        return self.settings.height or inputs.value(self.settings.height_from or "")

    def _is_night(self, inputs: Inputs) -> bool:
        site, middle = self.station.site, (inputs.record.start + inputs.record.end) / 2 / SECOND
        if site.latitude is None or site.longitude is None:
            return False
        return solar_zenith(middle, site.latitude, site.longitude) > 90

    @property
    def _stability(self) -> "Stability | Flux":
        return cast("Stability | Flux", self.station.derived[self.settings.stability or ""])

    @property
    def _displacement(self) -> float:
        source = self.station.derived.get(self.settings.stability or self.settings.profile or "")
        return self.settings.zero_plane(source.zero_plane() if isinstance(source, OverGround) else 0.0)


TYPE = DerivedType(Extrapolate, ExtrapolateComputation)
