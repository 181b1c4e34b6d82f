"""Tells a column's decimal mark. In 1,234 it could as well set off thousands, so other cells must show it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from daqd.readers.table.numbers import GROUPED

_MARKED = re.compile(r"[+\-−]?[\d.,\s'’]*([.,])\d+([eE][+-]?\d+)?")
_PLAIN_POINT = re.compile(r"^-?(\d+\.(\d\d?|\d{4,})|(0|\d{4,})\.\d+)$", re.M)
_OTHER = {".": ",", ",": "."}


class DoubtfulMarkError(ValueError):
    def __init__(self, row: int, mark: str) -> None:
        self.row, self.name = row, "comma" if mark == "," else "point"


class _Evidence:
    def __init__(self, cells: Iterable[str]) -> None:
        self.certain = Counter[str]()
        self.doubtful: dict[str, int] = {}
        """For each mark, the first cell in which it could be either."""
        self.grouped = False
        """Whether a cell such as 1,234.5 shows that thousands are set off."""
        for index, cell in enumerate(cells):
            if match := _MARKED.fullmatch(cell := cell.strip()):
                mark = match[1]
                if GROUPED[_OTHER[mark]].fullmatch(cell.replace("−", "-")):
                    self.doubtful.setdefault(mark, index)
                elif cell.count(mark) == 1:
                    self.certain[mark] += 1
                    self.grouped |= _OTHER[mark] in cell


class DecimalMarks:
    """Each column has its own, since a sheet that was pasted together can hold both."""

    def __init__(self, separator: str, is_converted: bool) -> None:
        self._separator = separator
        self._expects_points = is_converted or separator == ","
        self._known: dict[int, str] = {}

    def are_points(self, columns: Sequence[int]) -> bool:
        """Whether a point in these columns can only mark decimals, by what they have shown so far."""
        shown = {self._known.get(column) for column in columns}
        return self._expects_points or shown - {None} == {"."}

    def of(self, column: int, cells: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
        """For a batch of a column's cells. Raises DoubtfulMarkError."""
        text, known = "\n".join(cells), self._known.get(column)
        if known and _OTHER[known] not in text:
            return known
        if "," not in text and "." not in text:
            return "."
        if "," not in text and (self._expects_points or _PLAIN_POINT.search(text)):
            mark = "."
        elif (own := _Evidence(cells)).certain:
            ((mark, _),) = own.certain.most_common(1)
            if _OTHER[mark] in own.doubtful and not own.grouped:
                raise DoubtfulMarkError(own.doubtful[_OTHER[mark]], _OTHER[mark])
        elif not own.doubtful:
            return known or "."
        else:
            mark = self._by_neighbours(own.doubtful, cells, rows)
        self._known[column] = mark
        return mark

    def _by_neighbours(
        self, doubtful: dict[str, int], cells: Sequence[str], rows: Sequence[Sequence[str]]
    ) -> str:
        mark, row = next(iter(doubtful.items()))
        others = _Evidence(cell for row in rows for cell in row)
        shown = set(others.certain)
        if len(doubtful) == 1:
            if shown == {mark}:
                return mark
            # 998 beside 1.013 hints at thousands.
            hundreds = any(re.fullmatch(r"\d{3}", cell.strip()) for cell in cells)
            if shown == {_OTHER[mark]} and (hundreds or others.grouped or self._separator == ","):
                return _OTHER[mark]
            if not shown and not hundreds and (mark == "." or self._separator == ";"):
                return mark
        raise DoubtfulMarkError(row, mark)
