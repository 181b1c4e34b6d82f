"""Channel samples to finished records, across all tables."""

from collections.abc import Collection, Iterable, Mapping

from daqd.derived.base import Recent
from daqd.engine.clock_faults import ClockFaults
from daqd.engine.deriver import Deriver
from daqd.engine.fields import channel_fields, withhold_mistimed
from daqd.engine.outages import Outages
from daqd.engine.panes import Panes
from daqd.engine.pipeline import Outlet
from daqd.engine.quality.inspector import Inspector
from daqd.engine.samples import Samples
from daqd.engine.windows import Windows
from daqd.measurements import moments as m
from daqd.measurements.flags import Flag
from daqd.measurements.moments import Moments
from daqd.measurements.records import Layout, Record, rounded
from daqd.station.settings import Station
from daqd.times import DAY, FOREVER


class Tables:
    def __init__(
        self,
        station: Station,
        names: Collection[str],
        clock_faults: ClockFaults,
        resume: Mapping[str, int],
        recent: Recent | None,
    ) -> None:
        self._station, self._clock_faults, self._resume = station, clock_faults, resume
        self._panes = Panes(station)
        self._inspector = Inspector(station, self._panes.length, recent)
        self.choices = self._inspector.choices
        self._stale_after = {name: station.stale_after(name) for name in station.channels}
        self._windows = {name: Windows(station.tables[name], station.site.timezone) for name in names}
        self._memory = max(table.length for table in station.tables.values()) + DAY
        self._deriver = Deriver(station, recent)
        self._digest = station.digest()
        self._height_changes = {
            name: ch.height.changes for name, ch in station.channels.items() if ch.height.changes
        }
        self._layouts: dict[tuple[object, ...], Layout] = {}
        self._spans: dict[str, int] = {}
        """For the channels whose samples are means or sums: over how long."""
        self._outages: dict[str, Outages] = {}
        """For the channels whose samples come from counts."""
        self.records: list[Record] = []
        self.events = self._inspector.events

    def put(self, settled: Iterable[tuple[Outlet, Samples]]) -> None:
        for outlet, samples in settled:
            self._panes.put(outlet, samples)
            if outlet.stage.spans:
                self._spans |= dict.fromkeys(outlet.channels, outlet.stage.every)
            for column, name in enumerate(outlet.channels if "unread" in samples.extras else ()):
                if name not in self._outages:
                    self._outages[name] = Outages(outlet.stage.every, self._station.kind_of(name) == "rain")
                self._outages[name].note(samples, column)

    def advance(self, complete: int) -> None:
        """Closes what ends at or before `complete`."""
        self._add_panes(complete)
        self._close_until(complete)

    def finish(self) -> None:
        """Closes the windows that hold the last samples, as they are."""
        self._add_panes(FOREVER)
        self._close_until(FOREVER - 1, for_good=True)

    def _add_panes(self, complete: int) -> None:
        while (start := self._panes.first_start) + self._panes.length <= complete:
            self._close_until(start)
            moments = self._panes.reduce(start)
            if moments.table[m.SEEN].any():
                self._inspector.inspect(start, moments)
                self._deriver.observe(start, moments, self._panes)
                for windows in self._windows.values():
                    windows.add(start, moments)

    def _close_until(self, time: int, for_good: bool = False) -> None:
        while (end := min(windows.next_end for windows in self._windows.values())) <= time:
            records = []
            for name, windows in self._windows.items():
                if windows.next_end == end:
                    start, moments = windows.close(for_good)
                    if moments and end > self._resume.get(name, -FOREVER):
                        records.append(self._record(name, start, end, moments, for_good))
            if records := [record for record in records if record.values]:
                self.events += self._deriver.apply(records)
                for record in records:
                    record.values = rounded(record)
                self.records += records
            self._clock_faults.forget_before(end - self._memory)
            for outages in self._outages.values():
                outages.forget_before(end - self._memory)

    def _record(self, name: str, start: int, end: int, moments: Moments, for_good: bool) -> Record:
        table, clock_faults = self._station.tables[name], self._clock_faults.flags(start, end)
        if table.length == table.every == DAY:
            moments = self._inspector.inspect_day(start, end, moments)
        columns = zip(
            self._station.channels.items(), moments.table.T.tolist(), moments.flags.tolist(), strict=True
        )
        values, seen = {}, False
        for (channel_name, channel), column, bits in columns:
            sampled_as = channel.best_of[0] if channel.best_of else channel_name
            span = self._spans.get(sampled_as, 0)
            if span > table.every and (start % span or end % span):
                continue  # a ten-minute mean is no one-minute mean
            values[channel_name] = channel_fields(
                channel, column, bits | clock_faults, end - start, table.min_coverage
            )
            if channel_name in self._outages and not bits & Flag.STAND_IN:
                last_time = None if for_good or bits & Flag.EXCLUDED else column[m.LAST_TIME]
                self._outages[channel_name].mend(
                    values[channel_name], start, end, column[m.WEIGHT], last_time
                )
            if bits & Flag.TIMING:
                withhold_mistimed(values[channel_name], sampled_as in self._outages, end - start)
            if end - column[m.LAST_TIME] > self._stale_after[channel_name]:
                values[channel_name]["flags"].append("stale")
            seen = seen or column[m.SEEN] > 0
        for channel_name, changes in self._height_changes.items():
            if channel_name in values and any(start < change < end for change in changes):
                values[channel_name]["flags"].append("height_changed")
        return Record(name, start, end, values if seen else {}, self._layout(name, end - 1))

    def _layout(self, table: str, time: int) -> Layout:
        key = (table, *(self._station.channels[name].height.at(time) for name in self._height_changes))
        if key not in self._layouts:
            self._layouts[key] = Layout(
                self._digest, self._station.series(table, time), self._station.site.id
            )
        return self._layouts[key]
