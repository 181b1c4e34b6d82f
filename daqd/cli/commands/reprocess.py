import logging
import sys
from typing import Annotated

import typer

from daqd.cli.arguments import Config, Since, Until
from daqd.cli.files import check_period
from daqd.errors import InputError

log = logging.getLogger(__name__)


def reprocess(
    config: Config,
    since: Since = None,
    until: Until = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before storing.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what would change.")] = False,
) -> None:
    """Make records again from the raw archive, under today's station file. Works while the daemon runs.

    It covers every record whose window touches the period, and first shows what would change.
    """
    from daqd.history.reprocess import Reprocessing
    from daqd.history.storing import Publisher
    from daqd.station.load import load_station

    check_period(since, until)
    station = load_station(config, offline=True)
    publisher = None if dry_run else Publisher(config, station)
    with Reprocessing(station, since, until) as work:
        notes = work.compute()
        print("\n".join([*work.changes.lines(), *notes]), flush=True)
        if not publisher or not work.changes:
            return
        if not yes and not _agreed():
            log.info("nothing was changed")
            return
        count = work.apply()
    log.info("stored %d record(s) under the settings %s; the earlier ones are kept", count, station.digest())
    publisher.deliver()
    if publisher.daemon_runs:
        log.info("unless it has the new settings already, reload the daemon (SIGHUP) and reprocess again")


def _agreed() -> bool:
    print("Store and publish these changes? [y/N] ", end="", file=sys.stderr, flush=True)
    if not (answer := sys.stdin.readline()):
        raise InputError("\nno answer, so nothing was changed; add --yes to go ahead without one")
    return answer.strip().lower() in ("y", "yes")


def register(app: typer.Typer) -> None:
    app.command()(reprocess)
