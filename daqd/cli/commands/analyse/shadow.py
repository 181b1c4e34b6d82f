from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daqd.cli.studies import Direction, number_option, split_names, study_command

if TYPE_CHECKING:
    from daqd.analysis.study import Study


def _page(result: Any) -> str:
    from daqd.report.shadow import render_shadow

    return render_shadow(result)


@study_command(writes={"plot": _page})
def shadow(
    speeds: Annotated[
        str,
        typer.Option(callback=split_names, metavar="A,B", help="One pair. Default: all that share a height."),
    ] = "",
    direction: Direction = None,
    min_speed: Annotated[float, number_option(0, 100, "Both must exceed this, in m/s.")] = 3.0,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the ratios, as HTML.")] = None,
) -> "type[Study]":
    """Where the mast's wake lies, and whether the booms are as given."""
    from daqd.analysis.shadow import ShadowStudy

    return ShadowStudy
