"""`type: episode`: long periods of strong wind. After Atmosphere 10, 601 (2019), §2.1."""

import contextlib
import functools
import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.base import Computation, Derived, DerivedType
from daqd.derived.inputs import Inputs, Undefined, if_possible
from daqd.derived.profile import Profile, fitted_profile
from daqd.measurements.records import Event, Fields, Record, rounded
from daqd.physics.direction import in_sector, mean_direction, yamartino_std
from daqd.schema import Delay, Name, NonNegative, Problem, Use
from daqd.times import HOUR, MINUTE, format_time

_Bearing = Annotated[float, Meta(ge=0, le=360)]


class Episode(Derived, frozen=True, kw_only=True):
    """Long periods of strong wind from one sector. The defaults are those for the Bora."""

    units: ClassVar[dict[str, str]] = {"state": "", "duration": "h", "mean_speed": "m/s"}

    speed: Name
    """The wind speed channel."""
    direction: Name | None = None
    """The wind direction channel. Without one, wind from any side counts."""
    sector: tuple[_Bearing, _Bearing] | None = None
    """Clockwise from the first bearing to the second. Default: [0, 90]."""
    min_speed: NonNegative = 7.0
    """Every record's mean must exceed this, in m/s."""
    mean_speed: NonNegative = 10.0
    """The mean since the start must exceed this, in m/s."""
    duration: Delay = 12 * HOUR
    """When a candidate has lasted this long, it is confirmed."""
    max_gap: Delay = 30 * MINUTE
    """An episode outlasts this much time without usable records."""
    profile: Name | None = None
    """The `profile` value whose α, z₀ and u* go into the summary."""

    @property
    def bearings(self) -> tuple[float, float]:
        return self.sector or (0.0, 90.0)

    def uses(self) -> Iterator[Use]:
        yield from self._named("speed", "wind_speed")
        yield from self._named("direction", "wind_direction")
        yield from self._named("profile", "profile")

    def problems(self) -> Iterator[Problem]:
        if self.sector and not self.direction:
            yield Problem(("sector",), "this needs 'direction'")
        elif self.sector and self.sector[0] == self.sector[1]:
            yield Problem(("sector",), "expected two different bearings; [0, 360] is all round")

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        if table.length != table.every or table.every < MINUTE:
            yield Problem(("table",), "expected a table with no window, and 'every' of a minute or more")


Ending = Literal["speed", "direction", "mean_speed", "gap", "open"]
"""The condition that failed. `open`: the records stop before the episode does."""


class Spread(Struct, frozen=True):
    """A fitted parameter over many records."""

    n: int
    median: float
    mean: float
    std: float
    r2: float | None = None
    """The mean r² of the fits."""

    @classmethod
    def of(cls, values: Sequence[float], r2: Sequence[float] = ()) -> "Spread | None":
        if not len(values):
            return None
        median, mean, std = float(np.median(values)), float(np.mean(values)), float(np.std(values))
        return cls(len(values), median, mean, std, float(np.mean(r2)) if len(r2) else None)


class Summary(Struct, frozen=True):
    """As in the Razdrto study's Tables 1 and 2. Deviations and extremes are those of the records' means."""

    start: str
    end: str
    duration: float
    """Hours."""
    confirmed: bool
    ended_by: Ending
    coverage: float
    direction_mean: float | None
    direction_std: float | None
    speed_mean: float
    speed_std: float
    speed_min: float
    speed_max: float
    ti: float | None
    alpha: Spread | None
    z0: Spread | None
    ustar: Spread | None


class OpenEpisode:
    """A candidate or an episode, from the start of its first good record to the end of its last."""

    def __init__(self, start: int) -> None:
        self.start = self.end = start
        self.confirmed = False
        self._covered, self._total_speed = 0, 0.0
        self._series: dict[str, array[float]] = defaultdict(lambda: array("d"))

    def add(self, start: int, end: int, values: Fields) -> None:
        self.end = end
        self._covered += end - start
        self._total_speed += values["speed"]
        for name, value in values.items():
            if value is not None and math.isfinite(value):
                self._series[name].append(value)

    def mean_speed(self, *more: float) -> float:
        return (self._total_speed + sum(more)) / (len(self._series["speed"]) + len(more))

    def summary(self, ended_by: Ending) -> Summary:
        series = self._series
        direction = spread = None
        if angles := series["direction"]:
            sine, cosine = (float(part(np.radians(angles)).mean()) for part in (np.sin, np.cos))
            direction, spread = mean_direction(sine, cosine), yamartino_std(math.hypot(sine, cosine))
        return Summary(
            start=format_time(self.start),
            end=format_time(self.end),
            duration=(self.end - self.start) / HOUR,
            confirmed=self.confirmed,
            ended_by=ended_by,
            coverage=self._covered / (self.end - self.start),
            direction_mean=None if direction is None or math.isnan(direction) else direction,
            direction_std=spread,
            speed_mean=self.mean_speed(),
            speed_std=float(np.std(series["speed"])),
            speed_min=min(series["speed"]),
            speed_max=max(series["speed"]),
            ti=float(np.mean(series["ti"])) if series["ti"] else None,
            alpha=Spread.of(series["alpha"], series["alpha_r2"]),
            z0=Spread.of(series["z0"], series["log_r2"]),
            ustar=Spread.of(series["ustar"], series["log_r2"]),
        )


