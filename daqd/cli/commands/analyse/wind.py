from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daqd.cli.studies import Direction, Speed, study_command

if TYPE_CHECKING:
    from daqd.analysis.study import Study


def _tab_file(result: Any) -> str:
    from daqd.analysis.wasp import tab_file

    return tab_file(result)


@study_command(writes={"tab": _tab_file})
def wind(
    speed: Speed = None,
    direction: Direction = None,
    sectors: Annotated[int, typer.Option(min=1, max=72, metavar="N", help="How many sectors.")] = 12,
    tab: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a WAsP .tab file.")] = None,
) -> "type[Study]":
    """Recovery and means by month and hour, frequency and Weibull by sector, and turbulence."""
    from daqd.analysis.wind import WindStudy

    return WindStudy
