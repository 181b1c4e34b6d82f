from typing import Annotated

import typer

from daqd.cli.arguments import Config, Since, require_known
from daqd.errors import InputError


def resend(
    config: Config,
    output: Annotated[str, typer.Argument(metavar="OUTPUT", help="A name from the `outputs` section.")],
    since: Since = None,
    everything: Annotated[bool, typer.Option("--all", help="Everything in the store.")] = False,
) -> None:
    """Deliver stored records to an output again. Works while the daemon runs."""
    from daqd.station.partial import PartialStation
    from daqd.store.reader import StoreReader
    from daqd.store.writer import StoreWriter

    if everything == (since is not None):
        raise InputError("expected either --from TIME or --all")
    station = PartialStation(config)
    folder = station.storage_folder()
    require_known("output", output, station.outputs())
    with StoreReader(folder) as store:
        # Never forward: that would skip what is still undelivered.
        position = min(0 if since is None else store.position_before(since), store.cursor(output))
        count = store.backlog(position)
    with StoreWriter(folder) as store:
        store.rewind(output, position)
    print(f"{output}: {count} record(s) and event(s) will be delivered while the daemon runs")


def register(app: typer.Typer) -> None:
    app.command()(resend)
