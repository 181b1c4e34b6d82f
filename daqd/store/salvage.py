"""Copies all that can still be found in a damaged file into a sound one."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from daqd.measurements.records import Event, Layout
from daqd.store.blocks import read_head
from daqd.store.database import FAILURES, LOST, Standing, StoreError, is_damage, upgrade
from daqd.store.grafting import readable
from daqd.store.rows import ROW, Row, unstamped

_INSERT_ROW = "INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?, ?, ?, ?)"


def scratch_copy(path: Path) -> sqlite3.Connection:
    """In a temporary file, which ends with the connection."""
    copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
    try:
        upgrade(copy, 0)
        if not salvage(path, copy):
            raise StoreError(path, "nothing in it can be read; run `daqd verify --repair`", damaged=True)
    except (sqlite3.Error, OSError) as error:
        raise StoreError(path, f"it is damaged, and cannot be read around that: {error}") from None
    return copy


def salvage(path: Path, target: sqlite3.Connection) -> bool:
    """Fills an empty store, and says whether any record was found.

    A record that has left only a trace stays as a damaged row, so that it can be named and made again.
    """
    with readable(path) as (source, doubted), target:
        source.execute("BEGIN")
        target.execute("BEGIN")
        work = _Salvage(source, target, doubted)
        work.copy()
        return bool(work.highest)


class _Salvage:
    def __init__(self, source: sqlite3.Connection, target: sqlite3.Connection, doubted: bool) -> None:
        self._source, self._target = source, target
        self._failures, self._untraced, self._is_open = 0, doubted, False
        self.highest = 0

    def copy(self) -> None:
        put = self._target.execute
        tables = [name for (name,) in self._until_damage("SELECT name FROM sqlite_master")]
        self._is_open, sealed = bool(tables), "blocks" in tables
        state = dict(self._until_damage("SELECT key, value FROM state"))
        if self._failures:  # positions may be given out again, so this is another store to the outputs
            state = {}
        self._copy_small_tables(sealed)
        if not self._copy_rows(state.get("position")):
            state.pop("progress", None)  # so the daemon makes the last two days again
        untraced = (sealed and not self._copy_blocks()) or self._untraced or not tables
        for table, column in (("records", "position"), ("blocks", "last_position")):
            self.highest = max(self.highest, put(f"SELECT max({column}) FROM {table}").fetchone()[0] or 0)
        last_event = put("SELECT max(position) FROM events").fetchone()[0] or 0
        known = state.get("position")
        state["position"] = max(self.highest, last_event, known if isinstance(known, int) else 0)
        if untraced:
            state[LOST] = "a part of the store was damaged beyond reading"
        self._target.executemany("INSERT OR IGNORE INTO state VALUES (?, ?)", state.items())
        if identity := state.get("identity"):
            put("UPDATE state SET value = ? WHERE key = 'identity'", (identity,))

    def _copy_small_tables(self, sealed: bool) -> None:
        put = self._target.execute
        in_index = self._until_damage("SELECT id, body FROM layouts INDEXED BY sqlite_autoindex_layouts_1")
        for number, body in [*self._all("layouts", "body"), *in_index]:
            if isinstance(number, int) and unstamped(body, Layout) is not None:
                put("INSERT OR IGNORE INTO layouts VALUES (?, ?)", (number, body))
        for _, digest, body in self._all("recipes", "digest, body"):
            if unstamped(body, dict):
                put("INSERT OR IGNORE INTO recipes VALUES (?, ?)", (digest, body))
        for position, body in self._all("events", "body"):
            if event := unstamped(body, Event):
                put("INSERT OR IGNORE INTO events VALUES (?, ?, ?)", (position, event.time, body))
        for _, *aside in self._all("asides", "position, time, before"):
            put("INSERT OR IGNORE INTO asides VALUES (?, ?, ?)", aside)
        for position, _ in self._all("withdrawn", "0") if sealed else ():
            put("INSERT OR IGNORE INTO withdrawn VALUES (?)", (position,))

    def _copy_rows(self, last_position: object) -> bool:
        """Whether all were sound. The index tells which rows there should be."""
        put, before, spoilt = self._target.execute, self._failures, []
        for row in (Row._make(found[1:]) for found in self._all("records", ROW)):
            if row.text():
                put(_INSERT_ROW, row)
            else:
                spoilt.append(row._replace(body=b""))
        rows_failed, before = self._failures > before, self._failures
        query = "SELECT position, table_name, end FROM records INDEXED BY records_by_end"
        for position, table, end in self._until_damage(query):
            if not (isinstance(position, int) and isinstance(end, int)):
                continue
            if put("SELECT 1 FROM records WHERE position = ?", (position,)).fetchone():
                continue
            found = self._one(f"SELECT {ROW} FROM records WHERE position = ?", position)
            if found and Row._make(found).text():
                put(_INSERT_ROW, found)
            elif not isinstance(last_position, int) or position <= last_position:
                put(_INSERT_ROW, (position, table, end, end, Standing.PUBLISHED.value, 0, b""))
                rows_failed = True
        self._untraced |= self._failures > before and (rows_failed or bool(spoilt))
        return not (rows_failed or spoilt)

    def _copy_blocks(self) -> bool:
        """Whether each was found, by one of its two heads."""
        put, before = self._target.execute, self._failures
        heads, unreadable = {}, {}
        for number, body in self._all("columns", "body"):
            put("INSERT OR IGNORE INTO columns VALUES (?, ?)", (number, body))
            if read_head(body):
                heads[number] = body
        columns_failed, before = self._failures > before, self._failures
        for number, *row in self._all(
            "blocks", "table_name, first_end, last_end, first_position, last_position, head"
        ):
            if read_head(row[-1]):
                heads.setdefault(number, row[-1])
            else:
                unreadable[number] = row
        whole = not (columns_failed and self._failures > before) and unreadable.keys() <= heads.keys()
        for number, body in heads.items():
            head = read_head(body)
            assert head
            # Of two ids for one head, a flipped bit made the one that its first column does not follow.
            if head.slots and list(heads.values()).count(body) > 1:
                first = put("SELECT body FROM columns WHERE id = ?", (number + 1,)).fetchone()
                if not (first and head.column(1, first[0])):
                    continue
            put("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?)", (number, *head.summary, body))
            put("INSERT OR REPLACE INTO columns VALUES (?, ?)", (number, body))
            for own in range(number + 1, number + len(head.slots) + 1):
                if not put("SELECT 1 FROM columns WHERE id = ?", (own,)).fetchone():
                    found = self._one("SELECT body FROM columns WHERE id = ?", own)
                    put("INSERT INTO columns VALUES (?, ?)", (own, (found and found[0]) or b""))
        return whole

    def _all(self, table: str, columns: str) -> Iterator[Any]:
        """With its rowid, each row that can be reached: after a failure, by feeling for the next."""
        query, first, misses = f"SELECT rowid, {columns} FROM {table} WHERE rowid >= ? ORDER BY rowid", 0, 0
        while first < 2**40 and self._is_open:
            before = self._failures
            for row in self._until_damage(query, first):
                yield row
                first, misses = max(first, row[0] + 1), 0
            if self._failures == before:
                return
            if row := self._one(query + " LIMIT 1", first):  # Python drops the row before a failure
                yield row
                first = max(first, row[0])
            first, misses = first + 2 ** (misses // 256), misses + 1

    def _one(self, query: str, *arguments: object) -> Any:
        before = self._failures
        found = next(self._until_damage(query, *arguments), None)
        self._failures = before
        return found

    def _until_damage(self, query: str, *arguments: object) -> Iterator[Any]:
        try:
            yield from self._source.execute(query, arguments)
        except (sqlite3.DataError, MemoryError):  # a length with a flipped bit
            self._failures += 1
        except FAILURES as error:
            if not is_damage(error):
                raise
            self._failures += 1
