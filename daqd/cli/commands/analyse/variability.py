from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.studies import (
    Power,
    Speed,
    number_option,
    parse_length,
    study_command,
)

if TYPE_CHECKING:
    from daqd.analysis.study import Study


@study_command()
def variability(
    speed: Speed = None,
    power: Power = None,
    min_speed: Annotated[float, number_option(0, 100, "The law is fitted above this, in m/s.")] = 3.0,
    tolerance: Annotated[float, number_option(0.001, 1, "How near a mean must come, as a fraction.")] = 0.05,
    samples: Annotated[
        int | None,
        typer.Option(
            parser=parse_length,
            metavar="LENGTH",
            help="Read the real samples of this last stretch. Default: 1d.",
        ),
    ] = None,
) -> "type[Study]":
    """How the deviations of wind and power grow with their means."""
    from daqd.analysis.variability import VariabilityStudy

    return VariabilityStudy
