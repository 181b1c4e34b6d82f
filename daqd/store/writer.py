"""Writes the record store. The daemon and other commands take turns, under a lock on the folder."""

import contextlib
import fcntl
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import msgspec

from daqd.measurements.records import Event, Layout, Record
from daqd.station.settings import Station
from daqd.store.database import SCHEMA, VISIBLE, Standing, StoreBusyError, StoreError, pack, stored_version
from daqd.store.reader import StoreReader


class StoreWriter(StoreReader):
    """Creates the store if there is none. Each method is a transaction, unless inside `transaction()`."""

    def __init__(self, folder: Path, *, patience: float = 30.0) -> None:
        self.patience = patience
        """How many seconds to wait for another process's turn to end."""
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._data_version = None
        with self._turn():
            super().__init__(folder)

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
        try:
            version = stored_version(connection, self.path)
            if not version:  # a commit touches half a dozen pages, and writes each whole
                connection.execute("PRAGMA page_size = 1024")
            # A short WAL is soon reused, and overwriting costs the device a third of what growing does.
            for pragma in ("journal_mode = WAL", "synchronous = FULL", "wal_autocheckpoint = 400"):
                connection.execute(f"PRAGMA {pragma}")
            connection.execute("PRAGMA cache_size = -512")
            if not version:
                connection.executescript(SCHEMA)
        except BaseException:
            connection.close()
            raise
        return connection

    def close(self) -> None:
        with contextlib.suppress(StoreError), self._turn():  # closing may checkpoint
            super().close()

    @contextlib.contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is written inside reaches the device together, or not at all."""
        if self._connection.in_transaction:
            yield
            return
        with self._turn(), self._explained():
            self._connection.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._connection.commit()
            except BaseException:
                self._layouts.clear()  # ids that were rolled back will be given out again
                self._connection.rollback()
                raise

    def remember(self, station: Station) -> None:
        """Keeps the station's settings, so that its records can be traced to them."""
        with self.transaction():
            self._rows("INSERT OR IGNORE INTO recipes VALUES (?, ?)", station.digest(), station.recipe())

    def add(self, items: Iterable[Record | Event], *, publish: bool = True, replace: bool = True) -> int:
        """Stores those that are not there already, and says how many that was.

        A record that differs from the current one for its time replaces it, and the earlier one is kept.
        Without `replace` it is the new one that is kept aside. Without `publish`, no output gets the records.
        """
        standing = Standing.PUBLISHED if publish else Standing.LOCAL
        with self.transaction():
            first = position = self.last_position()
            for item in items:
                if isinstance(item, Record):
                    position += self._add_record(position + 1, item, standing, replace)
                elif not self.has_event(item):
                    body = msgspec.json.encode(item)
                    self._rows("INSERT INTO events VALUES (?, ?, ?)", position + 1, item.time, body)
                    position += 1
            if position > first:
                self.save_state({"position": position})
        return position - first

    def has_event(self, event: Event) -> bool:
        query = "SELECT 1 FROM events WHERE time = ? AND body = ?"
        return bool(self._value(query, event.time, msgspec.json.encode(event)))

    def save_cursors(self, cursors: Mapping[str, int]) -> None:
        self.save_state({f"cursor:{output}": position for output, position in cursors.items()})

    def rewind(self, output: str, position: int) -> None:
        """Moves a cursor back. It is a request, as a running daemon would overwrite the cursor itself."""
        self.save_state({f"rewind:{output}": position})

    def settle_rewinds(self, rewinds: Mapping[str, int]) -> None:
        with self.transaction():
            for output, position in rewinds.items():
                self._rows("DELETE FROM state WHERE key = ? AND value = ?", f"rewind:{output}", position)

    def written_by_others(self) -> bool:
        """Whether another connection has committed since the last call."""
        seen, self._data_version = self._data_version, self._value("PRAGMA data_version")
        return bool(seen != self._data_version)

    def check(self) -> None:
        """Reads the whole file, and raises StoreError if its structure is damaged."""
        if (verdict := self._value("PRAGMA quick_check(1)")) != "ok":
            raise StoreError(self.path, " ".join(verdict.split()), damaged=True)

    def check_after(self, position: int) -> None:
        """Reads the rows that an output needs next, and raises StoreError if it could not."""
        for table in ("records", "events"):
            self._rows(f"SELECT substr(body, -1) FROM {table} WHERE position > ? LIMIT 2000", position)

    def set_aside(self, time: int, before: int) -> None:
        """Hides the records so far that end after `time`, as the clock has come back from `before`."""
        with self.transaction():
            self._rows("INSERT INTO asides VALUES (?, ?, ?)", self.last_position(), time, before)

    def restore(self, start: int, end: int) -> None:
        """Undoes `set_aside` for a clock that has jumped from `start` to `end`, past where it once was.

        The restored records are published again where others were made for their times meanwhile.
        """
        with self.transaction():
            undone = self._value("SELECT min(position) FROM asides WHERE before BETWEEN ? AND ?", start, end)
            if undone is None:
                return
            self._rows("DELETE FROM asides WHERE before BETWEEN ? AND ?", start, end)
            query = f"""SELECT table_name, start, end, layout, body, max(position) FROM records
                WHERE position <= ?1 AND {VISIBLE}
                AND (table_name, end) IN (SELECT table_name, end FROM records WHERE position > ?1)
                GROUP BY table_name, end ORDER BY end"""
            self.add(self._record(*row[:5]) for row in self._rows(query, undone))

    def spare_bytes(self) -> int:
        """The room inside the file that deleted rows have left."""
        return int(self._value("PRAGMA freelist_count") * self._value("PRAGMA page_size"))

    def delete_oldest(self, count: int, keep: int) -> int | None:
        """Deletes up to `count` rows but not the newest `keep`. Gives the last position deleted, if any."""
        query = (
            "SELECT max(position) FROM (SELECT position FROM records WHERE position <= ? ORDER BY 1 LIMIT ?)"
        )
        with self.transaction():
            last: int | None = self._value(query, self.last_position() - keep, count)
            for table in ("records", "events"):
                self._rows(f"DELETE FROM {table} WHERE position <= ?", last)
        return last

    def save_state(self, state: Mapping[str, int | bytes]) -> None:
        with self.transaction():
            self._connection.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", state.items())

    def _add_record(self, position: int, record: Record, standing: Standing, replace: bool) -> bool:
        query = f"""SELECT standing, start, end, layout, body FROM records
            WHERE table_name = ? AND end = ? AND {VISIBLE} ORDER BY position DESC LIMIT 1"""
        for old_standing, *row in self._rows(query, record.table, record.end):
            with contextlib.suppress(StoreError):  # a damaged row is worth replacing
                if old_standing <= standing and _same(self._record(record.table, *row), record):
                    return False
            if not replace:
                standing = Standing.ASIDE
        self._rows(
            "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(position, record.table, record.start, record.end, standing),
            *(self._layout_id(record.layout), pack(record.values)),
        )
        return True

    def _layout_id(self, layout: Layout) -> int:
        for known_id, known in self._layouts.items():
            if known is layout:
                return known_id
        body = msgspec.json.encode(layout)
        self._rows("INSERT OR IGNORE INTO layouts (body) VALUES (?)", body)
        layout_id: int = self._value("SELECT id FROM layouts WHERE body = ?", body)
        self._layouts[layout_id] = layout
        return layout_id

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        # SQLite's own locks are not enough: before 3.51.3, a write during another connection's checkpoint
        # can corrupt a WAL database.
        descriptor = os.open(self._folder, os.O_RDONLY)
        try:
            if not lock(descriptor, self.patience):
                raise StoreBusyError(
                    self._folder, "another process is writing to the store and does not let go"
                )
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


def _same(old: Record, new: Record) -> bool:
    return (old.start, old.values, old.layout.series) == (new.start, new.values, new.layout.series)
