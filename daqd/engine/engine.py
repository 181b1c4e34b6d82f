"""The engine: readings in, records out. It does no I/O and has no clock of its own."""

import math
import operator
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import cast

import numpy as np
from msgspec import Struct

from daqd.config.tables import Calendar
from daqd.derived.base import Recent
from daqd.engine.clock_faults import ClockFaults
from daqd.engine.counters import LONGEST_OUTAGE
from daqd.engine.panes import pane_length
from daqd.engine.pipeline import Outlet
from daqd.engine.quality.choice import Choice
from daqd.engine.quality.inspector import quality_memory
from daqd.engine.sampler import Sampler
from daqd.engine.samples import Samples, longest_pause
from daqd.engine.sources import FrameCounts, warm_up
from daqd.engine.tables import Tables
from daqd.engine.timing.pace import PACE_MEMORY
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.flags import flag_names
from daqd.measurements.readings import LARGE_STEP, ClockStep, Entry, Mark, Reading
from daqd.measurements.records import Event, LiveValue, Record
from daqd.station.settings import Station
from daqd.times import FOREVER, SECOND


class Step(Struct):
    """What became known in one call."""

    records: list[Record]
    events: list[Event]
    _settled: list[tuple[Outlet, Samples]]
    _choices: Sequence[Choice] = ()

    def samples(self) -> list[tuple[tuple[str, ...], Samples]]:
        """The new samples, each batch with the channels of its columns."""
        return [(outlet.channels, samples) for outlet, samples in self._settled]

    def live(self, every_sample: bool) -> list[LiveValue]:
        """The new samples, or only the newest of each channel."""
        values = []
        for outlet, samples in self._settled:
            newest_only = not every_sample and bool(samples.rows(np.s_[-1:]).present().all())
            recent = samples.rows(np.s_[-1:]) if newest_only else samples
            for time, row, flags in zip(
                recent.times.tolist(), recent.values.tolist(), recent.flags.tolist(), strict=True
            ):
                for channel, value, bits in zip(outlet.channels, row, flags, strict=True):
                    if bits or not math.isnan(value):
                        values.append(
                            LiveValue(channel, time, None if math.isnan(value) else value, flag_names(bits))
                        )
        values += [chosen for choice in self._choices for chosen in choice.live(values)]
        return values if every_sample else list({value.channel: value for value in values}.values())


