"""Turns a table's oldest rows into a block. That is also all the migration that format 1's records need."""

import itertools
from collections.abc import Iterable, Iterator

import msgspec

from daqd.measurements.records import Layout
from daqd.store.blocks import Unsealed, Version, read_columns, read_head, seal
from daqd.store.connection import Connection
from daqd.store.database import StoreError
from daqd.store.rows import ROW, Row
from daqd.store.shelf import Shelf
from daqd.times import FOREVER

BLOCK_RECORDS = 1440
KEPT_ROWS = 16
"""The newest records stay rows, for the page and the outputs ask for them often."""
_BLOCK_VALUES = 250_000
"""Bounds the memory that a block takes to read, at a station with very many channels."""


def due_tables(shelf: Shelf, tables: Iterable[str]) -> list[str]:
    """The one with the oldest row first. So blocks are in order of age, and free pages lie together."""
    due = [table for table in tables if _is_due(shelf, table)]
    query = "SELECT CAST(min(end) AS INTEGER) FROM records WHERE table_name = ?"
    return sorted(due, key=lambda table: shelf.db.value(query, table) or 0)


def _is_due(shelf: Shelf, table: str) -> bool:
    query = "SELECT layout FROM records WHERE table_name = ? ORDER BY end LIMIT 1 OFFSET ?"
    size = block_size(shelf.layout(shelf.db.value(query, table, 0) or 0))
    return shelf.db.value(query, table, size + KEPT_ROWS - 1) is not None


def seal_oldest(shelf: Shelf, table: str) -> bool:
    """The rows are deleted in the transaction that stores the block, once it has given them all back."""
    db = shelf.db
    with db.snapshot():
        generation, rows = db.generation, _sound_rows(shelf, table)
        first = list(itertools.islice(rows, 1))
        size = block_size(first[0][1].record.layout if first else None)
        taken = [*first, *itertools.islice(rows, size - 1)]
        if len(taken) < size:
            return False
        end = taken[-1][0].end
        taken += itertools.takewhile(lambda one: one[0].end == end, rows)
    versions = [version for _, version in taken]
    bodies = seal(versions)
    head = read_head(bodies[0])
    assert head
    unsealed = Unsealed(head, read_columns(head, None, bodies.__getitem__)[0])
    if any(unsealed.record(place) != version.record for place, version in enumerate(versions)):
        raise StoreError(db.path, f"a block of {table} does not give its records back; please report this")
    with db.transaction():
        positions = msgspec.json.encode([version.position for version in versions]).decode()
        chosen = "FROM records WHERE position IN (SELECT value FROM json_each(?))"
        if db.generation != generation or db.value(f"SELECT count(*) {chosen}", positions) != len(versions):
            return True  # another process was quicker
        db.rows(f"DELETE {chosen}", positions)
        append_block(db, bodies)
    return True


def append_block(db: Connection, bodies: list[bytes]) -> None:
    query = "SELECT (SELECT ifnull(max(id), 0) FROM columns), (SELECT ifnull(max(id), 0) FROM blocks)"
    _insert(db, max(db.rows(query)[0]) + 1, bodies)


def reseal(shelf: Shelf, number: int) -> None:
    """Writes a damaged block again as it reads, with flags where fields are lost. It keeps its place."""
    db = shelf.db
    with db.transaction():
        for block in shelf.blocks("id = ?", number):
            head, unsealed = block.head, shelf.unsealed(block)
            keys = enumerate(zip(head.positions.tolist(), head.standings.tolist(), strict=True))
            bodies = seal([Version(*key, unsealed.record(place)) for place, key in keys])
            delete_block(db, number)
            _insert(db, number, bodies)


def _insert(db: Connection, number: int, bodies: list[bytes]) -> None:
    head = read_head(bodies[0])
    assert head
    db.rows("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?)", number, *head.summary, bodies[0])
    db.each("INSERT INTO columns VALUES (?, ?)", enumerate(bodies, number))


def delete_block(db: Connection, number: int) -> None:
    following = db.value("SELECT min(id) FROM blocks WHERE id > ?", number) or FOREVER
    db.rows("DELETE FROM columns WHERE id >= ? AND id < ?", number, following)
    db.rows("DELETE FROM blocks WHERE id = ?", number)


def _sound_rows(shelf: Shelf, table: str) -> Iterator[tuple[Row, Version]]:
    """A damaged row stays where it is, until it is repaired."""
    query = f"""SELECT {ROW} FROM records WHERE table_name = ? AND (end, position) > (?, ?)
        ORDER BY end, position LIMIT 256"""
    last = (-FOREVER, 0)
    while rows := list(map(Row._make, shelf.db.rows(query, table, *last))):
        for row in rows:
            if (row.end, row.position) <= last:
                raise StoreError(shelf.db.path, "the index of the records is out of order", damaged=True)
            last = row.end, row.position
            if record := shelf.record(row):
                yield row, Version(row.position, row.standing, record)


def block_size(layout: Layout | None) -> int:
    fields = sum(len(series.fields) for series in layout.series.values()) if layout else 0
    return min(BLOCK_RECORDS, max(_BLOCK_VALUES // max(fields, 1), 32))
