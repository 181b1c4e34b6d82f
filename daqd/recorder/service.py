"""The daemon as a process: its claim on the folder, and what it tells systemd."""

import contextlib
import os
import socket
from collections.abc import Callable, Iterator
from pathlib import Path

from daqd.errors import RunError
from daqd.store.writer import lock


class AlreadyRunningError(RunError):
    """A daemon has the folder."""


@contextlib.contextmanager
def claim(folder: Path) -> Iterator[Callable[[], None]]:
    """Refuses a second daemon. The lock is on the archive's folder, and ends with the process.

    Gives the way to claim that folder again, after it has been deleted or moved and made anew.
    """
    raw = folder / "raw"
    raw.mkdir(parents=True, exist_ok=True)
    held: list[int] = []

    def take() -> None:
        if held and os.path.samestat(os.fstat(held[0]), raw.stat()):
            return
        held.append(os.open(raw, os.O_RDONLY))
        if not lock(held[-1], patience=1):
            raise AlreadyRunningError(f"{folder}: another daqd is already running on this folder")
        while len(held) > 1:
            os.close(held.pop(0))

    try:
        take()
        yield take
    finally:
        for descriptor in held:
            os.close(descriptor)


def notify(message: str) -> None:
    """As sd_notify(3). It does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


def watchdog_seconds() -> float | None:
    """How long systemd waits for a sign of life."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return int(microseconds) / 1e6 or None if microseconds.isdecimal() else None
