"""Recognises a file that holds the rows of several turbines, stations or arrays."""

import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from daqd.readers.formats.loggers import LoggerFile
from daqd.readers.labels.spellings import SERIES_WORDS
from daqd.readers.labels.words import words_of
from daqd.readers.table import TextTable
from daqd.readers.table.header import split_rows
from daqd.readers.table.numbers import is_blank
from daqd.readers.time.cells import UNKNOWN

_MOST_ROWS = 2_000_000
_MOST_LISTED = 8


class Series(NamedTuple):
    column: str
    cells: list[str]
    """One for each series."""
    is_certain: bool
    """The column's name says so too."""

    def advice(self) -> str:
        listed = ", ".join(self.cells[:_MOST_LISTED]) + ", ..." * (len(self.cells) > _MOST_LISTED)
        return (
            f"the rows are of {len(self.cells)} series, which '{self.column}' tells apart: {listed}; "
            "give each an instrument of its own, with driver: "
            f'{{protocol: file, rows: {{"{self.column}": "{self.cells[0]}"}}}}'
        )


def find_series(source: LoggerFile) -> Series | None:
    """A column within each of whose values the times are distinct, though most come more than once."""
    if not source.times or not source.first_batch:
        return None
    first = source.first_batch
    is_named = [not SERIES_WORDS.isdisjoint(words_of(name)) for name in source.names]
    candidates = [
        place
        for place, cell in enumerate(first.rows[0][: len(source.names)])
        if place not in source.times.places.values()
        and (is_named[place] or (any(map(str.isalpha, cell)) and not is_blank(cell)))
    ]
    if not candidates:
        return None
    used = next((place for place in source.places if place is not None), None)
    codes: dict[int, dict[str, int]] = {place: {} for place in candidates}
    parts, count = [], 0
    for batch in source.table.batches():
        if batch.rows and count < _MOST_ROWS:
            columns = [source.times.read(batch)[0]]
            for place, known in codes.items():
                columns.append(
                    np.array([known.setdefault(c.strip(), len(known)) for c in batch.cells(place)])
                )
            # Rows that fill different columns of one time are no rivals.
            is_filled = np.array([used is None or not is_blank(row[used]) for row in batch.rows])
            parts.append(np.array(columns)[:, is_filled & (columns[0] != UNKNOWN)])
            count += len(batch.rows)
    times, *columns = np.concatenate(parts, axis=1)
    distinct, ranks, counts = np.unique(times, return_inverse=True, return_counts=True)
    if 10 * (len(times) - len(distinct)) < len(times) or not len(times):
        return None
    for place, column in sorted(zip(candidates, columns, strict=True), key=lambda one: not is_named[one[0]]):
        pairs = len(np.unique(ranks * len(codes[place]) + column))
        if pairs >= 0.95 * len(times) and len(codes[place]) <= 2 * counts.max():
            return Series(source.names[place], list(codes[place]), is_named[place])
    return None


def find_arrays(table: TextTable) -> Series | None:
    """An older Campbell logger writes no header, and begins each row with its array's number and the year."""
    if table.header.row:
        return None
    batches = itertools.islice(table.file.lines(), 8)
    rows = [row for _, lines in batches for row in split_rows(lines, table.header.separator) if len(row) > 3]
    arrays = Counter(row[0].strip() for row in rows)
    has_years = 2 * sum(len(row[1]) == 4 and "1980" <= row[1] < "2100" for row in rows) > len(rows)
    if has_years and len(arrays) <= 20 and all(array.isdigit() and len(array) < 4 for array in arrays):
        return Series("column1", [array for array, _ in arrays.most_common()], is_certain=False)
    return None
