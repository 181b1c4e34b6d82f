"""`type: clear_sky`: the irradiance under a clear sky."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from msgspec import Meta

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.base import Computation, Derived, DerivedType, site_problems
from daqd.derived.inputs import Inputs, Undefined
from daqd.measurements.records import Fields
from daqd.physics import sun
from daqd.schema import Name, Problem, Use
from daqd.times import DAY, MINUTE, SECOND

_LOW_SUN = 10.0
"""W/m² of clear sky, which the Sun gives at about 3°."""


class ClearSky(Derived, frozen=True, kw_only=True):
    """What a pyranometer would read under a clear sky, and the share of that which it does read."""

    units: ClassVar[dict[str, str]] = {"irradiance": "W/m²", "ratio": "", "zenith": "°"}

    irradiance: Name | None = None
    """The channel of a level pyranometer, for `ratio`."""
    model: Literal["ineichen", "annaburroo"] = "ineichen"
    """`annaburroo` leaves out diffuse light, elevation and season."""
    turbidity: Annotated[float, Meta(ge=1, le=10)] = 3.0
    """The Linke turbidity: 2 in clean, cold air, and 5 or more in haze."""

    def _lacking(self) -> set[str]:
        return set() if self.irradiance else {"ratio"}

    def uses(self) -> Iterator[Use]:
        yield from self._named("irradiance", "irradiance")

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        yield from site_problems(site, "latitude", "longitude")
        if table.length > DAY:
            yield Problem(("table",), "expected a table whose window is a day at most")


class ClearSkyComputation(Computation[ClearSky]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings, site, record = self.settings, self.station.site, inputs.record
        place = (site.latitude or 0.0, site.longitude or 0.0)
        steps = -((record.start - record.end) // MINUTE)
        times = (record.start + (np.arange(steps) + 0.5) * (record.end - record.start) / steps) / SECOND
        if settings.model == "annaburroo":
            clear = np.asarray(sun.annaburroo_clear_sky(sun.solar_zenith(times, *place)))
        else:
            clear = sun.clear_sky(times, *place, site.elevation or 0.0, settings.turbidity)
        out["irradiance"] = float(clear.mean())
        out["zenith"] = sun.solar_zenith((record.start + record.end) / 2 / SECOND, *place)
        if settings.irradiance:
            if out["irradiance"] < _LOW_SUN:
                raise Undefined("low_sun" if out["irradiance"] else "night")
            out["ratio"] = inputs.value(settings.irradiance, "positive_mean") / out["irradiance"]


TYPE = DerivedType(ClearSky, ClearSkyComputation)
