from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.studies import (
    Direction,
    Power,
    Sector,
    Speed,
    number_option,
    study_command,
)

if TYPE_CHECKING:
    from daqd.analysis.study import Study


@study_command()
def power_curve(
    speed: Speed = None,
    power: Power = None,
    density: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|NUMBER", help="An air value, a channel or kg/m³. Default: the first air value."
        ),
    ] = None,
    reference_density: Annotated[float, number_option(0.3, 2, "Normalise to this, in kg/m³.")] = 1.225,
    width: Annotated[float, number_option(0.05, 10, "The width of a bin, in m/s.", "--bin")] = 0.5,
    min_count: Annotated[
        int, typer.Option(min=1, metavar="N", help="Leave out bins with fewer records.")
    ] = 1,
    direction: Direction = None,
    sector: Sector = None,
    diameter: Annotated[
        float | None, number_option(0.1, 1000, "The rotor's in m, for Cp. Default: the power value's.")
    ] = None,
    speed_uncertainty: Annotated[
        float | None, number_option(0, 10, "Standard, in m/s. Default: by a certificate of daqd's.")
    ] = None,
    power_uncertainty: Annotated[float | None, number_option(0, 100, "Standard, in %.")] = None,
    density_uncertainty: Annotated[float, number_option(0, 1, "Standard, in kg/m³.")] = 0.03,
) -> "type[Study]":
    """A turbine's power curve by the method of bins."""
    from daqd.analysis.power_curve import PowerCurveStudy

    return PowerCurveStudy
