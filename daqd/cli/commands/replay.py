import sys
from typing import Annotated

import typer

from daqd.cli import files
from daqd.cli.arguments import Config, Since, Until
from daqd.errors import InputError


def replay(
    config: Config,
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INSTRUMENT=FILE...",
            help="Captures, logger files or archive files, in any order. FILE may be a folder or a pattern.",
            show_default=False,
        ),
    ],
    table: files.TableName = None,
    since: Since = None,
    until: Until = None,
    format: files.FormatName = None,
    output: files.OutputFile = None,
    channels: files.Channels = None,
    stamp: files.StampName = None,
    units: files.Units = False,
    store: Annotated[
        bool, typer.Option("--store", help="Import the records into the store: all tables, unless --table.")
    ] = False,
    publish: Annotated[
        bool, typer.Option("--publish", help="Import them, and send them to the outputs.")
    ] = False,
) -> None:
    """Make records from files, and print them or import them."""
    from daqd.history.export import Export
    from daqd.history.output_file import check_output
    from daqd.history.replay import Replay
    from daqd.recorder.memory import keep_freed_memory
    from daqd.station.load import load_station
    from daqd.store.source import Computed
    from daqd.times import FOREVER

    keep_freed_memory()
    files.check_period(since, until)
    station = load_station(config, offline=True)
    if store or publish:
        from daqd.history.importing import import_records
        from daqd.history.storing import Publisher

        if format or output or channels or stamp or units:
            raise InputError("--store and --publish print no records; use `daqd export` afterwards")
        tables = [files.choose_table(table, station.tables)] if table else list(station.tables)
        publisher = Publisher(config, station) if publish else None
        if publisher and not publisher.has_outputs:
            raise InputError(f"{config}: there are no outputs to publish to; use --store")
        with Replay(station, inputs) as source:
            import_records(source, tables, since, until, publish)
        if publisher:
            publisher.deliver()
        return
    name = files.choose_table(table, station.tables)
    form = Export(format, output, channels, stamp, units)
    check_output(output, config, station, inputs)
    series = form.choose(station.series(name, FOREVER))
    with Replay(station, inputs, show_progress=bool(output) or not sys.stdout.isatty()) as source:
        form.write(station.site, name, series, Computed(source.records), since, until)


def register(app: typer.Typer) -> None:
    app.command()(replay)
