"""The archive file that is being written."""

import contextlib
import ctypes
import math
import os
from pathlib import Path

_AHEAD = 1 << 18
_KEEP_SIZE = 1  # which `os.posix_fallocate` cannot ask for
_LIBC = ctypes.CDLL(None)
_FALLOCATE = getattr(_LIBC, "fallocate64", None) or getattr(_LIBC, "fallocate", None)


class OpenFile:
    def __init__(self, path: Path, *, allot_ahead: bool) -> None:
        self.path = path
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
        self._status = os.fstat(self._descriptor)
        self.size = self._status.st_size
        self._allotted = 0 if allot_ahead else math.inf
        self._unsynced = False

    def is_in_place(self) -> bool:
        """False once it has been deleted, moved, replaced or emptied."""
        try:
            status = os.stat(self.path)
        except (FileNotFoundError, NotADirectoryError):
            return False
        return os.path.samestat(status, self._status) and status.st_size == self.size

    def write(self, data: bytearray) -> None:
        """Takes from `data` what it has written, also when it raises OSError."""
        if self.size + len(data) > self._allotted:
            self._allot(self.size + len(data) + _AHEAD)
        while data:
            written = os.write(self._descriptor, data)
            del data[:written]
            self.size += written
            self._unsynced = True

    def sync(self) -> None:
        if self._unsynced:
            os.fdatasync(self._descriptor)
            self._unsynced = False

    def close(self) -> None:
        try:
            with contextlib.suppress(OSError):
                if self.is_in_place():
                    os.ftruncate(self._descriptor, self.size)  # gives back what was allotted
            self.sync()
        finally:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)

    def _allot(self, size: int) -> None:
        """Each block that is allotted by itself costs two more in the journal. A failure does no harm."""
        self._allotted = size
        if _FALLOCATE:
            _FALLOCATE(self._descriptor, _KEEP_SIZE, ctypes.c_int64(0), ctypes.c_int64(size))
