from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.studies import (
    StabilityName,
    channel_option,
    number_option,
    study_command,
)

if TYPE_CHECKING:
    from daqd.analysis.study import Study


@study_command()
def skill(
    target: Annotated[
        str | None, channel_option("The level to predict. Default: the highest; of two, the lower.")
    ] = None,
    speed: Annotated[str | None, channel_option("The level to start from. Default: the nearest.")] = None,
    stability: StabilityName = None,
    roughness: Annotated[
        float | None, number_option(1e-6, 10, "z0 in m. Default: the stability's, or the mean profile's.")
    ] = None,
    displacement: Annotated[float | None, number_option(0, 100, "d in m. Default: the station's.")] = None,
    ratio: Annotated[
        float | None, number_option(0.01, 100, "For the method 'ratio'. Default: as measured.")
    ] = None,
    drag: Annotated[
        float | None,
        number_option(1e-5, 1, "A fixed drag coefficient, at the start. Default: 0.005 at 10 m."),
    ] = None,
    inv_l: Annotated[float | None, number_option(-100, 100, "A fixed 1/L in 1/m. Default: -0.15.")] = None,
    min_speed: Annotated[
        float, number_option(0, 100, "The wind to start from must exceed this, in m/s.")
    ] = 1.0,
    daily: Annotated[bool, typer.Option("--daily", help="Also score each day by itself.")] = False,
) -> "type[Study]":
    """Score each extrapolation method against a measured level."""
    from daqd.analysis.skill import SkillStudy

    return SkillStudy
