import logging
from typing import Annotated

import typer

from daqd.cli import files
from daqd.cli.arguments import Config, Since, Until
from daqd.errors import InputError

log = logging.getLogger(__name__)


def export(
    config: Config,
    table: files.TableName = None,
    since: Since = None,
    until: Until = None,
    format: Annotated[
        files.ExportFormat | None,
        typer.Option(
            help="Default: by the ending of --output, or else csv. wra: the station's IEA Task 43 model."
        ),
    ] = None,
    output: files.OutputFile = None,
    channels: files.Channels = None,
    stamp: files.StampName = None,
    units: files.Units = False,
    versions: Annotated[
        bool, typer.Option("--versions", help="As JSON Lines, each record after those that it replaced.")
    ] = False,
    samples: Annotated[
        bool,
        typer.Option("--samples", help="As CSV, the raw archive's calibrated samples in place of records."),
    ] = False,
    settings: Annotated[
        str | None,
        typer.Option(metavar="DIGEST", help="Print the settings that a record's `settings` stands for."),
    ] = None,
) -> None:
    """Write stored records as CSV, TOA5, JSON Lines or NetCDF. Works while the daemon runs."""
    import msgspec

    from daqd.history.export import Export
    from daqd.history.output_file import check_output
    from daqd.station.load import load_station
    from daqd.store.reader import StoreReader

    files.check_period(since, until)
    form = Export(format or ("jsonl" if versions else None), output, channels, stamp, units)
    if versions and form.kind != "jsonl":
        raise InputError("--versions gives JSON Lines only")
    station = load_station(config, offline=True)
    check_output(output, config, station)
    if samples:
        form.write_samples(station, since, until)
        return
    if form.kind == "wra":
        form.write_model(station, files.choose_table(table, station.tables))
        return
    with StoreReader(station.storage.path) as store:
        if settings:
            if not (recipe := store.recipe(settings)):
                raise InputError(f"no stored record was made with the settings '{settings}'")
            print(msgspec.json.format(recipe.decode()))
            return
        name = files.choose_table(table, dict.fromkeys([*station.tables, *store.tables()]))
        if not form.write_stored(station, store, name, since, until, versions):
            log.warning(
                "table %s has no records%s", name, " in that period" * ((since, until) != (None, None))
            )


def register(app: typer.Typer) -> None:
    app.command()(export)
