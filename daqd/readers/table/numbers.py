"""Numbers in table cells."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from daqd.measurements.arrays import Floats
from daqd.readers.formats.units import known_unit
from daqd.readers.labels.spellings import COMPASS_POINTS

_NO_VALUE = {"", ".", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "missing", "m", "mm"}
_NO_VALUE |= {"-" * length for length in range(1, 9)}
_NO_DIRECTION = {"calm", "variable", "var", "vrb"}
_WITH_UNIT = re.compile(r"\s*([+\-−]?[\d.,]*\d)\s*([^\d\s.,:+-].{0,11}?)\s*")
GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}


def is_blank(cell: str) -> bool:
    """Whether the cell says that there is no value."""
    return cell.strip().lower() in _NO_VALUE


def unit_in(cell: str) -> str:
    """`mph` for `5.2 mph`."""
    match = _WITH_UNIT.fullmatch(cell)
    return match[2] if match and known_unit(match[2]) else ""


def without_unit(cells: Sequence[str], unit: str) -> list[str]:
    """A cell in another unit stays as it is, and so is no number."""
    matches = map(_WITH_UNIT.fullmatch, cells)
    return [
        match[1] if match and known_unit(match[2]) == known_unit(unit) else cell
        for cell, match in zip(cells, matches, strict=True)
    ]


def compass_point(cell: str) -> float | None:
    """The degrees for `NNW`. A calm has NaN."""
    word = re.sub("[ -]", "", cell.lower())
    return math.nan if word in _NO_DIRECTION else COMPASS_POINTS.get(word)


def parse_numbers(cells: Sequence[str], decimal: str) -> tuple[Floats, list[int]]:
    """The values, with NaN where there is none, and the positions of the cells that are no numbers."""
    wrong = []
    try:
        values = np.array(_with_points(cells, decimal), dtype=np.float64)
    except ValueError:
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = _parse_number(cell, decimal)
            except ValueError:
                values[index] = math.nan
                wrong.append(index)
    values[np.isinf(values)] = math.nan
    return values, wrong


def _with_points(cells: Sequence[str], decimal: str) -> Sequence[str]:
    """The cells in a form for `float`. Raises ValueError where `float` would misread one."""
    text = "\n".join(cells)
    if "_" in text or (decimal == "," and "." in text):
        raise ValueError
    if decimal == ",":
        cells = text.replace(",", ".").split("\n")
    return [cell or "nan" for cell in cells] if "" in cells else cells


def _parse_number(cell: str, decimal: str) -> float:
    if is_blank(cell):
        return math.nan
    text = cell.strip() if cell.isascii() else unicodedata.normalize("NFKC", cell).strip().replace("−", "-")
    if GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal}]", "", text)
    if "_" in text:
        raise ValueError
    return float(text.replace(decimal, "."))
