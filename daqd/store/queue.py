"""The store as an output sees it: records and events in order of position. Call these within a snapshot."""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from daqd.measurements.arrays import Ints
from daqd.measurements.records import Event, Record
from daqd.store.database import Standing
from daqd.store.rows import ROW, Row, unstamped
from daqd.store.shelf import Block, Shelf
from daqd.store.stretch import Stretch
from daqd.times import FOREVER

Item = Record | Event


def after(shelf: Shelf, position: int, until: int, limit: int) -> list[tuple[int, Item]]:
    """One damaged row must not hold up the rest, so word of it goes out in its place."""
    found: dict[int, Callable[[], Item | None]] = {}

    def trim() -> int:
        for late in sorted(found)[limit:]:
            del found[late]
        return max(found, default=position) if len(found) == limit else until

    for row in itertools.islice(_rows(shelf, position, until, limit), limit):
        found[row.position] = functools.partial(shelf.record, row)
    query = "SELECT position, body FROM events WHERE position > ? AND position <= ? ORDER BY 1 LIMIT ?"
    for own, body in shelf.db.rows(query, position, trim(), limit):
        found[own] = functools.partial(unstamped, body, Event)
    any_sealed = False
    for block, places in _sealed(shelf, position, trim):
        any_sealed = True
        for own, place in zip(block.head.positions[places[:limit]].tolist(), places.tolist(), strict=False):
            found[own] = functools.partial(_sealed_record, shelf, block, place)
    if not any_sealed:
        shelf.release()
    trim()
    return [(own, found[own]() or _word_of_damage(shelf, own)) for own in sorted(found)]


def count_after(shelf: Shelf, position: int) -> int:
    query = f"""SELECT (SELECT count(*) FROM events WHERE position > ?1) + count(*)
        FROM records WHERE position > ?1 AND {_deliverable(shelf)}"""
    sealed = sum(len(places) for _, places in _sealed(shelf, position, lambda: FOREVER))
    return int(shelf.db.value(query, position)) + sealed


def _rows(shelf: Shelf, position: int, until: int, batch: int) -> Iterator[Row]:
    """Those to deliver, in order of position."""
    query = f"""SELECT {ROW} FROM records WHERE position > ? AND position <= ? AND {_deliverable(shelf)}
        ORDER BY position LIMIT ?"""
    while rows := list(map(Row._make, shelf.db.rows(query, position, until, batch))):
        changed = {table for table in {row.table for row in rows} if shelf.recipes.reach(table)}
        for row in rows:
            part = Stretch(shelf, row.table, row.end - 1, row.end) if row.table in changed else None
            if not part or row.position in part.positions[part.deliverable()]:
                yield row
        position = max(position + 1, rows[-1].position)


def _deliverable(shelf: Shelf) -> str:
    """The rows that no later version replaces. That would be a row too, as all are sealed at once."""
    stands = "{}.position NOT IN withdrawn" if shelf.db.has_blocks else "1"
    return f"""standing = {Standing.PUBLISHED:d} AND {stands.format("records")} AND NOT EXISTS
        (SELECT 1 FROM records AS later WHERE later.table_name = records.table_name
        AND later.end = records.end AND later.position > records.position
        AND later.standing = records.standing AND {stands.format("later")})"""


def _sealed(shelf: Shelf, position: int, until: Callable[[], int]) -> Iterator[tuple[Block, Ints]]:
    """Each block with records to deliver, and their places in it in order of position."""
    query = "SELECT first_position, id FROM blocks WHERE last_position > ? AND first_position <= ?"
    for first, number in sorted(shelf.db.rows(query, position, until())) if shelf.db.has_blocks else ():
        if first > (last := until()):
            return
        for block in shelf.blocks("id = ?", number):
            head = block.head
            places = np.flatnonzero((head.positions > position) & (head.positions <= last))
            if len(places):
                part = Stretch(shelf, head.table, int(head.ends[places[0]]) - 1, int(head.ends[places[-1]]))
                places = places[np.isin(head.positions[places], part.positions[part.deliverable()])]
                yield block, places[head.positions[places].argsort()]


def _sealed_record(shelf: Shelf, block: Block, place: int) -> Record:
    return shelf.unsealed(block).record(place)


def _word_of_damage(shelf: Shelf, position: int) -> Event:
    query = "SELECT end FROM records WHERE position = ?1 UNION SELECT time FROM events WHERE position = ?1"
    time = shelf.db.value(query, position)
    message = f"skipped position {position}: {shelf.db.path}: a damaged row"
    return Event(
        time if isinstance(time, int) and 0 < time < 2**53 else 0, "error", "row_damaged", "daqd", message
    )
