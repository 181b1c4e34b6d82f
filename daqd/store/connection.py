"""A connection to the store's file, which follows the file when a repair puts another in its place."""

import contextlib
import fcntl
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from daqd.errors import InputError
from daqd.store.database import (
    FAILURES,
    PAGE_SIZE,
    VERSION,
    StoreBusyError,
    StoreError,
    has_sound_schema,
    is_damage,
    store_path,
    stored_version,
    upgrade,
)


class Connection:
    """Raises StoreError for whatever SQLite raises. One that writes creates the store if there is none."""

    sqlite: sqlite3.Connection
    _version: int

    def __init__(self, folder: Path, *, writes: bool = False, patience: float = 30.0) -> None:
        self.path = store_path(folder)
        self.patience = patience
        """How many seconds to wait for another process's turn to end."""
        self.generation = 0
        """Rises whenever what was read before may no longer hold."""
        self._writes, self._has_turn = writes, False
        self._inode: int | None = None
        with self.turn() if writes else contextlib.nullcontext():
            self._open()

    def close(self) -> None:
        with contextlib.suppress(StoreError), self.turn() if self._writes else contextlib.nullcontext():
            self.sqlite.close()  # which may checkpoint

    def rows(self, query: str, *arguments: object) -> list[Any]:
        if not self.sqlite.in_transaction:
            with contextlib.suppress(StoreBusyError):  # the old file will do for reading
                self._follow()
        try:
            return self.sqlite.execute(query, arguments).fetchall()
        except FAILURES as error:
            raise StoreError(self.path, error) from None

    def value(self, query: str, *arguments: object) -> Any:
        rows = self.rows(query, *arguments)
        return rows[0][0] if rows else None

    def each(self, query: str, rows: Iterable[Sequence[object]]) -> int:
        """Says how many rows were changed. For use in a transaction."""
        return self.sqlite.executemany(query, rows).rowcount

    @property
    def has_blocks(self) -> bool:
        """False for a file in format 1, which another process may upgrade at any time."""
        if self._version < VERSION:
            self._version = self.value("PRAGMA user_version")
        return self._version >= VERSION

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[None]:
        """All that is read inside is of one moment, whatever is sealed meanwhile."""
        if self.sqlite.in_transaction:
            yield
            return
        self.rows("BEGIN")
        try:
            yield
        finally:
            with contextlib.suppress(sqlite3.Error):
                self.sqlite.rollback()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is written inside reaches the device together, or not at all."""
        if self.sqlite.in_transaction:
            yield
            return
        with self.turn(), self._explained():
            self._follow()
            if not self.path.stat().st_size:
                raise StoreError(self.path, "the file was emptied", damaged=True)
            if not self.has_blocks:
                upgrade(self.sqlite, self._version)
            self.sqlite.execute("BEGIN IMMEDIATE")
            try:
                yield
                self.sqlite.commit()
            except BaseException:
                self.generation += 1  # ids that were rolled back will be given out again
                self.sqlite.rollback()
                raise

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        if self._has_turn:
            yield
            return
        with turn(self.path.parent, self.patience):
            self._has_turn = True
            try:
                yield
            finally:
                self._has_turn = False

    @contextlib.contextmanager
    def closed(self) -> Iterator[None]:
        """For opening the file by other means: closing it again would drop SQLite's locks on it."""
        self.sqlite.close()
        try:
            yield
        finally:
            self._open()

    def has_sound_schema(self) -> bool:
        with self._explained():
            return has_sound_schema(self.sqlite)

    def read_from(self, copy: sqlite3.Connection) -> None:
        """Reads a copy in place of the file, until the file is replaced."""
        self.sqlite.close()
        self.sqlite, self._version = copy, VERSION
        self.generation += 1

    def _follow(self) -> None:
        # A reader holds on to a deleted file, as its writer has yet to make the next.
        if (inode := _inode(self.path)) != self._inode and (inode or self._writes):
            with self.turn() if self._writes else contextlib.nullcontext():
                old = self.sqlite
                self._open()
                old.close()  # SQLite sees that its file has moved, and leaves the new one's WAL alone

    def _open(self) -> None:
        inode = _inode(self.path)
        if not inode and not self._writes:
            raise InputError(f"{self.path.parent}: no records have been stored here yet")
        if not inode:  # or the WAL of a deleted file would be taken for this one's
            for suffix in ("-wal", "-shm"):
                Path(f"{self.path}{suffix}").unlink(missing_ok=True)
        with self._explained():
            connection = connect(self.path, writes=self._writes)
            try:
                version = stored_version(connection, self.path)
                if self._writes:
                    prepare(connection, version)
                elif not version:
                    raise InputError(
                        f"{self.path.parent}: no records have been stored here yet, or the store was "
                        "emptied; `daqd verify --repair` makes them again from the archive"
                    )
                connection.execute(f"PRAGMA cache_size = {-512 if self._writes else -256}")
            except BaseException as error:
                if self._writes or not is_damage(error):
                    connection.close()
                    raise
                version = VERSION  # a reader meets it again in its first query, and can then get past it
        self.sqlite, self._version, self._inode = connection, version or VERSION, inode or _inode(self.path)
        self.generation += 1

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except FAILURES as error:
            raise StoreError(self.path, error) from None


def connect(path: Path, *, writes: bool) -> sqlite3.Connection:
    # Reading a stopped store makes WAL files, which a user who may only read cannot do.
    frozen = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    uri = path.absolute().as_uri() + ("" if writes else f"?mode=ro&immutable={frozen:d}")
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
    connection.text_factory = lambda text: text.decode(errors="replace")
    return connection


def prepare(connection: sqlite3.Connection, version: int) -> None:
    """For writing. A file with no tables yet gets them."""
    if not version:
        connection.execute(f"PRAGMA page_size = {PAGE_SIZE}")
    for pragma in (
        "journal_mode = WAL",
        "synchronous = FULL",
        # A short WAL is soon reused, and overwriting costs the device a third of what growing does.
        "wal_autocheckpoint = 400",
        "journal_size_limit = 1000000",
        "secure_delete = OFF",  # or sealing would write its rows once more, as zeros
    ):
        connection.execute(f"PRAGMA {pragma}")
    if not version:
        upgrade(connection, 0)


@contextlib.contextmanager
def turn(folder: Path, patience: float) -> Iterator[None]:
    # SQLite's own locks are not enough: before 3.51.3, a write during another connection's checkpoint
    # can corrupt a WAL database.
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        if not lock(descriptor, patience):
            raise StoreBusyError(folder, "another process is writing to the store and does not let go")
        yield
    finally:
        os.close(descriptor)


def lock(descriptor: int, patience: float) -> bool:
    """Whether an exclusive lock came within `patience` seconds. It lasts until the file is closed."""
    deadline = time.monotonic() + patience
    while True:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.005)


def _inode(path: Path) -> int | None:
    try:
        return os.stat(path).st_ino
    except FileNotFoundError:
        return None
