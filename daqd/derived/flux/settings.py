"""The settings of `type: flux`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.profile import Kappa, OverGround
from daqd.physics.constants import KAPPA
from daqd.schema import Fraction, Name, Offset, Positive, Problem, Settings, Use
from daqd.times import DAY, FOREVER, MILLISECOND, SECOND

_Bearing = Annotated[float, Meta(ge=0, le=360)]
_Path = Annotated[float, Meta(ge=0, le=2)]
_Slope = Annotated[float, Meta(ge=-1, le=1)]
_LONGEST_LAG = 20 * SECOND
_GAS_FIELDS = {
    "h2o": {"heat_flux", "latent_heat_flux", "latent_heat_flux_error", "qc_h2o", "lag_h2o"},
    "co2": {"co2_flux", "co2_flux_error", "qc_co2", "lag_co2"},
}


class Lag(Settings, frozen=True, kw_only=True):
    """How much later the gases are than the wind. Each gas gets the lag with the largest covariance."""

    min: Offset = -500 * MILLISECOND
    """The shortest to try."""
    max: Offset = 2 * SECOND
    """The longest to try. For a fixed lag, give the same as `min`."""
    nominal: Offset | None = None
    """Used when the best lag is at either end. Default: the one nearest to 0."""

    @property
    def fallback(self) -> int:
        return min(max(self.min, 0), self.max) if self.nominal is None else self.nominal

    def problems(self) -> Iterator[Problem]:
        if not -_LONGEST_LAG <= self.min <= self.fallback <= self.max <= _LONGEST_LAG:
            yield Problem((), "expected 'min', 'nominal' and 'max' in that order, and within 20s of 0")


class Paths(Settings, frozen=True, kw_only=True):
    """The instruments' sizes in metres, for the spectral correction."""

    horizontal: _Path
    """The sonic's horizontal path."""
    vertical: _Path
    """The sonic's vertical path."""
    analyser: _Path = 0.0
    """The gas analyser's path."""
    separation: _Path = 0.0
    """From the sonic to the analyser, sideways."""


class Flux(OverGround, frozen=True, kw_only=True):
    """Turbulence, fluxes and stability by eddy covariance, from a three-axis sonic and a gas analyser."""

    units: ClassVar[dict[str, str]] = {
        "speed": "m/s",
        **dict.fromkeys(("direction", "pitch"), "°"),
        **dict.fromkeys(("ustar", "ustar_error"), "m/s"),
        "drag": "",
        "tke": "m²/s²",
        **dict.fromkeys(("sigma_u", "sigma_v", "sigma_w"), "m/s"),
        **dict.fromkeys(("wt", "wt_error"), "K m/s"),
        **dict.fromkeys(("sonic_heat_flux", "heat_flux"), "W/m²"),
        **dict.fromkeys(("latent_heat_flux", "latent_heat_flux_error"), "W/m²"),
        **dict.fromkeys(("co2_flux", "co2_flux_error"), "µmol/(m² s)"),
        "inv_l": "1/m",
        **dict.fromkeys(("class", "qc_momentum", "qc_heat", "qc_h2o", "qc_co2"), ""),
        **dict.fromkeys(("footprint_peak", "footprint_90"), "m"),
        **dict.fromkeys(("lag_h2o", "lag_co2"), "s"),
        "coverage": "",
    }

    serves_as: ClassVar[tuple[str, ...]] = ("stability",)
    constants: ClassVar[str] = "dyer"
    """The flux-profile relations that carry its wind to other heights."""

    u: Name
    """The `wind_component` channel along the sonic's first axis. Its height is that of the fluxes."""
    v: Name
    """The one 90° to the left of `u`, seen from above."""
    w: Name
    """The upward one."""
    temperature: Name
    """The sonic temperature channel."""
    bearing: _Bearing | None = None
    """The true bearing that +u points to. Without it there is no `direction`."""
    pressure: Name | None = None
    """The pressure channel. Default: the standard pressure at the station's elevation, flagged."""
    air_temperature: Name | None = None
    """A thermometer, for the air's density. Default: from the sonic temperature."""
    h2o: Name | None = None
    """An `h2o_density` or `h2o_mixing_ratio` channel."""
    co2: Name | None = None
    """A `co2_density` or `co2_mixing_ratio` channel."""
    rotation: Literal["double"] | tuple[_Slope, _Slope, _Slope] = "double"
    """`double`, or the plane [b0, b1, b2] from `daqd analyse plane`."""
    detrend: bool = False
    """Remove a linear trend, and not only the mean."""
    despike: bool = True
    """Drop samples that lie far from their minute's median, or repeat one value for 5 s."""
    lag: Lag = Lag()
    """The gases' time lag."""
    paths: Paths | None = None
    """Without these, the fluxes get no spectral correction."""
    shadow: tuple[_Bearing, _Bearing] | None = None
    """Wind from between these bearings, clockwise, has passed the mast, and is flagged."""
    kappa: Kappa = KAPPA
    """Von Kármán's constant."""
    class_limits: tuple[Positive, Positive] = (100.0, 500.0)
    """In metres. Under the first, |L| is very stable or very unstable; from the second on, neutral."""
    min_coverage: Fraction = 0.9
    """With a smaller share of the samples there are no fluxes."""

    @property
    def sonic(self) -> tuple[str, str, str, str]:
        return self.u, self.v, self.w, self.temperature

    @property
    def speeds(self) -> tuple[str, ...]:
        """As for `stability`: the highest of these has the height of `drag`."""
        return (self.u,)

    @property
    def gases(self) -> dict[str, str]:
        """The channel of each gas that is measured."""
        return {gas: channel for gas in _GAS_FIELDS if (channel := getattr(self, gas))}

    @property
    def plane(self) -> tuple[float, float, float] | None:
        return None if self.rotation == "double" else self.rotation

    def _lacking(self) -> set[str]:
        lacking = {"direction"} if self.bearing is None else set()
        return lacking.union(*(fields for gas, fields in _GAS_FIELDS.items() if gas not in self.gases))

    def uses(self) -> Iterator[Use]:
        for key in "uvw":
            yield from self._named(key, "wind_component", needs_height=key == "u")
        for key in ("temperature", "air_temperature"):
            yield from self._named(key, "temperature")
        yield from self._named("pressure", "pressure")
        for gas in _GAS_FIELDS:
            yield from self._named(gas, None)

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if len({self.u, self.v, self.w}) < 3:
            yield Problem((), "expected three different channels for 'u', 'v' and 'w'")
        if self.shadow and self.bearing is None:
            yield Problem(("shadow",), "this needs 'bearing'")
        if self.class_limits[0] >= self.class_limits[1]:
            yield Problem(("class_limits",), "expected the lower limit first")

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        if (channels[self.u].height.at(FOREVER) or 0.0) <= self.zero_plane():
            yield Problem(("u",), f"channel '{self.u}' is not above the displacement height")
        if table.length > DAY:
            yield Problem(("table",), "expected a table whose window is a day at most")
        for gas, name in self.gases.items():
            if channels[name].quantity not in (f"{gas}_density", f"{gas}_mixing_ratio"):
                yield Problem((gas,), f"expected a channel of {gas}_density or {gas}_mixing_ratio")
        if self.co2 and channels[self.co2].quantity == "co2_density" and not self.h2o:
            yield Problem(("co2",), "a density needs 'h2o' too, for the density correction")
