"""Drafts a station file from a logger file's header and first rows."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from daqd.errors import InputError
from daqd.measurements.arrays import Floats
from daqd.measurements.units import conversion
from daqd.readers.draft.draft import Draft, Entry, safe_name
from daqd.readers.draft.guesses import height_of, name_and_unit, quantity_of, statistic_of
from daqd.readers.formats.loggers import LoggerFile, NoTimeError
from daqd.readers.formats.preamble import Preamble, read_preamble
from daqd.readers.formats.recognise import open_measurements
from daqd.readers.formats.units import known_unit
from daqd.readers.settings import FileDriver
from daqd.readers.table import TextTable
from daqd.readers.table.header import name_key
from daqd.readers.text.file import TextFile
from daqd.readers.time.columns import stamp_named
from daqd.readers.time.spacing import usual_step
from daqd.times import format_duration

log = logging.getLogger(__name__)

_BOOKKEEPING = {"record", "recnum", "loggerid", "logger_id", "id", "index"}
_SUSPECTS = (-999.9, -999.0, -1000.0, -99.99, -99.9, 999.9, 6999.0, -6999.0, 7999.0, 9999.0, 99999.0)


def draft_from_header(file: TextFile) -> Draft:
    logger = Entry({"driver": "file"})
    every, times, table = None, list[int](), None
    try:
        source = open_measurements(file, FileDriver(), (), None)
        names, units, preamble = source.names, source.units, source.preamble
    except NoTimeError:
        table = TextTable(file)
        names, preamble = table.names, read_preamble(table.header)
        units = list(map(table.unit, range(len(names))))
        _ask(
            logger,
            "No date and time were found: name their columns, as in driver: {protocol: file, time: NAME}",
        )
    else:
        if isinstance(source, LoggerFile):
            table = source.table
            times = [*source.times.places.values(), *source.times.qualifiers] if source.times else []
        try:
            every = next((usual_step(rows.times) for rows in source.rows()), None)
        except InputError as error:
            _ask(logger, str(error))
    if every:
        logger.settings["every"] = format_duration(every)
    _describe_times(logger, preamble)
    numeric, suspects = _check_files(table) if table else (range(len(names)), [])
    if suspects:
        logger.settings["sentinels"] = suspects
        logger.remarks.append("The sentinels are numbers in the file that look like marks for no reading.")
    site = {"id": safe_name(preamble.station or file.path.name.partition(".")[0], "station")}
    position = {key: getattr(preamble, key) for key in ("latitude", "longitude", "elevation")}
    draft = Draft(f"{file.path.name} ({preamble.format})", site | position, logger, every)
    wanted = [index for index in numeric if index not in times and name_key(names[index]) not in _BOOKKEEPING]
    _add_channels(draft, [(names[index], units[index]) for index in wanted if names.count(names[index]) == 1])
    if not draft.channels:
        raise InputError(f"{file.path}: found no column of numbers")
    return draft


def _ask(logger: Entry, question: str) -> None:
    log.warning("%s", question)
    logger.remarks.append(f"TO DO: {question}")


def _describe_times(logger: Entry, preamble: Preamble) -> None:
    if preamble.stamp:
        logger.settings["stamp"] = preamble.stamp
    elif {"Avg", "Tot", "WVc"} & set(preamble.processes):
        logger.settings["stamp"] = "end"
        logger.remarks.append(
            "A Campbell logger timestamps the end of each interval. A reworked file may not."
        )
    else:
        logger.remarks.append("If each row is a mean over its interval, add stamp: start or stamp: end.")
    if not preamble.zone:
        logger.remarks.append("Times count as UTC. For others: driver: {protocol: file, timezone: UTC+1}")


def _check_files(table: TextTable) -> tuple[list[int], list[float]]:
    """The columns that hold numbers, and the likely sentinels among the first rows."""
    numeric, seen = [], set[float]()
    if batch := next((batch for batch in table.batches() if batch.rows), None):
        for column, name in enumerate(table.names):
            values, wrong = table.numbers(batch, column)
            if 2 * len(wrong) < len(values) and not (stamp_named(name) and np.all(values > 1e9)):
                numeric.append(column)
                seen.update(mark for mark in _SUSPECTS if _stands_apart(mark, values))
    return numeric, sorted(seen)


def _stands_apart(mark: float, values: Floats) -> bool:
    """A record number passes 7999, and a barometer 999.9."""
    others = values[(values != mark) & ~np.isnan(values)]
    return mark in values and bool(np.all(others / mark < 0.7))


def _add_channels(draft: Draft, columns: Sequence[tuple[str, str]]) -> None:
    groups: dict[str, dict[str | None, tuple[str, str]]] = {}
    own_export = any(column.endswith("_coverage") for column, _ in columns)
    for column, given_unit in columns:
        name, unit = name_and_unit(column, given_unit)
        base, statistic = statistic_of(name)
        if own_export and statistic != "unused" and name.endswith(("_n", "_sum")):
            statistic = "unused"
        if statistic == "unused":
            draft.unused.append(column)
        elif (statistic or "mean") in groups.setdefault(base, {}):
            groups[column] = {"mean": (column, unit)}
        else:
            groups[base][statistic or "mean"] = column, unit
    for base, group in groups.items():
        if "mean" in group:
            column, unit = group.pop("mean")
            companions = {str(key): f"logger.{other}" for key, (other, _) in group.items()}
            draft.add_channel(base, _channel(base, column, unit, companions))
        else:
            for statistic, (column, unit) in group.items():
                entry = _channel(base if statistic != "std" else "", column, unit * (statistic != "std"), {})
                draft.add_channel(name_and_unit(column, "")[0], entry)


def _channel(name: str, column: str, spelling: str, companions: dict[str, str]) -> Entry:
    quantity, unit = quantity_of(name, spelling), known_unit(spelling)
    if quantity == "wind_direction":
        companions = {key: source for key, source in companions.items() if key == "std"}
    settings: dict[str, Any] = {"from": f"logger.{column}", **companions}
    if quantity != "other":
        settings["quantity"] = quantity
    if spelling and (quantity == "other" or conversion(quantity, unit) != conversion(quantity, None)):
        settings["unit"] = spelling if quantity == "other" else unit
    if height := height_of(name):
        settings["height"] = height
    return Entry(settings)
