"""Drafts a station file from an IEA Wind Task 43 WRA data model."""

import itertools
import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any, Literal, TypeVar

import msgspec
from msgspec import Struct

from daqd.errors import InputError, suggest
from daqd.measurements.units import QUANTITIES, conversion
from daqd.readers.draft.draft import Draft, Entry, safe_name
from daqd.readers.formats.units import known_unit
from daqd.times import FOREVER, MINUTE, format_duration, format_time, from_datetime

BEST_OF_NOTE = "No sensor, but the best of"
"""How our own models mark a `best_of` channel."""
_SAME_LEVEL = 0.025
_QUANTITIES = {
    **{kind: kind for kind in ("wind_speed", "wind_direction", "temperature", "power", "voltage")},
    "air_temperature": "temperature",
    "water_temperature": "temperature",
    "air_pressure": "pressure",
    "relative_humidity": "humidity",
    "precipitation": "rain",
}
_COMPANIONS = {"sd": "std", "min": "min", "max": "max"}
_OPEN_END = from_datetime(datetime(2100, 1, 1, tzinfo=UTC)) - 24 * 60 * MINUTE
"""The model's date for what has not ended, in any zone."""


class _Dated(Struct, kw_only=True):
    date_from: str | None = None
    date_to: str | None = None


class _Line(Struct):
    slope: float | None = None
    offset: float | None = None
    measurement_type_id: str | None = None
    date_of_calibration: str | None = None


class _Column(Struct):
    column_name: str
    statistic_type_id: Literal[
        "avg", "sd", "max", "min", "count", "availability", "quality", "sum", "median", "mode", "range",
        "gust", "ti", "ti30sec", "text",
    ]  # fmt: skip
    is_ignored: bool | None = False


class _Config(_Dated):
    column_name: list[_Column]
    slope: float | None = None
    offset: float | None = None
    measurement_units_id: str | None = None

    @property
    def columns(self) -> dict[str, str]:
        return {one.statistic_type_id: one.column_name for one in self.column_name if not one.is_ignored}


class _Sensor(_Dated):
    calibration: list[_Line] | None = None


class _Mounting(_Dated):
    mounting_type_id: str | None = None
    boom_orientation_deg: float | None = None
    vane_dead_band_orientation_deg: float | None = None
    orientation_reference_id: Literal["true_north", "magnetic_north", "grid_north"] | None = None


class _Point(Struct):
    name: str
    measurement_type_id: str
    logger_measurement_config: list[_Config]
    height_m: float | None = None
    height_reference_id: str | None = None
    sensor: list[_Sensor] | None = None
    mounting_arrangement: list[_Mounting] | None = None
    notes: str | None = None


class _Logger(_Dated):
    offset_from_utc_hrs: float | None = None
    averaging_period_minutes: float | None = None
    timestamp_is_end_of_period: bool | None = None


class _Location(Struct):
    name: str
    measurement_point: list[_Point]
    latitude_ddeg: float | None = None
    longitude_ddeg: float | None = None
    logger_main_config: list[_Logger] | None = None


class _Model(Struct):
    measurement_location: list[_Location]


D = TypeVar("D", bound=_Dated)


def draft_from_wra(path: Path, text: str, name: str | None) -> Draft:
    try:
        locations = {one.name: one for one in msgspec.json.decode(text, type=_Model).measurement_location}
        if name is None and len(locations) != 1:
            raise InputError(f"{path}: choose a measurement location with --location: {', '.join(locations)}")
        if name is not None and name not in locations:
            raise InputError(f"{path}: there is no location '{name}'{suggest(name, locations)}")
        return _Drafter(locations[name or next(iter(locations))]).draft(path)
    except (ValueError, OverflowError, RecursionError) as error:
        byte = re.search(r"\(byte (\d+)\)", str(error))
        line = ":" + str(text.encode().count(b"\n", 0, int(byte[1])) + 1) if byte else ""
        raise InputError(f"{path}{line}: not a valid WRA data model: {error}") from None


