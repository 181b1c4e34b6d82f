"""The file that `--output` names: never one that holds data or settings, and whole or not at all."""

import contextlib
import glob
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from yaml.nodes import Node

from daqd.config.document import Document
from daqd.errors import InputError
from daqd.readers.text.paths import parse_inputs
from daqd.station.settings import Station

_KEPT_NAMES = {
    r".*\.sqlite(-wal|-shm)?": "a record store",
    r"\d{8,}-\d{8}T\d{6}Z\.log(\.gz)?": "a part of a raw archive",
}


def check_output(
    path: Path | None, config: Path, station: Station, inputs: Sequence[str] | None = None
) -> None:
    """Raises InputError for a file that must not be written over. Links are followed."""
    if not path:
        return
    real = path.resolve()
    read = [config, *(one.path for one in parse_inputs(inputs, station.instruments))] if inputs else [config]
    named = [config.parent / text for text in _texts(Document(config).root) if text.endswith(real.name)]
    if real.is_file() and any(os.path.isfile(one) and real.samefile(one) for one in read + named):
        raise InputError(f"{path}: this is also being read; write to another file")
    if real.suffix.lower() in (".yaml", ".yml") and real.exists():
        raise InputError(f"{path}: that may be a station file; write to another file")
    for pattern, what in _KEPT_NAMES.items():
        if re.fullmatch(pattern, real.name, re.IGNORECASE):
            raise InputError(f"{path}: that is the name of {what}; write to another file")
    folder = station.storage.path.resolve()
    if real.is_relative_to(folder / "raw") or (
        real.exists() and real.is_relative_to(folder / "calibrations")
    ):
        raise InputError(f"{path}: that is among the station's own data; write to another folder")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write in place of `path`, which a failure leaves as it was."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: {'that is a folder' if path.is_dir() else 'its folder does not exist'}")
    if path.exists() and (path.is_symlink() or not path.is_file()):  # such as /dev/stdout
        yield path
        return
    _clear_leftovers(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with _unwinding_on_signals():
        try:
            yield partial
            partial.replace(path)
        except OSError as error:
            if error.filename in (None, str(partial)):
                error.filename = str(path)
            raise
        finally:
            partial.unlink(missing_ok=True)


def _texts(node: Node | None) -> Iterator[str]:
    if node and isinstance(node.value, str):
        yield node.value
    elif node:
        for inner in node.value:
            yield from _texts(inner[1] if isinstance(inner, tuple) else inner)


def _clear_leftovers(path: Path) -> None:
    """Those of a command that was killed, or lost its power."""
    for partial in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
        process = partial.name.split(".")[-2]
        if process.isdecimal() and not Path("/proc", process).exists():
            with contextlib.suppress(OSError):
                partial.unlink()


@contextlib.contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    fatal = [
        one for one in (signal.SIGTERM, signal.SIGHUP) if is_main and signal.getsignal(one) == signal.SIG_DFL
    ]
    for one in fatal:
        signal.signal(one, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for one in fatal:
            signal.signal(one, signal.SIG_DFL)
