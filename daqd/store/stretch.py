"""Every version of a table's records over a stretch of time, from rows and blocks, and which are current."""

import itertools
from collections.abc import Collection, Iterator

import numpy as np

from daqd.measurements.arrays import Ints, Mask
from daqd.measurements.columns import Columns, Key, columns_from, joined
from daqd.measurements.records import Layout, Record
from daqd.store.blocks import Unsealed, Version
from daqd.store.database import Standing
from daqd.store.rows import ROW, Row
from daqd.store.shelf import Shelf
from daqd.times import FOREVER

_NONE = np.empty(0, np.int64)


class Stretch:
    """Of since < end <= until. Make and use it within one snapshot.

    A selection is an array of indices, in order of end and then of position.
    """

    def __init__(self, shelf: Shelf, table: str, since: int, until: int) -> None:
        self._shelf, self._table, self._since, self._until = shelf, table, since, until
        self._reach = shelf.recipes.reach(table)
        period = table, since - self._reach, until + self._reach
        self._blocks = shelf.blocks("table_name = ? AND last_end > ? AND first_end <= ?", *period)
        query = f"SELECT {ROW} FROM records WHERE table_name = ? AND end > ? AND end <= ?"
        self._rows = list(map(Row._make, shelf.db.rows(query, *period)))
        self._keys: list[Ints] = [_NONE] * 6
        if self._blocks or self._rows:
            self._keys = self._gather(*period[1:])
        self.positions, self.starts, self.ends, self.standings, self._parts, self._places = self._keys

    def everything(self) -> Ints:
        """Also what was replaced, kept aside or withdrawn."""
        return np.arange(*self.ends.searchsorted((self._since, self._until), "right"))

    def current(self, up_to: int = FOREVER) -> Ints:
        """What a reader sees, or saw when the last position was `up_to`."""
        if not len(self.ends):
            return _NONE
        return self._latest((self.positions <= up_to) & ~(self.aside() | self.withdrawn()))

    def deliverable(self) -> Ints:
        """InfluxDB merges fields, so a replaced record would bring back those that its successor lacks."""
        return self._latest((self.standings == Standing.PUBLISHED.value) & ~self.withdrawn())

    def aside(self) -> Mask:
        hidden: Mask = self.standings == Standing.ASIDE.value
        for position, time in self._shelf.db.rows("SELECT position, time FROM asides"):
            hidden |= (self.positions <= position) & (self.ends > time)
        return hidden

    def withdrawn(self) -> Mask:
        db, found = self._shelf.db, []
        if db.has_blocks and len(self.positions):
            query = "SELECT position FROM withdrawn WHERE position BETWEEN ? AND ?"
            found = db.rows(query, int(self.positions.min()), int(self.positions.max()))
        return np.isin(self.positions, found) if found else np.zeros(len(self.positions), bool)

    def records(self, chosen: Ints) -> Iterator[Record]:
        """Without the damaged rows. They may be taken after the snapshot."""
        return (version.record for version in self.versions(chosen))

    def versions(self, chosen: Ints) -> Iterator[Version]:
        parts, places = self._parts[chosen].tolist(), self._places[chosen].tolist()
        sealed = {part: self._shelf.unsealed(self._blocks[part]) for part in set(parts) if part >= 0}
        keys = self.positions[chosen].tolist(), self.standings[chosen].tolist()
        return (
            Version(position, standing, record)
            for position, standing, part, place in zip(*keys, parts, places, strict=True)
            if (record := self._record(sealed.get(part), place))
        )

    def columns(self, chosen: Ints, fields: Collection[Key] | None) -> Columns:
        pieces = []
        parts = self._parts[chosen]
        for part in range(-1, len(self._blocks)):
            if not len(own := chosen[parts == part]):
                continue
            if part < 0:
                names = None if fields is None else frozenset(name for name, _ in fields)
                records = (
                    self._shelf.record(self._rows[place], names) for place in self._places[own].tolist()
                )
                pieces.append(columns_from(list(filter(None, records)), fields))
            else:
                whole = self._shelf.columns(self._blocks[part], fields)
                pieces.append(whole if len(own) == len(whole) else whole.take(self._places[own]))
        columns = joined(pieces)
        return columns.take(columns.ends.argsort()) if len(pieces) > 1 else columns

    def layouts(self, chosen: Ints) -> list[Layout | None]:
        """One for each."""
        return [
            self._shelf.layout(self._rows[place].layout)
            if part < 0
            else (head := self._blocks[part].head).layouts[head.layout_codes[place]]
            for part, place in zip(self._parts[chosen].tolist(), self._places[chosen].tolist(), strict=True)
        ]

    def _record(self, sealed: Unsealed | None, place: int) -> Record | None:
        return sealed.record(place) if sealed else self._shelf.record(self._rows[place])

    def _gather(self, since: int, until: int) -> list[Ints]:
        """The keys of each version, with its block's number in `_blocks` or -1, and its place in there."""
        pieces = []
        for part, (_, head) in enumerate(self._blocks):
            first, last = head.ends.searchsorted((since, until), "right")
            keys = [one[first:last] for one in (head.positions, head.starts, head.ends, head.standings)]
            pieces.append([*keys, np.full(last - first, part), np.arange(first, last)])
        if self._rows:
            table = [(row.position, *row[2:5], -1, place) for place, row in enumerate(self._rows)]
            pieces.append(list(np.array(table, np.int64).T))
        if len(pieces) == 1 and len(self._rows) <= 1:
            return pieces[0]
        keys = [np.concatenate(one) for one in zip(*pieces, strict=True)]
        order = np.lexsort((keys[0], keys[2]))
        return [one[order] for one in keys]

    def _latest(self, wanted: Mask) -> Ints:
        """Of these, the ones that none of the others has replaced or overlapped."""
        chosen = wanted.nonzero()[0]
        ends = self.ends[chosen]
        is_last = np.ones(len(chosen), bool)
        is_last[:-1] = ends[1:] != ends[:-1]
        chosen = chosen[is_last]
        if not self._reach:
            return chosen
        chosen = chosen[~self._overlapped(chosen)]
        return chosen[slice(*self.ends[chosen].searchsorted((self._since, self._until), "right"))]

    def _overlapped(self, chosen: Ints) -> Mask:
        """Where a table's interval was changed, the record that was stored later hides those it overlaps."""
        starts, ends, positions = self.starts[chosen], self.ends[chosen], self.positions[chosen]
        first = 0
        for layout, run in itertools.groupby(self.layouts(chosen)):
            own = slice(first, first := first + len(list(run)))
            if layout and (step := self._shelf.recipes.step(layout.settings, self._table)):
                starts[own] = ends[own] - step
        hidden = np.zeros(len(chosen), bool)
        firsts = ends.searchsorted(starts, "right")
        for index in np.flatnonzero(firsts < np.arange(len(chosen))).tolist():
            older = positions[firsts[index] : index] < positions[index]
            hidden[firsts[index] : index] |= older
            hidden[index] |= not older.all()
        return hidden


def next_stretch(
    shelf: Shelf, table: str, since: int, until: int, rows: int, newest_first: bool
) -> tuple[int, int]:
    """The first part of a period, or the last: about a block, or so many rows."""
    db, period = shelf.db, (table, since, until)
    query = f"""SELECT end FROM records WHERE table_name = ? AND end > ? AND end <= ?
        ORDER BY end {"DESC" if newest_first else "ASC"} LIMIT 1 OFFSET {rows - 1}"""
    limits = [db.value(query, *period)]
    if db.has_blocks:
        query = f"""SELECT {"max(first_end)" if newest_first else "min(last_end)"} FROM blocks
            WHERE table_name = ? AND last_end > ? AND first_end <= ?"""
        limits.append(db.value(query, *period))
    inside = [limit for limit in limits if isinstance(limit, int) and since < limit <= until]
    return (
        (max(inside, default=since + 1) - 1, until) if newest_first else (since, min(inside, default=until))
    )
