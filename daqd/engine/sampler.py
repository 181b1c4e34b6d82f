"""Readings to channel samples, each under the settings that were in force at its time."""

import bisect
import itertools
from collections.abc import Iterator, Mapping, Sequence

from daqd.engine.pipeline import Counters, Outlet, Pipeline
from daqd.engine.samples import Samples
from daqd.engine.sources import FrameCounts, Source
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.readings import Exchange
from daqd.station.settings import Station
from daqd.times import FOREVER


class Sampler:
    """Each stretch between two `since` dates gets a pipeline of its own, which knows no history."""

    def __init__(self, station: Station, counts: Mapping[str, FrameCounts]) -> None:
        self._station = station
        used = [
            field.partition(".") for channel in station.channels.values() for field in channel.used_fields
        ]
        self.sources = {
            name: Source(
                instrument,
                list(dict.fromkeys(field for owner, _, field in used if owner == name)),
                counts[name],
            )
            for name, instrument in station.instruments.items()
        }
        self._starts = [-FOREVER, *station.changes()]
        self._pipelines: dict[int, Pipeline] = {}
        self._counters: Counters = {}
        self._reads_files = False
        self.complete = -FOREVER
        """Every sample before this time has been put out."""

    def add_readings(self, instrument: str, stamps: Ints, readings: Sequence[tuple[Exchange, ...]]) -> None:
        source = self.sources[instrument]
        times = source.place(stamps)
        for pipeline, rows in self._split(times):
            pipeline.inlets[instrument].waiting.put(source.decode(times[rows], readings[rows]))

    def add_columns(self, instrument: str, stamps: Ints, columns: Mapping[str, Floats]) -> None:
        self._reads_files = True
        if not len(stamps):
            return
        source = self.sources[instrument]
        samples = source.from_columns(source.place(stamps), columns)
        for pipeline, rows in self._split(samples.times):
            pipeline.inlets[instrument].waiting.put(samples.rows(rows))

    def clock_stepped(self) -> None:
        for counter in self._counters.values():
            counter.clock_stepped()

    def step(self, now: int) -> list[tuple[Outlet, Samples]]:
        """The samples that are settled, given that no later reading is stamped before `now`."""
        # A live station does not wait for the instruments that exist only for replay.
        complete = {
            name: source.complete(now) if self._reads_files or not source.is_file else FOREVER
            for name, source in self.sources.items()
        }
        earliest = min([now, *(complete[name] for name, source in self.sources.items() if source.fields)])
        self._pipeline(bisect.bisect_right(self._starts, earliest) - 1)
        settled = []
        self.complete = now
        for epoch, pipeline in sorted(self._pipelines.items()):
            over = epoch + 1 < len(self._starts) and earliest >= self._starts[epoch + 1]
            pipeline.step(dict.fromkeys(complete, FOREVER) if over else complete)
            for outlet in pipeline.outlets:
                self.complete = min(self.complete, outlet.stage.complete)
                if outlet.stage.output:
                    settled.append((outlet, outlet.stage.output))
            if over:
                del self._pipelines[epoch]
        return settled

    def _pipeline(self, epoch: int) -> Pipeline:
        if epoch not in self._pipelines:
            self._pipelines[epoch] = Pipeline(
                self._station, self.sources, self._counters, self._starts[epoch]
            )
        return self._pipelines[epoch]

    def _split(self, times: Ints) -> Iterator[tuple[Pipeline, slice]]:
        cuts = [*times.searchsorted(self._starts).tolist(), len(times)]
        for epoch, (first, last) in enumerate(itertools.pairwise(cuts)):
            if first < last:
                yield self._pipeline(epoch), slice(first, last)
