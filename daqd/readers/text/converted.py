"""Makes text of the tables that are none: workbooks, Parquet and Campbell's binary tables."""

import contextlib
import csv
import datetime
import importlib
import io
import logging
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from daqd.errors import InputError, suggest
from daqd.readers.text.file import TextFile, scratch_file
from daqd.readers.undecided import UndecidedError

log = logging.getLogger(__name__)

_KINDS = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1": "Parquet",
    b'"TOB': "Campbell binary table",
}
_PARQUET_ROWS = 16384


def library(module: str, extra: str, what: str) -> Any:
    """One that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{what} is an optional extra; install it with: pip install 'daqd[{extra}]'"
        ) from None


def kind_of(file: TextFile) -> str | None:
    """For a file that `convert` would change."""
    start = file.start()
    return next((kind for mark, kind in _KINDS.items() if start.startswith(mark)), None)


def convert(file: TextFile, sheet: str | None = None) -> None:
    """Has `file` give such a table as text, with a line for each row. Any other file stays as it is."""
    if not (kind := kind_of(file)):
        return
    with contextlib.ExitStack() as on_failure, tempfile.TemporaryDirectory() as folder:
        text, copy = on_failure.enter_context(scratch_file()), Path(folder, "table")
        with copy.open("wb") as unpacked:
            unpacked.writelines(file.raw_chunks())
        try:
            if kind == "workbook":
                _write_workbook(file.path, copy, text, sheet)
            elif kind == "Parquet":
                _write_parquet(file.path, copy, text)
            else:
                _write_campbell(file.path, copy, text)
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException as error:  # each library has its own, and one in Rust may panic
            what = "a spreadsheet; if it is a zip archive, unpack it" if kind == "workbook" else kind
            raise InputError(f"{file.path}: cannot be read as {what} ({str(error)[:200]})") from None
        on_failure.pop_all()
    file.stand_in(text, kind)


def _write_rows(text: IO[bytes], rows: Iterable[Sequence[str]]) -> None:
    line = io.StringIO()
    writer = csv.writer(line, delimiter="\t", lineterminator="\n")
    for row in rows:
        writer.writerow(row)
        text.write(line.getvalue().encode())
        line.seek(0)
        line.truncate()


def _write_workbook(path: Path, copy: Path, text: IO[bytes], wanted: str | None) -> None:
    calamine = library("python_calamine", "excel", f"{path}: reading a spreadsheet")
    with copy.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
        names = [one.name for one in book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    sizes = {name: sum(map(_holds_numbers, rows)) for name, rows in sheets.items()}
    tables = [name for name in sheets if sizes[name] > 1]
    if wanted is not None and wanted not in sheets:
        raise InputError(f"{path}: there is no sheet '{wanted}'{suggest(wanted, sheets)}")
    chosen = wanted or max(sheets, key=lambda name: (sizes[name], len(sheets[name])))
    if wanted is None and len(tables) > 1:
        raise UndecidedError(
            f"{path}: the sheets {', '.join(map(repr, tables))} each hold a table; keep one or, for a "
            "logger's files, set 'sheet' in the driver",
            sheet=chosen,
        )
    rows = sheets[chosen]
    margin = min(
        (next(at for at, cell in enumerate(row) if cell != "") for row in rows if any(row)), default=0
    )
    _write_rows(text, ([_cell(value) for value in row[margin:]] for row in rows))
    for name in sheets:  # a cover sheet may tell the zone or the position
        if name != chosen and not sizes[name]:
            lines = ([_cell(value) for value in row if value != ""] for row in sheets[name])
            _write_rows(text, [[f"[{name}]"], *([f"# {': '.join(cells)}"] for cells in lines if cells)])


def _holds_numbers(row: Sequence[object]) -> bool:
    return sum(not isinstance(cell, str) or cell[:1].isdigit() for cell in row) > 1


def _cell(value: object) -> str:
    if isinstance(value, datetime.timedelta):  # a time of day in the format [h]:mm
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return " ".join(str(int(value) if isinstance(value, bool) else value).split())


def _write_parquet(path: Path, copy: Path, text: IO[bytes]) -> None:
    arrow, parquet, arrow_csv = (
        library(f"pyarrow{part}", "parquet", f"{path}: Parquet") for part in ("", ".parquet", ".csv")
    )
    with parquet.ParquetFile(copy) as file:
        fields = list(file.schema_arrow)
        _write_rows(text, [[_cell(field.name) for field in fields]])
        notes = [field.metadata or {} for field in fields]
        if any(units := [_cell((one.get(b"unit") or one.get(b"units", b"")).decode()) for one in notes]):
            _write_rows(text, [units])
        options = arrow_csv.WriteOptions(include_header=False, delimiter="\t")
        for batch in file.iter_batches(_PARQUET_ROWS):
            columns = [_plain_column(arrow, column) for column in batch.columns]
            sink = arrow.BufferOutputStream()
            arrow_csv.write_csv(arrow.table(columns, names=batch.schema.names), sink, options)
            text.write(sink.getvalue().to_pybytes())


def _plain_column(arrow: Any, column: Any) -> Any:
    if arrow.types.is_nested(column.type) or arrow.types.is_binary(column.type):
        return arrow.array(
            [None if value is None else "(no number)" for value in column.to_pylist()], "string"
        )
    if arrow.types.is_boolean(column.type):
        return column.cast("int8")
    if arrow.types.is_timestamp(column.type):
        return column.cast(arrow.timestamp("us", column.type.tz and "UTC"), safe=False)
    return column


def _write_campbell(path: Path, copy: Path, text: IO[bytes]) -> None:
    camp2ascii = library("camp2ascii", "campbell", f"{path}: reading Campbell's binary tables")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        made = list(camp2ascii.camp2ascii(copy, copy.parent / "as" / "text"))
    complaints = [
        str(one.message).removeprefix("\nWARNING: ") for one in caught if one.category is UserWarning
    ]
    if not made:
        raise ValueError("".join(complaints[:1]))
    if complaints:
        log.warning("%s: %d fault(s), the first: %s", path, len(complaints), complaints[0])
    with made[0].open("rb") as toa5:
        shutil.copyfileobj(toa5, text)
