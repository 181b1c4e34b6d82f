"""The daemon's way into the record store: gathers what is to be written, and commits it in one go."""

import collections
import contextlib
import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal

import msgspec

from daqd.acquire.clock import Clock
from daqd.measurements.records import Event, Record
from daqd.recorder.event_limit import EventLimiter
from daqd.recorder.keeper import Keeper
from daqd.station.settings import Station
from daqd.store.archive import archive_files
from daqd.store.database import LOST, StoreError, store_path
from daqd.store.reader import StoreReader
from daqd.store.reserve import release_reserve
from daqd.store.rows import unstamped
from daqd.store.writer import StoreWriter
from daqd.times import DAY

log = logging.getLogger("daqd")

Change = Callable[[StoreWriter], object]
Level = Literal["info", "warning", "error"]

MAX_WAITING = 1500
"""The most records, and the most events, that wait in memory for a store that cannot be written."""
FRESH_START = 2 * DAY
"""How much of the archive an empty store gets records for."""
_CURSOR_DELAY = 90.0
_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}


class Boot(msgspec.Struct):
    """How things stood as this run began. They are put back if its clock turns out to have been wrong."""

    file: int
    """The number of its first archive file."""
    position: int
    progress: "Progress"
    asides: list[int] = []
    """Where the steps left from for which it has set records aside."""
    corrected: tuple[int, int, bool] | None = None
    """The period that its records were moved to, and whether that was by a synchronised clock."""


class Progress(msgspec.Struct):
    """How far the daemon has come. It is saved with each commit, and tells the next start where to resume."""

    time: int | None = None
    made: dict[str, int] = {}
    """For each table, the time up to which its records are made."""
    trusted: int | None = None
    """The last time that a synchronised clock gave."""
    left: int | None = None
    """Where a large step back left from, until the clock gets there again."""
    doubted: bool = False
    """That step is not believed: the records beyond it stand."""
    boot: Boot | None = None
    """Until the clock is synchronised."""


def saved_progress(store: StoreReader) -> Progress:
    return unstamped(store.state("progress"), Progress) or Progress()


