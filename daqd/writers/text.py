"""Records as lines of CSV, TOA5 or JSON. A writer gives text, with its line ends, and does no I/O."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import msgspec
import numpy as np

import daqd
from daqd.derived import DERIVED_TYPES
from daqd.measurements.arrays import Ints
from daqd.measurements.columns import Columns, Numbers, Values, absent
from daqd.measurements.records import Record, Series
from daqd.readers.rows import Stamp
from daqd.times import SECOND, format_time
from daqd.writers.identity import STATION, series_in, stored_name

_OWN_UNIT = {"mean", "std", "circstd", "min", "max", "gust", "sum", "vector_mean", "positive_mean"}
_FIELD_UNITS = {"vector_speed": "m/s", "height": "m"}
_TOA5_PROCESSES = {"mean": "Avg", "std": "Std", "min": "Min", "max": "Max", "gust": "Max", "sum": "Tot"}
# A logger writes "NAN", which makes pandas, and so brightwind, take the whole column for text.
_NO_VALUE = '"NaN"'
_NOTHING: dict[str, Any] = {}


class Column(NamedTuple):
    name: str
    field: str
    """A field of the records, or `height`."""
    unit: str
    series: Series

    @property
    def label(self) -> str:
        return f"{self.name}_{self.field}"

    def value(self, record: Record) -> Any:
        """A number, text, or None. Flags are joined by commas."""
        if not (own := series_in(record.layout, self.name, self.series)):
            return record.layout.station if self.series == STATION else None
        value = record.values.get(stored_name(self.name), _NOTHING).get(self.field)
        if value is None and self.field == "height":
            return own.height
        return ",".join(value) if isinstance(value, list) else value

    def values(self, columns: Columns) -> Values:
        """Of columns that are `separated`."""
        if self.field == "height":
            own = columns.numbers(self.name, self.field)
            return Numbers(np.where(np.isnan(own), columns.heights(self.name), own))
        return columns.values.get((self.name, self.field)) or absent(len(columns))


def columns_of(series: Mapping[str, Series], *, heights: bool = False) -> list[Column]:
    """Heights are columns, and no part of the header, because they change over time."""
    columns = []
    for name, one in series.items():
        add_height = heights and one.height is not None and "height" not in one.fields
        for field in (*one.fields, "height") if add_height else one.fields:
            if one.quantity in DERIVED_TYPES:
                unit = (_FIELD_UNITS | DERIVED_TYPES[one.quantity].units).get(field, "")
            else:
                unit = one.unit if field in _OWN_UNIT else _FIELD_UNITS.get(field, "")
            columns.append(Column(name, field, unit, one))
    return columns


def ascii_unit(unit: str) -> str:
    return unit.replace("°", "deg").replace("²", "^2").replace("³", "^3").replace("µ", "u")


class Writer(Protocol):
    def header(self) -> str: ...

    def row(self, record: Record) -> str: ...


class CsvWriter:
    """`stamp` keeps one of the two time columns. `units` adds a row of units and the columns of heights."""

    def __init__(self, series: Mapping[str, Series], *, stamp: Stamp | None = None, units: bool = False):
        self._columns = columns_of(series, heights=units)
        self._stamps = (stamp,) if stamp else ("start", "end")
        self._units = units

    def header(self) -> str:
        rows = [[*self._stamps, *(column.label for column in self._columns)]]
        if self._units:
            rows.append([*("UTC" for _ in self._stamps), *(column.unit for column in self._columns)])
        return "".join(",".join(map(csv_cell, row)) + "\n" for row in rows)

    def row(self, record: Record) -> str:
        times = [format_time(getattr(record, stamp)) for stamp in self._stamps]
        return ",".join(times + [csv_cell(column.value(record)) for column in self._columns]) + "\n"

    def rows(self, columns: Columns) -> str:
        """Many times quicker than `row`. The columns must be `separated`."""
        cells = [_times(columns.starts if stamp == "start" else columns.ends) for stamp in self._stamps]
        return _lines(cells + [_cells(column.values(columns), csv_cell) for column in self._columns], "\n")


class Toa5Writer:
    """Campbell Scientific's text table, in UTC. `number` is the RECORD of the first row."""

    def __init__(
        self, series: Mapping[str, Series], station: str, table: str, *, stamp: Stamp = "end", number: int = 0
    ):
        self._columns = columns_of(series, heights=True)
        self._station, self._table, self._stamp, self._number = station, table, stamp, number

    def header(self) -> str:
        program = f"UTC stamp={self._stamp}"
        rows = (
            ["TOA5", self._station, "daqd", "0", daqd.__version__, program, "0", self._table],
            ["TIMESTAMP", "RECORD", *(column.label for column in self._columns)],
            ["TS", "RN", *(ascii_unit(column.unit) for column in self._columns)],
            ["", "", *(_TOA5_PROCESSES.get(column.field, "Smp") for column in self._columns)],
        )
        return "".join(",".join(map(_quoted, row)) + "\r\n" for row in rows)

    def row(self, record: Record) -> str:
        cells = [_toa5_time(format_time(getattr(record, self._stamp))), str(self._number)]
        self._number += 1
        return ",".join(cells + [_toa5_cell(column.value(record)) for column in self._columns]) + "\r\n"

    def rows(self, columns: Columns) -> str:
        """As `CsvWriter.rows`."""
        times = _times(columns.starts if self._stamp == "start" else columns.ends)
        first, self._number = self._number, self._number + len(columns)
        cells = [list(map(_toa5_time, times)), list(map(str, range(first, self._number)))]
        return _lines(
            cells + [_cells(column.values(columns), _toa5_cell) for column in self._columns], "\r\n"
        )


