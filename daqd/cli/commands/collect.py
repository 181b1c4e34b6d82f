from pathlib import Path
from typing import Annotated

import typer


def collect(office: Annotated[Path, typer.Argument(metavar="OFFICE", help="The office's file.")]) -> None:
    """Keep every station's records from the broker, and serve the fleet page, until SIGTERM or Ctrl-C."""
    import asyncio

    from daqd.office.collector import run_collector
    from daqd.office.settings import load_office

    asyncio.run(run_collector(load_office(office)))


def register(app: typer.Typer) -> None:
    app.command()(collect)
