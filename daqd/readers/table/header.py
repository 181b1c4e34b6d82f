"""Finds the separator, the column names and the first row of data among a file's first lines."""

import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from daqd.readers.formats.units import is_unit
from daqd.readers.labels.spellings import STATISTIC_WORDS, TIME_WORDS
from daqd.readers.labels.words import words_of
from daqd.readers.table.numbers import is_blank, unit_in

SPACES = " "
# A comma comes after the separators that leave room for decimal commas.
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_STARTS_AS_NUMBER = re.compile(r"\s*[+\-−]?[.,]?\d[^a-zA-Z]*(?:$|[eETZ]|[A-Za-z]{3}\b|[AaPp][Mm])")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?]|####)")
_STATISTICS = frozenset[str]().union(*STATISTIC_WORDS.values()) - TIME_WORDS
_UNIT_IN_NAME = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|[(（]([^()]*)[)）])")


class Header(NamedTuple):
    separator: str
    names: list[str]
    """`column1`, `column2` and so on, where the file gives none."""
    row: list[str]
    """The one row that names the data, of which `names` may join two. Empty if there is none."""
    above: list[str]
    """The lines before the names."""
    below: list[list[str]]
    """The rows between the names and the data, such as units."""
    first_line: int
    """The number of the first line that may hold data."""


