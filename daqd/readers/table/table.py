"""A table's rows, in batches, and its columns by name."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Floats
from daqd.readers.table.decimals import DecimalMarks, DoubtfulMarkError
from daqd.readers.table.header import (
    filled_width,
    find_header,
    is_comment,
    is_data,
    name_key,
    split_rows,
    split_unit,
)
from daqd.readers.table.numbers import parse_numbers
from daqd.readers.text.file import HOLE, TextFile

_HEAD_LINES = 3000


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
    ) -> None:
        """`expected` are names that help to find the header; `names` replace those in it."""
        self.file = file
        head = next(file.lines(), (1, list[str]()))[1][:_HEAD_LINES]
        if not any(map(str.strip, head)):
            raise InputError(f"{file.path}: the file is empty")
        self.header = find_header(head, expected, separator)
        self._keys = list(map(name_key, self.header.names))
        self._refuse_earlier_table()
        self.names = [*names, *self.header.names[len(names) :]]
        self._decimal, self._marks = decimal, DecimalMarks(self.header.separator)

    def _refuse_earlier_table(self) -> None:
        """Of two joined tables the wider may have been found, and the first would pass for its title."""
        above = split_rows(self.header.above, self.header.separator)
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
        for matches in (
            [index for index, own in enumerate(self.names) if own == name],
            [index for index, own in enumerate(self.names) if own.casefold() == name.casefold()],
            [index for index, own in enumerate(self.names) if _loose(own) == key],
            [index for index, own in enumerate(self.names) if _loose(split_unit(own)[0]) == key],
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
        """As the file spells it, after the column's name or in the row under it; else empty."""
        under = "".join(self.header.below[0][column : column + 1]) if self.header.below else ""
        return split_unit(self.names[column])[1] or under.strip("[]() ")

    def batches(self) -> Iterator[Batch]:
        """The rows from the first one of data on, without blank rows and comments."""
        width = len(self.names)
        preamble = split_rows(self.header.above, self.header.separator)
        for number, lines in self.file.lines():
            start = max(self.header.first_line - number, 0)
            rows = split_rows(lines[start:], self.header.separator)
            batch = Batch(kept := list[int](), [], [])
            for line, row in enumerate(rows, number + start):
                if HOLE in lines[line - number]:
                    batch.misfits.append(line)
                    continue
                if len(row) != width or not row[0][:1].isdigit():
                    filled = filled_width(row)
                    if not filled or (is_comment(row[0]) and len(row) != width):
                        continue
                    if row[0] == "TOA5" or row in preamble:  # of another file that was joined on
                        continue
                    if self._begins_as_header(row) and list(map(name_key, row[:filled])) != self._keys:
                        raise self.second_header(line)
                    if not filled <= width <= len(row):
                        batch.misfits.append(line)
                        continue
                kept.append(line)
                batch.rows.append(row)
            if rows:
                yield batch

    def numbers(self, batch: Batch, column: int) -> tuple[Floats, list[int]]:
        """A column's values, with NaN where there is none, and the rows that hold something else."""
        cells = batch.cells(column)
        try:
            return parse_numbers(cells, self._decimal or self._marks.of(column, cells, batch.rows))
        except DoubtfulMarkError as doubt:
            raise InputError(
                f"{self.file.path}:{batch.lines[doubt.row]}: the {doubt.name} in '{cells[doubt.row]}' could "
                "mark decimals or thousands; save the file with decimal points and no marks for thousands "
                "or, for a logger's files, set 'decimal' in the driver"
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
