"""Wires the stages that lead from instruments to channels, for a time in which no setting changes."""

import graphlib
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from daqd.config.calibration import Counter
from daqd.engine.convert import ConvertStage
from daqd.engine.counters import Differencer
from daqd.engine.grid import GridStage
from daqd.engine.joins import Column, FormulaStage, WindStage
from daqd.engine.quality.spikes import SpikeStage
from daqd.engine.samples import Stage
from daqd.engine.sources import FieldStage, Source
from daqd.station.references import channel_graph
from daqd.station.settings import Station

S = TypeVar("S", bound=Stage)
Counters = dict[tuple[str, str | None], Differencer]
"""By channel and field. They outlive a pipeline, so that a change elsewhere loses no count."""


class Outlet(NamedTuple):
    """A stage whose columns are these channels, finished."""

    channels: tuple[str, ...]
    stage: Stage


class Pipeline:
    def __init__(
        self, station: Station, sources: Mapping[str, Source], counters: Counters, time: int
    ) -> None:
        self._station, self._sources, self._counters, self._time = station, sources, counters, time
        self._stages: list[Stage] = []
        self.inlets = {name: self._add(FieldStage(source.instrument)) for name, source in sources.items()}
        self.outlets: list[Outlet] = []
        self._columns = {
            f"{name}.{field}": Column(self.inlets[name], position)
            for name, source in sources.items()
            for position, field in enumerate(source.fields)
        }
        for instrument, names in self._groups():
            self._wire_group(instrument, names)
        for name in graphlib.TopologicalSorter(channel_graph(station)).static_order():
            self._wire_dependent(name)

    def step(self, complete: Mapping[str, int]) -> None:
        """`complete` has, for each instrument, the time before which all of its samples are in."""
        for name, inlet in self.inlets.items():
            inlet.complete = complete[name]
        for stage in self._stages:
            stage.step()

    def _add(self, stage: S) -> S:
        self._stages.append(stage)
        return stage

    def _groups(self) -> list[tuple[str, list[str]]]:
        """The channels of one instrument that are treated alike, and so can share arrays."""
        groups: dict[tuple[str, object], list[str]] = defaultdict(list)
        for name, channel in self._station.channels.items():
            if source := channel.source.at(self._time):
                special = channel.quantity if channel.quantity in ("wind_direction", "rain") else None
                treatment = (special, bool(channel.counter), channel.speed and name)
                groups[source.partition(".")[0], treatment].append(name)
        return [(instrument, names) for (instrument, _), names in groups.items()]

    def _wire_group(self, instrument: str, names: list[str]) -> None:
        channels = [self._station.channels[name] for name in names]
        positions = [self._columns[channel.source.at(self._time) or ""].position for channel in channels]
        stage = self._convert(self.inlets[instrument], positions, names)
        grid = self._sources[instrument].instrument.grid
        if grid and channels[0].quantity != "rain":  # interpolation would change its sum
            stage = self._add(GridStage(stage, grid, directions=channels[0].quantity == "wind_direction"))
        self._columns |= {name: Column(stage, position) for position, name in enumerate(names)}
        if not channels[0].speed:
            self.outlets.append(Outlet(tuple(names), stage))

    def _wire_dependent(self, name: str) -> None:
        channel = self._station.channels[name]
        if channel.formula and all(used in self._columns for used in channel.formula.names):
            inputs = {used: self._columns[used] for used in channel.formula.names}
            stage = self._convert(self._add(FormulaStage(channel.formula, inputs)), [0], [name])
            self._columns[name] = Column(stage, 0)
        if name not in self._columns:  # its history starts later
            return
        cups = (self._station.channels[channel.speed].best_of or (channel.speed,)) if channel.speed else ()
        if speeds := [self._columns[cup] for cup in cups if cup in self._columns]:
            stage = self._add(WindStage(self._columns[name], speeds))
            self._columns[name] = Column(stage, 0)
        if channel.formula or channel.speed:
            self.outlets.append(Outlet((name,), self._columns[name].stage))

    def _convert(self, inputs: Stage, positions: list[int], names: list[str]) -> Stage:
        channels = [self._station.channels[name] for name in names]
        companions = [
            {key: self._columns[field].position for key, field in ch.companions.items()} for ch in channels
        ]
        counters = [self._counter(name, inputs.every) for name in names if channels[0].counter]
        stage = self._add(ConvertStage(inputs, positions, companions, channels, counters, self._time))
        spikes = [channel.qc.limits(channel.quantity, inputs.every).spike for channel in channels]
        return self._add(SpikeStage(stage, spikes)) if any(spikes) else stage

    def _counter(self, name: str, every: int) -> Differencer:
        channel = self._station.channels[name]
        settings = channel.counter if isinstance(channel.counter, Counter) else Counter()
        fresh = Differencer(settings, every, totals=channel.quantity == "rain")
        return self._counters.setdefault((name, channel.source.at(self._time)), fresh)
