"""Tells the kind of a file from its content."""

import re
from collections.abc import Iterator, Sequence
from typing import Protocol

from daqd.errors import InputError
from daqd.measurements.readings import ARCHIVE_SIGNATURE
from daqd.readers.formats.json_lines import JsonLinesFile
from daqd.readers.formats.loggers import LoggerFile
from daqd.readers.formats.netcdf import NetcdfFile
from daqd.readers.formats.preamble import Preamble
from daqd.readers.labels import Label
from daqd.readers.rows import Rows, Stamp
from daqd.readers.settings import FileDriver
from daqd.readers.text.converted import convert, kind_of
from daqd.readers.text.file import TextFile

_NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02")
# For lines that were picked out with zgrep. A capture's frame can hold a tab, but not after a bare name.
_ARCHIVE_LINE = re.compile(rb"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z\t(#\w+|[\w-]+)\t")


class Measurements(Protocol):
    """A file with named columns of numbers, and a time for each row."""

    names: list[str]
    places: list[int | None]
    """For each field that was asked for, its position in `names`."""
    preamble: Preamble

    def label(self, place: int) -> Label: ...

    def rows(self) -> Iterator[Rows]: ...


def is_archive(file: TextFile, instruments: Sequence[str]) -> bool:
    start = file.start()
    match = _ARCHIVE_LINE.match(start)
    return start.startswith(ARCHIVE_SIGNATURE) or bool(
        match and (match[1][:1] == b"#" or match[1].decode() in instruments)
    )


def is_text(file: TextFile) -> bool:
    return not (file.start().startswith(_NETCDF) or kind_of(file))


def is_wra_model(file: TextFile) -> bool:
    if not is_text(file):
        return False
    start = next(file.chunks()).lstrip()
    return start.startswith(b"{") and not (b'"values"' in start.partition(b"\n")[0] and b'"end"' in start)


def open_measurements(
    file: TextFile, driver: FileDriver, fields: Sequence[str], stamp: Stamp | None
) -> Measurements:
    if file.start().startswith(_NETCDF):
        return NetcdfFile(file, fields, stamp)
    convert(file, driver.sheet)
    if is_wra_model(file):
        raise InputError(
            f"{file.path}: JSON, but not daqd's records; a WRA data model is for `daqd init --from`"
        )
    if next(file.chunks()).lstrip().startswith(b"{"):
        return JsonLinesFile(file, fields, stamp)
    return LoggerFile(file, driver, fields, stamp)
