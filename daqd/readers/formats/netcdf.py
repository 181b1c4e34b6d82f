"""Reads a NetCDF file that daqd wrote, as if it were the CSV of the same records."""

from collections.abc import Iterator, Sequence
from datetime import UTC
from typing import Any

import numpy as np

from daqd.errors import InputError
from daqd.readers.formats.makers import own_label
from daqd.readers.formats.preamble import Preamble
from daqd.readers.labels import Label
from daqd.readers.rows import Rows, Stamp
from daqd.readers.text.converted import library
from daqd.readers.text.file import TextFile
from daqd.times import MILLISECOND

_BATCH = 4096


UDUNITS = {
    "m/s": "m s-1",
    "°": "degree",
    "°C": "degC",
    "%": "percent",
    "1/m": "m-1",
    "": "1",
    "W/m²": "W m-2",
    "MJ/m²": "MJ m-2",
    "kg/m³": "kg m-3",
}


def netcdf_library() -> Any:
    return library("netCDF4", "netcdf", "NetCDF")


def _unit_of(udunit: str) -> str:
    return next((unit for unit, spelling in UDUNITS.items() if spelling == udunit), udunit)


class NetcdfFile:
    def __init__(self, file: TextFile, fields: Sequence[str], stamp: Stamp | None) -> None:
        self._path = file.path
        with self._open() as dataset:
            if (
                not str(getattr(dataset, "source", "")).startswith("daqd")
                or "time_bounds" not in dataset.variables
            ):
                raise InputError(f"{file.path}: a NetCDF file that daqd did not write; convert it to CSV")
            series = {
                name: variable
                for name, variable in dataset.variables.items()
                if variable.dimensions == ("time",) and variable.dtype is not str and name != "time"
            }
            self.names = list(series)
            self._units = [_unit_of(getattr(variable, "units", "")) for variable in series.values()]
        self.places = [self.names.index(field) if field in series else None for field in fields]
        self.preamble = Preamble(format="daqd NetCDF", zone=UTC, stamp=stamp or "end")

    def label(self, place: int) -> Label:
        return own_label(self.names[place], self._units[place])

    def rows(self) -> Iterator[Rows]:
        with self._open() as dataset:
            dataset.set_auto_mask(False)
            for first in range(0, len(dataset["time"]), _BATCH):
                rows = slice(first, first + _BATCH)
                seconds = dataset["time_bounds"][rows, int(self.preamble.stamp == "end")]
                values = np.full((len(seconds), len(self.places)), np.nan)
                for index, place in enumerate(self.places):
                    if place is not None:
                        values[:, index] = dataset[self.names[place]][rows]
                times = (seconds * 1000).round().astype(np.int64) * MILLISECOND
                yield Rows(times, first + 1 + np.arange(len(times)), values)

    def _open(self) -> Any:
        try:
            return netcdf_library().Dataset(self._path.absolute())
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be read as an unpacked NetCDF file ({error.strerror})"
            ) from None
