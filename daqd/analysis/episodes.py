"""The study `episodes`: the periods of strong wind in the records, each with its summary."""

from collections.abc import Iterable

from msgspec.structs import replace

from daqd.analysis.channels import find_channel, find_derived, height_of, need_channel, usual_profile
from daqd.analysis.results import Result, Sheet, Tally, cell, median_cells
from daqd.analysis.study import EVERYTHING, Selection, Study, overridden
from daqd.derived.episode import Episode, EpisodeTracker, Summary
from daqd.derived.inputs import Inputs
from daqd.derived.profile import Profile
from daqd.measurements.records import Record
from daqd.station.settings import Station
from daqd.times import format_duration


class EpisodesResult(Result, frozen=True):
    records: Tally
    rule: str
    episodes: list[Summary]
    unconfirmed: int
    """How many candidates ended, or ran out of records, too soon."""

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
        return [self.records.sheet(), Sheet("Episodes", [*columns, "ended by"], rows, note)]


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
        speed = need_channel(station, "wind_speed", speed or (own.speed if own else None))
        if direction or not own:
            direction = find_channel(station, "wind_direction", direction, height_of(station, speed))
        profile = own and own.profile and find_derived(station, Profile, own.profile)
        self._profile = profile or usual_profile(station)
        self._rule = overridden(
            replace(own or Episode(table="", speed=speed), profile=None),
            speed=speed,
            direction=direction,
            sector=sector,
            min_speed=min_speed,
            mean_speed=mean_speed,
            duration=duration,
            max_gap=max_gap,
        )
        self._with_derived({"*episode": self._rule})

    def run(self, records: Iterable[Record]) -> EpisodesResult:
        tally, tracker = Tally(self.table), EpisodeTracker(self._rule, self._profile)

        def read(inputs: Inputs) -> Inputs:
            tracker.judge(inputs)
            return inputs

        for inputs in self._rows(records, tally, read):
            tracker.feed(inputs)
        tracker.end("open")
        episodes = [summary for summary in tracker.ended if summary.confirmed]
        return EpisodesResult(tally, self._describe(), episodes, len(tracker.ended) - len(episodes))

    def _describe(self) -> str:
        rule = self._rule
        side = " with {} from {:g}° to {:g}°".format(rule.direction, *rule.bearings) if rule.direction else ""
        return (
            f"{rule.speed} over {rule.min_speed:g} m/s, and over {rule.mean_speed:g} m/s on average, "
            f"for {format_duration(rule.duration)}{side}."
        )
