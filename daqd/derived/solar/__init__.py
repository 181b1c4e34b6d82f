"""`type: solar`: a day's irradiation and sunshine."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from msgspec import Meta

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Calendar, Table
from daqd.derived.base import Computation, Derived, DerivedType, StationSettings, site_problems
from daqd.derived.inputs import Inputs, Undefined, if_possible
from daqd.derived.solar.daylight import DayTotal, Minutes, Sky, above_the_atmosphere
from daqd.measurements import moments as m
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.moments import Moments
from daqd.measurements.records import Fields
from daqd.physics import solar
from daqd.physics.solar import INLAND_KR
from daqd.schema import Name, Problem, Use
from daqd.times import DAY, HOUR, MINUTE, SECOND

COMPLETE = 0.99


_LONGEST_SUNSHINE_MEAN = 15
"""Minutes. In a longer mean, sun and cloud cannot be told apart."""


_SUNSHINE_SLACK = 0.5
"""Hours beyond the day's length: a hilltop's lower horizon, and a total that was rounded."""


_DURATIONS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "h/d", "h/day"), HOUR),
    **dict.fromkeys(("min", "mins", "minutes"), MINUTE),
    **dict.fromkeys(("s", "sec", "seconds"), SECOND),
}
"""The units of a sunshine channel that gives how long the Sun shone in each reading's interval."""


_Coefficient = Annotated[float, Meta(ge=-1, le=2)]


class Solar(Derived, frozen=True, kw_only=True):
    """A day's irradiation and sunshine, and estimates of the irradiation that need no pyranometer."""

    units: ClassVar[dict[str, str]] = {
        "h": "MJ/m²",
        "h0": "MJ/m²",
        "clearness": "",
        "day_length": "h",
        "sunshine": "h",
        "angstrom": "MJ/m²",
        "hargreaves": "MJ/m²",
        "daylight_coverage": "",
    }

    irradiance: Name | None = None
    """The channel of a level pyranometer."""
    temperature: Name | None = None
    """The air temperature channel, for `hargreaves`."""
    sunshine: Name | None = None
    """A channel that is 1 in sunshine and else 0; one with `unit: h`, `min` or `s`, of the sunshine in each
    reading's interval; or an `irradiance` channel of the direct beam. Default: sunshine is estimated from the
    pyranometer."""
    a: _Coefficient | None = None
    """The site's Ångström-Prescott a, from `daqd analyse solar`. Default: by latitude and sunshine."""
    b: _Coefficient | None = None
    """The site's Ångström-Prescott b."""
    kr: Annotated[float, Meta(gt=0, le=1)] = INLAND_KR
    """The Hargreaves-Samani coefficient: 0.16 inland, 0.19 on coasts."""
    monthly: bool = False
    """Each day's readings are the means of its month, and so are `h0` and `day_length`."""
    formulae: Literal["accurate", "paper"] = "accurate"
    """For `h0` and `day_length`: `paper` takes the rough declination of Nnabuenyi et al."""

    def _lacking(self) -> set[str]:
        lacking = set() if self.temperature else {"hargreaves"}
        if not self.irradiance:
            lacking |= {"h", "clearness", "daylight_coverage"}
            lacking |= set() if self.sunshine else {"sunshine", "angstrom"}
        return lacking

    def uses(self) -> Iterator[Use]:
        yield from self._named("irradiance", "irradiance")
        yield from self._named("temperature", "temperature")
        yield from self._named("sunshine", None)

    def problems(self) -> Iterator[Problem]:
        if (self.a is None) != (self.b is None):
            yield Problem(("a" if self.b is None else "b",), "expected both 'a' and 'b', or neither")
        if self.sunshine and self.sunshine == self.irradiance:
            yield Problem(("sunshine",), "leave this out to estimate sunshine from the pyranometer")

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        yield from site_problems(site, "latitude", *["longitude"] * bool(self.irradiance or self.sunshine))
        if not table.every == table.length == DAY:
            yield Problem(("table",), "expected a table with 'every: 1d' and no window")
        if self.sunshine and channels[self.sunshine].quantity not in ("irradiance", "other"):
            yield Problem(("sunshine",), "expected a channel of the quantity irradiance or other")


def _seconds_in_unit(sensor: Channel, time: int) -> float | None:
    """None for a channel that gives a share, as one does whose calibration divides a day's hours by 24."""
    unit, calibration = _DURATIONS.get((sensor.unit or "").lower()), sensor.calibration.at(time)
    if not unit or (unit == HOUR and calibration and math.isclose(calibration.line[0], 1 / 24, rel_tol=0.01)):
        return None
    return unit / SECOND