def name_key(name: str) -> str:
    """What is left of a column's name when letter case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def is_comment(text: str) -> bool:
    return text.startswith("#") and not _SPREADSHEET_ERROR.match(text)


def split_unit(name: str) -> tuple[str, str]:
    """`speed [m/s]` gives `speed` and `m/s`."""
    match = _UNIT_IN_NAME.fullmatch(name)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (name, "")


def split_rows(lines: Sequence[str], separator: str) -> list[list[str]]:
    """One row for each line: a stray quote must not swallow the lines after it."""
    if separator == SPACES:
        return [_split_quoted(line.strip(), SPACES) if '"' in line else line.split() for line in lines]
    return [_split_quoted(line, separator) if '"' in line else line.split(separator) for line in lines]


def _split_quoted(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader((line,), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def filled_width(row: Sequence[str]) -> int:
    """How many cells there are up to the last that holds something."""
    return next((index + 1 for index in reversed(range(len(row))) if row[index].strip()), 0)


def find_header(lines: Sequence[str], expected: Collection[str], separator: str | None) -> Header:
    """`expected` are names that the header may hold, which tell it from titles and units."""
    separator = separator or _find_separator(lines)
    rows = [[cell.strip() for cell in row] for row in split_rows(lines, separator)]
    data = [index for index, row in enumerate(rows) if is_data(row)]
    width = _usual_width([rows[index] for index in data] or [row for row in rows if any(row)])
    at = _names_row(rows, set(data), width, {name_key(name) for name in expected})
    if at is None:
        first = next((index for index in data if len(rows[index]) == width), len(rows))
        return Header(separator, _numbered([""] * width), [], list(lines[:first]), [], first + 1)
    first = next((index for index in data if index > at), len(rows))
    row = [rows[at][0].lstrip("# ") or rows[at][0].strip(), *rows[at][1:]]
    if row[0][:1] == "#" and (separator == SPACES and len(row) != width):
        del row[0]
    below = [other for other in rows[at + 1 : first] if any(other)]
    upper = next((other for other in reversed(rows[:at]) if any(other)), [])
    names = _whole_names(upper if separator != SPACES else [], row, below[0] if below else [])
    names, row = (_numbered(cells[: filled_width(cells)]) for cells in (names, row))
    return Header(separator, names, row, list(lines[:at]), below, first + 1)


def _whole_names(upper: list[str], row: list[str], lower: list[str]) -> list[str]:
    """A name may begin in the row above, as `Wind` over `Speed`, or end in the row below."""
    if len(upper) > 1 and not upper[0] and any(upper) and filled_width(upper) <= len(row):
        return _stacked(upper, row)
    if any(cell and _is_vague(cell, lower) for cell in lower) and len(set(row)) < len(row):
        needs_more = [
            not cell or row.count(cell) > 1 or "" in row[at + 1 : at + 2] for at, cell in enumerate(row)
        ]
        ends = [cell * (needs and not is_unit(cell)) for cell, needs in zip(lower, needs_more, strict=False)]
        return _stacked(row, ends) if any(ends) else row
    return row


def _is_vague(cell: str, row: list[str]) -> bool:
    return row.count(cell) > 1 or _STATISTICS.issuperset(words_of(cell))


def _stacked(upper: list[str], lower: list[str]) -> list[str]:
    names, group = [], ""
    for top, bottom in itertools.zip_longest(upper, lower, fillvalue=""):
        # A spreadsheet's merged cell has its text in its first column only.
        group = top or (group if bottom and _is_vague(bottom, lower) else "")
        names.append(f"{group} {bottom}".strip())
    return names


def _numbered(names: list[str]) -> list[str]:
    return [name or f"column{index + 1}" for index, name in enumerate(names)]


def _usual_width(rows: list[list[str]]) -> int:
    """The commonest among the last rows, since a preamble can be longer than the table."""
    last = Counter[int]()
    for row in rows[-9:]:
        last[len(row)] += 9 if _STARTS_AS_NUMBER.match(row[0]) else 1  # `Height: 60` is of a title
    return max(last, key=lambda width: (last[width], width), default=0)


def _find_separator(lines: Sequence[str]) -> str:
    with_digits = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    sample = (with_digits or lines)[-20:]
    for separator in _SEPARATORS:
        split = [len(row) > 1 and is_data(row) for row in split_rows(sample, separator)]
        if any(split[-3:]) and 3 * sum(split) >= min(len(split), 6):
            return separator
    return next((separator for separator in _SEPARATORS if any(separator in line for line in sample)), ",")


def is_data(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if not is_blank(cell)]
    numbers = sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in filled)
    if 0 < 4 * numbers < len(filled):
        numbers += sum(bool(unit_in(cell)) for cell in filled)
    return numbers > 0 and 4 * numbers >= len(filled) and not is_comment(row[0])


def _names_row(rows: list[list[str]], data: set[int], width: int, keys: set[str]) -> int | None:
    body = [rows[index] for index in sorted(data) if len(rows[index]) == width][-9:]
    # A spreadsheet pads every row to the width of the widest.
    reach = max(map(filled_width, body), default=width)
    if rows and rows[0][:1] == ["TOA5"]:
        return next((at for at in range(1, len(rows)) if 2 * filled_width(rows[at]) > reach), None)
    scores, block, in_table = {}, 0, False
    for index, row in enumerate(rows[: max(data, default=len(rows))]):
        if not any(row):
            continue
        is_wide = 2 * filled_width(row) > reach
        # Names can be numbers, such as heights, but then the row begins with a name.
        if index in data and _STARTS_AS_NUMBER.match(row[0]):
            in_table |= is_wide and len(row) == width
        elif is_wide:
            known = sum(bool({name_key(cell), name_key(split_unit(cell)[0])} & keys) for cell in row)
            leads_to_data = not in_table and len(row) >= reach - 1
            if known or (leads_to_data and (index not in data or _names_time(next(filter(None, row))))):
                fits = filled_width(row) <= width + 1 or (
                    index + 1 in data and len(row) == len(rows[index + 1])
                )
                has_time = any(map(_names_time, row[:reach]))
                names = {cell for cell in row[:reach] if cell and not (len(cell) > 2 and is_unit(cell))}
                # Of rows that do equally well the nearest wins, but not over one that it stands under.
                likeness = fits, has_time, len(names), not is_comment(row[0])
                scores[index] = known, not in_table, likeness, block, -index
                continue
        block += 1
    return max(scores, key=scores.__getitem__, default=None)


def _names_time(cell: str) -> bool:
    words = words_of(cell)
    return not TIME_WORDS.isdisjoint(words) and "zone" not in words and not re.search(r"[:=]( |$)", cell)
