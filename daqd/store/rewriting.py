"""Puts a new file in the store's place: a smaller one after the migration, or a sound one after damage.

The new file is whole and on the device before it gets the name, so a kill at any point leaves a store.
"""

import contextlib
import itertools
import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

from daqd.store.archive import sync_folder
from daqd.store.connection import Connection, connect, prepare, turn
from daqd.store.database import LOST, MIGRATING, PAGE_SIZE, StoreBusyError, StoreError, store_path, upgrade
from daqd.store.salvage import salvage

_MARGIN = 2_000_000


def has_room_for_copy(folder: Path, size: int) -> bool:
    return shutil.disk_usage(folder).free + borrowed_bytes(folder) > size * 1.1 + _MARGIN


def borrowed_bytes(folder: Path) -> int:
    """What a copy of the store takes up just now. It comes back, so nothing need be deleted for it."""
    try:
        return _new_path(folder).stat().st_size
    except FileNotFoundError:
        return 0


def compact(db: Connection) -> None:
    """Gives the file's unused pages back to the disk. Other writers wait meanwhile."""
    with db.turn(), _new_file(db.path.parent) as new:
        db.rows("VACUUM INTO ?", str(new))
        with contextlib.closing(connect(new, writes=True)) as copy:
            if copy.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                raise StoreError(db.path, "its copy is not sound", damaged=True)
            copy.execute("DELETE FROM state WHERE key = ?", (MIGRATING,))
            prepare(copy, 1)
        _sync(new)
        if db.value("PRAGMA wal_checkpoint(TRUNCATE)"):
            raise StoreBusyError(db.path, "a reader does not let go")
        for suffix in ("-wal", "-shm"):
            Path(f"{db.path}{suffix}").unlink(missing_ok=True)
        new.replace(db.path)


def rebuild(folder: Path, patience: float = 30.0, *, empty: bool = False) -> Path:
    """Replaces a damaged store by what can be found in it or, with `empty`, by nothing.

    Gives the name that the damaged file is kept under.
    """
    path = store_path(folder)
    with turn(folder, patience), _new_file(folder) as new:
        with contextlib.closing(connect(new, writes=True)) as copy:
            copy.execute(f"PRAGMA page_size = {PAGE_SIZE}")
            copy.execute("PRAGMA journal_mode = MEMORY")
            upgrade(copy, 0)
            if empty or not path.stat().st_size:
                reason = "a damaged store was set aside" if path.stat().st_size else "the store was emptied"
                copy.execute("INSERT INTO state VALUES (?, ?)", (LOST, reason))
            else:
                salvage(path, copy)
            prepare(copy, 1)
        _sync(new)
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        names = (path.with_name(f"damaged-{stamp}-{count}.sqlite") for count in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        try:
            os.link(path, aside)
        except OSError:  # FAT has no links
            path.rename(aside)
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}-wal").rename(f"{aside}-wal")
        Path(f"{path}-shm").unlink(missing_ok=True)
        new.replace(path)
    return aside


def _new_path(folder: Path) -> Path:
    return folder / "records.partial"


@contextlib.contextmanager
def _new_file(folder: Path) -> Iterator[Path]:
    new, path = _new_path(folder), store_path(folder)

    def clear() -> None:
        for suffix in ("", "-journal", "-wal", "-shm"):
            Path(f"{new}{suffix}").unlink(missing_ok=True)

    clear()
    try:
        old = path.stat()
        new.touch()
        with contextlib.suppress(OSError):  # root may be repairing the service's store
            new.chmod(old.st_mode)
            os.chown(new, old.st_uid, old.st_gid)
        yield new
        sync_folder(folder)
    except sqlite3.Error as error:
        raise StoreError(path, f"cannot be written anew: {error}") from None
    finally:
        clear()


def _sync(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
