import json
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daqd.errors import InputError

if TYPE_CHECKING:
    from daqd.protocols.base import Driver

log = logging.getLogger(__name__)

_SCHEMA = "daqd.schema.json"


def init(
    config: Annotated[
        Path, typer.Argument(metavar="[CONFIG]", help="The station file to write, or - for standard output.")
    ] = Path("station.yaml"),
    source: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="FILE", help="Draft it from a logger's file, a capture or a WRA model."
        ),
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
    text = draft_from(source, location, all_drivers) if source else STARTER
    if str(config) == "-":
        sys.stdout.buffer.write(text.encode())
        sys.stdout.flush()
        _list_questions(text)
        return
    if config.is_dir():
        config /= "station.yaml"
    schema = config.with_name(_SCHEMA)
    if schema == config or (source and schema.exists() and source.exists() and schema.samefile(source)):
        raise InputError(f"{schema}: the schema would overwrite it; name a station file in another folder")
    text = f"# yaml-language-server: $schema=./{_SCHEMA}\n{text}"
    config.parent.mkdir(parents=True, exist_ok=True)
    try:
        with config.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(
            f"{config}: it exists already; name another file, or - for standard output"
        ) from None
    schema.write_text(json.dumps(station_schema(), indent=1) + "\n")
    _list_questions(text)
    then = f"daqd replay {config} logger=FILE" if source else f"daqd run {config}"
    log.info("wrote %s. Edit it, then: daqd check %s && %s", config, config, then)


def all_drivers() -> "dict[str, Driver]":
    from daqd.config.catalogue import catalogue, find_driver

    return {name: find_driver(name, Path()) for name in catalogue()}


def _list_questions(text: str) -> None:
    from daqd.readers.draft.draft import open_questions

    for question, places in open_questions(text).items():
        lines = ", ".join(f"{line} ({name})" for line, name in places)
        log.warning("TO DO, line%s %s: %s", "s" * (len(places) > 1), lines, question)


def register(app: typer.Typer) -> None:
    app.command()(init)
