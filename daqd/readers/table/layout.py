"""What is not one whole row to a line: cells with line breaks, short rows, and the words after a table."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from daqd.readers.table.header import SPACES, Header, is_data, split_rows
from daqd.readers.text.lines import Lines

_MOST_BREAKS, _SAMPLE_ROWS = 20, 200
_OPENS_CELL = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
_CLOSES_CELL = re.compile(r'(?:[^"]|"")*" *(?:[,;\t|]|$)')
_BEGINS_ROW = re.compile(r'("?)\d[\d./: TZ+-]*\1[,;\t|]')
_NUMBER_FIRST = re.compile(r'[\s"]*[+\-−]?[.,]?\d')
_SETTING = re.compile(r'"?[A-Za-z#\[][^,;\t]*?(=|: )|"?\[.*\]\W*$|# ')
_PROSE = re.compile(r"[^\W\d]\S* [^,;\t|]+ [^,;\t|]+ ")
_GAP = re.compile(r'[\s,;|"]*$|"?\[.*\]\W*$')


def whole_rows(batches: Iterable[Lines]) -> Iterator[Lines]:
    """Joins the lines of a quoted cell. Empty lines stay in their place, so that the numbers hold."""
    held: list[str] = []
    for batch in batches:
        if not held and not _has_odd_quotes(batch.text):
            yield batch
            continue
        first, lines, held = batch.first - len(held), held + batch.split(), []
        for at in [at for at, line in enumerate(lines) if line.count('"') % 2]:
            if lines[at].count('"') % 2 and _OPENS_CELL.search(lines[at]) and not _join(lines, at):
                lines, held = lines[:at], lines[at:]
                break
        if lines:
            yield Lines.of(first, lines)
        after = first + len(lines)
    if held:
        yield Lines.of(after, held)


def _has_odd_quotes(text: bytes) -> bool:
    """In any one line."""
    if b'"' not in text:
        return False
    data = np.frombuffer(text, np.uint8)
    quotes = np.flatnonzero(data.compress((data == ord('"')) | (data == ord("\n"))) == ord('"'))
    return bool(len(quotes) % 2 or np.any(quotes[1::2] - quotes[::2] > 1))


def _join(lines: list[str], first: int) -> bool:
    """False if the lines end too soon to tell. A stray quote must not swallow the rows after it."""
    is_open = True
    for last in range(first + 1, first + _MOST_BREAKS):
        if last == len(lines):
            return False
        line = lines[last]
        if _BEGINS_ROW.match(line):
            break
        if line.count('"') % 2:
            is_open = not _CLOSES_CELL.match(line)
            break
    if not is_open:
        lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
    return True


def short_widths(lines: list[str], header: Header, width: int) -> set[int]:
    """The lengths at which rows end by the logger's habit, and not since they were torn.

    Either the full rows have only notes after that, or such rows come between the short ones time and again.
    Rows that turn short for good may have lost a column in the middle.
    """
    if header.separator == SPACES or not header.row:
        return set()
    rows = [row for row in split_rows(lines[:_SAMPLE_ROWS], header.separator) if len(row) > 1]
    full = [row for row in rows if len(row) == width]
    counts = Counter(len(row) for row in rows if len(row) < width and is_data(row))
    returns = Counter(len(row) for row, later in itertools.pairwise(rows) if len(later) == width)
    return {
        short
        for short, count in counts.items()
        if full
        and 2 * count >= len(rows)
        and (returns[short] > 2 or not any(is_data(row[short:]) for row in full))
    }


def find_trailer(lines: list[str]) -> list[str]:
    """Among a file's last lines: those after the rows and a gap."""
    start = len(lines)
    for at in reversed(range(len(lines))):
        if _GAP.match(lines[at]):
            start = at
        elif _is_row(lines[at]):
            return lines[start:]
    return []


def _is_row(line: str) -> bool:
    if _NUMBER_FIRST.match(line):
        return True
    if _SETTING.match(line):
        return False
    rows = (split_rows([line], separator)[0] for separator in "\t;|,")
    is_split = not _PROSE.match(line) and any(len(row) > 1 and is_data(row) for row in rows)
    return is_split or bool(re.search(r"\d:\d\d", line))
