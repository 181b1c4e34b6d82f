"""Stored records as a pandas DataFrame: `daqd.read`."""

import datetime
import fnmatch
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from daqd.errors import InputError, suggest
from daqd.measurements.columns import Columns, Numbers
from daqd.measurements.records import Series
from daqd.store.reader import StoreReader
from daqd.times import from_datetime, parse_time
from daqd.writers.identity import STATION, separated, series_of, stored_name
from daqd.writers.text import Column, columns_of

Time = str | datetime.date | np.datetime64 | None


def read_frame(
    path: str | os.PathLike[str], table: str, since: Time, until: Time, fields: str | Iterable[str] | None
) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("daqd.read needs pandas: pip install 'daqd[pandas]'") from None
    entries = fields.split(",") if isinstance(fields, str) else fields
    wanted = None if entries is None else [one.strip() for one in entries]
    period = _instant("since", since), _instant("until", until)
    if period[0] is not None and period[1] is not None and period[0] >= period[1]:
        raise InputError("since must be before until")
    with StoreReader(_folder(Path(path))) as store:
        if table not in (tables := store.tables()):
            raise InputError(f"{path}: no records of a table '{table}' are stored{suggest(table, tables)}")
        known = series_of(store.all_layouts())
        keys = (
            None if wanted is None else [(stored_name(one.name), one.field) for one in _chosen(known, wanted)]
        )
        stored = store.columns(table, *period, keys and list(dict.fromkeys(keys)))
        layouts = stored.used_layouts() or store.layouts(table)[:1]
    series = series_of(layouts)
    columns = columns_of(series) if wanted is None else _chosen(series, wanted, known)
    stored = separated(stored, {one.name: one.series for one in columns})

    def times(microseconds: Any) -> Any:
        return pandas.DatetimeIndex(microseconds.view("datetime64[us]"), tz="UTC")

    data = {"start": times(stored.starts)} if wanted is None or "start" in wanted else {}
    data |= {one.label: _array(stored, one) for one in columns}
    frame = pandas.DataFrame(data, index=times(stored.ends).rename("end"), copy=False)
    frame.attrs = {
        "station": layouts[0].station if layouts else "",
        "table": table,
        "units": {one.label: one.unit for one in columns if one.unit},
    }
    return frame


def _folder(path: Path) -> Path:
    if path.is_dir():
        return path
    from daqd.station.partial import PartialStation

    return path.parent if path.name == "records.sqlite" else PartialStation(path).storage_folder()


def _instant(name: str, time: Time) -> int | None:
    if isinstance(time, datetime.datetime):
        return from_datetime(time if time.tzinfo else time.replace(tzinfo=datetime.UTC))
    try:
        return None if time is None else parse_time(str(time))
    except ValueError as error:
        raise InputError(f"{name}: {error}, not {time!r}") from None


def _chosen(
    series: Mapping[str, Series], wanted: list[str], fallback: Mapping[str, Series] | None = None
) -> list[Column]:
    """By a column's name, a channel's or a pattern, and with the channel's earlier meanings.

    A column that is only in `fallback`, as of a sensor that came later, is there but empty.
    """
    chosen = {one.label: one for one in columns_of(series) if one.series == STATION}
    offers = [columns_of(one, heights=True) for one in (series, fallback or {})]
    for pattern in (one for one in wanted if one not in ("start", "end")):
        found = _matching(offers[0], pattern) or _matching(offers[1], pattern)
        if not found:
            labels = [one.label for one in offers[0]]
            raise InputError(f"fields: there is no column '{pattern}'{suggest(pattern, labels)}")
        chosen |= {one.label: one for one in found}
    return list(chosen.values())


def _matching(columns: list[Column], pattern: str) -> list[Column]:
    def names(one: Column) -> tuple[str, ...]:
        if one.field not in one.series.fields:  # a height comes only by its own name, as `export` has none
            return (one.label,) * (pattern == one.label)
        name = stored_name(one.name)
        return one.label, f"{name}_{one.field}", f"{name}.{one.field}", name

    matches = re.compile(fnmatch.translate(pattern)).match
    return [one for one in columns if any(map(matches, names(one)))]


def _array(stored: Columns, column: Column) -> Any:
    values = column.values(stored)
    if not isinstance(values, Numbers):
        is_text = any(isinstance(word, str | list) for word in values.words)
        return (stored.texts if is_text else stored.numbers)(column.name, column.field)
    is_whole = values.whole and not np.isnan(values.values).any()
    return values.values.astype(np.int64 if is_whole else float, copy=not values.values.flags.owndata)
