"""One module a study, whose command is the function of the module's name."""

import importlib
import pkgutil

import typer


def register(app: typer.Typer) -> None:
    studies = typer.Typer(no_args_is_help=True, help="Study the stored records, or replayed files.")
    for module in pkgutil.iter_modules(__path__):
        command = getattr(importlib.import_module(f"{__name__}.{module.name}"), module.name)
        studies.command(short_help=command.__doc__)(command)
    app.add_typer(studies, name="analyse")