class SolarDay:
    """One day's samples of the channels that `Solar` names. The solar study fills it from records."""

    def __init__(self, settings: Solar, station: StationSettings, start: int, end: int) -> None:
        self._settings, site = settings, station.site
        self._site = site
        sensor = station.channels[settings.sunshine] if settings.sunshine else None
        self._direct = bool(sensor and sensor.quantity == "irradiance")
        self._sunshine_unit = _seconds_in_unit(sensor, start) if sensor else None
        self.start, self.end = start, end
        self.minutes = {
            name: Minutes(start, end) for name in (settings.irradiance, settings.sunshine) if name
        }
        self._latitude = site.latitude or 0.0
        self.h0, self.day_length = above_the_atmosphere(
            site, (start + end) // 2, paper=settings.formulae == "paper", monthly=settings.monthly
        )

    @functools.cached_property
    def sky(self) -> Sky:
        return Sky(self._site, self.start, self.end)

    def add(
        self, name: str, middles: Ints, minutes: int, means: Floats, seconds: Floats, counts: Floats
    ) -> None:
        """Means of `counts` readings around `middles`, each standing for `seconds` of its `minutes`."""
        if name == self._settings.sunshine and self._sunshine_unit:
            means = means * (counts * self._sunshine_unit / seconds)
        self.minutes[name].add(middles, minutes, means, seconds)

    def compute(self, out: Fields, flags: list[str]) -> None:
        """All but what comes from temperature."""
        out["h0"], out["day_length"] = self.h0, self.day_length
        if not self.h0:
            flags.append("polar_night")
        with if_possible(flags):
            self._irradiation(out, flags)
        with if_possible(flags):
            self._sunshine(out, flags)

    def _irradiation(self, out: Fields, flags: list[str]) -> None:
        if name := self._settings.irradiance:
            measured = self.minutes[name].irradiation(self.sky)
            out["daylight_coverage"] = measured.coverage
            out["h"] = self._accepted(measured, flags)
            if out["h"] <= self.h0 > 0:
                out["clearness"] = out["h"] / self.h0
            elif self.h0:
                flags.append("above_h0")

    def _sunshine(self, out: Fields, flags: list[str]) -> None:
        settings = self._settings
        if not (minutes := self.minutes.get(settings.sunshine or settings.irradiance or "")):
            return
        if minutes.longest > _LONGEST_SUNSHINE_MEAN and (self._direct or not settings.sunshine):
            raise Undefined("coarse_input")
        if self._direct:
            day = minutes.direct_sunshine(self.sky)
        elif settings.sunshine:
            day = minutes.sensed_sunshine(self.sky)
        else:
            day = minutes.estimated_sunshine(self.sky)
        hours = self._accepted(day, flags)
        if not hours <= max(self.day_length, self.sky.hours_in_sight) + _SUNSHINE_SLACK:
            raise Undefined("bad_sunshine")
        fraction = min(hours / self.day_length, 1.0) if self.day_length else 0.0
        estimate = solar.angstrom_prescott(self.h0, fraction, self._latitude, a=settings.a, b=settings.b)
        out["sunshine"], out["angstrom"] = hours, estimate if self.h0 else 0.0
        if not out["angstrom"] >= 0:
            flags.append("beyond_theory")

    def _accepted(self, day: DayTotal, flags: list[str]) -> float:
        if day.coverage < COMPLETE:
            flags.append("incomplete")
        if day.coverage < self._settings.min_coverage or not day.coverage:
            raise Undefined("low_coverage" if day.coverage else "missing_input")
        return day.total


class SolarComputation(Computation[Solar]):
    _day: SolarDay | None = None

    def observe(self, start: int, moments: Moments) -> None:
        day = self._day_at(start)
        for name in day.minutes:
            column = moments.table[:, list(self.station.channels).index(name)].tolist()
            if seconds := column[m.WEIGHT]:
                light = self.station.channels[name].quantity == "irradiance"
                mean = column[m.POSITIVE] / seconds if light else column[m.MEAN]
                length = max(round(seconds / column[m.COUNT] / 60), 1)
                middle = int(column[m.LAST_TIME]) if length > 1 else start
                day.add(name, np.array([middle]), length, *np.array([[mean], [seconds], [column[m.COUNT]]]))

    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings, day = self.settings, self._day_at(inputs.record.start)
        day.compute(out, flags)
        for channel in day.minutes:
            inputs.note_doubts(channel)
        if name := settings.temperature:
            if inputs.record.values.get(name, {}).get("coverage", 0) < COMPLETE:
                flags.append("incomplete")
            span = inputs.value(name, "max") - inputs.value(name, "min")
            out["hargreaves"] = solar.hargreaves_samani(day.h0, span, settings.kr)

    def _day_at(self, time: int) -> SolarDay:
        if not (self._day and self._day.start <= time < self._day.end):
            settings, station = self.settings, self.station
            calendar = Calendar(station.tables[settings.table], station.site.timezone)
            start, end = (calendar.start(calendar.slot(time) + later) for later in (0, 1))
            self._day = SolarDay(settings, station, start, end)
        return self._day


TYPE = DerivedType(Solar, SolarComputation)
