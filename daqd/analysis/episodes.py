"""The study `episodes`: the periods of strong wind in the records, each with its summary."""

import math
from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from daqd.analysis.channels import find_channel, find_derived, height_of, need_channel, usual_profile
from daqd.analysis.distributions import Distribution, distribution_sheets, distributions
from daqd.analysis.fits import Profiles, unfit
from daqd.analysis.period import Period
from daqd.analysis.results import Result, Sheet, Tally, cell, known, median_cells
from daqd.analysis.study import EVERYTHING, Selection, Study, overridden
from daqd.derived.episode import Episode, EpisodeTracker, Summary
from daqd.derived.inputs import Inputs
from daqd.derived.profile import Profile
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.records import Record
from daqd.physics.direction import mean_direction, yamartino_std
from daqd.station.settings import Station
from daqd.times import format_duration, parse_time

_REFERENCE_HEIGHT = 20.0
"""Metres: where the Razdrto study applies the limits that are the defaults."""


class EpisodesResult(Result, frozen=True):
    records: Tally
    rule: str
    episodes: list[Summary]
    unconfirmed: int
    """How many candidates ended, or ran out of records, too soon."""
    distributions: dict[str, Distribution]
    """Over the records of all the episodes."""

    def sheets(self) -> list[Sheet]:
        columns = [
            "start",
            "hours",
            "from °",
            "± °",
            "U m/s",
            "± m/s",
            "min",
            "max",
            "TI",
            "α",
            "z0 m",
            "u* m/s",
        ]
        note = f"{self.rule} Episodes: {len(self.episodes)}; shorter candidates: {self.unconfirmed}."
        note += " α, z0 and u* are medians." if any(each.alpha for each in self.episodes) else ""
        rows = [_cells(episode) for episode in self.episodes]
        fits = distribution_sheets("Distributions within the episodes", self.distributions)
        return [self.records.sheet(), Sheet("Episodes", [*columns, "ended by"], rows, note), *fits]


def _cells(episode: Summary) -> list[str]:
    tenths = (episode.duration, episode.direction_mean, episode.direction_std)
    speeds = (episode.speed_mean, episode.speed_std, episode.speed_min, episode.speed_max)
    fits = [cell(episode.ti), *median_cells(episode.alpha, episode.z0, episode.ustar)]
    numbers = [*(cell(value, ".1f") for value in tenths), *(cell(speed, ".2f") for speed in speeds), *fits]
    return [episode.start, *numbers, episode.ended_by]


class EpisodesStudy(Study):
    name, title = "episodes", "Episodes of strong wind"

    def __init__(
        self,
        station: Station,
        selection: Selection = EVERYTHING,
        *,
        episode: str | None = None,
        speed: str | None = None,
        direction: str | None = None,
        sector: tuple[float, float] | None = None,
        min_speed: float | None = None,
        mean_speed: float | None = None,
        duration: int | None = None,
        max_gap: int | None = None,
    ) -> None:
        own = find_derived(station, Episode, episode)
        super().__init__(station, selection._replace(table=selection.table or (own.table if own else None)))
        speed = need_channel(station, "wind_speed", speed or (own.speed if own else None), _REFERENCE_HEIGHT)
        direction = direction or (own.direction if own else None)
        self._vane = find_channel(station, "wind_direction", direction, height_of(station, speed))
        profile = own and own.profile and find_derived(station, Profile, own.profile)
        self._profile = profile or usual_profile(station)
        self._rule = overridden(
            replace(own or Episode(table="", speed=speed), profile=None),
            speed=speed,
            # The Bora's sector means nothing at another site.
            direction=self._vane if sector or (own and direction) else None,
            sector=sector,
            min_speed=min_speed,
            mean_speed=mean_speed,
            duration=duration,
            max_gap=max_gap,
        )
        self._with_derived({"*episode": self._rule})

    def run(self, records: Iterable[Record]) -> EpisodesResult:
        rows, rule = self._open(records), self._rule
        period, speeds = rows.period, rows.need(rule.speed)
        directions = rows.optional(self._vane) if self._vane else np.full(len(period), np.nan)
        if rule.direction:
            rows.leave_out("missing_input", np.isnan(directions) & (speeds > rule.min_speed))
        used = rows.finish()
        names = filter(None, [rule.speed, rule.direction])
        keys = [*((name, field) for name in names for field in ("mean", "coverage")), (rule.speed, "ti")]
        tracker, min_coverage = EpisodeTracker(rule, None), self.station.tables[self.table].min_coverage
        used[used] = self._may_matter(speeds[used])
        for record in period.columns(keys, used).records(self.table):
            tracker.feed(Inputs(record, min_coverage))
        tracker.end("open")
        episodes = [_directed(summary, period, directions) for summary in tracker.ended if summary.confirmed]
        shorter = len(tracker.ended) - len(episodes)
        episodes, fits = self._with_profiles(period, used, episodes)
        return EpisodesResult(rows.tally, self._describe(), episodes, shorter, fits)

    def _with_profiles(
        self, period: Period, used: Mask, episodes: list[Summary]
    ) -> tuple[list[Summary], dict[str, Distribution]]:
        if not self._profile:
            return episodes, {}
        inside = np.zeros(len(period), bool)
        for episode in episodes:
            inside[_rows_of(episode, period.starts)] = True
        inside &= used & ~np.logical_or.reduce(list(unfit(period, self._profile).values()))
        for name in self._profile.speeds:
            inside &= np.isfinite(period.usable(name, skip_suspect=self._skip_suspect))
        if not inside.any():
            return episodes, {}
        profiles, starts, filled = Profiles(period, self._profile, inside), period.starts[inside], []
        for episode in episodes:
            alpha, z0, ustar = profiles.spreads(_rows_of(episode, starts))
            filled.append(replace(episode, alpha=alpha, z0=z0, ustar=ustar))
        return filled, distributions(profiles)

    def _may_matter(self, speeds: Floats) -> Mask:
        """The records from one that can begin a candidate to the first weak one after it."""
        places = np.arange(len(speeds))
        strong, weak = speeds > self._rule.mean_speed, speeds <= self._rule.min_speed
        last_strong, last_weak = (np.maximum.accumulate(np.where(one, places, -1)) for one in (strong, weak))
        needed: Mask = np.greater(last_strong, np.append(-1, last_weak[:-1]))
        return needed

    def _describe(self) -> str:
        rule = self._rule
        side = (
            " with {} from {:g}° to {:g}°".format(rule.direction, *rule.bearings)
            if rule.direction
            else ", from any side"
        )
        return (
            f"{rule.speed} over {rule.min_speed:g} m/s, and over {rule.mean_speed:g} m/s on average, "
            f"for {format_duration(rule.duration)}{side}."
        )


def _rows_of(episode: Summary, starts: Ints) -> slice:
    return slice(*starts.searchsorted([parse_time(episode.start), parse_time(episode.end)]))


def _directed(episode: Summary, period: Period, directions: Floats) -> Summary:
    """With where it blew from, also if its rule takes any side."""
    directions = directions[_rows_of(episode, period.starts)]
    angles = np.radians(directions[np.isfinite(directions)])
    if episode.direction_std is not None or not len(angles):
        return episode
    sine, cosine = float(np.sin(angles).mean()), float(np.cos(angles).mean())
    spread = yamartino_std(math.hypot(sine, cosine))
    return replace(episode, direction_mean=known(mean_direction(sine, cosine)), direction_std=spread)
