"""Finds the separator, the column names and the first row of data among a file's first lines."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from daqd.readers.table.numbers import is_blank

SPACES = " "
# A comma comes after the separators that leave room for decimal commas.
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_STARTS_AS_NUMBER = re.compile(r"\s*[+\-−]?[.,]?\d[^a-zA-Z]*(?:$|[eETZ]|[A-Za-z]{3}\b|[AaPp][Mm])")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?]|####)")
_UNIT_IN_NAME = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")


class Header(NamedTuple):
    separator: str
    names: list[str]
    """`column1`, `column2` and so on, where the file gives none."""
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
    width = _usual([len(rows[index]) for index in data] or [len(row) for row in rows if any(row)])
    at = _names_row(rows, set(data), width, {name_key(name) for name in expected})
    if at is None:
        first = next((index for index in data if len(rows[index]) == width), len(rows))
        return Header(separator, _numbered([""] * width), list(lines[:first]), [], first + 1)
    first = next((index for index in data if index > at), len(rows))
    names = [rows[at][0].lstrip("# "), *rows[at][1:]]
    if separator == SPACES and not names[0]:
        del names[0]
    below = [row for row in rows[at + 1 : first] if any(row)]
    return Header(separator, _numbered(names[: filled_width(names)]), list(lines[:at]), below, first + 1)


def _numbered(names: list[str]) -> list[str]:
    return [name or f"column{index + 1}" for index, name in enumerate(names)]


def _usual(widths: list[int]) -> int:
    """The commonest among the last widths, since a preamble can be longer than the table."""
    last = Counter(reversed(widths[-9:]))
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
    return numbers > 0 and 4 * numbers >= len(filled) and not is_comment(row[0])


def _names_row(rows: list[list[str]], data: set[int], width: int, keys: set[str]) -> int | None:
    if rows and rows[0][:1] == ["TOA5"]:
        return next((at for at in range(1, len(rows)) if 2 * filled_width(rows[at]) > width), None)
    scores = {}
    last = max(data, default=len(rows))
    for index, row in enumerate(rows[:last]):
        # Names can be numbers, such as heights, but then the row begins with a name.
        if 2 * filled_width(row) <= width or (index in data and _STARTS_AS_NUMBER.match(row[0])):
            continue
        known = sum(bool({name_key(cell), name_key(split_unit(cell)[0])} & keys) for cell in row)
        if known or (index not in data and _leads_to_data(rows, index, data, width)):
            scores[index] = known, len(set(row) - {""}), -index
    return max(scores, key=scores.__getitem__, default=None)


def _leads_to_data(rows: list[list[str]], index: int, data: set[int], width: int) -> bool:
    """Whether a row of words is above the table, and no remark within it."""
    return len(rows[index]) >= width - 1 and not any(
        len(rows[above]) == width and _STARTS_AS_NUMBER.match(rows[above][0])
        for above in data
        if above < index
    )
