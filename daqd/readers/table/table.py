"""A table's rows, in batches, and its columns by name."""

import sys
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Floats
from daqd.readers.formats.units import is_unit, known_unit
from daqd.readers.table.decimals import DecimalMarks, DoubtfulMarkError
from daqd.readers.table.grid import Grid
from daqd.readers.table.header import (
    SPACES,
    filled_width,
    find_header,
    is_comment,
    is_data,
    name_key,
    split_rows,
    split_unit,
)
from daqd.readers.table.layout import find_trailer, short_widths, whole_rows
from daqd.readers.table.numbers import is_blank, parse_numbers, unit_in, without_unit
from daqd.readers.text.converted import convert
from daqd.readers.text.file import HOLE, TextFile
from daqd.readers.text.lines import NO_LINES, Lines
from daqd.readers.undecided import UndecidedError

_HEAD_LINES = 3000
_SAMPLE_ROWS = 50
_MOST_LISTED = 20


class Batch(NamedTuple):
    lines: Sequence[int]
    rows: list[list[str]]
    misfits: list[int]
    """The numbers of the lines that have too few cells or too many, or a hole."""

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]


class TextTable:
    def __init__(
        self,
        file: TextFile,
        expected: Collection[str] = (),
        *,
        separator: str | None = None,
        decimal: str | None = None,
        names: Sequence[str] = (),
        only: Mapping[str, str] | None = None,
    ) -> None:
        """`expected` are names that help to find the header; `names` replace those in it. `only` chooses
        the rows that have these cells in these columns.
        """
        self.file = file
        convert(file)
        head = next(whole_rows(file.lines()), NO_LINES).split()[:_HEAD_LINES]
        if not any(map(str.strip, head)):
            raise InputError(f"{file.path}: the file is empty")
        self.trailer = find_trailer(file.last_lines())
        """The lines of words that follow the table."""
        self._end = file.count_lines() + 1 - len(self.trailer) if self.trailer else sys.maxsize
        self.header = find_header(head[: self._end - 1], expected, separator)
        self.names = [*names, *self.header.names[len(names) :]]
        self._only = {self.require(name): cell for name, cell in (only or {}).items()}
        self.passed_over: dict[str, None] = {}
        """Some of the cells for which `only` has left rows out."""
        if only and not self.header.row:  # each of a Campbell logger's arrays has a width of its own
            rows = split_rows(head, self.header.separator)
            if any(chosen := [line * self._is_chosen(row) for line, row in zip(head, rows, strict=True)]):
                self.header = find_header(chosen, expected, self.header.separator)
                self.names = [*names, *self.header.names[len(names) :]]
        rows = split_rows(self.trailer, self.header.separator)
        if any(len(row) == len(self.names) and is_data(row) and "=" not in row[0] for row in rows):
            self._end, self.trailer = self._end + len(rows), []
        self._keys = list(map(name_key, self.header.row or self.header.names))
        self._title = split_rows(self.header.above, self.header.separator)
        self._refuse_earlier_table()
        self._decimal, self._marks = decimal, DecimalMarks(self.header.separator, bool(file.made_of))
        first = self.header.first_line - 1
        self._sample = split_rows(head[first : first + _SAMPLE_ROWS], self.header.separator)
        self._cell_units: dict[int, str] = {}
        self._short = short_widths(head[first:], self.header, len(self.names))

    def _is_chosen(self, row: Sequence[str]) -> bool:
        for column, wanted in self._only.items():
            # A spreadsheet drops the zeros before a number.
            if (cell := "".join(row[column : column + 1]).strip()).lstrip("0") != wanted.lstrip("0"):
                if len(self.passed_over) < _MOST_LISTED:
                    self.passed_over[cell] = None
                return False
        return True

    def _refuse_earlier_table(self) -> None:
        """Of two joined tables the wider may have been found, and the first would pass for its title."""
        above = self._title
        for index, row in enumerate(above):
            under = (later for later in above[index + 1 : index + 5] if len(later) == len(row))
            if self._begins_as_header(row) and any(later[0][:1].isdigit() for later in under):
                raise self.second_header(len(above) + 1)

    def _begins_as_header(self, row: Sequence[str]) -> bool:
        if filled_width(row) < 2 or not self._keys or name_key(row[0]) != self._keys[0]:
            return False
        return not is_data(row[1:]) and not row[1].strip()[:1].isdigit()

    def second_header(self, line: int) -> InputError:
        return InputError(
            f"{self.file.path}:{line}: a second header, with other columns or units; split the file here"
        )

    def find(self, name: str) -> int | None:
        """The column of that name. Where that leaves one column, case, punctuation and a unit may differ."""
        key = _loose(name)
        row = self.header.row if self.names == self.header.names else []
        for matches in (
            [index for index, own in enumerate(self.names) if own == name],
            [index for index, own in enumerate(self.names) if own.casefold() == name.casefold()],
            [index for index, own in enumerate(self.names) if _loose(own) == key],
            [index for index, own in enumerate(self.names) if _loose(split_unit(own)[0]) == key],
            [index for index, own in enumerate(row) if _loose(own) == key],
            [index for index, own in enumerate(row) if _loose(split_unit(own)[0]) == key],
            [index for index in range(len(self.names)) if name == f"column{index + 1}"],
        ):
            if len(matches) > 1:
                places = " and ".join(f"{index + 1} ('{self.names[index]}')" for index in matches[:2])
                raise InputError(f"{self.file.path}: '{name}' could be either of the columns {places}")
            if matches:
                return matches[0]
        return None

    def require(self, name: str) -> int:
        if (column := self.find(name)) is None:
            raise InputError(f"{self.file.path}: there is no column '{name}'{suggest(name, self.names)}")
        return column

    def unit(self, column: int) -> str:
        """As the file spells it, after the column's name, under it or in its cells; else empty."""
        under = [cell.strip("[]() ") for cell in self.under(column)]
        return split_unit(self.names[column])[1] or next(filter(is_unit, under), "".join(under[:1]))

    def under(self, column: int) -> tuple[str, ...]:
        """The cells between the column's name and its numbers, and the unit that those carry."""
        cells = ("".join(row[column : column + 1]) for row in self.header.below)
        return (*cells, *filter(None, [self._unit_in_cells(column)]))

    def _unit_in_cells(self, column: int) -> str:
        if column not in self._cell_units:
            cells = [row[column] for row in self._sample if column < len(row) and not is_blank(row[column])]
            for unit, count in Counter(map(unit_in, cells)).most_common(1):
                stated = known_unit(split_unit(self.names[column])[1])
                is_usual = 2 * count > len(cells) and stated in (None, known_unit(unit))
                self._cell_units[column] = unit if is_usual else ""
        return self._cell_units.get(column, "")

    def batches(self) -> Iterator[Batch]:
        """The rows from the first one of data on, without blank rows and comments."""
        return map(self.batch, self.lines())

    def lines(self) -> Iterator[Lines]:
        """The lines of each batch."""
        for lines in whole_rows(self.file.lines()):
            if (inside := lines.between(self.header.first_line, self._end)).count:
                yield inside

    def grid(self, lines: Lines, places: Sequence[int]) -> Grid | None:
        """Gives these columns' numbers many times sooner than `batch`. None if the lines need that."""
        if self._only or self.header.separator == SPACES or any(map(self._unit_in_cells, places)):
            return None
        if self._decimal == "," or not (self._decimal or self._marks.are_points(places)):
            return None
        return Grid.of(lines, self.header.separator, len(self.names))

    def batch(self, lines: Lines) -> Batch:
        width, texts = len(self.names), lines.split()
        rows = split_rows(texts, self.header.separator)
        batch = Batch(kept := list[int](), [], [])
        for line, row in enumerate(rows, lines.first):
            if HOLE in texts[line - lines.first]:
                batch.misfits.append(line)
                continue
            if len(row) != width or not row[0][:1].isdigit():
                filled = filled_width(row)
                if not filled or (is_comment(row[0]) and len(row) != width):
                    continue
                if row[0] == "TOA5" or row in self._title:  # of another file that was joined on
                    continue
                if self._begins_as_header(row) and list(map(name_key, row[:filled])) != self._keys:
                    raise self.second_header(line)
            if self._only and not self._is_chosen(row):
                continue
            if len(row) in self._short and line != self.file.open_line:
                row += [""] * (width - len(row))
            if len(row) != width and not filled_width(row) <= width <= len(row):
                batch.misfits.append(line)
                continue
            kept.append(line)
            batch.rows.append(row)
        return batch

    def numbers(self, batch: Batch, column: int) -> tuple[Floats, list[int]]:
        """A column's values, with NaN where there is none, and the rows that hold something else."""
        cells = batch.cells(column)
        if unit := self._unit_in_cells(column):
            cells = without_unit(cells, unit)
        try:
            return parse_numbers(cells, self._decimal or self._marks.of(column, cells, batch.rows))
        except DoubtfulMarkError as doubt:
            raise UndecidedError(
                f"{self.file.path}:{batch.lines[doubt.row]}: the {doubt.name} in '{cells[doubt.row]}' could "
                "mark decimals or thousands; save the file with decimal points and no marks for thousands "
                "or, for a logger's files, set 'decimal' in the driver",
                decimal="," if doubt.name == "comma" else ".",
            ) from None


