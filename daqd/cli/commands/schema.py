import json

import typer


def schema() -> None:
    """Print the station file's JSON Schema, which gives editors completion."""
    from daqd.station.json_schema import station_schema

    print(json.dumps(station_schema(), indent=1, ensure_ascii=False))


def register(app: typer.Typer) -> None:
    app.command()(schema)
