"""Reads the record store, whether or not a daemon is writing to it."""

import contextlib
import logging
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, Self, TypeVar

from daqd.errors import InputError
from daqd.measurements.arrays import Ints
from daqd.measurements.columns import Columns, Key
from daqd.measurements.records import Event, Layout, Record
from daqd.store import queue
from daqd.store.connection import Connection
from daqd.store.database import StoreError
from daqd.store.rows import unstamped
from daqd.store.shelf import Shelf
from daqd.store.source import RecordSource
from daqd.store.stretch import Stretch, next_stretch
from daqd.times import FOREVER

log = logging.getLogger(__name__)

T = TypeVar("T")

_MOST_ROWS = 512
_EXACT_BACKLOG = 5000


class StoreReader(RecordSource):
    """For one thread at a time. No query stays open between calls, so a slow reader holds nothing up.

    It skips what is damaged, with a warning. Raises InputError where there is no store, and StoreError (a
    RunError) where it cannot be read.
    """

    def __init__(self, folder: Path) -> None:
        self._attach(Connection(folder))

    def _attach(self, db: Connection) -> None:
        self.db, self.path, self.shelf = db, db.path, Shelf(db)

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def records(
        self, table: str, since: int | None = None, until: int | None = None, newest_first: bool = False
    ) -> Iterator[Record]:
        """The current records with since < end <= until."""
        order = -1 if newest_first else 1
        for records in self.walk(
            table, since, until, lambda part: part.records(part.current()[::order]), newest_first
        ):
            yield from records

    def chunks(
        self,
        table: str,
        since: int | None = None,
        until: int | None = None,
        fields: Collection[Key] | None = None,
    ) -> Iterator[Columns]:
        return filter(None, self.walk(table, since, until, lambda part: part.columns(part.current(), fields)))

    def record(self, table: str, end: int) -> Record | None:
        """The current one."""
        return self._at(table, end, lambda part: next(part.records(part.current()), None))

    def versions(self, table: str, end: int) -> list[Record]:
        """Every record ever stored for this time, oldest first: also those replaced or kept aside."""
        return self._at(table, end, lambda part: list(part.records(part.everything())))

    def is_aside(self, table: str, end: int) -> bool:
        """Whether this time has records, but all are kept aside because of the clock."""

        def read(part: Stretch) -> bool:
            chosen = part.everything()
            aside = part.aside()[chosen][~part.withdrawn()[chosen]]
            return bool(len(aside) and aside.all())

        return self._at(table, end, read)

    def count(self, table: str, since: int | None = None, until: int | None = None) -> int:
        return sum(self.walk(table, since, until, lambda part: len(part.current())))

    def layouts(self, table: str, since: int | None = None, until: int | None = None) -> list[Layout]:
        """Those of the current records with since < end <= until, newest first."""

        def read(part: Stretch) -> Collection[Layout]:
            return {id(one): one for one in part.layouts(part.current()[::-1]) if one}.values()

        layouts: list[Layout] = []
        for found in self.walk(table, since, until, read, newest_first=True):
            for layout in found:
                if layout not in layouts:
                    layouts.append(layout)
        return layouts

    def all_layouts(self) -> list[Layout]:
        """Of any table and time, the last one stored first. It reads no record."""

        def read() -> list[Layout | None]:
            return [
                self.shelf.layout(number) for (number,) in self.db.rows("SELECT id FROM layouts ORDER BY -id")
            ]

        return list(filter(None, self._read(read)))

    def warn_of_other_stations(self, station: str, table: str, since: int | None, until: int | None) -> None:
        def others(layouts: list[Layout]) -> list[str]:
            return sorted({layout.station for layout in layouts} - {"", station})

        if others(self.all_layouts()) and (ids := others(self.layouts(table, since, until))):
            log.warning("some or all of these records were made under the id %s", ", ".join(ids))

    def walk(
        self,
        table: str,
        since: int | None,
        until: int | None,
        read: Callable[[Stretch], T],
        newest_first: bool = False,
    ) -> Iterator[T]:
        """What `read` makes of each part of the period."""
        since, until = _bounds(since, until)

        def step(since: int, until: int, rows: int) -> tuple[int, int, T]:
            first, last = next_stretch(self.shelf, table, since, until, rows, newest_first)
            return first, last, read(Stretch(self.shelf, table, first, last))

        rows = 1  # many callers want only the first
        while since < until:
            first, last, found = self._read(step, since, until, rows)
            yield found
            since, until = (since, first) if newest_first else (last, until)
            rows = min(8 * rows, _MOST_ROWS)

    def tables(self) -> list[str]:
        """The tables that have records, whether or not the station file still names them."""

        def read() -> list[str]:
            names = set()
            for source in ("records", "blocks")[: 1 + self.db.has_blocks]:
                query, name = f"SELECT min(table_name) FROM {source} WHERE table_name > ?", ""
                while isinstance(name := self.db.value(query, name), str) and (source, name) not in names:
                    names.add((source, name))
            return sorted({name for _, name in names})

        return self._read(read)

    def recipe(self, digest: str) -> bytes | None:
        """The settings behind `record.layout.settings`, as JSON."""
        recipe: bytes | None = self._read(self.db.value, "SELECT body FROM recipes WHERE digest = ?", digest)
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
        rows = self._read(self.db.rows, query, *_bounds(since, until), limit)
        events = [event for (body,) in rows if (event := unstamped(body, Event))]
        if len(events) < len(rows):
            log.warning(
                "%s: skipped %d damaged event(s); run `daqd verify`", self.path, len(rows) - len(events)
            )
        return events

    def after(self, position: int, limit: int, until: int | None = None) -> list[tuple[int, Record | Event]]:
        """What an output at `position` has to deliver next, up to `until`, each with its own position."""
        with self.db.snapshot():
            return queue.after(self.shelf, position, FOREVER if until is None else until, limit)

    def backlog(self, position: int) -> int:
        """How many records and events come after `position`. Over some thousands, an upper bound."""
        with self.db.snapshot():
            bound = self.last_position() - position
            return bound if bound > _EXACT_BACKLOG else queue.count_after(self.shelf, position)

    def last_position(self) -> int:
        return self._number("position")

    def identity(self) -> str:
        """Made at random with the store, and so whenever positions begin anew. Format 1 has none."""
        return str(self.state("identity") or "")

    def cursor(self, output: str) -> int:
        """The last position that is known to be delivered; 0 for a new output."""
        cursor = self.rewinds().get(output, self._number(f"cursor:{output}"))
        return cursor if cursor <= self.last_position() else 0  # or damage would have it skip what comes

    def rewinds(self) -> dict[str, int]:
        """The cursors that were moved back, and that the daemon has yet to take over."""
        return dict(self.db.rows("SELECT substr(key, 8), value FROM state WHERE key GLOB 'rewind:*'"))

    def position_before(self, time: int) -> int:
        """The cursor from which an output gets every record that ends after `time`."""

        def read(part: Stretch) -> Ints:
            return part.positions[part.everything()]

        found = (positions for table in self.tables() for positions in self.walk(table, time, None, read))
        return min((int(one.min()) - 1 for one in found if len(one)), default=self.last_position())

    def state(self, key: str) -> Any:
        return self._read(self.db.value, "SELECT value FROM state WHERE key = ?", key)

    def read_from_copy(self) -> None:
        """For a file whose own structure is damaged: reads a scratch copy of what can be found in it."""
        from daqd.store.salvage import scratch_copy

        self.db.read_from(scratch_copy(self.path))

    def _number(self, key: str) -> int:
        return value if isinstance(value := self.state(key), int) else 0

    def _at(self, table: str, end: int, read: Callable[[Stretch], T]) -> T:
        return self._read(lambda: read(Stretch(self.shelf, table, end - 1, end)))

    def _read(self, read: Callable[..., T], *arguments: object) -> T:
        try:
            with self.db.snapshot():
                return read(*arguments)
        except StoreError as error:
            if not error.damaged:
                raise
            self._get_past(error)
        with self.db.snapshot():
            return read(*arguments)

    def _get_past(self, error: StoreError) -> None:
        if not self.shelf.quiet:
            log.warning("%s; skipping what is damaged. Run `daqd verify`", error)
        self.read_from_copy()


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
