"""Captures, logger files and archive files through the engine."""

import logging
import operator
from collections.abc import Collection, Iterator, Sequence
from typing import Self

import numpy as np

from daqd.engine.engine import Engine, Step
from daqd.errors import InputError
from daqd.history.merging import Spans
from daqd.history.progress import progress
from daqd.history.replay_files import ReplayFiles
from daqd.measurements.flags import Flag
from daqd.measurements.readings import Reading
from daqd.measurements.records import Record
from daqd.readers.time.overlaps import one_row_a_time, spread, without_repeats
from daqd.readers.time.sorting import Sorted
from daqd.station.settings import Station
from daqd.times import FOREVER

log = logging.getLogger(__name__)


class Replay:
    """Reads all the files at once, so that a wrong one is refused before any record is made."""

    def __init__(self, station: Station, files: Sequence[str], *, show_progress: bool = True) -> None:
        self._files = ReplayFiles(station, files)
        self.station = self._files.station
        """With the settings that were found from the files."""
        self._show_progress = show_progress
        self._overruled: dict[int, tuple[int, int]] = {}
        """For each file: the first such line, and how many."""
        self._reported = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.spool.close()

    def records(self, table: str, since: int | None = None, until: int | None = None) -> Iterator[Record]:
        for step in self.steps([table], since, until):
            yield from step.records

    def steps(self, tables: Collection[str], since: int | None, until: int | None) -> Iterator[Step]:
        """With the records and events in since < time <= until. The last records may be partial."""
        first, last = -FOREVER if since is None else since, FOREVER if until is None else until
        engine = Engine(self.station, tables=tables)
        unfinished, made, given = set(tables), False, False
        with progress("computing", self._show_progress) as show:
            for step, fraction in (
                self._from_archive(engine) if self._files.archive else self._from_spool(engine)
            ):
                show(fraction)
                made = made or bool(step.records)
                unfinished -= {record.table for record in step.records if record.end > last}
                step.records = [record for record in step.records if first < record.end <= last]
                step.events = [event for event in step.events if first < event.time <= last]
                given = given or bool(step.records)
                yield step
                if not unfinished and not self._files.archive:  # an archive's time may go back
                    break
        if not self._reported:
            self._reported = True
            self._report(engine, tables, made)
            if made and not given:
                log.warning("the files give no records in that period")

    def spans(self) -> dict[str, Spans]:
        """For each instrument, the times that its files cover."""
        if files := self._files.archive:
            whole = Spans((file.start, file.limit) for file in files)
            return dict.fromkeys(self.station.instruments, whole)
        spans = {}
        for name, extents in self._files.spool.extents.items():
            instrument = self.station.instruments[name]
            step, shift = instrument.interval, instrument.clock_offset
            before, after = {"start": (0, step), "end": (step, 0), None: (step - 1, step)}[instrument.stamp]
            covered = ((first + shift - before, last + shift + after) for first, last in extents.values())
            spans[name] = Spans(covered, slack=step // 2)
        return spans

    def _from_archive(self, engine: Engine) -> Iterator[tuple[Step, float]]:
        for entries, fraction in self._files.archive_entries():
            engine.feed(entries)
            yield engine.advance(entries[-1].time), fraction
        yield engine.finish(), 1.0

    def _from_spool(self, engine: Engine) -> Iterator[tuple[Step, float]]:
        checks = self._files.checks
        for name in checks:  # so that the engine waits for them from the start
            engine.add(name, np.empty(0, np.int64), {})
        for batch, horizon, fraction in self._files.spool.merged():
            readings: list[Reading] = []
            for name, rows in batch.items():
                if name in checks:
                    rows = self._logger_rows(name, rows)
                    engine.add(name, rows.times, dict(zip(checks[name].fields, rows.values.T, strict=True)))
                else:
                    rows = without_repeats(rows)
                    readings += map(
                        Reading, rows.times.tolist(), [name] * len(rows.times), rows.values.tolist()
                    )
            if len(batch) > 1:
                readings.sort(key=operator.attrgetter("time"))
            engine.feed(readings)
            yield engine.advance(horizon) if horizon < FOREVER else engine.finish(), fraction

    def _logger_rows(self, name: str, rows: Sorted) -> Sorted:
        resolution = self._files.checks[name].resolution
        if self.station.instruments[name].interval < resolution:
            rows = without_repeats(rows)  # the stamps are too coarse to tell its rows apart
            return rows._replace(times=spread(rows.times, resolution))
        joined, overruled = one_row_a_time(rows)
        for file, line in zip(rows.files[overruled].tolist(), rows.lines[overruled].tolist(), strict=True):
            first, count = self._overruled.get(file, (line, 0))
            self._overruled[file] = first, count + 1
        return joined

    def _report(self, engine: Engine, tables: Collection[str], made: bool) -> None:
        for file, (line, count) in self._overruled.items():
            log.warning(
                "%s: skipped %d row(s) that a later row gives the same time and other values, first on "
                "line %d (if the clock went back for winter, set 'timezone' in the driver)",
                *(self._files.spool.paths[file], count, line),
            )
        for name, counts in engine.counts.items():
            if counts.bad:
                first = self._first_bad_frame(name) or f"{name}: the last: {counts.last_error}"
                if not counts.good:
                    raise InputError(f"{first}; none of the {counts.bad} frame(s) fits the driver of {name}")
                log.warning("%s; skipped %d bad frame(s) of %d", first, counts.bad, counts.bad + counts.good)
        if not made:
            log.warning("no records for %s: a table cannot be finer than a logger's means", ", ".join(tables))

    def _first_bad_frame(self, name: str) -> str | None:
        instrument = self.station.instruments[name]
        for batch, _, _ in self._files.spool.merged():
            if (rows := batch.get(name)) and (driver := instrument.driver.at(int(rows.times[0]))):
                codec = instrument.codec(driver)
                for row in np.flatnonzero(codec.decode(rows.values.tolist()).flags[:, 0] & Flag.BAD_FRAME)[
                    :1
                ]:
                    error = codec.decode([rows.values[row]]).last_error
                    return f"{self._files.spool.paths[rows.files[row]]}:{rows.lines[row]}: {error}"
        return None
