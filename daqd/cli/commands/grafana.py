import json

import typer


def grafana() -> None:
    """Print a Grafana dashboard for the InfluxDB output, ready to import."""
    from daqd.grafana.dashboard import dashboard

    print(json.dumps(dashboard(), indent=2))


def register(app: typer.Typer) -> None:
    app.command()(grafana)
