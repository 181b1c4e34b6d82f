import enum
from pathlib import Path
from typing import Annotated

import typer

from daqd.times import DAY, parse_duration


class Kind(enum.StrEnum):
    mast = "mast"
    tunnel = "tunnel"
    office = "office"


def _duration(text: str) -> int:
    try:
        if (length := parse_duration(text)) < 0:
            raise ValueError("expected a duration that is not negative")
    except ValueError as error:
        raise typer.BadParameter(f"{error}, got '{text}'") from None
    return length


def demo(
    kind: Annotated[
        Kind, typer.Argument(metavar="[mast|tunnel|office]", help="What to simulate.")
    ] = Kind.mast,
    mqtt: Annotated[str | None, typer.Option(metavar="URL", help="Publish to this broker.")] = None,
    influxdb: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Write to this InfluxDB: 1.x, or with $INFLUX_TOKEN 2.x or 3.x."),
    ] = None,
    database: Annotated[str, typer.Option(metavar="NAME", help="InfluxDB's database or bucket.")] = "daqd",
    listen: Annotated[
        str | None, typer.Option(metavar="ADDRESS:PORT", help="The dashboard's. Default: 127.0.0.1:8470.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Keep the station file and the data here.")
    ] = None,
    duration: Annotated[
        int | None, typer.Option("--for", parser=_duration, metavar="DURATION", help="Stop after this long.")
    ] = None,
    past: Annotated[
        int | None,
        typer.Option(parser=_duration, metavar="DURATION", help="The simulated past. Default: 2d."),
    ] = None,
) -> None:
    """Run on simulated instruments: a mast, a calibration in a wind tunnel, or an office's fleet."""
    from daqd.sim.demo import run_mast, run_tunnel
    from daqd.sim.folder import demo_folder
    from daqd.sim.sections import off_the_disk, outputs_section, web_section

    past = 2 * DAY if past is None else past
    if kind is Kind.office:
        from daqd.sim.office import run_office

        if influxdb:
            raise typer.BadParameter("the office writes to no InfluxDB")
        with demo_folder(folder, keep=False) as place:
            run_office(
                place, mqtt and off_the_disk("DAQD_DEMO_MQTT", mqtt), web_section(listen), past, duration
            )
        return
    sections: dict[str, object] = {
        "outputs": outputs_section(mqtt, influxdb, database),
        "web": web_section(listen),
    }
    # The tunnel's certificate is worth opening afterwards.
    with demo_folder(folder, keep=kind is Kind.tunnel) as place:
        if kind is Kind.tunnel:
            run_tunnel(place, sections, duration)
        else:
            run_mast(place, sections, past, duration)


def register(app: typer.Typer) -> None:
    app.command()(demo)
