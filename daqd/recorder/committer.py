"""The daemon's way into the record store: gathers what is to be written, and commits it in one go."""

import collections
import contextlib
import itertools
import logging
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import msgspec

from daqd.acquire.clock import Clock
from daqd.errors import RunError
from daqd.measurements.records import Event, Record
from daqd.recorder.event_limit import EventLimiter
from daqd.station.settings import Station
from daqd.store.database import StoreError, store_path
from daqd.store.reserve import release_reserve
from daqd.store.writer import StoreWriter
from daqd.times import to_datetime

log = logging.getLogger("daqd")

Change = Callable[[StoreWriter], object]
Level = Literal["info", "warning", "error"]

MAX_WAITING = 1500
"""The most records, and the most events, that wait in memory for a store that cannot be written."""
_CHECK_UP_TO = 16 << 20
_CURSOR_DELAY = 90.0
_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "error": logging.ERROR}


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
        self._waiting_records = 0
        self._cursors: dict[str, int] = {}
        self._saved_cursors: dict[str, int] = {}
        self._last_position = 0
        self._committed_at = clock.monotonic()
        try:
            self.store = self._open()
        except StoreError as error:
            release_reserve(station.storage.path)
            if error.damaged:
                self._set_store_aside(error)
            self.store = self._open()
        self.progress = self.saved_progress()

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

    def is_behind(self, output: str) -> bool:
        return self._cursors.get(output, 0) < self._last_position

    def take_over(self, rewinds: Mapping[str, int]) -> None:
        """Accepts cursors that were moved back. Their outputs must be stopped."""
        self._cursors.update(rewinds)
        self.defer(lambda store: store.settle_rewinds(rewinds))

    def saved_progress(self) -> Progress:
        return msgspec.json.decode(self.store.state("progress") or b"{}", type=Progress)

    def add(self, records: list[Record]) -> None:
        self._collect_changes()
        self.progress.made.update((record.table, record.end) for record in records)
        if records and not self.incomplete:
            self._items.append((records, not self.progress.doubted))
            self._waiting_records += len(records)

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
    def has_records(self) -> bool:
        return self._waiting_records > 0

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
        cursors = self._cursors.copy()
        with self.store.transaction():
            for item in self._items:
                if isinstance(item, tuple):
                    self.store.add(item[0], replace=item[1])
                else:
                    item(self.store)
            self.store.add(self._events)
            self.store.save_cursors(cursors)
            if not self.incomplete:
                self.store.save_state({"progress": msgspec.json.encode(self.progress)})
        self._last_position = self.store.last_position()
        self._items.clear()
        self._events.clear()
        self._waiting_records, self._saved_cursors = 0, cursors
        self._committed_at = self._clock.monotonic()

    def check_backlogs(self) -> None:
        """Raises StoreError where damage, which no commit might ever meet, holds an output up."""
        for output in self.station.outputs:
            self.store.check_after(self.store.cursor(output))

    def shed(self) -> None:
        """Keeps memory flat while nothing can be committed."""
        if self._waiting_records > MAX_WAITING:
            self._drop_records()

    def recover(self, error: StoreError) -> None:
        """Sets a damaged store aside, and goes on in a new one."""
        self.store.close()
        self._drop_records()
        self._cursors = {}
        try:
            self._set_store_aside(error)
            self.store = self._open()
            for output in self.station.outputs:  # which also makes them let go of the old file
                self.store.rewind(output, 0)
        except (OSError, StoreError) as failure:
            raise RunError(f"{error}; and no new store can be made: {failure}") from None

    def _drop_records(self) -> None:
        self._items = [item for item in self._items if not isinstance(item, tuple)]
        self._waiting_records, self.incomplete = 0, True

    def _collect_changes(self) -> None:
        self._items += _drain(self._deferred)

    def _open(self) -> StoreWriter:
        store = StoreWriter(self.station.storage.path)
        try:
            if store.path.stat().st_size <= _CHECK_UP_TO:  # a large one would delay the first poll
                store.check()
        except StoreError:
            store.close()
            raise
        store.patience = 0.1  # the archive must not wait for another command's turn
        return store

    def _set_store_aside(self, error: StoreError) -> None:
        path = store_path(self.station.storage.path)
        stamp = f"{to_datetime(self._clock.now()):%Y%m%dT%H%M%SZ}"
        names = (path.with_name(f"damaged-{stamp}-{count}.sqlite") for count in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        for suffix in ("-wal", "-shm", ""):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        self.note(
            "error",
            "store_damaged",
            f"{error}; it is kept as {aside.name} and logging goes on in a new store. "
            "The last two days are made again from the archive; `daqd reprocess` makes the older records",
        )


def _drain(queue: collections.deque[Any]) -> Iterator[Any]:
    for _ in range(len(queue)):
        yield queue.popleft()
