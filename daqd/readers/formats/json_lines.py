"""Reads records that daqd wrote as JSON Lines, as if they were the CSV of the same records."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC
from typing import Any

import msgspec
import numpy as np

from daqd.readers.formats.makers import own_label
from daqd.readers.formats.preamble import Preamble
from daqd.readers.labels import Label
from daqd.readers.rows import Rows, Stamp
from daqd.readers.text.file import TextFile
from daqd.times import parse_time


class _Line(msgspec.Struct):
    station: str
    start: str
    end: str
    values: dict[str, dict[str, Any]]
    units: dict[str, str] = {}


class JsonLinesFile:
    def __init__(self, file: TextFile, fields: Sequence[str], stamp: Stamp | None) -> None:
        self._file, self._fields = file, fields
        self.preamble = Preamble(format="daqd JSON Lines", zone=UTC, stamp=stamp or "end")
        units: dict[str, str] = {}
        for _, lines in self._lines(note_damage=False):  # a field is absent wherever it is undefined
            for line in lines:
                self.preamble.station = line.station
                for name, values in line.values.items():
                    units |= {f"{name}_{field}": line.units.get(name, "") for field in values}
        self.names = list(units)
        self._units = list(units.values())
        self.places = [self.names.index(field) if field in units else None for field in fields]

    def label(self, place: int) -> Label:
        return own_label(self.names[place], self._units[place])

    def rows(self) -> Iterator[Rows]:
        for numbers, lines in self._lines(note_damage=True):
            times = [parse_time(getattr(line, self.preamble.stamp or "end")) for line in lines]
            values = [self._numbers(line) for line in lines]
            yield Rows(np.array(times), np.array(numbers), np.array(values, np.float64))

    def _numbers(self, line: _Line) -> list[float]:
        cells = {
            f"{name}_{field}": value
            for name, values in line.values.items()
            for field, value in values.items()
            if isinstance(value, int | float) and abs(value) < 1e300
        }
        return [cells.get(field, math.nan) for field in self._fields]

    def _lines(self, note_damage: bool) -> Iterator[tuple[list[int], list[_Line]]]:
        for batch in self._file.lines():
            numbers, lines = [], []
            for number, text in enumerate(batch.split(), batch.first):
                try:
                    line = msgspec.json.decode(text, type=_Line)
                    parse_time(line.start), parse_time(line.end)
                except (ValueError, RecursionError):
                    if note_damage and text.strip():
                        self._file.skip(number, "line(s) that are not records")
                    continue
                numbers.append(number)
                lines.append(line)
            if lines:
                yield numbers, lines
