"""Seals what is due and ends a migration. The daemon runs this as a child process, to spare its polls."""

import os
import shutil
import sys
import threading
import time
from pathlib import Path

from daqd.store.database import MIGRATING, StoreError
from daqd.store.rewriting import compact, has_room_for_copy
from daqd.store.sealing import is_due
from daqd.store.writer import StoreWriter

DAMAGED_EXIT = 3
_ROOM_TO_SEAL = 2_000_000
"""For the WAL. The block itself takes the pages of its rows."""
_PAUSE = 0.01
"""Seconds between blocks, in which a waiting writer gets its turn."""


def has_work(store: StoreWriter) -> bool:
    if shutil.disk_usage(store.path.parent).free < _ROOM_TO_SEAL:
        return False
    return any(is_due(store.shelf, table) for table in store.tables()) or _can_compact(store)


def tend(store: StoreWriter) -> None:
    while shutil.disk_usage(store.path.parent).free >= _ROOM_TO_SEAL and store.seal():
        time.sleep(_PAUSE)
    if _can_compact(store):
        compact(store.db)


def _can_compact(store: StoreWriter) -> bool:
    """Until there is room for a copy, new records take the pages that the migration has freed."""
    if not store.state(MIGRATING):
        return False
    size, spare = (
        store.db.value("PRAGMA page_count") * store.db.value("PRAGMA page_size"),
        store.spare_bytes(),
    )
    return spare > size // 10 and has_room_for_copy(store.path.parent, size - spare)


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
