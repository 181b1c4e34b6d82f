"""Sealed records: a head that says which they are, and a body for each field, all with checksums."""

import functools
import graphlib
import itertools
import zlib
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from daqd.measurements.arrays import Ints
from daqd.measurements.columns import Columns, Key, Values, Words, columns_from, values_of
from daqd.measurements.records import DAMAGED, Fields, Layout, Record
from daqd.store.packing import pack, unpack

_ESSENTIAL = ("flags", "n", "coverage")
"""Without one of these, a channel's other fields cannot be judged."""
_NO_FIELD = ""
"""Stands in for the fields of a name that has none."""


class Version(NamedTuple):
    """A record as it is stored."""

    position: int
    standing: int
    record: Record


class Head(NamedTuple):
    """A block's records are in order of their ends, and then of their positions."""

    table: str
    positions: Ints
    starts: Ints
    ends: Ints
    standings: Ints
    layout_codes: Ints
    layouts: list[Layout]
    slots: dict[Key, int]
    """How far after the block's id each field's body is."""
    checksum: int

    @property
    def summary(self) -> tuple[str, int, int, int, int]:
        """As in the table `blocks`."""
        positions = int(self.positions.min()), int(self.positions.max())
        return self.table, int(self.ends[0]), int(self.ends[-1]), *positions

    def column(self, slot: int, body: object) -> bytes | None:
        """None if it is damaged. The checksum also ties a body to its block and its field."""
        return _checked(body, self.checksum + slot)


def seal(versions: Sequence[Version]) -> list[bytes]:
    """The head, and the body of each field."""
    records = [version.record for version in versions]
    columns = columns_from(records, _keys(records))
    for name, field in columns.values:
        if field == _NO_FIELD:
            columns.values[name, field] = values_of([one.values.get(name) == {} or None for one in records])
    positions, standings = ([version[index] for version in versions] for index in (0, 1))
    table = np.array([positions, columns.starts, columns.ends, standings, columns.layout_codes], "<i8")
    description = zlib.compress(
        msgspec.json.encode((records[0].table, columns.layouts, list(columns.values)))
    )
    head = len(description).to_bytes(4) + description + zlib.compress(np.diff(table, prepend=0).tobytes())
    bodies = enumerate(map(pack, columns.values.values()), 1)
    return [_stamped(head, 0), *(_stamped(body, zlib.crc32(head) + slot) for slot, body in bodies)]


def read_head(body: object) -> Head | None:
    """None if it is damaged, or no head."""
    if not (head := _checked(body, 0)):
        return None
    split = 4 + int.from_bytes(head[:4])
    table, layouts, slots = _description(head[4:split])
    steps = np.frombuffer(zlib.decompress(head[split:]), "<i8").reshape(5, -1)
    positions, starts, ends, standings, codes = steps.cumsum(axis=1)
    return Head(table, positions, starts, ends, standings, codes, layouts, slots, zlib.crc32(head))


def read_columns(
    head: Head, fields: Iterable[Key] | None, fetch: Callable[[int], object]
) -> tuple[Columns, list[Key]]:
    """Also gives the damaged fields. Those are left out, and their names are flagged."""
    values: dict[Key, Values] = {}
    damaged = []
    for key in head.slots if fields is None else fields:
        if slot := head.slots.get(key):
            if data := head.column(slot, fetch(slot)):
                values[key] = unpack(data, len(head.ends))
            else:
                damaged.append(key)
    for name in dict.fromkeys(name for name, _ in damaged):
        flags = values.get((name, "flags"))
        if any((name, field) in damaged for field in _ESSENTIAL):
            values = {key: one for key, one in values.items() if key[0] != name}
        if isinstance(flags, Words):
            values[name, "flags"] = Words(flags.codes, [None, *([*one, DAMAGED] for one in flags.words[1:])])
        else:
            has_name = np.array([name in layout.series for layout in head.layouts], np.int64)
            values[name, "flags"] = Words(has_name[head.layout_codes], [None, [DAMAGED]])
    return Columns(head.starts, head.ends, head.layouts, head.layout_codes, values), damaged


class Unsealed:
    """A whole block in one array, from which a single record is as cheap as one of many."""

    def __init__(self, head: Head, columns: Columns) -> None:
        self._head = head
        self._cells = np.empty((len(columns), len(columns.values)))
        self._plan: dict[str, list[tuple[str, int, Callable[[float], object] | None]]] = {}
        for index, ((name, field), values) in enumerate(columns.values.items()):
            if isinstance(values, Words):
                self._cells[:, index] = np.where(values.codes, values.codes, np.nan)
            else:
                self._cells[:, index] = values.values
            convert = (
                _word_reader(values.words) if isinstance(values, Words) else int if values.whole else None
            )
            self._plan.setdefault(name, []).append((field, index, convert))

    def record(self, row: int) -> Record:
        head, cells = self._head, self._cells[row].tolist()
        values: dict[str, Fields] = {}
        for name, plan in self._plan.items():
            if fields := {
                field: convert(cell) if convert else cell
                for field, index, convert in plan
                if (cell := cells[index]) == cell  # not NaN
            }:
                values[name] = {} if _NO_FIELD in fields else fields
        layout = head.layouts[head.layout_codes[row]]
        return Record(head.table, int(head.starts[row]), int(head.ends[row]), values, layout)


def _word_reader(words: list[object]) -> Callable[[float], object]:
    def read(code: float) -> object:
        word = words[int(code)]
        return word.copy() if isinstance(word, list | dict) else word

    return read


def _keys(records: Sequence[Record]) -> list[Key]:
    """In the records' own order, so that a message is the same text before and after sealing."""
    shapes: dict[str, list[tuple[str, ...]]] = {}
    for name, *fields in {(name, *one): None for record in records for name, one in record.values.items()}:
        shapes.setdefault(name, []).append(tuple(fields) or (_NO_FIELD,))
    names = _merged_order({tuple(record.values): None for record in records})
    return [(name, field) for name in names for field in _merged_order(shapes[name])]


def _merged_order(orders: Collection[tuple[str, ...]]) -> list[str]:
    before: dict[str, list[str]] = {word: [] for order in orders for word in order}
    for order in orders:
        for earlier, later in itertools.pairwise(order):
            before[later].append(earlier)
    try:
        return list(graphlib.TopologicalSorter(before).static_order())
    except graphlib.CycleError:  # the station file was rearranged
        return list(before)


@functools.lru_cache(16)
def _description(packed: bytes) -> tuple[str, list[Layout], dict[Key, int]]:
    """Most blocks have the same as the one before."""
    table, layouts, keys = msgspec.json.decode(
        zlib.decompress(packed), type=tuple[str, list[Layout], list[Key]]
    )
    return table, layouts, {key: slot for slot, key in enumerate(keys, 1)}


def _stamped(data: bytes, seed: int) -> bytes:
    return data + zlib.crc32(data, seed).to_bytes(4)


def _checked(body: object, seed: int) -> bytes | None:
    if isinstance(body, bytes) and zlib.crc32(data := body[:-4], seed).to_bytes(4) == body[-4:]:
        return data
    return None
