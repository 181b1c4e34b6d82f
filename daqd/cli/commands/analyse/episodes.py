from typing import TYPE_CHECKING, Annotated

import typer

from daqd.cli.studies import (
    Direction,
    Sector,
    channel_option,
    number_option,
    parse_length,
    study_command,
)

if TYPE_CHECKING:
    from daqd.analysis.study import Study


@study_command(conditions=False)
def episodes(
    episode: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The rule to start from. Default: the station's first, or the Bora's limits from any side.",
        ),
    ] = None,
    speed: Annotated[str | None, channel_option("The anemometer. Default: the best at about 20 m.")] = None,
    direction: Direction = None,
    sector: Sector = None,
    min_speed: Annotated[
        float | None, number_option(0, 100, "Every record must exceed this, in m/s.")
    ] = None,
    mean_speed: Annotated[
        float | None, number_option(0, 100, "The episode's mean must exceed this, in m/s.")
    ] = None,
    duration: Annotated[
        int | None,
        typer.Option(parser=parse_length, metavar="LENGTH", help="The shortest episode, such as 12h."),
    ] = None,
    max_gap: Annotated[
        int | None, typer.Option(parser=parse_length, metavar="LENGTH", help="The longest gap inside one.")
    ] = None,
) -> "type[Study]":
    """The long periods of strong wind, each with its summary."""
    from daqd.analysis.episodes import EpisodesStudy

    return EpisodesStudy
