from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.studies import Direction, number_option, split_names, study_command

if TYPE_CHECKING:
    from daqd.analysis.study import Study


@study_command()
def shadow(
    speeds: Annotated[
        str,
        typer.Option(callback=split_names, metavar="A,B", help="One pair. Default: all that share a height."),
    ] = "",
    direction: Direction = None,
    min_speed: Annotated[float, number_option(0, 100, "Both must exceed this, in m/s.")] = 3.0,
) -> "type[Study]":
    """Where the mast's wake lies, and whether the booms are as given."""
    from daqd.analysis.shadow import ShadowStudy

    return ShadowStudy
