"""The files output: a CSV or TOA5 file for each table and day.

A record that follows the last is appended. After anything else (a start, a late or reprocessed record, new
columns, a file that was moved or edited) the day is written anew from the store.
"""

import contextlib
import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from daqd.config.outputs import FilesOutput
from daqd.config.tables import Calendar, Table
from daqd.measurements.records import Layout, Record, Series
from daqd.outputs.delivery import Batch, Delivery, Unavailable
from daqd.outputs.refused import Refusal
from daqd.store.archive import sync_folder as sync_folder
from daqd.times import DAY
from daqd.writers.identity import series_of
from daqd.writers.text import CsvWriter, Toa5Writer, Writer

_SUFFIXES = {"csv": "csv", "toa5": "dat"}
_REMEMBERED = 64


async def run(settings: FilesOutput, delivery: Delivery) -> None:
    files = DailyFiles(settings, delivery)
    await delivery.run(lambda batch: delivery.worker.call(files.write, batch))


@dataclass
class _Written:
    """What a file is known to hold."""

    writer: Writer
    layouts: list[Layout]
    position: int
    """It has its records up to this position in the store."""
    last_end: int = 0
    size: int = 0

    def continues_with(self, records: list[Record]) -> bool:
        ends = [self.last_end, *(record.end for record in records)]
        in_order = all(earlier < later for earlier, later in itertools.pairwise(ends))
        before, after = (_all_series(one) for one in (self.layouts, self.layouts + _layouts(records)))
        return in_order and _columns(after) == _columns(before)

    def rows(self, records: Iterable[Record]) -> Iterator[bytes]:
        for record in records:
            self.last_end = record.end
            yield self.writer.row(record).encode()


class DailyFiles:
    """Every call blocks."""

    def __init__(self, settings: FilesOutput, delivery: Delivery) -> None:
        self._settings, self._delivery = settings, delivery
        self._site = delivery.hub.station.site
        self._days = Calendar(Table(every=DAY), self._site.timezone)
        self._written: dict[Path, _Written] = {}

    def write(self, batch: Batch) -> list[Refusal]:
        groups: dict[tuple[str, str, int], list[tuple[int, Record]]] = defaultdict(list)
        for position, record, _ in batch:
            assert isinstance(record, Record)
            day = self._days.slot(record.end - 1)
            groups[self._station_of(record), record.table, day].append((position, record))
        try:
            for (station, table, day), records in groups.items():
                self._update(station, table, day, records)
        except OSError as error:  # its own text names the file, and so would be news for each one
            raise Unavailable(error.strerror or str(error)) from None
        return []

    def _station_of(self, record: Record) -> str:
        return record.layout.station or self._site.id

    def _update(self, station: str, table: str, day: int, batch: list[tuple[int, Record]]) -> None:
        name = f"{station}_{table}_{date.fromordinal(day)}.{_SUFFIXES[self._settings.format]}"
        path = self._settings.path / name
        written = self._written.pop(path, None)  # and so forgotten if a write fails
        if written and path.is_file() and path.stat().st_size == written.size:
            records = [record for position, record in batch if position > written.position]
            if not written.continues_with(records):
                written = self._rewrite(path, station, table, day)
            elif records:
                written.size = _append(path, rows := b"".join(written.rows(records)))
                self._delivery.traffic.add(len(rows))
        else:
            written = self._rewrite(path, station, table, day)
        if written:
            self._written[path] = written
        if len(self._written) > _REMEMBERED:
            del self._written[next(iter(self._written))]

    def _rewrite(self, path: Path, station: str, table: str, day: int) -> _Written | None:
        """None if the store shows nothing for the day, having kept it aside as a false future."""
        store = self._delivery.store
        position = store.last_position()
        period = self._days.start(day), self._days.start(day + 1)

        def records() -> Iterator[Record]:
            return (one for one in store.records(table, *period) if self._station_of(one) == station)

        if not (series := _all_series(layouts := _layouts(records()))):
            return None
        csv = self._settings.format == "csv"
        writer = CsvWriter(series) if csv else Toa5Writer(series, station, table)
        written = _Written(writer, layouts, position)
        lines = itertools.chain([writer.header().encode()], written.rows(records()))
        written.size = _replace(path, lines)
        self._delivery.traffic.add(written.size)
        return written


def _layouts(records: Iterable[Record]) -> list[Layout]:
    return [layout for layout, _ in itertools.groupby(record.layout for record in records)]


def _all_series(layouts: list[Layout]) -> dict[str, Series]:
    """Of layouts in order of time. A channel keeps its place when it is taken out."""
    series = series_of(reversed(layouts))
    return {name: series[name] for layout in layouts for name in layout.series} | series


def _columns(series: dict[str, Series]) -> list[object]:
    return [(name, one.fields, one.quantity, one.unit, one.height is None) for name, one in series.items()]


def _append(path: Path, data: bytes) -> int:
    """Returns the new size. A full disk leaves no part of a row behind."""
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        try:
            while data:
                data = data[file.write(data) :]
            os.fsync(file.fileno())
        except OSError:
            with contextlib.suppress(OSError):
                file.truncate(size)
            raise
        return file.tell()


def _replace(path: Path, lines: Iterable[bytes]) -> int:
    """Returns the new size. An old file that has a time which the new one lacks is kept as a backup."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(lines)
            file.flush()
            os.fsync(file.fileno())
            size = file.tell()
        if path.exists() and _first_cells(path) - _first_cells(partial):
            backups = (path.with_name(f"{path.name}.{number}.backup") for number in itertools.count(1))
            path.rename(next(backup for backup in backups if not backup.exists()))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)
    return size


def _first_cells(path: Path) -> set[bytes]:
    """Of the lines that no crash has torn."""
    with path.open("rb") as file:
        return {line.partition(b",")[0] for line in file if line.endswith(b"\n") and 0 not in line}
