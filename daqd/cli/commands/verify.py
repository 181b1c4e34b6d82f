from typing import Annotated

import typer

from daqd.cli.arguments import Config


def verify(
    config: Config,
    repair: Annotated[
        bool, typer.Option("--repair", help="Make the damaged records again from the raw archive.")
    ] = False,
) -> None:
    """Read the whole store and raw archive, and name what is damaged. Works while the daemon runs.

    The exit code is 1 if anything is damaged or, with --repair, could not be made again.
    """
    from daqd.history import repair as work
    from daqd.station.load import load_station
    from daqd.store.database import store_path

    station = load_station(config, offline=True)
    path, findings = store_path(station.storage.path), work.examine_store(station)
    damage = findings.lines()
    print("\n".join(f"{path}: damaged: {line}" for line in damage) or f"{path}: sound", flush=True)
    count, in_archive = work.examine_archive(station)
    print("\n".join(in_archive) or f"{path.with_name('raw')}: {count} file(s), sound", flush=True)
    if repair and (damage or findings.rows or findings.blocks):
        made, lost = work.repair(station, findings)
        print(f"Made {made} record(s) again from the archive, under today's station file.")
        damage = [f"Not in the archive, so now absent or flagged 'damaged': {one}" for one in lost]
        if lost:
            print(*damage, "If they came from files, import those again.", sep="\n")
        elif findings.lost:
            print("Records that were imported, or whose raw data are pruned, do not come back this way.")
    elif damage:
        print(f"To make them again from the archive: daqd verify {config} --repair")
    if damage or in_archive:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(verify)
