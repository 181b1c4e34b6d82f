"""Reads a logger's table: any that has a time in each row."""

from collections.abc import Iterator, Sequence
from datetime import UTC

import numpy as np

from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Floats, Ints
from daqd.readers.formats.preamble import read_preamble
from daqd.readers.labels import Label, read_label
from daqd.readers.rows import Rows, Stamp
from daqd.readers.settings import FileDriver
from daqd.readers.table import Batch, TextTable
from daqd.readers.table.header import name_key
from daqd.readers.table.numbers import compass_point, is_blank
from daqd.readers.text.file import TextFile
from daqd.readers.text.lines import NO_LINES, Lines
from daqd.readers.time.cells import UNKNOWN, TimeCells
from daqd.readers.time.columns import find_time_columns, rival_times, stamp_named, unclear_zone, zone_named
from daqd.readers.time.local import LocalTime
from daqd.readers.undecided import UndecidedError

NO_READING = (-9999.0, -9999.9, -9999.99, -99999.0, -7999.0, -6999.0)
"""Loggers' usual marks, which need no declaring."""

_SAMPLE_ROWS = 50
_ENOUGH_ROWS = 10


class LoggerFile:
    """`fields` are the columns to read. Those that the file lacks are NaN."""

    def __init__(
        self, file: TextFile, driver: FileDriver, fields: Sequence[str], stamp: Stamp | None
    ) -> None:
        self._file, self._driver = file, driver
        expected = [*fields, *(driver.time.names.values() if driver.time else ())]
        expected += driver.rows or ()
        self.table = TextTable(
            file,
            expected,
            separator=driver.separator,
            decimal=driver.decimal,
            names=driver.columns,
            only=driver.rows,
        )
        self.names = self.table.names
        self.preamble = read_preamble(self.table)
        self.places = [self.table.find(field) for field in fields]
        self.first_batch = next((batch for batch in self.table.batches() if batch.rows), None)
        self.times: TimeCells | None = None
        self._is_unix = False
        self._units_line: int | None = None
        if not self.first_batch:
            if driver.rows and self.table.passed_over:
                name, cell = next(iter(driver.rows.items()))
                raise InputError(
                    f"{file.path}: no row has '{cell}' in '{name}'{suggest(cell, self.table.passed_over)}"
                )
            return
        sample = self.first_batch.rows[:_SAMPLE_ROWS]
        if columns := driver.time or find_time_columns(self.table.names, sample, stamp):
            self.times = TimeCells(self.table, columns, driver, sample)
            self._is_unix = not driver.time and columns.epoch is not None
            # The title's zone may be that of another column, or the site's.
            legend = self.preamble.note(columns.column or "").description
            own_zone = zone_named(self.times.label) or zone_named(legend)
            self.preamble.zone = UTC if self._is_unix else own_zone or self.preamble.zone
            self.preamble.stamp = self.preamble.stamp or stamp_named(columns.column or "")

    def label(self, place: int) -> Label:
        return read_label(self.names[place], self.table.under(place), self.preamble.note(self.names[place]))

    def rival_times(self) -> list[str]:
        if not self.times or not self.first_batch or set(self.times.places) != {"column"}:
            return []
        chosen = self.names[self.times.places["column"]]
        return rival_times(self.names, self.first_batch.rows[:_SAMPLE_ROWS], chosen)

    def numbers(self, batch: Batch, place: int) -> tuple[Floats, list[int]]:
        """As the table's, with points of the compass in degrees, and 0 for the speed of a calm."""
        values, wrong = self.table.numbers(batch, place)
        if wrong and (self.label(place).quantity in ("wind_direction", "angle") or self.has_points(place)):
            degrees = {row: compass_point(batch.rows[row][place]) for row in wrong}
            values[wrong] = np.array(list(degrees.values()), float)
            wrong = [row for row in wrong if degrees[row] is None]
        elif wrong and self.label(place).quantity == "wind_speed":
            calms = [row for row in wrong if batch.rows[row][place].strip().lower() == "calm"]
            values[calms], wrong = 0, sorted({*wrong} - {*calms})
        _blank_marks(values)
        return values, wrong

    def has_points(self, place: int) -> bool:
        """Whether a column is written in points of the compass. `N` and `S` alone may be flags."""
        cells = {cell.strip() for cell in self.first_batch.cells(place)} if self.first_batch else set()
        points = [cell for cell in cells if compass_point(cell) is not None]
        if 2 * len(points) <= sum(not is_blank(cell) for cell in cells):
            return False
        return max(map(len, points)) > 1 or self.label(place).quantity == "wind_direction"

    def rows(self) -> Iterator[Rows]:
        if self.first_batch and not self.times:
            raise InputError(
                f"{self._file.path}:{self.first_batch.lines[0]}: found no date and time in this row; name "
                "the columns, as in driver: {protocol: file, time: NAME}, time: {date: NAME, hhmm: NAME} "
                "or, for a count of days, time: {column: NAME, epoch: 1899-12-30, unit: 1d}"
            )
        zone = UTC if self._is_unix else self._driver.timezone or self.preamble.zone or UTC
        return LocalTime(zone, self._driver.repeated_hour, self._file).to_utc(self._wall_rows())

    def _wall_rows(self) -> Iterator[tuple[Rows, Ints]]:
        before = NO_LINES
        for lines in self.table.lines():
            above, before = before, lines
            if lines.count >= _ENOUGH_ROWS and (plain := self._plain_rows(lines)):
                yield plain
                continue
            batch = self.table.batch(lines)
            if batch.rows and batch.lines[0] == self._file.open_line:
                self._drop_torn_cell(batch, self.table.batch(above).rows)
            if batch.misfits:
                what = f"row(s) that do not have {len(self.table.names)} cells"
                self._file.skip(batch.misfits[0], what, len(batch.misfits))
            if not batch.rows or not self.times:
                continue
            walls, offsets = self.times.read(batch)
            if np.all(offsets == UNKNOWN):
                self._assume_utc(self.times.label)
            if not (timed := walls != UNKNOWN).all():
                for row in np.flatnonzero(~timed).tolist():
                    self._untimed(batch.lines[row], batch.rows[row])
                kept = np.flatnonzero(timed).tolist()
                batch = Batch([batch.lines[row] for row in kept], [batch.rows[row] for row in kept], [])
            if batch.rows:
                yield Rows(walls[timed], np.array(batch.lines), self._values(batch)), offsets[timed]

    def _plain_rows(self, lines: Lines) -> tuple[Rows, Ints] | None:
        if not self.times or not self.times.is_one_column:
            return None
        places = [place for place in self.places if place is not None]
        if not (grid := self.table.grid(lines, [*places, *self.times.counted])):
            return None
        if not (times := self.times.read_grid(grid)) or (numbers := grid.numbers(places)) is None:
            return None
        walls, offset = times
        if offset == UNKNOWN:
            self._assume_utc(self.times.label)
        values = np.full((lines.count, len(self.places)), np.nan)
        values[:, [place is not None for place in self.places]] = numbers.T
        _blank_marks(values)
        rows = Rows(walls, np.arange(lines.first, lines.first + lines.count), values)
        return rows, np.full(lines.count, offset)

    def _drop_torn_cell(self, last: Batch, above: list[list[str]]) -> None:
        """A download that broke off leaves 1 of 12.75. A file typed by hand lacks its last line end too."""
        row, place = last.rows[0], len(self.names) - 1
        lengths = [len(other[place]) for other in above if other[place]]
        is_short = len(lengths) >= _ENOUGH_ROWS and 0 < len(row[place]) < min(lengths)
        if is_short and place in self.places and len(row) == place + 1:
            self._file.skip(last.lines[0], "cell(s) that the end of the file seems to cut short")
            row[place] = ""

    def _assume_utc(self, label: str) -> None:
        if self._driver.timezone or self.preamble.zone:
            return
        if hint := self.preamble.unclear_zone or unclear_zone(label):
            raise UndecidedError(
                f"{self._file.path}: '{hint}' in the header does not tell the time zone for certain; "
                "set it, as in driver: {protocol: file, timezone: UTC+1}",
                timezone=UTC,
            )
        self.preamble.utc_assumed = True

    def _untimed(self, line: int, row: list[str]) -> None:
        """Files that were joined repeat their header, which must not have changed."""
        header = self.table.header
        own = list(map(name_key, header.row or header.names))
        keys = list(map(name_key, row[: len(own)]))
        if keys == own:
            self._units_line = line + 1 if header.below else None
            return
        if [cell.strip() for cell in row] in header.below:
            return
        if line == self._units_line or (2 * len(set(keys) & set(own)) >= len(own) and len(own) > 1):
            raise self.table.second_header(line)
        self._file.skip(line, "row(s) whose time cannot be read")

    def _values(self, batch: Batch) -> Floats:
        values = np.full((len(batch.rows), len(self.places)), np.nan)
        for index, place in enumerate(self.places):
            if place is not None:
                values[:, index], wrong = self.numbers(batch, place)
                if wrong:
                    what = f"cell(s) of '{self.table.names[place]}' that are not numbers"
                    self._file.skip(batch.lines[wrong[0]], what, len(wrong))
        return values


def _blank_marks(values: Floats) -> None:
    if (large := abs(values) >= -max(NO_READING)).any():
        values[large & (np.isinf(values) | np.isin(values, NO_READING))] = np.nan
