"""Adds the derived values to records."""

import graphlib
import logging
import math
from collections.abc import Collection
from typing import Any

from daqd.derived import derived_type
from daqd.derived.base import Computation, Recent
from daqd.derived.inputs import Inputs, if_possible
from daqd.engine.panes import Panes
from daqd.measurements.moments import Moments
from daqd.measurements.records import Event, Fields, Record
from daqd.station.references import derived_graph
from daqd.station.settings import Station

log = logging.getLogger(__name__)


class Deriver:
    def __init__(self, station: Station, recent: Recent | None = None, given: Collection[str] = ()) -> None:
        """The records come with the derived values in `given`."""
        self._station = station
        self._recent: Recent = recent or (lambda table: iter(()))
        order = graphlib.TopologicalSorter(derived_graph(station)).static_order()
        self._computations = [
            derived_type(station.kind_of(name)).computation(
                name, station.derived[name], station, self._recent
            )
            for name in order
            if name not in given
        ]
        self._latest: dict[str, Record | None] = {}
        self._failing: set[str] = set()
        self._booms = any(channel.boom for channel in station.channels.values())

    def observe(self, start: int, moments: Moments, panes: Panes) -> None:
        """Takes each pane that has samples, after the records that end at or before its `start`."""
        for computation in self._computations:
            computation.observe(start, moments)
            if computation.sampled:
                samples = panes.last_samples(computation.sampled)
                computation.observe_samples(start, start + panes.length, samples)

    def apply(self, records: list[Record]) -> list[Event]:
        """Adds each derived value to its table's record. The records all have one `end`."""
        by_table = {record.table: record for record in records}
        self._latest.update(by_table)
        events: list[Event] = []
        for computation in self._computations:
            if record := by_table.get(computation.settings.table):
                record.values[computation.name] = self._compute(computation, record)
                events += computation.events
                computation.events.clear()
        return events

    def _compute(self, computation: Computation[Any], record: Record) -> Fields:
        out: Fields = {}
        flags: list[str] = []
        inputs = Inputs(record, computation.settings.min_coverage, self.current)
        try:
            with if_possible(flags):
                computation.compute(inputs, out, flags)
        except Exception as error:  # the measurements in the record matter more than any estimate
            self._report(computation, record.end, error)
            return {"flags": ["error"]}
        fields = {
            key: value for key, value in out.items() if type(value) is not float or math.isfinite(value)
        }
        if len(fields) < len(out) and not flags:
            flags.append("undefined")
        if inputs.suspect:
            flags.append("suspect_input")
        used = (
            record.values.get(use.name, {})
            for use in computation.settings.uses()
            if use.kind != "wind_direction"
        )
        if self._booms and any("shadow" in given.get("flags", ()) for given in used):
            flags.append("shadow")
        fields["flags"] = list(dict.fromkeys(flags))
        return fields

    def _report(self, computation: Computation[Any], time: int, error: Exception) -> None:
        if computation.name not in self._failing:
            self._failing.add(computation.name)
            log.debug("derived value %s failed", computation.name, exc_info=error)
            message = f"could not be computed ({error!r}); such records are flagged 'error'"
            computation.events.append(Event(time, "error", "derived_failed", computation.name, message))

    def current(self, name: str, time: int) -> Fields:
        """A derived value in the last record that its table was due to make by `time`."""
        if name not in self._station.derived:
            return {}
        table = self._station.derived[name].table
        if table not in self._latest:
            self._latest[table] = next((old for old in self._recent(table) if old.end <= time), None)
        record = self._latest[table]
        if record and 0 <= time - record.end < self._station.tables[table].every:
            return record.values.get(name, {})
        return {}
