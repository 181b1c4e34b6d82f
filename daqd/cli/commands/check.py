import typer

from daqd.cli.arguments import Config


def check(config: Config) -> None:
    """List every mistake in a station file, and estimate what its outputs send in a month."""
    from daqd.config.outputs import ServerOutput
    from daqd.outputs.estimate import describe_cost
    from daqd.station.load import load_station

    station = load_station(config)
    sections = ("instruments", "channels", "tables", "derived", "outputs")
    print(
        f"{config}: ok ({', '.join(f'{section}: {len(getattr(station, section))}' for section in sections)})"
    )
    for name, output in station.outputs.items():
        if isinstance(output, ServerOutput):
            print(f"{name}: {describe_cost(station, output)}")


def register(app: typer.Typer) -> None:
    app.command()(check)
