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
_IDENTIFYING = SERIES_WORDS | {"wind", "number", "no", "nr", "code"}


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
    has_repeats = 3 * len(np.unique(source.times.read(first)[0])) <= 2 * len(first.rows)
    candidates = [
        place
        for place, cell in enumerate(first.rows[0][: len(source.names)])
        if place not in source.times.places.values()
        and (
            is_named[place]
            or (any(map(str.isalpha, cell)) and not is_blank(cell))
            or (has_repeats and 2 * len(set(first.cells(place))) <= len(first.rows))
        )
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


def find_turns(source: LoggerFile) -> Series | None:
    """An identifier whose values take turns, as where each station has its own times."""
    for place, name in enumerate(source.names):
        words = set(words_of(name))
        if source.first_batch and words & SERIES_WORDS - {"height"} and words <= _IDENTIFYING:
            cells = [cell.strip() for cell in source.first_batch.cells(place) if not is_blank(cell)]
            distinct = list(dict.fromkeys(cells))
            if len(distinct) > 1 and len(list(itertools.groupby(cells))) >= 3 * len(distinct):
                return Series(name, distinct, is_certain=False)
    return None


def find_arrays(table: TextTable) -> Series | None:
    """An older Campbell logger writes no header, and begins each row with its array's number and the year."""
    if table.header.row:
        return None
    lines = [line for batch in itertools.islice(table.file.lines(), 8) for line in batch.split()]
    rows = [row for row in split_rows(lines, table.header.separator) if len(row) > 3]
    arrays = Counter(row[0].strip() for row in rows)
    has_years = 2 * sum(len(row[1]) == 4 and "1980" <= row[1] < "2100" for row in rows) > len(rows)
    if has_years and len(arrays) <= 20 and all(array.isdigit() and len(array) < 4 for array in arrays):
        return Series("column1", [array for array, _ in arrays.most_common()], is_certain=False)
    return None
