"""The `daqd` command."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Annotated

import typer

import daqd
from daqd.cli import commands
from daqd.cli.logs import print_failure, start_logging
from daqd.errors import InputError, RunError


def _print_version(asked: bool) -> None:
    if asked:
        print(f"daqd {daqd.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Log weather and wind-tunnel instruments, with live statistics, stability and wind profiles."""


def build_app(command: str = "") -> typer.Typer:
    """With all commands, or only the one named, which then starts sooner and in less memory."""
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
    )
    app.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [command] if command in names else names:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    for info in app.registered_commands:  # whole in the list of commands, rather than cut at the margin
        info.short_help = (info.callback.__doc__ or "").partition("\n")[0]
    return app


def main() -> None:
    # The arrays are small: OpenBLAS's threads would only cost memory and wake-ups.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale may lack ° or α
        sys.stdout.reconfigure(errors="backslashreplace")
    start_logging()
    try:
        build_app(*sys.argv[1:2])(prog_name="daqd")
    except (InputError, RunError) as error:
        print_failure(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        print_failure(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(1)