def _loose(name: str) -> str:
    """`u*` is not `u`, nor `T+1` `T-1`."""
    return name_key(name.replace("*", " star ").replace("+", " plus "))


class Columns(NamedTuple):
    values: dict[str, Floats]
    units: dict[str, str]
    """As the file spells them; empty where it gives none."""
    lines: list[int]
    """Each row's line in the file."""


def read_columns(path: Path, names: Sequence[str], optional: Sequence[str] = ()) -> Columns:
    """Whole columns of a small table, under the names asked for. Raises InputError for any faulty row.

    An optional column may be absent, and its empty cells are NaN. Without a header, `names` are the
    first columns, in order.
    """
    with TextFile(path) as file:
        table = TextTable(file, [*names, *optional])
        if table.names[: len(names)] == [f"column{index + 1}" for index in range(len(names))]:
            table.names[: len(names)] = names
        places = {name: table.require(name) for name in names}
        places |= {name: place for name in optional if (place := table.find(name)) is not None}
        whole = Batch(lines := list[int](), [], [])
        for batch in table.batches():
            if batch.misfits:
                raise InputError(f"{path}:{batch.misfits[0]}: expected a row of {len(table.names)} cells")
            lines += batch.lines
            whole.rows.extend(batch.rows)
        if not lines:
            raise InputError(f"{path}: there are no rows of numbers")
        values = {name: _strict(table, whole, place, name in names) for name, place in places.items()}
        return Columns(values, {name: table.unit(place) for name, place in places.items()}, lines)


def _strict(table: TextTable, batch: Batch, column: int, required: bool) -> Floats:
    values, wrong = table.numbers(batch, column)
    for row in np.flatnonzero(np.isnan(values)).tolist() if required else wrong:
        raise InputError(
            f"{table.file.path}:{batch.lines[row]}: expected a number for '{table.names[column]}', "
            f"got '{batch.rows[row][column].strip()[:40]}'"
        )
    return values
