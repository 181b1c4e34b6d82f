"""Records as a NetCDF file that follows the CF conventions, for one station's time series."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import daqd
from daqd.config.site import Site
from daqd.measurements.records import Record, Series
from daqd.readers.formats.netcdf import UDUNITS, netcdf_library
from daqd.readers.rows import Stamp
from daqd.times import SECOND
from daqd.writers.text import Column, columns_of

_CHUNK = 512
# Not temperature or irradiance: the station file does not say whether it is the air's, or which radiation.
_STANDARD_NAMES = {
    "wind_speed": "wind_speed",
    "wind_direction": "wind_from_direction",
    "humidity": "relative_humidity",
    "pressure": "air_pressure",
}
_METHODS = {"mean": "mean", "std": "standard_deviation", "min": "minimum", "max": "maximum", "sum": "sum"}
_POSITION = {"latitude": "degrees_north", "longitude": "degrees_east", "elevation": "m"}


def write_netcdf(
    path: Path, site: Site, table: str, series: Mapping[str, Series], records: Iterable[Record], stamp: Stamp
) -> int:
    """Says how many records there were."""
    columns = columns_of(series, heights=True)
    with netcdf_library().Dataset(path, "w") as dataset:
        coordinates = _describe(dataset, site, table, stamp)
        count, digests, remaining = 0, dict[str, None](), iter(records)
        while chunk := list(itertools.islice(remaining, _CHUNK)):
            rows = slice(count, count + len(chunk))
            bounds = np.array([(record.start, record.end) for record in chunk]) / SECOND
            dataset["time_bounds"][rows], dataset["time"][rows] = bounds, bounds[:, int(stamp == "end")]
            for column in columns:
                _write(dataset, column, series[column.name], coordinates, rows, chunk)
            count += len(chunk)
            digests |= dict.fromkeys(record.layout.settings for record in chunk)
        for column in columns:  # those that never had a value
            if column.label not in dataset.variables:
                _create(dataset, column, series[column.name], coordinates, is_text=column.field == "flags")
        dataset.daqd_settings = " ".join(digests)
    return count


def _describe(dataset: Any, site: Site, table: str, stamp: Stamp) -> list[str]:
    """Gives the names of the station's coordinates."""
    dataset.setncatts(
        {
            "Conventions": "CF-1.8",
            "featureType": "timeSeries",
            "title": f"{site.name or site.id}: table {table}",
            "source": f"daqd {daqd.__version__}",
            "history": f"written by daqd {daqd.__version__}",
        }
    )
    dataset.createDimension("time", None)
    dataset.createDimension("bounds", 2)
    dataset.createVariable("time", "f8", ("time",), chunksizes=(_CHUNK,)).setncatts(
        {
            "standard_name": "time",
            "long_name": f"{stamp} of the interval",
            "units": "seconds since 1970-01-01 00:00:00",
            "calendar": "standard",
            "axis": "T",
            "bounds": "time_bounds",
        }
    )
    dataset.createVariable("time_bounds", "f8", ("time", "bounds"), chunksizes=(_CHUNK, 2))
    station = dataset.createVariable("station", str)
    station.setncatts({"cf_role": "timeseries_id", "long_name": "station"})
    station[...] = np.array(site.id, object)
    known = [key for key in _POSITION if getattr(site, key) is not None]
    for key in known:
        variable = dataset.createVariable(key, "f8")
        variable.setncatts(
            {"standard_name": key.replace("elevation", "surface_altitude"), "units": _POSITION[key]}
        )
        variable[...] = getattr(site, key)
    return ["station", *known]


def _write(
    dataset: Any, column: Column, series: Series, coordinates: list[str], rows: slice, chunk: Sequence[Record]
) -> None:
    values = [column.value(record) for record in chunk]
    if (example := next((value for value in values if value is not None), None)) is None:
        return
    if column.label not in dataset.variables:
        _create(dataset, column, series, coordinates, is_text=isinstance(example, str))
    if isinstance(example, str):
        dataset[column.label][rows] = np.array([value or "" for value in values], object)
    else:
        dataset[column.label][rows] = np.array(values, np.float64)


def _create(dataset: Any, column: Column, series: Series, coordinates: list[str], is_text: bool) -> None:
    attributes = {"long_name": f"{column.name} {column.field}".replace("_", " ")}
    if is_text:
        variable = dataset.createVariable(column.label, str, ("time",), chunksizes=(_CHUNK,))
    else:
        variable = dataset.createVariable(
            column.label, "f8", ("time",), fill_value=np.nan, compression="zlib", chunksizes=(_CHUNK,)
        )
        if column.unit or series.quantity != "other":
            is_spread = column.unit == "°C" and column.field == "std"
            attributes["units"] = "K" if is_spread else UDUNITS.get(column.unit, column.unit)
    variable.set_var_chunk_cache(size=4 * 8 * _CHUNK)
    if column.field == "height":
        attributes |= {"standard_name": "height", "positive": "up"}
    else:
        height = [f"{column.name}_height"] if series.height is not None else []
        attributes["coordinates"] = " ".join(coordinates + height)
    if column.field in _METHODS:
        attributes["cell_methods"] = f"time: {_METHODS[column.field]}"
        if series.quantity in _STANDARD_NAMES:
            attributes["standard_name"] = _STANDARD_NAMES[series.quantity]
    elif column.field == "gust":
        attributes["standard_name"] = "wind_speed_of_gust"
    variable.setncatts(attributes)
