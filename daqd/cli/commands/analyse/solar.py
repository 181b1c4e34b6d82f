from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.studies import (
    channel_option,
    number_option,
    study_command,
)

if TYPE_CHECKING:
    from daqd.analysis.study import Study


@study_command(conditions=False)
def solar(
    irradiance: Annotated[str | None, channel_option("The pyranometer.")] = None,
    temperature: Annotated[
        str | None, channel_option("The thermometer. Default: the nearest to 2 m.")
    ] = None,
    sunshine: Annotated[str | None, channel_option("A sunshine sensor, or the direct beam.")] = None,
    turbidity: Annotated[
        float | None, number_option(1, 10, "The Linke turbidity of clear days. Default: 3.")
    ] = None,
    monthly: Annotated[
        bool, typer.Option("--monthly", help="Fit and score monthly means, not days.")
    ] = False,
) -> "type[Study]":
    """The site's solar coefficients, and a check of its pyranometer."""
    from daqd.analysis.solar import SolarStudy

    return SolarStudy
