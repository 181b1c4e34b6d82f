"""Reads the whole store, and tells what is damaged."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct

from daqd.measurements.records import Event, Layout
from daqd.store.blocks import read_head
from daqd.store.database import LOST, StoreError
from daqd.store.reader import StoreReader
from daqd.store.rows import ROW, Row, unstamped
from daqd.store.shelf import Damage
from daqd.store.stretch import Stretch


class Findings(Struct):
    structure: str | None = None
    """Damage to the file around the records, which takes a new file to mend."""
    damage: list[Damage] = []
    """Of the records that count: an earlier version of one that was replaced does not."""
    rows: list[Row] = []
    blocks: list[int] = []
    """Every damaged row and block, also those that no longer count."""
    lost: str | None = None
    """Why records may be missing without a trace."""

    def lines(self) -> list[str]:
        return [
            *([f"the file's structure: {self.structure}"] if self.structure else []),
            *map(str, self.damage),
            *([f"records may be missing, since {self.lost}"] if self.lost else []),
        ]


def check_store(folder: Path) -> Findings:
    """In short queries, so that it holds no writer up. Raises InputError where there is no store."""
    findings = Findings()
    try:
        with StoreReader(folder) as store:
            store.shelf.quiet = True
            try:
                _check_structure(store)
            except StoreError as error:
                if not error.damaged:
                    raise
                findings.structure = error.cause
                store.read_from_copy()
            _check_records(store, findings)
    except StoreError as error:
        if not error.damaged:
            raise
        findings.structure, findings.lost = findings.structure or error.cause, "the store cannot be read"
    return findings


def _check_structure(store: StoreReader) -> None:
    def require(sound: object, otherwise: str) -> None:
        if not sound:
            raise StoreError(store.path, otherwise, damaged=True)

    require(store.db.has_sound_schema(), "its header or its list of tables is damaged")
    verdict = store.db.value("PRAGMA integrity_check(1)")
    require(verdict == "ok", " ".join(verdict.removeprefix("*** in database main ***").split()))
    for table, kind in (("layouts", Layout), ("events", Event), ("recipes", dict)):
        for _, body in _each(store, table, "body"):
            require(unstamped(body, kind), f"one of its {table} is damaged")
    query = "table_name, first_end, last_end, first_position, last_position, head"
    for number, *summary, body in _each(store, "blocks", query) if store.db.has_blocks else ():
        head = read_head(body)
        is_sound = head and head.summary == tuple(summary) and store.shelf.body(number) == body
        require(is_sound, "the head of a block is damaged")


def _check_records(store: StoreReader, findings: Findings) -> None:
    shelf = store.shelf
    for row in (Row._make(found[1:]) for found in _each(store, "records", ROW)):
        if not (row.text() and shelf.layout(row.layout)):
            findings.rows.append(row)
            part = Stretch(shelf, row.table, row.end - 1, row.end)
            if not (part.positions[part.current()] > row.position).any():
                findings.damage.append(Damage(row.table, row.end, row.end))
    for number, _ in _each(store, "blocks", "0") if store.db.has_blocks else ():
        for _, head in shelf.blocks("id = ?", number):
            fields = [
                key for key, slot in head.slots.items() if not head.column(slot, shelf.body(number + slot))
            ]
            if fields:
                findings.blocks.append(number)
                part = Stretch(shelf, head.table, int(head.ends[0]) - 1, int(head.ends[-1]))
                if len(ends := head.ends[np.isin(head.positions, part.positions[part.current()])]):
                    findings.damage.append(Damage(head.table, int(ends[0]), int(ends[-1]), tuple(fields)))
    findings.damage.sort()
    findings.lost = store.state(LOST)


def _each(store: StoreReader, table: str, columns: str) -> Iterator[Any]:
    """What the caller reads about a row is of the row's own moment."""
    query, last = f"SELECT rowid, {columns} FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT 32", -(2**63)
    while True:
        with store.db.snapshot():
            if not (rows := store.db.rows(query, last)):
                return
            yield from rows
        last = max(row[0] for row in rows)
