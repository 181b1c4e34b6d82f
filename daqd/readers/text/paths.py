"""Turns `INSTRUMENT=FILE` arguments into files."""

import glob
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from daqd.errors import InputError, suggest


class Input(NamedTuple):
    instrument: str | None
    """None where the arguments name none."""
    path: Path


def parse_inputs(arguments: Sequence[str], instruments: Collection[str]) -> list[Input]:
    """A bare file belongs to the instrument before it. A folder or a pattern stands for its files."""
    inputs = []
    instrument = None
    for argument in arguments:
        name, equals, rest = argument.partition("=")
        if equals and (name in instruments or not (os.path.exists(argument) or "/" in name)):
            if name not in instruments:
                raise InputError(f"{argument}: there is no instrument '{name}'{suggest(name, instruments)}")
            if not rest:
                raise InputError(f"{argument}: expected a file after the '='")
            instrument, argument = name, rest
        inputs += [Input(instrument, path) for path in _expand(argument)]
    return list(dict.fromkeys(inputs))


def _expand(text: str) -> list[Path]:
    if text == "-":
        return [Path("/dev/stdin")]
    text = os.path.expanduser(text)  # the shell leaves ~ and * alone after the '='
    is_pattern = glob.escape(text) != text and not os.path.exists(text)
    files = []
    for name in sorted(glob.glob(text, recursive=True)) if is_pattern else [text]:
        if os.path.isdir(name):
            inside = glob.glob(os.path.join(glob.escape(name), "**"), recursive=True)
            files += sorted(filter(os.path.isfile, inside))
        else:
            files.append(name)
    if not files:
        raise InputError(f"{text}: {'no file matches this' if is_pattern else 'the folder holds no files'}")
    return list(map(Path, files))
