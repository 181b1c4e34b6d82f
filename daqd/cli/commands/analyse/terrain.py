from pathlib import Path
from typing import Annotated

import typer

from daqd.cli.arguments import AsJson
from daqd.cli.studies import (
    show,
)


def terrain(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tables of distance and elevation, one for each bearing."),
    ],
    as_json: AsJson = False,
) -> None:
    """The rugosity and elevation variance of terrain profiles."""
    from daqd.analysis.terrain import study_terrain

    show(study_terrain(files), as_json)
