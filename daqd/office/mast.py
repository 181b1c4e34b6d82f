"""One station as the office knows it: its folder, and what it has said."""

import contextlib
import logging
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import structs

from daqd.errors import InputError
from daqd.measurements.records import Event, Record, is_same
from daqd.office import messages, station_file
from daqd.office.messages import Description, Done, RecordReader, Serial, plain
from daqd.office.state import State
from daqd.outputs.notifier import by_part
from daqd.store.database import MENDED, StoreError, store_path
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from daqd.times import SECOND, to_datetime

log = logging.getLogger(__name__)

MOST_PROBLEMS = 20
_STATE, _META = "office", "office:meta"
_GREETING = 30 * SECOND
"""A health report so soon after connecting still has the loss of the connection before."""


class Incoming(NamedTuple):
    topic: list[str]
    """Its levels after the station's id."""
    payload: bytes
    retained: bool = False
    """The broker's copy, which shows no life."""


class Mast:
    """The methods block, and are for one thread at a time."""

    def __init__(self, folder: Path, now: int) -> None:
        self.folder, self.id = folder, folder.name
        self.state = State(heard=now)
        self.description: Description | None = None
        self.online = False
        self.connected = 0
        """When it last came online, if the office saw that."""
        self.health = b""
        self.problems: dict[str, str] | None = None
        """By part. None until its health has come."""
        self.failure: str | None = None
        """Why its messages cannot be stored."""
        self.bad, self.last_bad = 0, ""
        self.answers = self.commits = self.files_written = 0
        self._checksum: int | None = None
        """Of the `meta` in the store."""
        with contextlib.suppress(OSError, InputError, StoreError, ValueError), StoreReader(folder) as store:
            self.state = messages.decode(store.state(_STATE) or b"", State)
            self._describe(store.state(_META) or b"")

    def absorb(self, batch: list[Incoming], now: int) -> list[Event]:
        """Gives the events among them. Raises OSError or StoreError, and then must be given them again."""
        try:
            return self._absorb(batch, now)
        except StoreError as error:
            if not error.damaged:
                raise
            self._set_store_aside(error, now)
            return self._absorb(batch, now)

    def reject(self, topic: list[str], reason: object) -> None:
        self.bad += 1
        self.last_bad = plain(f"{'/'.join(topic)[:60]}: {reason}")
        if self.bad == 1:
            log.warning("%s: a bad message is left out, and any more are counted: %s", self.id, self.last_bad)

    def _absorb(self, batch: list[Incoming], now: int) -> list[Event]:
        # Others read the state meanwhile, and a failure must leave it as it was.
        state = msgspec.json.decode(msgspec.json.encode(self.state), type=State)
        before = self.description, self._checksum, self.bad
        stored = any(self._is_for_the_store(one) for one in batch)
        try:
            with contextlib.ExitStack() as stack:
                store = stack.enter_context(StoreWriter(self.folder, patience=5)) if stored else None
                if store:
                    stack.enter_context(store.transaction())
                    self._allow_for_losses(store, state)
                events = self._take(batch, store, state, now)
        except BaseException:
            self.description, self._checksum, self.bad = before
            raise
        self.state = state
        self.commits += stored
        if stored:
            self.files_written += station_file.update(self.folder, self.description, state.tables)
        return events

    def _is_for_the_store(self, message: Incoming) -> bool:
        if message.topic == ["meta"]:
            return zlib.crc32(message.payload) != self._checksum
        return message.topic not in (["status"], ["health"])

    def _allow_for_losses(self, store: StoreWriter, state: State) -> None:
        """The folder may have been deleted, or `verify --repair` may have dropped damaged records."""
        identity, repaired = store.identity(), min(store.state(MENDED) or 0, 0)
        if identity != state.store or repaired not in (0, state.repaired):
            state.store, state.repaired = identity, repaired
            state.serials.forget()
            state.uncounted |= state.covered.keys()
            self._checksum = None

    def _take(self, batch: list[Incoming], store: StoreWriter | None, state: State, now: int) -> list[Event]:
        undescribed, reader = self.description is None, RecordReader(self.description)
        waiting, events = list[Record | Event](), list[Event]()
        for message in batch:
            resent = message.topic[0] == "resent"
            try:
                match message.topic[resent:]:
                    case ["status"] | ["health"] if not resent:
                        self._note_condition(message, state, now)
                    case ["meta"] if not resent:
                        if store and self._describe(message.payload):
                            store.save_state({_META: message.payload})
                            reader = RecordReader(self.description)
                    case ["table", table] if store:
                        record, serial = reader.read(table, message.payload)
                        if serial and state.serials.has(serial):
                            store.add(waiting)
                            waiting.clear()
                            if resent or any(
                                is_same(one, record) for one in store.versions(table, record.end)
                            ):
                                continue  # a repeat, which must not take the place of its replacement
                        state.note_record(record, now, resent=resent)
                        self._note_serial(state, record, serial, resent)
                        waiting.append(record)
                    case ["event"]:
                        event, serial = messages.read_event(message.payload)
                        if serial and not state.serials.has(serial):
                            state.serials.note(serial, resent=resent)
                        state.note_event(event)
                        waiting.append(event)
                        events.append(event)
                    case ["done"] if resent:
                        state.serials.note_done(messages.decode(message.payload, Done))
                        self.answers += 1
                    case _:
                        raise ValueError("not what a station publishes")
            except ValueError as error:
                self.reject(message.topic, error)
            else:
                if not message.retained and message.payload != b"offline":
                    state.heard, self.online = now, True  # a broker may retain no status
        if store:
            self._note_tables(store, waiting)
            store.add(waiting)
            if undescribed and self.description:
                store.add(_relabelled(store, reader))
            store.save_state({_STATE: msgspec.json.encode(state)})
        return events

    def _describe(self, payload: bytes) -> bool:
        """Whether it is new."""
        if (checksum := zlib.crc32(payload)) == self._checksum:
            return False
        self.description, self._checksum = messages.read_description(payload), checksum
        return True

    def _note_condition(self, message: Incoming, state: State, now: int) -> None:
        if message.topic == ["status"]:
            if message.payload not in (b"online", b"offline"):
                raise ValueError("expected online or offline")
            self.online = message.payload == b"online"
            self.connected = now if self.online and not message.retained else self.connected
            return
        report = messages.read_health(message.payload)
        problems = by_part(map(plain, report.problems()[:MOST_PROBLEMS]))
        if now < self.connected + _GREETING:
            problems = {part: line for part, line in problems.items() if not report.is_mqtt(part)}
        self.health, self.problems = message.payload, problems
        if report.serial and not (message.retained and state.serials.store not in ("", report.serial.store)):
            state.serials.note_sent(report.serial)

    def _note_serial(self, state: State, record: Record, serial: Serial | None, resent: bool) -> None:
        if serial:  # an answer begins with `meta`, so asking again would not help
            state.serials.note(serial, resent=resent, understood=resent or serial.meta == self._checksum)
        elif self.description and (table := self.description.tables.get(record.table)):
            state.serials.note_unnumbered(record, round(table.every * SECOND))

    def _note_tables(self, store: StoreWriter, items: list[Record | Event]) -> None:
        """By the tables' intervals, the store knows which records overlap because one was changed."""
        if description := self.description:
            tables = {
                name: {"every": round(one.every * SECOND), "window": round(one.window * SECOND)}
                for name, one in description.tables.items()
            }
            recipe = msgspec.json.encode({"site": {"timezone": description.timezone}, "tables": tables})
            digests = {one.layout.settings for one in items if isinstance(one, Record)}
            store.db.each("INSERT OR IGNORE INTO recipes VALUES (?, ?)", ((one, recipe) for one in digests))

    def _set_store_aside(self, error: StoreError, now: int) -> None:
        path = store_path(self.folder)
        aside = path.with_name(f"damaged-{to_datetime(now):%Y%m%dT%H%M%SZ}.sqlite")
        for suffix in ("-wal", "-shm", ""):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        log.error("%s; it is kept as %s, and a new store is begun", error, aside.name)


def _relabelled(store: StoreWriter, reader: RecordReader) -> Iterator[Record]:
    """The records that came before the station was first described."""
    for table in store.tables():
        for record in store.records(table):
            if all(series.quantity == "other" for series in record.layout.series.values()):
                layout = reader.layout(record.layout.station, record.values, {}, record.layout.settings)
                yield structs.replace(record, layout=layout)
