"""Reads the lines above and below a table as keys with values."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from daqd.readers.table.header import SPACES, filled_width, name_key, split_rows

_KEY_AND_VALUE = re.compile(r"([^\W\d][^:=]{0,120}?)\s*(?::(?!\d\d)|=)\s*(.*)")
_KEY_AND_SPACES = re.compile(r"(\S+) {2,}(.*)")
_SECTION = re.compile(r"\[(.+)\]")


class Fact(NamedTuple):
    section: str
    """The sensor's block that it stands in, such as `ch3`; or else empty."""
    key: str
    """As `name_key` gives it."""
    value: str


def read_facts(lines: Sequence[str], separator: str) -> list[Fact]:
    lines = [line.lstrip("# ") for line in lines]
    separator = "\t" if separator == SPACES else separator
    rows = [[cell.strip() for cell in row[: filled_width(row)]] for row in split_rows(lines, separator)]
    rows = list(filter(None, rows))
    facts, section, is_read = [], "", False
    for row, under in zip(rows, [*rows[1:], []], strict=False):
        if is_read:
            is_read = False
        elif match := _SECTION.fullmatch(separator.join(row)):
            section = name_key(match[1])
        else:
            # A row of keys over a row of values.
            is_read = len(row) == len(under) > 2 and all(re.fullmatch(r"[^\W\d][^:=]*", key) for key in row)
            for key, value in zip(row, under, strict=True) if is_read else _pairs(row, separator):
                if name_key(key) == "channel":
                    section = f"ch{value}"
                facts.append(Fact(section, name_key(key), value.strip()))
    return facts


def _pairs(row: list[str], separator: str) -> Iterator[tuple[str, str]]:
    matches = [match for cell in row if (match := _KEY_AND_VALUE.fullmatch(cell)) and match[2]]
    line = separator.join(row)
    if len(matches) > 1 or (matches and matches[0][0] != row[0]):
        yield from ((match[1], match[2]) for match in matches)
    elif match := (matches and _KEY_AND_VALUE.fullmatch(line)) or _KEY_AND_SPACES.fullmatch(line):
        yield match[1], match[2]
    elif len(row) > 3 and not len(row) % 2 and all(re.fullmatch(r"-?[\d.]+", cell) for cell in row[1::2]):
        yield from zip(row[::2], row[1::2], strict=True)
    elif len(row) > 1:
        yield row[0], separator.join(filter(None, row[1:]))
