"""Reads the time of each row of a table."""

import contextlib
import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo

import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.readers.settings import DateOrder, FileDriver, TimeColumns
from daqd.readers.table import Batch, TextTable
from daqd.readers.table.grid import Grid
from daqd.readers.time import timestamps
from daqd.readers.time.columns import order_named, qualifiers
from daqd.readers.time.iso import read_iso
from daqd.readers.undecided import UndecidedError
from daqd.times import DAY, FOREVER, HOUR, MILLISECOND, MINUTE, SECOND

UNKNOWN = -FOREVER
"""In place of a time that cannot be read, or of an offset that the row does not give."""

_EARLIEST, _LATEST = (timestamps.wall_time(datetime(year, 1, 1)) for year in (1900, 2200))
_CLOCK_PARTS = {"hour": (HOUR, 24), "minute": (MINUTE, 60), "second": (SECOND, 61)}


class TimeCells:
    def __init__(
        self, table: TextTable, columns: TimeColumns, driver: FileDriver, sample: Sequence[Sequence[str]]
    ) -> None:
        self._table, self._settings, self._zone = table, columns, driver.timezone
        self.places = {role: table.require(name) for role, name in columns.names.items()}
        self.label = " ".join(f"{table.names[place]} {table.unit(place)}" for place in self.places.values())
        """The names and units of the columns, which may tell the zone or the order."""
        self._order = driver.date_order or order_named(self.label)
        is_text = "column" in self.places and not columns.format and not columns.unit
        self.qualifiers = qualifiers(table.names, sample, self.places["column"]) if is_text else []
        self.is_one_column = set(self.places) == {"column"} and not columns.format and not self.qualifiers
        """Only then can `read_grid` do its work."""
        self.counted = [self.places["column"]] if columns.unit else []
        """The column whose numbers are the times, if there is one."""

    def read_grid(self, grid: Grid) -> tuple[Ints, int] | None:
        """As `read`, with one offset for all. None unless each row has an ISO time, or a plain count."""
        column = self.places["column"]
        if not (unit := self._settings.unit):
            found = read_iso(grid, column)
            return found and (found[0], UNKNOWN if found[1] is None else found[1])
        counts, decimals, is_read = grid.decimals(grid.starts[:, column], grid.ends[:, column])
        if not is_read.all():
            return None
        walls = _roundest(counts, int(decimals.max()), unit) + (self._settings.epoch or 0)
        if not _EARLIEST <= walls.min() <= walls.max() < _LATEST:
            return None
        return walls.astype(np.int64), UNKNOWN

    def read(self, batch: Batch) -> tuple[Ints, Ints]:
        """Wall times, and their offsets from UTC."""
        offsets = np.full(len(batch.rows), UNKNOWN)
        if self._settings.unit:
            walls = self._counted(batch, "column", self._settings.unit) + (self._settings.epoch or 0)
        elif set(self.places) == {"column"}:
            walls = self._texts(batch, "column", offsets)
        else:
            days = self._days(batch, offsets)
            walls = days + self._times_of_day(batch, offsets, days)
        known = (walls >= _EARLIEST) & (walls < _LATEST)
        return np.where(known, walls, UNKNOWN).astype(np.int64), offsets

    def _numbers(self, batch: Batch, role: str) -> Floats:
        return self._table.numbers(batch, self.places[role])[0]

    def _counted(self, batch: Batch, role: str, unit: int) -> Floats:
        fractions = re.findall(r"[.,](\d+)", " ".join(batch.cells(self.places[role])))
        return _roundest(self._numbers(batch, role), max(map(len, fractions), default=0), unit)

    def _days(self, batch: Batch, offsets: Ints) -> Floats:
        if "date" in self.places:
            return self._texts(batch, "date", offsets)
        year = _whole(self._numbers(batch, "year"), 0, 9999)
        year += np.where(year < 69, 2000, np.where(year < 100, 1900, 0))
        if "day_of_year" in self.places:
            month, length, days = np.ones_like(year), 12, self._counted(batch, "day_of_year", DAY) - DAY
        else:
            month, length = _whole(self._numbers(batch, "month"), 1, 12), 1
            days = (_whole(self._numbers(batch, "day"), 1, 31) - 1) * DAY
        months = (year - 1970) * 12 + month - 1
        start, end = _month_start(months), _month_start(months + length)
        # The year's last record may end on day 366.0, but 31 April is a mistake.
        inside = (start + days <= end) if length == 12 else (start + days < end)
        return np.where((days >= 0) & inside, start + days, np.nan)

    def _times_of_day(self, batch: Batch, offsets: Ints, days: Floats) -> Floats:
        times = np.zeros(len(batch.rows))
        if "column" in self.places:
            times += self._texts(batch, "column", offsets, days)
        if "hhmm" in self.places:
            hours, minutes = np.divmod(_whole(self._numbers(batch, "hhmm"), 0, 2400), 100)
            times += np.where(minutes < 60, hours * HOUR + minutes * MINUTE, np.nan)
        for role, (unit, most) in _CLOCK_PARTS.items():
            if role in self.places:
                part = self._counted(batch, role, unit)
                times += np.where((part >= 0) & (part <= most * unit), part, np.nan)
        return times

    def _texts(self, batch: Batch, role: str, offsets: Ints, days: Floats | None = None) -> Floats:
        """Fills in the offsets that the cells give. A float holds the microseconds until the year 2255."""
        cells = batch.cells(self.places[role])
        for place in self.qualifiers if role == "column" else ():
            cells = [
                f"{cell.strip()} {row[place].strip()}" for cell, row in zip(cells, batch.rows, strict=True)
            ]
        only_clock = days is not None
        if not only_clock and not self._settings.format and all(cell[4:5] == "-" for cell in cells):
            with contextlib.suppress(ValueError):
                moments = list(map(datetime.fromisoformat, cells))
                if any(moment.tzinfo for moment in moments):
                    offsets[:] = [timestamps.offset_of(one) if one.tzinfo else UNKNOWN for one in moments]
                return np.array(list(map(timestamps.wall_time, moments)), np.float64)
        walls = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            with contextlib.suppress(ValueError, OverflowError, re.error):
                wall, zone = self._text(cell.strip(), only_clock, batch.lines[row])
                if zone:
                    day = 0 if days is None else days[row]
                    offsets[row] = timestamps.offset_of(
                        timestamps.wall_datetime(int(day + wall)).replace(tzinfo=zone)
                    )
                walls[row] = wall
        return walls

    def _text(self, cell: str, only_clock: bool, line: int) -> tuple[int, tzinfo | None]:
        if self._settings.format:
            moment = datetime.strptime(cell, self._settings.format)
            return timestamps.wall_time(moment), moment.tzinfo
        if not (match := (timestamps.TIME_OF_DAY if only_clock else timestamps.STAMP).fullmatch(cell)):
            raise ValueError
        wall = timestamps.parse_clock(match["clock"]) if match["clock"] else 0
        if not only_clock:
            if not self._order and timestamps.order_is_open(match["date"]):
                self._order = self._find_order(match["date"], line)
            wall += timestamps.parse_date(match["date"], self._order)
        if not match["zone"]:
            return wall, None
        if not (zone := timestamps.named_zone(match["zone"])) and not self._zone:
            if not re.fullmatch("[A-Z]{2,4}T", match["zone"]):
                raise ValueError
            raise UndecidedError(
                f"{self._table.file.path}:{line}: '{match['zone']}' does not tell the time zone for certain; "
                "set 'timezone' in the driver",
                timezone=UTC,
            )
        return wall, zone

    def _find_order(self, example: str, line: int) -> DateOrder:
        place = self.places.get("date", self.places.get("column", 0))
        dates = {example}
        for batch in self._table.batches():
            matches = (timestamps.STAMP.fullmatch(cell.strip()) for cell in batch.cells(place))
            dates |= {match["date"] for match in matches if match and timestamps.order_is_open(match["date"])}
            if len(dates) > 100:
                break
        orders = timestamps.possible_orders(dates)
        if len(orders) > 1:
            raise UndecidedError(
                f"{self._table.file.path}:{line}: the dates, such as '{example}', do not show whether the "
                f"day or the {'month' if 'mdy' in orders else 'year'} comes first; set 'date_order' "
                f"to {' or '.join(orders)}, as in driver: {{protocol: file, date_order: {orders[0]}}}",
                date_order=orders[0],
            )
        return orders[0]


def _roundest(counts: Floats, decimals: int, unit: int) -> Floats:
    """0.0417 days are an hour: the roundest time that the file's decimals allow is the one meant."""
    times: Floats = counts.clip(-1e18, 1e18) * unit
    if not decimals:
        return times
    slack = max(0.51 * unit / 10 ** min(decimals, 20), 2.0)
    rounded = times.round()
    for step in (MILLISECOND, SECOND, MINUTE):
        nearest = (times / step).round() * step
        rounded = np.where(abs(nearest - times) <= slack, nearest, rounded)
    return rounded


def _whole(numbers: Floats, low: int, high: int) -> Floats:
    return np.where((numbers >= low) & (numbers <= high) & (numbers == numbers.round()), numbers, np.nan)


def _month_start(months: Floats) -> Floats:
    starts = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]").astype("datetime64[us]")
    return np.where(np.isnan(months), np.nan, starts.astype(np.int64))
