"""Fetches rows and blocks, keeps the last few, and notes what is damaged."""

import functools
import logging
from collections.abc import Collection
from typing import Any, NamedTuple, TypedDict, TypeVar

import msgspec

from daqd.measurements.columns import Columns, Key
from daqd.measurements.records import Layout, Record
from daqd.store.blocks import Head, Unsealed, read_columns, read_head
from daqd.store.connection import Connection
from daqd.store.database import StoreError
from daqd.store.recipes import Recipes
from daqd.store.rows import Row, unstamped
from daqd.times import format_time

log = logging.getLogger(__name__)

T = TypeVar("T")

_KEPT = 4
"""Blocks. An output's backlog takes from one of each table in turn."""
_MOST_WARNINGS = 5
_PLAUSIBLE = range(-(2**55), 2**57)


class Damage(NamedTuple):
    """Of the records of `table` with first <= end <= last."""

    table: str
    first: int
    last: int
    fields: tuple[Key, ...] = ()
    """If none, the whole records."""

    @property
    def is_dated(self) -> bool:
        """False where the damage has hit the times themselves."""
        return all(isinstance(end, int) and end in _PLAUSIBLE for end in (self.first, self.last))

    def __str__(self) -> str:
        first, last = (format_time(end) if self.is_dated else "?" for end in (self.first, self.last))
        which = f"record that ends at {last}" if first == last else f"records that end from {first} to {last}"
        fields = ", ".join(map(".".join, self.fields[:8])) + " and more" * (len(self.fields) > 8)
        return f"{fields}{' of ' * bool(fields)}the {self.table} {which}"


class Block(NamedTuple):
    id: int
    head: Head


class Shelf:
    def __init__(self, db: Connection) -> None:
        self.db = db
        self.damage: dict[Damage, None] = {}
        """What was skipped so far."""
        self.quiet = False
        """Whether the caller tells of damage by itself."""
        self._generation = 0
        self._forget_if_stale()

    @property
    def recipes(self) -> Recipes:
        self._forget_if_stale()
        return self._recipes

    def layout(self, number: int) -> Layout | None:
        self._forget_if_stale()
        if number not in self._layouts:
            # Many records depend on it, so its copy in the index is worth a try.
            for source in ("layouts", "layouts INDEXED BY sqlite_autoindex_layouts_1"):
                if layout := unstamped(
                    self.db.value(f"SELECT body FROM {source} WHERE id = ?", number), Layout
                ):
                    station = layout.station or self.recipes.station(layout.settings)
                    self._layouts[number] = msgspec.structs.replace(layout, station=station)
                    break
        return self._layouts.get(number)

    def record(self, row: Row, names: frozenset[str] | None = None) -> Record | None:
        """With only these of its values, which is several times quicker."""
        if (text := row.text()) and (layout := self.layout(row.layout)):
            return Record(row.table, row.start, row.end, _decoder(names).decode(text), layout)
        self.note(Damage(row.table, row.end, row.end))
        return None

    def blocks(self, where: str, *arguments: object) -> list[Block]:
        """Those that can be read."""
        if not self.db.has_blocks:
            return []
        blocks = []
        query = f"SELECT id, head, table_name, first_end, last_end FROM blocks WHERE {where}"
        for number, body, *period in self.db.rows(query, *arguments):
            if head := self._heads.get(body) or read_head(body) or read_head(self.body(number)):
                blocks.append(Block(number, _keep(self._heads, body, head)))
            else:
                self.note(Damage(*period))
        return blocks

    def columns(self, block: Block, fields: Collection[Key] | None) -> Columns:
        columns, damaged = read_columns(block.head, fields, lambda slot: self.body(block.id + slot))
        if damaged:
            self.note(Damage(*block.head.summary[:3], tuple(damaged)))
        return columns

    def unsealed(self, block: Block) -> Unsealed:
        key = block.id, block.head.checksum
        found = self._unsealed.get(key) or Unsealed(block.head, self.columns(block, None))
        return _keep(self._unsealed, key, found)

    def body(self, number: int) -> object:
        try:
            return self.db.value("SELECT body FROM columns WHERE id = ?", number)
        except StoreError as error:
            if error.damaged:
                return None
            raise

    def release(self) -> None:
        """Frees the memory of the blocks that are kept."""
        self._unsealed.clear()

    def note(self, damage: Damage) -> None:
        if damage not in self.damage:
            self.damage[damage] = None
            if len(self.damage) <= _MOST_WARNINGS and not self.quiet:
                more = ", and there may be more" * (len(self.damage) == _MOST_WARNINGS)
                log.warning("%s: skipped as damaged: %s%s; run `daqd verify`", self.db.path, damage, more)

    def _forget_if_stale(self) -> None:
        if self._generation != self.db.generation:
            self._generation = self.db.generation
            self._recipes = Recipes(self.db)
            self._layouts: dict[int, Layout] = {}
            self._heads: dict[object, Head] = {}
            self._unsealed: dict[object, Unsealed] = {}


@functools.lru_cache(8)
def _decoder(names: frozenset[str] | None) -> "msgspec.json.Decoder[Any]":
    if names is None:
        return msgspec.json.Decoder()
    return msgspec.json.Decoder(TypedDict("Values", dict.fromkeys(names, Any), total=False))  # type: ignore[operator]


def _keep(kept: dict[object, T], key: object, value: T) -> T:
    kept.pop(key, None)
    kept[key] = value
    if len(kept) > _KEPT:
        del kept[next(iter(kept))]
    return value
