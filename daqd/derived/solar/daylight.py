"""A channel through one day, minute by minute, and what the Sun did meanwhile."""

import calendar
from typing import NamedTuple

import numpy as np

from daqd.config.site import Site
from daqd.measurements.arrays import Floats, Ints
from daqd.physics import solar
from daqd.physics.sun import clear_sky, extraterrestrial_irradiance, solar_zenith, sunshine_threshold
from daqd.times import DAY, MINUTE, SECOND, to_datetime

_DIRECT_SUNSHINE = 120.0
"""W/m²: the WMO's definition."""
_SENSOR_SLACK = 0.2
"""How far the voltage of a sunshine sensor may stray beyond 0 and 1."""
_NIGHT_WEIGHT = 0.01
"""W/m². So that a polar night has a coverage too, while any other night counts for nothing."""


def above_the_atmosphere(site: Site, middle: int, *, paper: bool, monthly: bool) -> tuple[float, float]:
    """H₀ [MJ/m²] and the day's length [h]: of the day around `middle`, or the means over its month."""
    date, latitude = to_datetime(middle, site.timezone), site.latitude or 0.0
    others = (
        np.arange(calendar.monthrange(date.year, date.month)[1]) + 1 - date.day if monthly else np.zeros(1)
    )
    if paper:
        days = date.timetuple().tm_yday + others
        h0, hours = solar.extraterrestrial_irradiation(latitude, days), solar.day_length(latitude, days)
    else:
        noon = middle
        if site.longitude is not None:
            noon += (round(-site.longitude / 360 * DAY) - middle) % DAY - DAY // 2
        h0, hours = solar.solar_day((noon + others * DAY) / SECOND, latitude)
    return float(np.mean(h0)), float(np.mean(hours))


class Sky:
    """The Sun at the middle of each minute of [start, end)."""

    def __init__(self, site: Site, start: int, end: int) -> None:
        self._times = np.arange(start + MINUTE // 2, end, MINUTE) / SECOND
        self._place = (site.latitude or 0.0, site.longitude or 0.0)
        self._elevation = site.elevation or 0.0
        self.zenith = solar_zenith(self._times, *self._place)
        self.potential = extraterrestrial_irradiance(self._times) * np.cos(np.radians(self.zenith)).clip(0)
        """On a level surface above the atmosphere, W/m²."""

    @property
    def hours_in_sight(self) -> float:
        """With refraction and the Sun's own width, which lengthen a day by hours near the poles."""
        return float((self.zenith < 91).sum() / 60)

    def sunshine_threshold(self) -> Floats:
        return sunshine_threshold(self._times, *self._place)

    def clear(self, turbidity: float) -> Floats:
        return clear_sky(self._times, *self._place, self._elevation, turbidity)


class DayTotal(NamedTuple):
    total: float
    """With the gaps taken to be like the rest of the day."""
    coverage: float
    """The share of the day's potential sunlight that fell while there were samples."""


class Minutes:
    """Means of any length, laid onto the minutes of [start, end)."""

    def __init__(self, start: int, end: int) -> None:
        self.start, self.end = start, end
        self.seconds = np.zeros((end - start) // MINUTE)
        self._sums = np.zeros_like(self.seconds)
        self.longest = 1
        """The most minutes that one mean has covered."""

    def add(self, middles: Ints, minutes: int, means: Floats, seconds: Floats) -> None:
        """Means around the times `middles`, each of which stands for `seconds` of its `minutes`."""
        firsts = (middles - self.start - (minutes - 1) * MINUTE // 2) // MINUTE
        places = (firsts[:, None] + np.arange(minutes)).ravel()
        inside = (places >= 0) & (places < len(self.seconds))
        for sums, parts in ((self.seconds, seconds), (self._sums, means * seconds)):
            np.add.at(sums, places[inside], (parts / minutes).repeat(minutes)[inside])
        self.longest = max(self.longest, minutes)

    @property
    def means(self) -> Floats:
        """0 in the gaps."""
        return self._sums / np.maximum(self.seconds, 1e-9)

    def irradiation(self, sky: Sky) -> DayTotal:
        """MJ/m², from irradiance."""
        return self._total(self.means / 1e6, sky.potential)

    def estimated_sunshine(self, sky: Sky) -> DayTotal:
        """Hours, from global irradiance."""
        return self._hours(self.means > sky.sunshine_threshold(), sky)

    def direct_sunshine(self, sky: Sky) -> DayTotal:
        """Hours, from the direct beam."""
        return self._hours(self.means >= _DIRECT_SUNSHINE, sky)

    def sensed_sunshine(self, sky: Sky) -> DayTotal:
        """Hours, from a sensor that gives 1 in sunshine. NaN if it gave what it cannot."""
        shares = self.means
        day = self._hours(shares.clip(0, 1), sky)
        return day._replace(total=np.nan) if (abs(shares - 0.5) > 0.5 + _SENSOR_SLACK).any() else day

    def _hours(self, shares: np.ndarray, sky: Sky) -> DayTotal:
        return self._total(shares / 3600, np.sign(sky.potential) * 1000)

    def _total(self, rates: Floats, potential: Floats) -> DayTotal:
        weights = potential + _NIGHT_WEIGHT
        coverage = float(self.seconds @ weights / (60 * weights.sum()))
        total = float(self.seconds @ rates)
        # The night's own weight must not move a complete day's total.
        coverage = round(coverage, 4)
        return DayTotal(total / coverage if coverage else 0.0, min(coverage, 1.0))
