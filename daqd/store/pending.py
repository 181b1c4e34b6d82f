"""The archive's last seconds, in a file under /run: it outlives a kill, and costs the card nothing.

A write to the card makes its file system commit a journal, of ten times the size, within seconds.
"""

import contextlib
import hashlib
import os
from pathlib import Path
from typing import NamedTuple

_RUN = Path("/run/daqd")


class Tail(NamedTuple):
    name: str
    """Of an archive file."""
    offset: int
    data: bytes


class Pending:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.size = 0
        """How many bytes of the tail it has."""

    def keep(self, tail: Tail) -> bool:
        """Adds what is new in `tail`. False if that cannot be done."""
        data = (b"" if self.size else f"{tail.name} {tail.offset}\n".encode()) + tail.data[self.size :]
        flags = os.O_WRONLY | (os.O_APPEND if self.size else os.O_CREAT | os.O_TRUNC)
        try:
            descriptor = os.open(self._path, flags, 0o600)
            try:
                kept = os.write(descriptor, data) == len(data)
            finally:
                os.close(descriptor)
        except OSError:
            return False
        self.size = len(tail.data)
        return kept

    def left_behind(self) -> Tail | None:
        """What a killed daemon had not yet written."""
        try:
            head, _, data = self._path.read_bytes().partition(b"\n")
            name, offset = head.decode().split()
            tail = Tail(name, int(offset), data[: data.rfind(b"\n") + 1])
        except (OSError, ValueError):
            return None
        self.size = len(data)
        return tail

    def clear(self) -> None:
        if self.size:
            self.size = 0
            with contextlib.suppress(OSError):
                self._path.unlink()


def pending_for(folder: Path) -> Pending | None:
    """None where this user has no such place, or it is on the same device as the storage `folder`."""
    session = os.environ.get("XDG_RUNTIME_DIR")
    for place in (_RUN, *([Path(session, "daqd")] if session else [])):
        with contextlib.suppress(OSError):
            if place.parent.stat().st_dev == folder.stat().st_dev:
                continue
            if not place.is_dir():
                place.mkdir(0o700)
            if place.stat().st_uid == os.geteuid():
                return Pending(place / hashlib.sha256(bytes(folder.resolve())).hexdigest()[:16])
    return None