class JsonLinesWriter:
    """Each line is the MQTT message of a record, with its units, heights and the digest of its settings."""

    def __init__(self, series: Mapping[str, Series], station: str):
        self._names, self._station = list(dict.fromkeys(map(stored_name, series))), station

    def header(self) -> str:
        return ""

    def row(self, record: Record) -> str:
        series = {name: record.layout.series[name] for name in self._names if name in record.layout.series}
        line = record.as_json(self._station) | {
            "values": {name: record.values[name] for name in self._names if name in record.values},
            "units": {name: one.unit for name, one in series.items() if one.unit},
            "heights": {name: one.height for name, one in series.items() if one.height is not None},
            "settings": record.layout.settings,
        }
        return msgspec.json.encode(line).decode() + "\n"


def _lines(columns: list[list[str]], end: str) -> str:
    return end.join([*map(",".join, zip(*columns, strict=True)), ""])


def _times(times: Ints) -> list[str]:
    if (times % SECOND).any():
        return list(map(format_time, times.tolist()))
    return list(np.datetime_as_string(times.view("datetime64[us]"), "s", "UTC").tolist())


def _cells(values: Values, cell: Callable[[Any], str]) -> list[str]:
    if not isinstance(values, Numbers):
        texts = [cell(",".join(word) if isinstance(word, list) else word) for word in values.words]
        return list(np.array(texts, object)[values.codes].tolist())
    numbers = values.values
    encoded = msgspec.json.encode(numbers.tolist())[1:-1].decode()
    cells = (encoded.replace(".0", "") if values.whole else encoded).replace("null", cell(None)).split(",")
    # JSON's encoder is the quicker by far, but spells exponents in its own way.
    for row in np.flatnonzero((np.abs(numbers) >= 1e16) | ((np.abs(numbers) < 1e-4) & (numbers != 0))):
        cells[row] = str(float(numbers[row]))
    return cells


def _toa5_time(time: str) -> str:
    return '"' + time[:-1].replace("T", " ") + '"'


def _toa5_cell(value: Any) -> str:
    return _NO_VALUE if value is None else _quoted(value) if isinstance(value, str) else str(value)


def _inert(text: str) -> str:
    """On one line, and with nothing that a spreadsheet would take for a formula."""
    text = re.sub(r"[\x00-\x1f]", " ", text)
    # A spreadsheet that splits at semicolons starts a cell after each of them.
    return re.sub(r'(^|;)(?=[\s"]*[=+\-@])', r"\1'", text)


def _quoted(text: str) -> str:
    return '"' + _inert(text).replace('"', '""') + '"' if text else '""'


def csv_cell(value: Any) -> str:
    if not value or not isinstance(value, str):
        return "" if value is None else str(value)
    return _quoted(value) if "," in value or '"' in value else _inert(value)
