"""Records as a NetCDF file that follows the CF conventions, for one station's time series."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import daqd
from daqd.config.site import Site
from daqd.measurements.columns import Columns, Numbers, Words, joined
from daqd.measurements.records import Series
from daqd.readers.formats.netcdf import UDUNITS, netcdf_library
from daqd.readers.rows import Stamp
from daqd.times import SECOND
from daqd.writers.text import Column, columns_of

_CHUNK = 512
_NOISY = 0.5
"""The share of a column's values that are distinct."""
_BATCH_VALUES = 1_000_000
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
    path: Path, site: Site, table: str, series: Mapping[str, Series], chunks: Iterable[Columns], stamp: Stamp
) -> int:
    """The chunks must be `separated`. Says how many records there were."""
    columns = columns_of(series, heights=True)
    with netcdf_library().Dataset(path, "w") as dataset:
        coordinates = _describe(dataset, site, table, stamp)
        count, digests = 0, dict[str, None]()
        for chunk in _batches(chunks, _BATCH_VALUES // max(len(columns), 1)):
            rows = slice(count, count + len(chunk))
            bounds = np.stack([chunk.starts, chunk.ends], axis=1) / SECOND
            dataset["time_bounds"][rows], dataset["time"][rows] = bounds, bounds[:, int(stamp == "end")]
            for column in columns:
                _write(dataset, column, coordinates, rows, chunk)
            count += len(chunk)
            digests |= dict.fromkeys(layout.settings for layout in reversed(chunk.used_layouts()))
        for column in columns:  # those that never had a value
            if column.label not in dataset.variables:
                _create(dataset, column, coordinates, is_text=column.field == "flags")
        dataset.daqd_settings = " ".join(digests)
    return count


def _describe(dataset: Any, site: Site, table: str, stamp: Stamp) -> list[str]:
    """Gives the names of the station's coordinates."""
    dataset.setncatts(
        {
            "Conventions": "CF-1.8",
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
    station.long_name = "station"
    station[...] = np.array(site.id, object)
    known = [key for key in _POSITION if getattr(site, key) is not None]
    if "latitude" in known and "longitude" in known:  # CF requires both of a time series
        dataset.featureType = "timeSeries"
        station.cf_role = "timeseries_id"
    for key in known:
        variable = dataset.createVariable(key, "f8")
        variable.setncatts(
            {"standard_name": key.replace("elevation", "surface_altitude"), "units": _POSITION[key]}
        )
        variable[...] = getattr(site, key)
    return ["station", *known]


def _batches(chunks: Iterable[Columns], size: int) -> Iterator[Columns]:
    """The library's cost is mostly in each call."""
    batch: list[Columns] = []
    for chunk in chunks:
        batch.append(chunk)
        if sum(map(len, batch)) >= size:
            yield joined(batch)
            batch = []
    if batch:
        yield joined(batch)


def _write(dataset: Any, column: Column, coordinates: list[str], rows: slice, chunk: Columns) -> None:
    values = column.values(chunk)
    is_text = isinstance(values, Words) and any(isinstance(word, str | list) for word in values.words)
    cells: np.ndarray
    if is_text:
        cells = chunk.texts(column.name, column.field)
        cells[~cells.astype(bool)] = ""
    else:
        cells = values.values if isinstance(values, Numbers) else chunk.numbers(column.name, column.field)
        if np.isnan(cells).all():
            return
    if column.label not in dataset.variables:
        # Most of the time would go on compressing statistics, whose digits are noise.
        _create(
            dataset, column, coordinates, is_text, not is_text and len(np.unique(cells)) > _NOISY * len(cells)
        )
    variable = dataset[column.label]
    if not is_text:
        variable[rows] = cells
    elif len(filled := np.flatnonzero(cells != "")):  # an unwritten cell is empty, and costs nothing
        variable[rows.start + filled[0] : rows.start + filled[-1] + 1] = cells[filled[0] : filled[-1] + 1]


def _create(
    dataset: Any, column: Column, coordinates: list[str], is_text: bool, is_noise: bool = False
) -> None:
    series = column.series
    attributes = {"long_name": f"{column.name} {column.field}".replace("_", " ")}
    if is_text:
        variable = dataset.createVariable(column.label, str, ("time",), chunksizes=(_CHUNK,))
    else:
        variable = dataset.createVariable(
            column.label,
            "f8",
            ("time",),
            fill_value=np.nan,
            compression=None if is_noise else "zlib",
            complevel=1,
            chunksizes=(4 * _CHUNK,),
        )
        if column.unit or series.quantity != "other":
            is_spread = column.unit == "°C" and column.field == "std"
            attributes["units"] = "K" if is_spread else UDUNITS.get(column.unit, column.unit)
    variable.set_var_chunk_cache(size=16 * 8 * _CHUNK)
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
