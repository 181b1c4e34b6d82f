"""Writes the record store. The daemon and other commands take turns, under a lock on the folder."""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from daqd.measurements.records import Event, Layout, Record, is_same
from daqd.store import sealing
from daqd.store.blocks import Version, seal
from daqd.store.connection import Connection
from daqd.store.connection import lock as lock
from daqd.store.database import Standing, StoreError
from daqd.store.reader import StoreReader
from daqd.store.rows import Row, stamped
from daqd.store.stretch import Stretch
from daqd.times import FOREVER

if TYPE_CHECKING:
    from daqd.station.settings import Station


class StoreWriter(StoreReader):
    """Creates the store if there is none. Each method is a transaction, unless inside `transaction()`."""

    def __init__(self, folder: Path, *, patience: float = 30.0) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._attach(Connection(folder, writes=True, patience=patience))
        self._data_version: tuple[int, int] | None = None
        self._layout_ids: dict[tuple[int, int], tuple[int, Layout]] = {}

    def transaction(self) -> contextlib.AbstractContextManager[None]:
        """All that is written inside reaches the device together, or not at all."""
        return self.db.transaction()

    def remember(self, station: "Station") -> None:
        """Keeps the station's settings, so that its records can be traced to them."""
        with self.transaction():
            self.db.rows("INSERT OR IGNORE INTO recipes VALUES (?, ?)", station.digest(), station.recipe())

    def add(self, items: Iterable[Record | Event], *, publish: bool = True, replace: bool = True) -> int:
        """Stores those that are not there already, and says how many that was.

        A record that differs from the current one for its time replaces it, and the earlier one is kept.
        Without `replace` it is the new one that is kept aside. Without `publish`, no output gets the records.
        """
        standing = Standing.PUBLISHED if publish else Standing.LOCAL
        with self.transaction():
            first = position = self._highest_position()
            for item in items:
                if isinstance(item, Record):
                    position += self._add_record(position + 1, item, standing, replace)
                elif not self.has_event(item):
                    self.db.rows(
                        "INSERT INTO events VALUES (?, ?, ?)", position + 1, item.time, stamped(item)
                    )
                    position += 1
            if position > first:
                self.save_state({"position": position})
        return position - first

    def add_block(self, records: Sequence[Record], *, publish: bool) -> None:
        """Many times quicker than `add`, for one table's records in order of time, where it `is_vacant`."""
        standing = Standing.PUBLISHED if publish else Standing.LOCAL
        with self.transaction():
            last = self._highest_position()
            for record in {id(record.layout): record for record in records}.values():
                self._layout_id(record)  # for `all_layouts`
            versions = [Version(last + count, standing, one) for count, one in enumerate(records, 1)]
            sealing.append_block(self.db, seal(versions))
            self.save_state({"position": last + len(records)})

    def is_vacant(self, table: str, since: int, until: int) -> bool:
        """Whether no record was ever stored with since < end <= until."""
        return not any(self.walk(table, since, until, lambda part: len(part.everything())))

    def seal(self) -> bool:
        """Seals one block, if a table has rows enough, in about a fifth of a second. Says whether it did."""
        due = sealing.due_tables(self.shelf, self.tables())
        return any(sealing.seal_oldest(self.shelf, table) for table in due)

    def has_event(self, event: Event) -> bool:
        query = "SELECT 1 FROM events WHERE time = ? AND body IN (?, ?)"
        return bool(self.db.value(query, event.time, stamped(event), msgspec.json.encode(event)))

    def save_cursors(self, cursors: Mapping[str, int]) -> None:
        self.save_state({f"cursor:{output}": position for output, position in cursors.items()})

    def rewind(self, output: str, position: int) -> None:
        """Moves a cursor back. It is a request, as a running daemon would overwrite the cursor itself."""
        self.save_state({f"rewind:{output}": position})

    def settle_rewinds(self, rewinds: Mapping[str, int]) -> None:
        with self.transaction():
            for output, position in rewinds.items():
                self.db.rows("DELETE FROM state WHERE key = ? AND value = ?", f"rewind:{output}", position)

    def written_by_others(self) -> bool:
        """Whether another connection has committed since the last call."""
        seen = self._data_version
        self._data_version = self.db.value("PRAGMA data_version"), self.db.generation
        return seen != self._data_version

    def check_after(self, position: int) -> None:
        """Reads the rows that an output needs next, and raises StoreError if it could not."""
        for table in ("records", "events"):
            self.db.rows(f"SELECT substr(body, -1) FROM {table} WHERE position > ? LIMIT 2000", position)
        self.shelf.blocks("last_position > ? LIMIT 8", position)

    def set_aside(self, time: int, before: int) -> None:
        """Hides the records so far that end after `time`, as the clock has come back from `before`."""
        with self.transaction():
            self.db.rows("INSERT INTO asides VALUES (?, ?, ?)", self.last_position(), time, before)

    def restore(self, start: int, end: int) -> None:
        """Undoes `set_aside` for a clock that has jumped from `start` to `end`, past where it once was.

        The restored records are published again where others were made for their times meanwhile.
        """

        def covered(part: Stretch) -> list[Record]:
            later = set(part.ends[part.positions > undone].tolist())
            chosen = part.current(up_to=undone)
            return list(part.records(chosen[[end in later for end in part.ends[chosen].tolist()]]))

        with self.transaction():
            query = "SELECT min(position) FROM asides WHERE before BETWEEN ? AND ?"
            if (undone := self.db.value(query, start, end)) is not None:
                query = """SELECT min(end) - 1 FROM (SELECT end FROM records WHERE position > ?1
                    UNION ALL SELECT first_end FROM blocks WHERE last_position > ?1)"""
                since = self.db.value(query, undone) or FOREVER
                self.db.rows("DELETE FROM asides WHERE before BETWEEN ? AND ?", start, end)
                found = (part for table in self.tables() for part in self.walk(table, since, None, covered))
                self.add(sorted((record for part in found for record in part), key=lambda record: record.end))

    def withdraw(
        self, since: int, until: int, after_position: int = 0, only: Callable[[Record], bool] | None = None
    ) -> list[int]:
        """Hides for good, in every table, what was stored after a position with since < end <= until.

        Outputs no longer get those records, and what they had replaced shows again. Gives their positions.
        """

        def find(part: Stretch) -> list[int]:
            chosen = part.everything()
            chosen = chosen[(part.positions[chosen] > after_position) & ~part.withdrawn()[chosen]]
            if only:
                return [version.position for version in part.versions(chosen) if only(version.record)]
            return list(part.positions[chosen].tolist())

        with self.transaction():
            found = (part for table in self.tables() for part in self.walk(table, since, until, find))
            positions = sorted(position for part in found for position in part)
            self.db.each("INSERT INTO withdrawn VALUES (?)", zip(positions))
        return positions

    def spare_bytes(self) -> int:
        """The room inside the file that deleted rows have left."""
        return int(self.db.value("PRAGMA freelist_count") * self.db.value("PRAGMA page_size"))

    def delete_oldest(self, count: int, keep: int) -> int | None:
        """Deletes a block or up to `count` rows, but not the newest `keep`. Gives the last position deleted.

        Blocks go first and in order of sealing, so that no record outlives the one that replaced it.
        """
        with self.transaction():
            limit = self.last_position() - keep
            if oldest := self.db.rows("SELECT id, last_position FROM blocks ORDER BY id LIMIT 1"):
                number, last = oldest[0]
                if last is None or last > limit:
                    return None
                sealing.delete_block(self.db, number)
            else:
                query = "SELECT position FROM records WHERE position <= ? ORDER BY 1 LIMIT ?"
                last = self.db.value(f"SELECT max(position) FROM ({query})", limit, count)
                self.db.rows("DELETE FROM records WHERE position <= ?", last)
            self.db.rows("DELETE FROM events WHERE position <= ?", last)
        return None if last is None else int(last)

    def save_state(self, state: Mapping[str, int | bytes | str | None]) -> None:
        """None deletes a key."""
        with self.transaction():
            for key, value in state.items():
                if value is None:
                    self.db.rows("DELETE FROM state WHERE key = ?", key)
                else:
                    self.db.rows("INSERT OR REPLACE INTO state VALUES (?, ?)", key, value)

    def _get_past(self, error: StoreError) -> None:
        raise error

    def _highest_position(self) -> int:
        """Not from `state` alone, where a flipped bit would give positions out twice."""
        query = """SELECT (SELECT max(position) FROM records), (SELECT max(position) FROM events),
            (SELECT max(last_position) FROM blocks)"""
        return max(self.last_position(), *(one or 0 for one in self.db.rows(query)[0]))

    def _add_record(self, position: int, record: Record, standing: Standing, replace: bool) -> bool:
        part = Stretch(self.shelf, record.table, record.end - 1, record.end)
        if len(chosen := part.current()) and (old := next(part.versions(chosen), None)):
            if old.standing <= standing and is_same(old.record, record):
                return False
            if not replace:
                standing = Standing.ASIDE
        row = Row(
            position, record.table, record.start, record.end, standing.value, self._layout_id(record), b""
        )
        self.db.rows("INSERT INTO records VALUES (?, ?, ?, ?, ?, ?, ?)", *row.with_values(record.values))
        return True

    def _layout_id(self, record: Record) -> int:
        key = self.db.generation, id(record.layout)
        if key not in self._layout_ids:
            if len(self._layout_ids) > 64:
                self._layout_ids.clear()
            body = stamped(record.layout)
            self.db.rows("INSERT OR IGNORE INTO layouts (body) VALUES (?)", body)
            # The layout is held, so that its id stays its own.
            self._layout_ids[key] = (
                self.db.value("SELECT id FROM layouts WHERE body = ?", body),
                record.layout,
            )
        return self._layout_ids[key][0]
