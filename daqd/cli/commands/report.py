import logging
from pathlib import Path
from typing import Annotated

import typer

from daqd.cli import files
from daqd.cli.arguments import Config, Since, Until

log = logging.getLogger(__name__)


def report(
    config: Config,
    inputs: files.Files = None,
    table: files.TableName = None,
    since: Since = None,
    until: Until = None,
    skip_suspect: Annotated[
        bool, typer.Option("--skip-suspect", help="Leave out values that a quality test flags as suspect.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Default: standard output or, on a terminal, STATION-report.html.",
        ),
    ] = None,
) -> None:
    """Write a site report as one HTML file: coverage, flags, the wind climate and the studies."""
    import sys

    from daqd.history.output_file import check_output, replacing
    from daqd.report import render_report
    from daqd.station.load import load_station

    files.check_period(since, until)
    station = load_station(config, offline=True)
    check_output(output, config, station, inputs)
    name = files.choose_table(table, station.tables)
    page = render_report(station, inputs, name, since, until, skip_suspect).encode()
    if output or sys.stdout.isatty():
        output = output or Path(f"{station.site.id}-report.html")
        with replacing(output) as partial:
            partial.write_bytes(page)
        log.info("wrote %s", output)
    else:
        sys.stdout.buffer.write(page)


def register(app: typer.Typer) -> None:
    app.command()(report)