class EpisodeTracker:
    def __init__(self, rule: Episode, profile: Profile | None) -> None:
        self._rule, self._profile = rule, profile
        self.episode: OpenEpisode | None = None
        self.ended: list[Summary] = []
        """For the caller to take away."""

    def feed(self, inputs: Inputs) -> None:
        """Takes the next record. Raises `Undefined` for one that is a gap."""
        rule, record = self._rule, inputs.record
        if self.episode and record.start - self.episode.end > rule.max_gap:
            self.end("gap")
        try:
            failed = self.judge(inputs)
        except Undefined:
            if self.episode and record.end - self.episode.end > rule.max_gap:
                self.end("gap")
            raise
        if failed:
            self.end(failed)
            return
        self.episode = self.episode or OpenEpisode(record.start)
        self.episode.add(record.start, record.end, self._values(inputs))
        self.episode.confirmed = record.end - self.episode.start >= rule.duration

    def end(self, reason: Ending) -> None:
        if self.episode:
            self.ended.append(self.episode.summary(reason))
            self.episode = None

    def judge(self, inputs: Inputs) -> Ending | None:
        """The condition that a record would fail. Raises `Undefined` for one that is a gap."""
        rule = self._rule
        speed = inputs.value(rule.speed)
        if speed <= rule.min_speed:
            return "speed"
        if rule.direction and not in_sector(inputs.value(rule.direction), *rule.bearings):
            return "direction"
        mean = self.episode.mean_speed(speed) if self.episode else speed
        return "mean_speed" if mean <= rule.mean_speed else None

    def _values(self, inputs: Inputs) -> Fields:
        rule = self._rule
        values: Fields = {"speed": inputs.value(rule.speed), "ti": inputs.optional(rule.speed, "ti")}
        if rule.direction:
            values["direction"] = inputs.value(rule.direction)
        if self._profile:
            with contextlib.suppress(Undefined):
                values |= fitted_profile(self._profile, inputs)._asdict()
                if math.isnan(values["ustar"]):
                    del values["log_r2"]
        return values


class EpisodeComputation(Computation[Episode]):
    _resumed = False

    @functools.cached_property
    def _tracker(self) -> EpisodeTracker:
        profile = self.station.derived.get(self.settings.profile or "")
        return EpisodeTracker(self.settings, profile if isinstance(profile, Profile) else None)

    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        # As it will be stored, for a restart to find the same.
        inputs.record = msgspec.structs.replace(inputs.record, values=rounded(inputs.record))
        tracker, time = self._tracker, inputs.record.end
        if not self._resumed:
            self._resumed = True
            self._resume(inputs.record.start)
        before, was_confirmed = tracker.episode, bool(tracker.episode and tracker.episode.confirmed)
        with if_possible(flags):
            tracker.feed(inputs)
        self.events += [self._ended(time, summary) for summary in tracker.ended]
        tracker.ended.clear()
        if not (episode := tracker.episode):
            if not flags:  # without a wind to judge, nobody knows
                out["state"] = "none"
            return
        if episode is not before:
            self.events.append(self._going(time, "episode_candidate", "an episode may have begun", episode))
        if episode.confirmed and not (episode is before and was_confirmed):
            self.events.append(self._going(time, "episode_confirmed", "the episode is confirmed", episode))
        out["state"] = "confirmed" if episode.confirmed else "candidate"
        out["duration"], out["mean_speed"] = (time - episode.start) / HOUR, episode.mean_speed()

    def _resume(self, time: int) -> None:
        """Goes again, silently, through the stored records of an episode that was under way at `time`."""
        records: list[Record] = []
        start = None
        for record in self.recent(self.settings.table):
            if record.end > time:
                continue
            if start is None:
                start = record.end - round(record.values.get(self.name, {}).get("duration", 0) * HOUR)
            if record.end <= start + self.station.tables[record.table].every // 2:  # the duration is rounded
                break
            records.append(record)
        for record in reversed(records):
            with contextlib.suppress(Undefined):
                self._tracker.feed(Inputs(record, self.settings.min_coverage))
        self._tracker.ended.clear()

    def _going(self, time: int, kind: str, news: str, episode: OpenEpisode) -> Event:
        start, speed = format_time(episode.start), episode.mean_speed()
        message = f"{news}: {speed:.1f} m/s since {start}"
        return Event(time, "info", kind, self.name, message, {"start": start, "speed_mean": speed})

    def _ended(self, time: int, summary: Summary) -> Event:
        message = (
            f"the {'episode' if summary.confirmed else 'candidate'} ended after {summary.duration:.1f} h: "
            f"mean {summary.speed_mean:.1f} m/s, highest {summary.speed_max:.1f} m/s"
        )
        return Event(time, "info", "episode_ended", self.name, message, msgspec.to_builtins(summary))


TYPE = DerivedType(Episode, EpisodeComputation)
