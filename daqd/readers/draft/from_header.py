"""Drafts a station file from a logger's file."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Ints
from daqd.readers.draft.channels import add_channels
from daqd.readers.draft.draft import Draft, Entry, safe_name
from daqd.readers.draft.judge import Column
from daqd.readers.draft.neighbours import with_heights
from daqd.readers.formats.loggers import LoggerFile
from daqd.readers.formats.recognise import Measurements, open_measurements
from daqd.readers.formats.series import find_arrays, find_series, find_turns
from daqd.readers.settings import FileDriver, TimeColumns
from daqd.readers.table.numbers import is_blank
from daqd.readers.text.file import TextFile
from daqd.readers.time.columns import stamp_named
from daqd.readers.time.spacing import usual_step
from daqd.readers.undecided import UndecidedError
from daqd.times import DAY, MINUTE, format_duration

_MOST_CELLS = 4_000_000
_FEW_LOST = 20
_ARRAY_TIME = {"year": "column2", "day_of_year": "column3", "hhmm": "column4"}


def draft_from_header(file: TextFile) -> Draft:
    return _Drafter(file).draft()


class _Drafter:
    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._driver = FileDriver()
        """With trial values for what the file leaves open."""
        self._written: dict[str, Any] = {}
        """The driver's settings that go into the draft. Without the others a replay stops, and asks."""
        self._logger = Entry({"driver": "file"})

    def draft(self) -> Draft:
        while True:
            try:
                return self._attempt()
            except UndecidedError as error:
                self._logger.ask(str(error).removeprefix(f"{self._file.path}:").lstrip("0123456789: "))
                self._written |= {
                    key: value for key, value in error.trial.items() if key in ("sheet", "rows")
                }
                self._driver = replace(self._driver, **error.trial)

    def _attempt(self) -> Draft:
        self._file.forget_skipped()
        source = open_measurements(self._file, self._driver, (), None)
        if isinstance(source, LoggerFile):
            self._choose_rows(source)
        preamble, has_time = source.preamble, not isinstance(source, LoggerFile) or source.times
        times = next((rows.times for rows in source.rows()), None) if has_time else None
        left_out = self._file.left_out()
        every = None if times is None else usual_step(times)
        site = {"id": safe_name(preamble.station or self._file.path.name.partition(".")[0], "station")}
        draft = Draft(
            f"{self._file.path.name} ({preamble.format})", site | preamble.position, self._logger, every
        )
        columns = (
            self._table_columns(source, draft) if isinstance(source, LoggerFile) else self._columns(source)
        )
        add_channels(draft, with_heights(columns, preamble.heights), preamble.maker)
        if not draft.channels:
            raise InputError(f"{self._file.path}: found no column of measurements")
        if self._written:
            self._logger.settings["driver"] = {"protocol": "file", **self._written}
        if every:
            self._logger.settings["every"] = format_duration(every)
        if isinstance(source, LoggerFile) and not source.table.header.row and not self._written:
            self._logger.ask(
                "No header was found. If this is a capture of an instrument, none of the drivers reads it."
            )
        if not has_time:
            self._logger.ask(
                "No date and time were found: name their columns, as in driver: {protocol: file, time: NAME}"
            )
        elif times is None:
            self._logger.ask("No row's time could be read: give its form as 'time' in the driver.")
        if preamble.sentinels:
            self._logger.settings["sentinels"] = preamble.sentinels
        if times is not None:
            self._question_rows(source, times, every, left_out)
        if preamble.utc_assumed:
            self._logger.ask(
                "The file names no time zone, so its times count as UTC. For another, set it as in "
                "driver: {protocol: file, timezone: UTC+1}"
            )
        elif times is not None and np.any(times < preamble.maker.zone_since):
            self._logger.ask(
                "Its times count as UTC, but rows this old may be in local time. Set 'timezone'."
            )
        self._add_stamp(source, every, any(column.label.statistic for column in columns))
        return draft

    def _question_rows(
        self, source: Measurements, times: Ints, every: int | None, left_out: list[tuple[str, int, int]]
    ) -> None:
        ask = self._logger.ask
        for what, line, count in left_out:
            if _FEW_LOST * count > len(times):
                ask(f"From line {line} on, it has {what}. They are left out.")
        if (every or 0) > MINUTE and _FEW_LOST * (len(times) - len(np.unique(times))) > len(times):
            ask("Many rows share their time with another, and only the last of those counts.")
        for name in source.rival_times() if isinstance(source, LoggerFile) else ():
            ask(
                f"'{name}' holds times too, and is not used. If they are the rows', set 'time' in the driver."
            )

    def _choose_rows(self, source: LoggerFile) -> None:
        if self._driver.rows:
            return
        if arrays := find_arrays(source.table):
            self._written["time"] = _ARRAY_TIME
            self._driver = replace(self._driver, time=TimeColumns(**_ARRAY_TIME))  # type: ignore[arg-type]
            raise UndecidedError(
                f"These look like a Campbell logger's arrays {', '.join(arrays.cells)}, with the year, the "
                "day and hhmm after the number. Check that, and give each array an instrument of its own.",
                rows={arrays.column: arrays.cells[0]},
            )
        if series := find_series(source) or find_turns(source):
            raise UndecidedError(series.advice(), rows={series.column: series.cells[0]})

    def _add_stamp(self, source: Measurements, every: int | None, has_statistics: bool) -> None:
        preamble, logger = source.preamble, self._logger
        roles = set(source.times.places) if isinstance(source, LoggerFile) and source.times else set()
        is_daily = every == DAY and bool(roles) and not roles & {"hour", "hhmm"}
        if stamp := preamble.stamp or preamble.maker.usual_stamp:
            logger.settings["stamp"] = stamp
        elif {"Avg", "Tot", "WVc"} & set(preamble.processes):
            logger.settings["stamp"] = "end"
            logger.remarks.append(
                "A Campbell logger timestamps the end of each interval. A reworked file may not."
            )
        elif "hour" in roles and preamble.maker.hours_end:
            logger.settings["stamp"] = "end"
        elif set(preamble.processes) - {""} == {"Smp"} or (every and every < MINUTE and not has_statistics):
            return
        elif is_daily:
            logger.settings["stamp"] = "start"
            logger.ask(
                "Each row is taken for the day that begins at its time. If it ends there, set stamp: end."
            )
        else:
            logger.ask(
                "The file does not say what a row's time marks. If the rows are means, add stamp: start or "
                "stamp: end."
            )

    def _columns(self, source: Measurements) -> list[Column]:
        parts, count = [np.empty((0, len(source.names)))], 0
        for rows in open_measurements(self._file, self._driver, source.names, None).rows():
            parts.append(rows.values)
            if (count := count + rows.values.size) > _MOST_CELLS:
                break
        table = np.concatenate(parts)
        return [
            Column(at, name, name, source.label(at), table[:, at]) for at, name in enumerate(source.names)
        ]

    def _table_columns(self, source: LoggerFile, draft: Draft) -> list[Column]:
        if not (first := source.first_batch):
            misfits = (line for batch in source.table.batches() for line in batch.misfits)
            if line := next(misfits, None):
                raise InputError(
                    f"{self._file.path}:{line}: no row has the header's {len(source.names)} cells"
                )
            raise InputError(f"{self._file.path}: found no rows of numbers")
        times = [*source.times.places.values(), *source.times.qualifiers] if source.times else []
        parts: dict[int, list[Floats]] = {}
        words: dict[int, str] = {}
        for place, name in enumerate(source.names):
            if place in times:
                continue
            values, wrong = source.numbers(first, place)
            count = int(np.sum(~np.isnan(values)))
            if name in (self._driver.rows or ()):
                draft.leave(name, "bookkeeping")
            elif len(wrong) > count and not (count and source.label(place).quantity):
                draft.leave(name, "text")
            elif count and stamp_named(name) and np.nanmin(values) > 1e9:
                draft.leave(name, "bookkeeping")
            elif name != f"column{place + 1}" or not all(map(is_blank, first.cells(place))):
                parts[place] = []
                words[place] = first.rows[wrong[0]][place].strip()[:20] if 20 * len(wrong) > count else ""
        count = 0
        for batch in source.table.batches():
            for place, arrays in parts.items() if batch.rows else ():
                arrays.append(source.numbers(batch, place)[0])
            if (count := count + len(batch.rows)) * len(source.names) > _MOST_CELLS:
                draft.origin += f", of which the first {count} rows were read"
                break
        order = -1 if self._is_newest_first(source) else 1
        columns = []
        for place, arrays in parts.items():
            label, name = source.label(place), source.names[place]
            if label.quantity != "angle" and source.has_points(place):
                label = replace(label, quantity="wind_direction", unit="deg", is_guess=False)
            values = np.concatenate(arrays)[::order]
            values[np.isin(values, source.preamble.sentinels)] = np.nan
            columns.append(Column(place, name, _field(source, place), label, values, words[place]))
        return columns

    def _is_newest_first(self, source: LoggerFile) -> bool:
        first = next(source.rows(), None) if source.times else None
        return first is not None and bool(np.sign(np.diff(first.times)).sum() < 0)


def _field(source: LoggerFile, place: int) -> str:
    """A column's name or, where that would not find it, its number."""
    name = source.names[place]
    return (
        name
        if source.names.count(name) == 1 and name.isprintable() and "${" not in name
        else f"column{place + 1}"
    )
