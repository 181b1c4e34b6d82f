import json
import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from daqd.errors import InputError

log = logging.getLogger(__name__)

_SCHEMA = "daqd.schema.json"


def init(
    config: Annotated[
        Path, typer.Argument(metavar="[CONFIG]", help="The station file to write, or - for standard output.")
    ] = Path("station.yaml"),
    source: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="Draft it from a logger's file or a WRA data model."),
    ] = None,
    location: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which measurement location of a WRA data model.")
    ] = None,
) -> None:
    """Write a commented station file to start from, and a schema that gives editors completion."""
    from daqd.readers.draft import draft_from
    from daqd.readers.draft.starter import STARTER
    from daqd.station.json_schema import station_schema

    if location and not source:
        raise InputError("--location goes with --from")
    text = draft_from(source, location) if source else STARTER
    if str(config) == "-":
        sys.stdout.buffer.write(text.encode())
        return
    if config.is_dir():
        config /= "station.yaml"
    config.parent.mkdir(parents=True, exist_ok=True)
    try:
        with config.open("x", encoding="utf-8") as file:
            file.write(f"# yaml-language-server: $schema=./{_SCHEMA}\n{text}")
    except FileExistsError:
        raise InputError(
            f"{config}: it exists already; name another file, or - for standard output"
        ) from None
    config.with_name(_SCHEMA).write_text(json.dumps(station_schema(), indent=1) + "\n")
    then = f"daqd replay {config} logger=FILE" if source else f"daqd run {config}"
    log.info("wrote %s. Edit it, then: daqd check %s && %s", config, config, then)


def register(app: typer.Typer) -> None:
    app.command()(init)
