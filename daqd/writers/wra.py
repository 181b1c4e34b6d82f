"""A station as an IEA Wind Task 43 WRA data model, which describes the columns of one exported table."""

import itertools
from collections.abc import Sequence
from datetime import date
from typing import Any

import daqd
from daqd.config.channels import Channel
from daqd.errors import InputError
from daqd.readers.draft.from_wra import BEST_OF_NOTE
from daqd.station.settings import Station
from daqd.times import FOREVER, MINUTE, format_time

VERSION = "1.3.0-2024.03"

_KINDS = {
    "wind_speed": ("wind_speed", "m/s"),
    "wind_direction": ("wind_direction", "deg"),
    "temperature": ("air_temperature", "deg_C"),
    "humidity": ("relative_humidity", "%"),
    "pressure": ("air_pressure", "hPa"),
    "differential_pressure": ("pressure", None),
    "irradiance": ("global_horizontal_irradiance", "W/m^2"),
    "rotation": ("other", "Hz"),
    "power": ("power", "kW"),
    "rain": ("precipitation", "mm"),
    "voltage": ("voltage", "V"),
}
_STATISTICS = {"mean": "avg", "std": "sd", "n": "count"} | {
    field: field for field in ("min", "max", "ti", "gust", "sum")
}


def wra_model(station: Station, table: str, names: Sequence[str], start: int, ends: bool) -> dict[str, Any]:
    """`start` dates the settings that have no `since`. `ends`: the table's times mark its intervals' ends."""
    site = station.site
    if site.latitude is None or site.longitude is None:
        raise InputError("a WRA data model needs a position: set 'latitude' and 'longitude' under 'station'")
    minutes, rest = divmod(station.tables[table].length, MINUTE)
    logger = {
        "logger_oem_id": "Other",
        "logger_model_name": "daqd",
        "logger_serial_number": site.id,
        "logger_firmware_version": daqd.__version__,
        **_period(start, FOREVER),
        "offset_from_utc_hrs": 0,
        "averaging_period_minutes": None if rest else minutes,
        "timestamp_is_end_of_period": ends,
        "notes": f"Table {table}, under the settings {station.digest()}. All calibrations are applied.",
    }
    location = {
        "name": site.name or site.id,
        "latitude_ddeg": site.latitude,
        "longitude_ddeg": site.longitude,
        "measurement_station_type_id": "mast",
        "logger_main_config": [logger],
        "measurement_point": [
            point for name in names for point in _points(name, station.channels[name], start)
        ],
    }
    return {
        "author": f"daqd {daqd.__version__}",
        "organisation": "",
        "date": date.today().isoformat(),
        "version": VERSION,
        "measurement_location": [location],
    }


def _period(start: int, end: int) -> dict[str, str | None]:
    since, until = (format_time(time).removesuffix("Z") if time < FOREVER else None for time in (start, end))
    return {"date_from": since, "date_to": until}


def _points(name: str, channel: Channel, start: int) -> list[dict[str, Any]]:
    """The model gives a point one height, so a sensor that was moved becomes several."""
    histories = (channel.source, channel.height, channel.calibration, channel.north)
    changes = sorted(
        {since for history in (*histories, channel.boom) for since in history.changes if since > start}
    )
    periods: dict[float | None, list[tuple[int, int]]] = {}
    for since, until in itertools.pairwise([start, *changes, FOREVER]):
        if all(history.at(since) is not None for history in histories if history):
            periods.setdefault(channel.height.at(since), []).append((since, until))
    return [
        _point(f"{name}_{height:g}m" if len(periods) > 1 else name, name, channel, spans)
        for height, spans in periods.items()
    ]


def _point(label: str, name: str, channel: Channel, periods: list[tuple[int, int]]) -> dict[str, Any]:
    kind, unit = _KINDS.get(channel.quantity, ("other", None))
    height = channel.height.at(periods[0][0])
    columns = [
        {"column_name": f"{name}_{field}", "statistic_type_id": _STATISTICS[field], "is_ignored": False}
        for field in channel.fields
        if field in _STATISTICS
    ]
    configs, sensors, mountings = [], [], []
    for since, until in periods:
        dates, north = _period(since, until), channel.north.at(since)
        line = _line(channel, since)
        config = {"slope": None, "offset": None} | line
        if channel.quantity == "wind_direction":  # the model takes a vane's offset for its north correction
            config["offset"] = None if north is None else north % 360
        configs.append(
            config | {"measurement_units_id": unit, "height_m": height, **dates, "column_name": columns}
        )
        sensors.append(dates | {"calibration": [{"measurement_type_id": kind, **line}] if line else None})
        mounting: dict[str, Any] = {} if north is None else {"vane_dead_band_orientation_deg": north % 360}
        if (boom := channel.boom.at(since)) is not None:
            mounting |= {"mounting_type_id": "side", "boom_orientation_deg": boom}
        if mounting:
            mountings.append(dates | mounting | {"orientation_reference_id": "true_north"})
    notes = [f"In {channel.standard_unit}."] if channel.standard_unit and not unit else []
    notes += [f"{BEST_OF_NOTE} {' and '.join(channel.best_of)}."] if channel.best_of else []
    return {
        "name": label,
        "measurement_type_id": kind,
        "height_m": height,
        "height_reference_id": "ground_level",
        "notes": " ".join(notes) or None,
        "logger_measurement_config": configs,
        "sensor": sensors,
        "mounting_arrangement": mountings or None,
    }


def _line(channel: Channel, time: int) -> dict[str, Any]:
    """The model has room only for a straight line."""
    calibration = channel.calibration.at(time)
    if not calibration or calibration.piecewise or calibration.polynomial or calibration.table:
        return {}
    return dict(zip(("slope", "offset"), calibration.line, strict=True))