class _Drafter:
    def __init__(self, location: _Location) -> None:
        self._location = location
        self._loggers = sorted(
            location.logger_main_config or [_Logger()], key=lambda one: one.date_from or ""
        )
        self._zone: tzinfo = timezone(timedelta(hours=self._loggers[-1].offset_from_utc_hrs or 0))
        configs = [
            config for point in location.measurement_point for config in point.logger_measurement_config
        ]
        self._first = min(map(self._start, configs), default=-FOREVER)

    def draft(self, path: Path) -> Draft:
        location = self._location
        site = {"id": safe_name(location.name, "station"), "name": location.name}
        position = {"latitude": location.latitude_ddeg, "longitude": location.longitude_ddeg}
        every = round((self._loggers[-1].averaging_period_minutes or 0) * MINUTE) or None
        draft = Draft(f"{path.name} (WRA data model)", site | position, self._logger(every), every)
        for point in location.measurement_point:
            if (point.notes or "").startswith(BEST_OF_NOTE):
                continue  # it is drafted again from its sensors
            configs = sorted(point.logger_measurement_config, key=self._start)
            # A channel's deviation, extremes and unit have no history.
            for _, run in itertools.groupby(configs, lambda one: (one.columns, one.measurement_units_id)):
                if entry := self._channel(point, list(run)):
                    draft.add_channel(point.name, entry)
                else:
                    draft.unused.append(point.name)
        if not draft.channels:
            raise ValueError("no measurement point has a column of means")
        for names in _pairs(draft):
            draft.add_pair(names)
        return draft

    def _logger(self, every: int | None) -> Entry:
        last, entry = self._loggers[-1], Entry({"driver": "file"})
        if last.offset_from_utc_hrs is None:
            entry.remarks.append("The model gives no time zone, so times count as UTC.")
        elif last.offset_from_utc_hrs:
            entry.settings["driver"] = {"protocol": "file", "timezone": str(self._zone)}
        if every:
            entry.settings["every"] = format_duration(every)
        if last.timestamp_is_end_of_period is None:
            entry.remarks.append(
                "TO DO: the model does not say what a row's time marks. Add stamp: start or end."
            )
        else:
            entry.settings["stamp"] = "end" if last.timestamp_is_end_of_period else "start"
        clocks = {
            (one.offset_from_utc_hrs, one.averaging_period_minutes, one.timestamp_is_end_of_period)
            for one in self._loggers
        }
        if len(clocks) > 1:
            entry.remarks.append(
                "TO DO: the logger's zone, period or timestamps changed. These are the last."
            )
        return entry

    def _channel(self, point: _Point, configs: list[_Config]) -> Entry | None:
        columns, spelling = configs[0].columns, configs[0].measurement_units_id or ""
        kind = point.measurement_type_id
        quantity = "irradiance" if kind.endswith("irradiance") else _QUANTITIES.get(kind, "other")
        order = ("sum", "avg") if quantity == "rain" else ("avg", "sum", "median", "min", "max")
        if not (main := next((statistic for statistic in order if statistic in columns), None)):
            return None
        entry = Entry({"from": f"logger.{columns[main]}"})
        for statistic, key in _COMPANIONS.items():
            if main == "avg" and statistic in columns and (key == "std" or quantity != "wind_direction"):
                entry.settings[key] = f"logger.{columns[statistic]}"
        if quantity != "other":
            entry.settings["quantity"] = quantity
        if point.height_m is not None:
            entry.settings["height"] = point.height_m
            if point.height_reference_id not in (None, "ground_level"):
                entry.remarks.append(f"The height is above {point.height_reference_id}.")
        if quantity in ("wind_speed", "wind_direction"):
            self._add_boom(entry, point, configs)
        if quantity == "wind_direction":
            self._add_north(entry, point, configs)
        else:
            self._add_calibration(entry, point, configs)
        unit = known_unit(spelling)
        if quantity == "other":
            entry.settings |= {"unit": spelling} if spelling.strip("-") else {}
        elif unit in QUANTITIES[quantity].conversions:
            entry.settings |= (
                {"unit": unit} if conversion(quantity, unit) != conversion(quantity, None) else {}
            )
        elif spelling and "calibration" not in entry.settings:
            entry.remarks.append(
                f"TO DO: the model gives the unit '{spelling}', which is none of {quantity}."
            )
        self._add_service(entry, configs)
        return entry

    def _add_calibration(self, entry: Entry, point: _Point, configs: list[_Config]) -> None:
        """What the logger applied is undone, and the sensor's own calibration put in its place."""
        history, remarks = [], dict[str, None]()
        for time in self._changes(configs, point.sensor or []):
            logger, sensor = self._at(configs, time), self._at(point.sensor or [], time)
            lines = [
                line
                for line in (sensor.calibration if sensor else None) or ()
                if line.slope and line.measurement_type_id in (None, point.measurement_type_id)
            ]
            # A calibration made after the sensor came down only checks it.
            before = [line for line in lines if self._time(line.date_of_calibration, -FOREVER) <= time]
            true = max(before or lines[:1], key=lambda line: line.date_of_calibration or "", default=None)
            slope, offset = 1.0, 0.0
            if logger and true and true.slope:
                stated = f"{true.slope:g} x + {true.offset or 0:g}"
                if logger.slope:
                    slope = true.slope / logger.slope
                    offset = (true.offset or 0.0) - slope * (logger.offset or 0.0)
                    applied = f"{logger.slope:g} x + {logger.offset or 0:g}"
                    same = math.isclose(slope, 1) and math.isclose(offset, 0, abs_tol=1e-12)
                    ending = "already." if same else f"where the sensor's calibration is {stated}."
                    remarks[f"The logger applied {applied} {ending}"] = None
                else:
                    remarks[
                        f"TO DO: the model does not say if the logger applied the calibration {stated}."
                    ] = None
            history.append((time, {"slope": slope, "offset": round(offset, 12)}))
        entry.remarks += remarks
        entry.settings |= _history("calibration", history, {"slope": 1.0, "offset": 0.0})

    def _add_north(self, entry: Entry, point: _Point, configs: list[_Config]) -> None:
        history, remarks = [], dict[str, None]()
        mountings = point.mounting_arrangement or []
        for time in self._changes(configs, mountings):
            logger, mounting, north = self._at(configs, time), self._at(mountings, time), 0.0
            if logger and mounting and (band := mounting.vane_dead_band_orientation_deg) is not None:
                if logger.offset is None:
                    remarks[
                        f"TO DO: the model does not say if the logger added the dead band's {band:g}°."
                    ] = None
                else:
                    north = (band - logger.offset + 180) % 360 - 180
                    remarks[
                        f"The dead band points to {band:g}°, and the logger added {logger.offset:g}°."
                    ] = None
                if mounting.orientation_reference_id == "magnetic_north":
                    remarks["That is from magnetic north: add the declination to 'north'."] = None
                elif mounting.orientation_reference_id == "grid_north":
                    remarks["That is from grid north: add the grid convergence to 'north'."] = None
            history.append((time, {"value": north}))
        entry.remarks += remarks
        entry.settings |= _history("north", history, {"value": 0.0})

    def _add_boom(self, entry: Entry, point: _Point, configs: list[_Config]) -> None:
        """A sensor above the mast's top stands in no wake, wherever its boom points."""
        mountings = point.mounting_arrangement or []
        history = [
            (time, {"value": mounting.boom_orientation_deg % 360})
            for time in self._changes(configs, mountings)
            if (mounting := self._at(mountings, time))
            and mounting.boom_orientation_deg is not None
            and mounting.mounting_type_id not in ("top", "goal_post")
        ]
        if history:
            entry.settings |= _history("boom", history, {})

    def _add_service(self, entry: Entry, configs: list[_Config]) -> None:
        """Outside its dates, a column may hold another sensor."""
        start, end = self._start(configs[0]), self._time(configs[-1].date_to, FOREVER)
        outside = (
            [{"from": format_time(self._first), "to": format_time(start)}]
            if start > self._first > -FOREVER
            else []
        )
        outside += [{"from": format_time(end)}] if end < _OPEN_END else []
        if outside:
            entry.settings["exclude"] = [period | {"reason": "not in service"} for period in outside]

    def _changes(self, configs: Sequence[_Config], others: Sequence[_Dated]) -> list[int]:
        first = self._start(configs[0])
        return sorted({max(self._start(one), first) for one in (*configs, *others)})

    def _at(self, entries: Sequence[D], time: int) -> D | None:
        begun = [one for one in entries if self._start(one) <= time < self._time(one.date_to, FOREVER)]
        return max(begun, key=self._start, default=None)

    def _start(self, entry: _Dated) -> int:
        return self._time(entry.date_from, -FOREVER)

    def _time(self, text: str | None, default: int) -> int:
        if not text:
            return default
        moment = datetime.fromisoformat(text)
        return from_datetime(moment if moment.tzinfo else moment.replace(tzinfo=self._zone))


def _pairs(draft: Draft) -> list[list[str]]:
    """The cups, and the vanes, that share a height."""
    levels: dict[tuple[str, float], list[str]] = {}
    for name, entry in draft.channels.items():
        quantity, height = entry.settings.get("quantity", ""), entry.settings.get("height")
        if quantity in ("wind_speed", "wind_direction") and height:
            near = (
                at for at in levels if at[0] == quantity and math.isclose(at[1], height, rel_tol=_SAME_LEVEL)
            )
            levels.setdefault(next(near, (quantity, height)), []).append(name)
    return [names for names in levels.values() if len(names) > 1]


def _history(
    key: str, entries: list[tuple[int, dict[str, float]]], neutral: dict[str, float]
) -> dict[str, Any]:
    """The setting, with an entry for each real change; nothing where it changes no value."""
    changes = [next(run) for _, run in itertools.groupby(entries, lambda entry: entry[1])]
    first = changes[0][1]
    if len(changes) == 1:
        return {} if first == neutral else {key: first.get("value", first)}
    return {key: [first, *({"since": format_time(time), **value} for time, value in changes[1:])]}
