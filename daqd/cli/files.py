"""Arguments of the commands that read files or write records."""

import enum
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from daqd.cli.arguments import require_known
from daqd.errors import InputError


class Format(enum.StrEnum):
    csv = "csv"
    toa5 = "toa5"
    jsonl = "jsonl"
    netcdf = "netcdf"
    parquet = "parquet"


class ExportFormat(enum.StrEnum):
    csv = "csv"
    toa5 = "toa5"
    jsonl = "jsonl"
    netcdf = "netcdf"
    parquet = "parquet"
    wra = "wra"


class Stamp(enum.StrEnum):
    start = "start"
    end = "end"


Files = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[INSTRUMENT=FILE]...",
        help="Captures or logger files to replay, in place of the stored records.",
        show_default=False,
    ),
]
TableName = Annotated[
    str | None, typer.Option("--table", metavar="NAME", help="Default: the only table, or else min10.")
]
FormatName = Annotated[
    Format | None, typer.Option("--format", help="Default: by the ending of --output, or else csv.")
]
OutputFile = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]
Channels = Annotated[
    list[str] | None,
    typer.Option("--channels", metavar="A,B,...", help="Only these, derived values too; * matches any."),
]
StampName = Annotated[
    Stamp | None,
    typer.Option(
        "--stamp", help="Which end of its interval a record's timestamp marks. CSV: both by default."
    ),
]
Units = Annotated[bool, typer.Option("--units", help="CSV: add a row of units, and the heights.")]


def choose_table(name: str | None, known: Collection[str]) -> str:
    if name is None and len(known) != 1 and "min10" not in known:
        raise InputError(f"choose a table with --table: {', '.join(known)}")
    name = name or (next(iter(known)) if len(known) == 1 else "min10")
    require_known("table", name, known)
    return name


def check_period(since: int | None, until: int | None) -> None:
    if since is not None and until is not None and since >= until:
        raise InputError("expected --from to be before --to")
