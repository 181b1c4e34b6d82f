"""Reads the files of a replay."""

import bisect
import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec.structs import replace

from daqd.errors import InputError
from daqd.history.file_check import FileCheck
from daqd.history.progress import progress
from daqd.measurements.readings import Entry, Exchange, Reading
from daqd.readers.formats.captures import FORM, read_capture
from daqd.readers.formats.recognise import is_archive, open_measurements
from daqd.readers.rows import Rows
from daqd.readers.settings import FileDriver
from daqd.readers.text.file import TextFile
from daqd.readers.text.paths import Input, parse_inputs
from daqd.readers.time.sorting import Spool
from daqd.station.settings import Station
from daqd.store.archive import ArchiveFile, in_order
from daqd.store.lines import parse_lines
from daqd.store.timeline import read_corrected
from daqd.store.wrong_boots import at_true_times, wrong_boots
from daqd.times import FOREVER, parse_time

log = logging.getLogger(__name__)

_ARCHIVE_NAME = re.compile(r"(\d{8,})-(\d{8}T\d{6}Z)\.log(\.gz)?")
Batches = Iterator[tuple[str, Rows]]


class ReplayFiles:
    """Puts every row in `spool`. But one archive's own files stay in `archive`, in the order of writing,
    since only that order gives the daemon's records where its clock stepped.
    """

    def __init__(self, station: Station, arguments: Sequence[str]) -> None:
        self.station = station
        self.spool = Spool()
        self.checks: dict[str, FileCheck] = {}
        inputs = parse_inputs(arguments, station.instruments)
        self.archive = _one_archive(inputs)
        self._only = inputs[0].instrument
        try:
            if not self.archive:
                self._read_all(inputs)
        except BaseException:
            self.spool.close()
            raise

    def archive_entries(self) -> Iterator[tuple[list[Entry], float]]:
        for done, file in enumerate(self.archive):
            for entries in read_corrected(file):
                if self._only:
                    entries = [one for one in entries if getattr(one, "instrument", self._only) == self._only]
                if entries:
                    yield entries, done / len(self.archive)

    def _read_all(self, inputs: Sequence[Input]) -> None:
        empty = []
        with progress("reading") as show:
            for done, (instrument, path) in enumerate(inputs):
                self.spool.begin_file(path)
                with TextFile(path) as file:
                    count = 0
                    for name, rows in self._batches(file, instrument):
                        self.spool.add(name, rows)
                        count += len(rows.times)
                        show((done + file.fraction_read) / len(inputs))
                    if not count and file.skipped():
                        raise InputError("\n".join([f"{path}: no row could be read", *file.skipped()]))
                    empty += [] if count else [f"{path}: the file holds no readings"]
                    for message in file.skipped():
                        log.warning("%s", message)
        if len(empty) == len(inputs):
            raise InputError("\n".join(empty))
        for message in empty:
            log.warning("%s", message)
        completed = {name: check.conclude() for name, check in self.checks.items()}
        self.station = replace(self.station, instruments=self.station.instruments | completed)

    def _batches(self, file: TextFile, name: str | None) -> Batches:
        instruments = self.station.instruments
        if not file.start().strip():
            next(file.raw_chunks(), None)  # raises if that is for damage
            return iter(())
        if is_archive(file, list(instruments)):
            return self._archive_rows(file, name)
        if name is None and len(instruments) != 1:
            raise InputError(
                f"{file.path}: say whose file this is, as INSTRUMENT={file.path}; "
                f"the instruments are: {', '.join(instruments) or 'none'}"
            )
        name = name or next(iter(instruments))
        drivers = instruments[name].driver.values
        if not any(isinstance(driver, FileDriver) for driver in drivers):
            return self._capture_rows(file, name)
        if len(drivers) > 1:
            raise InputError(
                f"{file.path}: the driver of {name} has a history; give the logger's files an instrument "
                "of their own, and the channels a history in 'from'"
            )
        assert isinstance(drivers[0], FileDriver)
        return self._logger_rows(file, name, drivers[0])

    def _logger_rows(self, file: TextFile, name: str, driver: FileDriver) -> Batches:
        check = self.checks.get(name) or FileCheck(self.station, name)
        if not check.fields:
            raise InputError(f"{file.path}: no channel reads from {name}")
        measurements = open_measurements(file, driver, check.fields, self.station.instruments[name].stamp)
        self.checks[name] = check
        check.note_file(file.path, measurements)
        for rows in measurements.rows():
            check.note_times(rows.times)
            yield name, rows
        check.check_series(file.path, measurements, bool(driver.rows))

    def _capture_rows(self, file: TextFile, name: str) -> Batches:
        instrument = self.station.instruments[name]
        wrappers = [instrument.codec(driver).captured for driver in instrument.driver.values]
        changes = [since - instrument.clock_offset for since, _ in instrument.driver.entries[1:]] or [FOREVER]
        times: list[int] = []
        for times, lines, frames in read_capture(file):
            if max(times) < changes[0]:
                readings = list(map(wrappers[0], frames))
            else:
                pairs = zip(times, frames, strict=True)
                readings = [wrappers[bisect.bisect_right(changes, time)](frame) for time, frame in pairs]
            yield name, Rows.of_readings(times, lines, readings)
        if not times and file.skipped():
            raise InputError("\n".join([f"{file.path}: no row could be read; {FORM}", *file.skipped()]))

    def _archive_rows(self, file: TextFile, only: str | None) -> Batches:
        live = {
            name
            for name, instrument in self.station.instruments.items()
            if only in (None, name) and not isinstance(instrument.driver.values[-1], FileDriver)
        }
        for first, lines in file.byte_lines():
            entries, damaged = parse_lines(lines)
            if damaged:
                file.skip(first + damaged[0], "damaged line(s)", len(damaged))
            left_out = set(damaged)
            numbers = [
                first + index
                for index, line in enumerate(lines)
                if index not in left_out and line.strip() and not line.startswith(b"#")
            ]
            found: dict[str, list[tuple[int, int, tuple[Exchange, ...]]]] = defaultdict(list)
            for number, entry in zip(numbers, entries, strict=True):
                if isinstance(entry, Reading) and entry.instrument in live:
                    found[entry.instrument].append((entry.time, number, entry.exchanges))
            for name, readings in found.items():
                yield name, Rows.of_readings(*zip(*readings, strict=True))


def _one_archive(inputs: Sequence[Input]) -> list[ArchiveFile]:
    """The files in the order of writing, if their names show them to be of one archive; else none."""
    files: list[ArchiveFile] = []
    folders: dict[int, Path] = {}
    for instrument, path in inputs:
        match = _ARCHIVE_NAME.fullmatch(path.name)
        if not match or instrument != inputs[0].instrument or not path.is_file():
            return []
        try:
            file = ArchiveFile(int(match[1]), parse_time(match[2]), path)
        except ValueError:
            return []
        if folders.setdefault(file.number, path.parent) != path.parent:
            return []
        files.append(file)
    ordered = in_order(files)
    return at_true_times(ordered, wrong_boots(ordered))
