from typing import TYPE_CHECKING, Annotated

from daqd.cli.studies import (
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
    roughness: Annotated[
        float | None, number_option(1e-6, 10, "z0 in m. Default: that of the mean profile.")
    ] = None,
    displacement: Annotated[float | None, number_option(0, 100, "d in m. Default: the station's.")] = None,
    ratio: Annotated[
        float | None, number_option(0.01, 100, "For the method 'ratio'. Default: as measured.")
    ] = None,
    min_speed: Annotated[
        float, number_option(0, 100, "The wind to start from must exceed this, in m/s.")
    ] = 1.0,
) -> "type[Study]":
    """Score each extrapolation method against a measured level."""
    from daqd.analysis.skill import SkillStudy

    return SkillStudy
