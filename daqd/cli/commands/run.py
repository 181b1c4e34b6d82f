import importlib
import sys

import typer

from daqd.cli.arguments import Config


def run(config: Config) -> None:
    """Log a station until SIGTERM or Ctrl-C. SIGHUP reloads the station file."""
    _import_without_openssl()
    import asyncio

    from daqd.acquire.process import polling_process
    from daqd.daemon import run_daemon
    from daqd.station.load import load_station

    station = load_station(config)
    with polling_process(station.instruments) as polling:
        asyncio.run(run_daemon(station, path=config.absolute(), polling=polling))


def _import_without_openssl() -> None:
    """These two work without OpenSSL, which takes 4 MiB. An output that needs it loads it itself."""
    hidden = [name for name in ("ssl", "_hashlib") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    for name in ("asyncio", "hashlib"):
        importlib.import_module(name)
    for name in hidden:
        del sys.modules[name]


def register(app: typer.Typer) -> None:
    app.command()(run)