class Engine:
    """Live logging, a restart, replay and reprocessing all feed this, and get the same records.

    `tables` limits the work to those tables and the ones that they depend on. `resume` has the end of each
    table's last stored record, up to which none is made again; `recent` gives those stored records.
    """

    _now: int
    _sampler: Sampler
    _tables: Tables

    def __init__(
        self,
        station: Station,
        *,
        tables: Collection[str] | None = None,
        resume: Mapping[str, int] | None = None,
        recent: Recent | None = None,
    ) -> None:
        self._station = station
        self._wanted = station.tables.keys() if tables is None else tables
        self.counts = {name: FrameCounts() for name in station.instruments}
        self._clock_faults = ClockFaults()
        self._step = Step([], [], [])
        self._pane = pane_length(station)
        self._start(resume or {}, recent)

    @property
    def next_due(self) -> int:
        """When `advance` may next close a record."""
        complete = self._sampler.complete
        pane_end = complete - complete % self._pane + self._pane
        # Past that, a counter or a logger still owes the sample that covers the end of the pane.
        return pane_end if pane_end > self._now else self._now + SECOND // 4

    def feed(self, entries: Sequence[Entry]) -> None:
        """Takes what the archive holds, in its order."""
        first = 0
        for index in [index for index, entry in enumerate(entries) if type(entry) is not Reading]:
            self._feed_readings(entries[first:index])
            self._note(entries[index])
            first = index + 1
        self._feed_readings(entries[first:])

    def add(self, instrument: str, times: Ints, columns: Mapping[str, Floats]) -> None:
        """Takes rows of a logger's file, with their times as stamped and rising. NaN is missing.

        From the first call on, even with no rows, records wait for the instruments that are files.
        """
        self._sampler.add_columns(instrument, times, columns)

    def advance(self, now: int) -> Step:
        """Nothing fed later may be stamped before `now`, unless a clock step comes first."""
        self._now = max(self._now, now)
        self._settle(self._now)
        self._tables.advance(self._sampler.complete)
        return self._take_step()

    def finish(self) -> Step:
        """Ends a replay. The last records may be partial."""
        self._sampler.interrupt()
        self._settle(FOREVER)
        self._tables.finish()
        return self._take_step()

    def _start(self, resume: Mapping[str, int], recent: Recent | None) -> None:
        self._now = -FOREVER
        self._sampler = Sampler(self._station, self.counts, self._pane)
        self._tables = Tables(
            self._station, self._station.tables_for(self._wanted), self._clock_faults, resume, recent
        )

    def _settle(self, now: int) -> None:
        with np.errstate(all="ignore"):  # whatever overflows is rejected by its range
            settled = self._sampler.step(now)
        self._tables.put(settled)
        self._step._settled += settled

    def _take_step(self) -> Step:
        step, self._step = self._step, Step([], [], [])
        step.records += [record for record in self._tables.records if record.table in self._wanted]
        step.events += self._tables.events
        step._choices = self._tables.choices
        self._tables.records.clear()
        self._tables.events.clear()
        return step

    def _note(self, mark: Entry) -> None:
        assert isinstance(mark, Mark | ClockStep)
        if isinstance(mark, ClockStep):
            self._interrupt(mark.before)
            self._sampler.clock_stepped(self._now)
        elif mark.kind in ("start", "stop") and mark.time >= self._now - LARGE_STEP:
            self._interrupt(mark.time)
            self._sampler.opened()
        if mark.time < self._now - LARGE_STEP:
            self._start_afresh(mark)
        else:
            self._clock_faults.note(mark)
        self._now = max(self._now, mark.time)

    def _interrupt(self, time: int) -> None:
        self._now = max(self._now, time)
        self._sampler.interrupt()
        self._settle(self._now)

    def _start_afresh(self, cause: Entry) -> None:
        self._step = self.finish()
        self._start({}, None)
        self._clock_faults.start_afresh(cause.time)
        if isinstance(cause, Mark):
            self._clock_faults.note(cause)

    def _feed_readings(self, readings: Sequence[Entry]) -> None:
        while readings:
            stamps = np.fromiter(map(operator.attrgetter("time"), readings), np.int64, len(readings))
            reached = np.maximum.accumulate(np.maximum(stamps, self._now))
            far_back = np.flatnonzero(stamps < reached - LARGE_STEP)
            count = int(far_back[0]) if len(far_back) else len(readings)
            if count:
                self._route(cast("Sequence[Reading]", readings[:count]), stamps[:count], reached[:count])
                self._now = int(reached[count - 1])
            readings = readings[count:]
            if readings:
                self._start_afresh(readings[0])

    def _route(self, readings: Sequence[Reading], stamps: Ints, reached: Ints) -> None:
        """A reading from before `reached` counts at that time, unless its pane has closed."""
        names = [reading.instrument for reading in readings]
        backdated = stamps < reached
        if names.count(names[0]) == len(names) and not backdated.any():
            if source := self._sampler.sources.get(names[0]):
                source.add_readings(reached, readings, None)
            return
        rows: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(names):
            rows[name].append(row)
        late = stamps < reached - reached % self._pane
        any_late, any_backdated = late.any(), backdated.any()
        for instrument in rows.keys() & self.counts.keys():
            kept = [row for row in rows[instrument] if not late[row]] if any_late else rows[instrument]
            self.counts[instrument].late += len(rows[instrument]) - len(kept)
            if kept:
                self._sampler.sources[instrument].add_readings(
                    reached[kept], [readings[row] for row in kept], backdated[kept] if any_backdated else None
                )


def warm_up_start(station: Station, first_ends: Mapping[str, int]) -> int:
    """Where to start reading the archive so that each table's records after these ends come out whole."""
    starts = []
    for name, end in first_ends.items():
        if name in station.tables:
            calendar = Calendar(station.tables[name], station.site.timezone)
            starts.append(calendar.window_start(calendar.slot(end)))
    memory = max(
        (
            longest_pause(instrument.interval) + warm_up(instrument) + abs(instrument.clock_offset)
            for instrument in station.instruments.values()
        ),
        default=0,
    )
    counts_rain = any(channel.counter and channel.quantity == "rain" for channel in station.channels.values())
    memory += LONGEST_OUTAGE if counts_rain else 2 * PACE_MEMORY
    return min(starts) - memory - quality_memory(station) if starts else -FOREVER
