import typer

from daqd.cli.arguments import Config


def check(config: Config) -> None:
    """List every mistake in a station file."""
    from daqd.station.load import load_station

    station = load_station(config)
    sections = ("instruments", "channels", "tables", "derived", "outputs")
    print(
        f"{config}: ok ({', '.join(f'{section}: {len(getattr(station, section))}' for section in sections)})"
    )


def register(app: typer.Typer) -> None:
    app.command()(check)
