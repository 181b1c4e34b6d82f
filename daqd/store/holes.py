"""Gives a store's unused pages back to the disk in place, where there is no room for a smaller copy."""

import contextlib
import mmap
import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from daqd.measurements.arrays import Mask
from daqd.store.connection import Connection
from daqd.store.database import StoreBusyError, StoreError

_WINDOW = 1 << 26
"""Bytes that are mapped at a time, which a 32-bit computer has addresses for."""


def punch_holes(db: Connection) -> None:
    """The file keeps its length. SQLite never reads a leaf of its free list, so a kill does no harm."""
    with db.turn():
        # A flipped bit in the free list must not cost a page that is in use.
        if (verdict := db.value("PRAGMA quick_check(1)")) != "ok":
            raise StoreError(db.path, verdict, damaged=True)
        if db.value("PRAGMA wal_checkpoint(TRUNCATE)"):
            raise StoreBusyError(db.path, "a reader does not let go")
        page_size, count = db.value("PRAGMA page_size"), db.value("PRAGMA page_count")
        with db.closed(), db.path.open("r+b") as file, contextlib.suppress(OSError):  # FAT has no holes
            for start, end in _runs(_free_leaves(file, page_size, count), page_size):
                with mmap.mmap(file.fileno(), end - start, offset=start) as window:
                    window.madvise(mmap.MADV_REMOVE)


def _free_leaves(file: BinaryIO, page_size: int, count: int) -> Mask:
    """See "The Freelist" in SQLite's "Database File Format". Pages are numbered from 1."""
    free = np.zeros(count, bool)
    file.seek(32)
    (trunk,) = struct.unpack(">I", file.read(4))
    while trunk:
        file.seek((trunk - 1) * page_size)
        trunk, leaves = struct.unpack(">II", file.read(8))
        free[np.frombuffer(file.read(4 * leaves), ">u4") - 1] = True
    return free


def _runs(free: Mask, page_size: int) -> Iterator[tuple[int, int]]:
    """In bytes, and cut to whole pages of memory."""
    edges = np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2) * page_size
    for first, last in edges.tolist():
        first, last = first + -first % mmap.PAGESIZE, last - last % mmap.PAGESIZE
        for start in range(first, last, _WINDOW):
            yield start, min(start + _WINDOW, last)
