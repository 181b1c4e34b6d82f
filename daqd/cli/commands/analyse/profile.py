from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.studies import (
    Direction,
    StabilityName,
    number_option,
    split_names,
    study_command,
)

if TYPE_CHECKING:
    from daqd.analysis.study import Study


@study_command()
def profile(
    speeds: Annotated[
        str,
        typer.Option(
            callback=split_names, metavar="A,B,...", help="Default: the station's profile, or all levels."
        ),
    ] = "",
    direction: Direction = None,
    sectors: Annotated[int, typer.Option(min=1, max=72, metavar="N", help="How many sectors.")] = 12,
    stability: StabilityName = None,
    min_speed: Annotated[
        float | None, number_option(0, 100, "Every level must exceed this, in m/s. Default: 3.")
    ] = None,
) -> "type[Study]":
    """Shear, roughness and turbulence by sector, month and stability."""
    from daqd.analysis.profile import ProfileStudy

    return ProfileStudy