class Committer:
    """The methods up to `take_over` are for any thread; the rest are the recorder's."""

    def __init__(self, station: Station, clock: Clock) -> None:
        self.station = station
        self.incomplete = False
        """Records were lost from memory or with a damaged store, and must be made again from the archive."""
        self._clock = clock
        self._reported: collections.deque[Event] = collections.deque()
        self._deferred: collections.deque[Change] = collections.deque()
        self._limiter = EventLimiter()
        self._items: list[tuple[list[Record], bool] | Change] = []
        self._events: collections.deque[Event] = collections.deque(maxlen=MAX_WAITING)
        self.waiting_records = 0
        self._cursors: dict[str, int] = {}
        self._saved_cursors: dict[str, int] = {}
        self._last_position = 0
        self._committed_at = clock.monotonic()
        self.keeper = Keeper(station.storage.path, clock, self.note)
        self.store = self._open()
        self.progress = self.saved_progress()
        self._identity, self._has_progress = self.store.identity(), False

    def report(self, event: Event) -> None:
        self._reported.append(event)

    def note(self, level: Level, kind: str, message: str, **details: Any) -> None:
        """Reports an event of daqd's own."""
        self.report(Event(self._clock.now(), level, kind, "daqd", message, details))

    def acknowledge(self, output: str, position: int) -> None:
        self._cursors[output] = position

    def defer(self, change: Change) -> None:
        """Has `change` made in the next commit."""
        self._deferred.append(change)

    def cursor(self, output: str) -> int:
        return self._cursors.get(output, 0)

    def is_behind(self, output: str) -> bool:
        return self.cursor(output) < self._last_position

    def take_over(self, rewinds: Mapping[str, int]) -> None:
        """Accepts cursors that were moved back. Their outputs must be stopped."""
        self._cursors.update(rewinds)
        self.defer(lambda store: store.settle_rewinds(rewinds))

    def saved_progress(self) -> Progress:
        return saved_progress(self.store)

    def add(self, records: list[Record]) -> None:
        self._collect_changes()
        self.progress.made.update((record.table, record.end) for record in records)
        if records and not self.incomplete:
            self._items.append((records, not self.progress.doubted))
            self.waiting_records += len(records)

    def recent(self, table: str) -> Iterator[Record]:
        """The records that the daemon has made so far, newest first."""
        with contextlib.suppress(StoreError):
            yield from self.store.records(table, until=self.progress.made.get(table), newest_first=True)

    def log_events(self, *, everything: bool = False) -> None:
        """Logs what was reported, and queues it for the store."""
        admitted = [event for report in _drain(self._reported) for event in self._limiter.admit(report)]
        for event in admitted + self._limiter.due(None if everything else self._clock.now()):
            source = "" if event.source == "daqd" else f"{event.source}: "
            log.log(_LOG_LEVELS[event.level], "%s%s", source, event.message)
            self._events.append(event)

    @property
    def can_wait(self) -> bool:
        """All that there is to commit are the records of one moment."""
        others = self._events or self._deferred or not all(isinstance(item, tuple) for item in self._items)
        return 0 < self.waiting_records <= len(self.station.tables) and not others

    @property
    def due(self) -> bool:
        # Each commit wears the card, so cursors wait for one that is made anyway.
        overdue = self._clock.monotonic() - self._committed_at > _CURSOR_DELAY
        return bool(self._items or self._events or self._deferred) or (
            overdue and self._cursors != self._saved_cursors
        )

    def commit(self) -> None:
        """Raises StoreError, and then keeps everything for the next try."""
        self._collect_changes()
        with self.store.transaction():
            self._notice_replacement()
            cursors = self._cursors.copy()
            for item in self._items:
                if isinstance(item, tuple):
                    self.store.add(map(self._with_imported, item[0]), replace=item[1])
                else:
                    item(self.store)
            self.store.add(self._events)
            self.store.save_cursors(cursors)
            if not self.incomplete:
                self.store.save_state({"progress": msgspec.json.encode(self.progress)})
            self._last_position, identity = self.store.last_position(), self.store.identity()
        self._identity, self._has_progress = identity, not self.incomplete
        self.store.shelf.release()  # a look at one old record would keep its whole block in memory
        self._items.clear()
        self._events.clear()
        self.waiting_records, self._saved_cursors = 0, cursors
        self._committed_at = self._clock.monotonic()

    def check_backlogs(self) -> None:
        """Raises StoreError where damage, which no commit might ever meet, holds an output up."""
        for output in self.station.outputs:
            self.store.check_after(self.store.cursor(output))

    def shed(self) -> None:
        """Keeps memory flat while nothing can be committed."""
        if self.waiting_records > MAX_WAITING:
            self._drop_records()

    def recover(self, error: StoreError) -> None:
        """Has a damaged store replaced. What waits is committed to the new one."""
        self.keeper.mend(error)
        with self.store.transaction():
            self._notice_replacement()

    def _drop_records(self) -> None:
        self._items = [item for item in self._items if not isinstance(item, tuple)]
        self.waiting_records, self.incomplete = 0, True

    def _collect_changes(self) -> None:
        self._items += _drain(self._deferred)

    def _open(self) -> StoreWriter:
        folder = self.station.storage.path
        path, files = store_path(folder), archive_files(folder)
        is_new = not path.exists()
        if files and not is_new and not path.stat().st_size:
            self.keeper.mend(StoreError(path, "the file was emptied"), wait=True)
        else:
            self.keeper.check_if_small()
        try:
            store = StoreWriter(folder)
            store.identity()
        except StoreError as error:
            release_reserve(folder)
            if error.damaged:
                self.keeper.mend(error, wait=True)
            store = StoreWriter(folder)
        if is_new and files and files[0].limit < self._clock.now() - FRESH_START:
            self._note_loss(store)
        store.db.patience = 0.1  # the archive must not wait for another command's turn
        return store

    def _note_loss(self, store: StoreWriter) -> None:
        store.save_state({LOST: "the store was missing"})
        message = f"{store.path} is missing, and logging goes on in a new store. The last two days are made "
        self.note("error", "store_damaged", message + "again; `daqd reprocess` makes the older records")

    def _notice_replacement(self) -> None:
        """A repair or an operator may have put another file in the store's place."""
        store = self.store
        if self._identity not in ("", store.identity()):
            self._cursors = {}
            for output in self.station.outputs:
                store.rewind(output, 0)
            if not store.last_position() and not store.state(LOST):
                self._note_loss(store)
        if self._has_progress and not store.state("progress"):
            self._drop_records()

    def _with_imported(self, record: Record) -> Record:
        """Keeps what was imported from a logger's files for the same window, as while the daemon was down."""
        station = self.station
        files = {name for name, instrument in station.instruments.items() if not instrument.port}
        if not files or not (stored := self.store.record(record.table, record.end)):
            return record
        kept = {
            name: fields
            for name, fields in stored.values.items()
            if name in station.channels
            and files.issuperset(station.instruments_of(name))
            and not record.values.get(name, {}).get("n")
            and (stored.start, stored.layout.series.get(name)) == (record.start, record.layout.series[name])
        }
        return msgspec.structs.replace(record, values=record.values | kept)


def _drain(queue: collections.deque[Any]) -> Iterator[Any]:
    for _ in range(len(queue)):
        yield queue.popleft()
