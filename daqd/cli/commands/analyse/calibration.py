from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.studies import channel_option, study_command

if TYPE_CHECKING:
    from daqd.analysis.study import Study


@study_command()
def calibration(
    channel: Annotated[str, channel_option("The sensor to calibrate.")],
    reference: Annotated[
        str, typer.Option(metavar="NAME", help="The true value: a channel, or a field such as air.humidity.")
    ],
) -> "type[Study]":
    """Calibrate a thermometer, a hygrometer or another sensor against a reference beside it."""
    from daqd.analysis.calibration import CalibrationStudy

    return CalibrationStudy
