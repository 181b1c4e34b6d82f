"""Readings to channel samples, each under the settings that were in force at its time."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from daqd.config.channels import Channel
from daqd.engine.pipeline import Counters, Outlet, Pipeline
from daqd.engine.samples import Samples
from daqd.engine.sources import FrameCounts, Source
from daqd.measurements.arrays import Floats, Ints
from daqd.station.settings import Station
from daqd.times import FOREVER, SECOND


class Sampler:
    """Each stretch between two `since` dates gets a pipeline of its own, which knows no history."""

    def __init__(self, station: Station, counts: Mapping[str, FrameCounts], pane: int) -> None:
        self._station = station
        readers: dict[str, dict[str, list[Channel]]] = defaultdict(lambda: defaultdict(list))
        for channel in station.channels.values():
            for used in channel.used_fields:
                owner, _, field = used.partition(".")
                readers[owner][field] += [channel] if used in channel.source.values else []
        self.sources = {
            name: Source(instrument, readers[name], counts[name], pane)
            for name, instrument in station.instruments.items()
        }
        self._starts = [-FOREVER, *station.changes()]
        self._pipelines: dict[int, Pipeline] = {}
        self._counters: Counters = {}
        self._reads_files = False
        self.complete = -FOREVER
        """Every sample before this time has been put out."""

    def add_columns(self, instrument: str, stamps: Ints, columns: Mapping[str, Floats]) -> None:
        self._reads_files = True
        if len(stamps):
            self._admit(instrument, self.sources[instrument].from_columns(stamps, columns))

    def interrupt(self) -> None:
        """The daemon stopped, or its clock stepped: no frame is owed any longer."""
        for source in self.sources.values():
            source.interrupt()

    def opened(self) -> None:
        for source in self.sources.values():
            source.opened()

    def clock_stepped(self, before: int) -> None:
        """All that came before the step must have been taken."""
        for (_, field), counter in self._counters.items():
            if source := self.sources.get((field or "").partition(".")[0]):
                # Readings that are moved up to `before` lie a microsecond apart.
                counter.clock_stepped(source.last, before + source.instrument.clock_offset + SECOND // 10)

    def step(self, now: int) -> list[tuple[Outlet, Samples]]:
        """The samples that are settled, given that no later reading is stamped before `now`."""
        complete = {}
        for name, source in self.sources.items():
            samples, complete[name] = source.take(now)
            if samples:
                self._admit(name, samples)
            if source.is_file and not self._reads_files:  # a live station does not wait for it
                complete[name] = FOREVER
        earliest = min([now, *(complete[name] for name, source in self.sources.items() if source.fields)])
        self._pipeline(bisect.bisect_right(self._starts, earliest) - 1)
        settled = []
        self.complete = now
        for epoch, pipeline in sorted(self._pipelines.items()):
            end = self._starts[epoch + 1] if epoch + 1 < len(self._starts) else FOREVER + 1
            over = earliest >= end
            # A counter must have finished in one pipeline before it goes on in the next.
            pipeline.step({name: FOREVER if over or time >= end else time for name, time in complete.items()})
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

    def _admit(self, instrument: str, samples: Samples) -> None:
        cuts = [*samples.times.searchsorted(self._starts).tolist(), len(samples)]
        for epoch, (first, last) in enumerate(itertools.pairwise(cuts)):
            if first < last:
                self._pipeline(epoch).inlets[instrument].waiting.put(samples.rows(np.s_[first:last]))
