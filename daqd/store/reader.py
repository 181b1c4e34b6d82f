"""Reads the record store, whether or not a daemon is writing to it."""

import contextlib
import os
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import msgspec

from daqd.errors import InputError
from daqd.measurements.records import Event, Layout, Record
from daqd.store.database import VISIBLE, Standing, StoreError, store_path, stored_version, unpack
from daqd.store.source import RecordSource
from daqd.times import FOREVER

_RECORD = "table_name, start, end, layout, body"
# InfluxDB merges fields, so a replaced record would bring back those that its successor lacks.
_DELIVERABLE = f"""standing = {Standing.PUBLISHED:d} AND NOT EXISTS (SELECT 1 FROM records AS later
    WHERE later.table_name = records.table_name AND later.end = records.end
    AND later.position > records.position AND later.standing = records.standing)"""
_PAGE = 200
_EXACT_BACKLOG = 5000


class StoreReader(RecordSource):
    """For one thread at a time. No query stays open between calls, so a slow reader holds nothing up.

    Raises InputError where there is no store, and StoreError (a RunError) where it cannot be read.
    """

    def __init__(self, folder: Path) -> None:
        self.path = store_path(folder)
        self._layouts: dict[int, Layout] = {}
        with self._explained():
            self._connection = self._connect()

    def _connect(self) -> sqlite3.Connection:
        if self.path.exists():
            # Reading a stopped store makes WAL files, which a user who may only read cannot do.
            frozen = not os.access(self.path.parent, os.W_OK) and not Path(f"{self.path}-wal").exists()
            uri = f"{self.path.absolute().as_uri()}?mode=ro&immutable={frozen:d}"
            connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
            connection.execute("PRAGMA cache_size = -256")
            if stored_version(connection, self.path):
                return connection
            connection.close()
        raise InputError(f"{self.path.parent}: no records have been stored here yet")

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def records(
        self, table: str, since: int | None = None, until: int | None = None, newest_first: bool = False
    ) -> Iterator[Record]:
        """The current records with since < end <= until."""
        since, until = _bounds(since, until)
        query = f"""SELECT {_RECORD}, max(position) FROM records
            WHERE table_name = ? AND end > ? AND end <= ? AND {VISIBLE}
            GROUP BY end ORDER BY end {"DESC" if newest_first else "ASC"} LIMIT ?"""
        size = 1  # many callers want only the first
        while rows := self._rows(query, table, since, until, size):
            yield from (self._record(*row[:5]) for row in rows)
            since, until = (since, rows[-1][2] - 1) if newest_first else (rows[-1][2], until)
            size = min(8 * size, _PAGE)

    def versions(self, table: str, end: int) -> list[Record]:
        """Every record ever stored for this time, oldest first: also those replaced or kept aside."""
        query = f"SELECT {_RECORD} FROM records WHERE table_name = ? AND end = ? ORDER BY position"
        return [self._record(*row) for row in self._rows(query, table, end)]

    def layouts(self, table: str, since: int | None = None, until: int | None = None) -> list[Layout]:
        """Those of the current records with since < end <= until, newest first."""
        query = f"""SELECT layout FROM (SELECT layout, end, max(position) FROM records
                WHERE table_name = ? AND end > ? AND end <= ? AND {VISIBLE} GROUP BY end)
            GROUP BY layout ORDER BY max(end) DESC"""
        return [self._layout(layout) for (layout,) in self._rows(query, table, *_bounds(since, until))]

    def tables(self) -> list[str]:
        """The tables that have records, whether or not the station file still names them."""
        names = [""]
        while name := self._value("SELECT min(table_name) FROM records WHERE table_name > ?", names[-1]):
            names.append(name)
        return names[1:]

    def recipe(self, digest: str) -> bytes | None:
        """The settings behind `record.layout.settings`, as JSON."""
        recipe: bytes | None = self._value("SELECT body FROM recipes WHERE digest = ?", digest)
        return recipe

    def events(
        self,
        since: int | None = None,
        until: int | None = None,
        newest_first: bool = False,
        limit: int = 1000,
    ) -> list[Event]:
        """The events with since < time <= until, in the order of storing."""
        query = f"""SELECT body FROM events WHERE time > ? AND time <= ?
            ORDER BY position {"DESC" if newest_first else "ASC"} LIMIT ?"""
        return [self._event(body) for (body,) in self._rows(query, *_bounds(since, until), limit)]

    def after(self, position: int, limit: int) -> list[tuple[int, Record | Event]]:
        """What an output at `position` has to deliver next, each with its own position."""
        query = f"""SELECT position, {_RECORD} FROM records
            WHERE position > ?1 AND {_DELIVERABLE}
            UNION ALL SELECT position, NULL, NULL, NULL, NULL, body FROM events WHERE position > ?1
            ORDER BY position LIMIT ?2"""
        return [(row[0], self._deliverable(*row)) for row in self._rows(query, position, limit)]

    def _deliverable(self, position: int, table: str | None, *row: Any) -> Record | Event:
        """One damaged row must not hold up the rest, so word of it goes out in its place."""
        try:
            return self._record(table, *row) if table else self._event(row[-1])
        except StoreError as error:
            if not error.damaged:
                raise
            return Event(row[1] or 0, "error", "row_damaged", "daqd", f"skipped position {position}: {error}")

    def backlog(self, position: int) -> int:
        """How many records and events come after `position`. Over some thousands, an upper bound."""
        if (bound := self.last_position() - position) > _EXACT_BACKLOG:
            return bound
        query = f"""SELECT (SELECT count(*) FROM events WHERE position > ?1) + count(*)
            FROM records WHERE position > ?1 AND {_DELIVERABLE}"""
        return int(self._value(query, position))

    def last_position(self) -> int:
        return int(self.state("position") or 0)

    def cursor(self, output: str) -> int:
        """The last position that is known to be delivered; 0 for a new output."""
        return self.rewinds().get(output, int(self.state(f"cursor:{output}") or 0))

    def rewinds(self) -> dict[str, int]:
        """The cursors that were moved back, and that the daemon has yet to take over."""
        return dict(self._rows("SELECT substr(key, 8), value FROM state WHERE key GLOB 'rewind:*'"))

    def position_before(self, time: int) -> int:
        """The cursor from which an output gets every record that ends after `time`."""
        query = "SELECT min(position) - 1 FROM records WHERE table_name = ? AND end > ?"
        positions = (self._value(query, table, time) for table in self.tables())
        return min((position for position in positions if position is not None), default=self.last_position())

    def state(self, key: str) -> Any:
        return self._value("SELECT value FROM state WHERE key = ?", key)

    def _record(self, table: str, start: int, end: int, layout: int, body: bytes) -> Record:
        with self._explained():
            return Record(table, start, end, unpack(body), self._layout(layout))

    def _layout(self, layout: int) -> Layout:
        if layout not in self._layouts:
            text = self._value("SELECT body FROM layouts WHERE id = ?", layout)
            with self._explained():
                self._layouts[layout] = msgspec.json.decode(text or b"", type=Layout)
        return self._layouts[layout]

    def _event(self, body: bytes) -> Event:
        with self._explained():
            return msgspec.json.decode(body, type=Event)

    def _rows(self, query: str, *arguments: object) -> list[Any]:
        with self._explained():
            return self._connection.execute(query, arguments).fetchall()

    def _value(self, query: str, *arguments: object) -> Any:
        rows = self._rows(query, *arguments)
        return rows[0][0] if rows else None

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StoreError(self.path, error) from None
        except (zlib.error, msgspec.DecodeError) as error:
            raise StoreError(self.path, f"a damaged row ({error})", damaged=True) from None


def _bounds(since: int | None, until: int | None) -> tuple[int, int]:
    return -FOREVER if since is None else since, FOREVER if until is None else until


@contextlib.contextmanager
def reader_if_stored(folder: Path) -> Iterator[StoreReader | None]:
    """None where nothing has been stored yet."""
    try:
        reader = StoreReader(folder)
    except InputError:
        yield None
    else:
        with reader:
            yield reader
