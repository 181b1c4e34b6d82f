import typer

from daqd.cli.arguments import Config
from daqd.late_import import without_openssl


def run(config: Config) -> None:
    """Log a station until SIGTERM or Ctrl-C. SIGHUP reloads the station file."""
    with without_openssl():  # an output that needs it loads it itself
        import asyncio
        import hashlib  # noqa: F401

    from daqd.acquire.process import polling_process
    from daqd.daemon import run_daemon
    from daqd.station.load import load_station

    station = load_station(config)
    with polling_process(station.instruments) as polling:
        asyncio.run(run_daemon(station, path=config.absolute(), polling=polling))


def register(app: typer.Typer) -> None:
    app.command()(run)
