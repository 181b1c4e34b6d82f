"""Seals what is due and ends a migration. The daemon runs this as a child process, to spare its polls."""

import os
import shutil
import sys
import threading
import time
from pathlib import Path

from daqd.store.database import BEGUN, MIGRATING, StoreError
from daqd.store.holes import punch_holes
from daqd.store.rewriting import compact, has_room_for_copy
from daqd.store.sealing import due_tables
from daqd.store.writer import StoreWriter

DAMAGED_EXIT = 3
_PUNCHED = "punched"
_ROOM_TO_SEAL = 2_000_000
"""For the WAL. The block itself takes the pages of its rows."""
_PAUSE = 0.01
"""Seconds between blocks, in which a waiting writer gets its turn."""


def has_work(store: StoreWriter) -> bool:
    return _has_room(store) and (bool(due_tables(store.shelf, store.tables())) or _is_migrating(store))


def tend(store: StoreWriter) -> None:
    while _has_room(store) and store.seal():
        time.sleep(_PAUSE)
    if _has_room(store) and _is_migrating(store):
        _give_space_back(store)


def _has_room(store: StoreWriter) -> bool:
    wal = Path(f"{store.path}-wal")
    return shutil.disk_usage(wal.parent).free + (wal.stat().st_size if wal.exists() else 0) >= _ROOM_TO_SEAL


def _is_migrating(store: StoreWriter) -> bool:
    return store.state(MIGRATING) == BEGUN or (bool(store.state(MIGRATING)) and _can_compact(store))


def _can_compact(store: StoreWriter) -> bool:
    size = store.db.value("PRAGMA page_count") * store.db.value("PRAGMA page_size")
    return has_room_for_copy(store.path.parent, size - store.spare_bytes())


def _give_space_back(store: StoreWriter) -> None:
    if not _can_compact(store):
        punch_holes(store.db)
        store.save_state({MIGRATING: _PUNCHED})  # new records take the free pages, until a copy fits
    if _can_compact(store):
        compact(store.db)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.nice(5)
    try:
        with StoreWriter(Path(sys.argv[1])) as writer:
            writer.shelf.quiet = True
            tend(writer)
    except (StoreError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(DAMAGED_EXIT if isinstance(error, StoreError) and error.damaged else 1)
