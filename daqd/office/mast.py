"""One station as the office knows it: its folder, and what it has said."""

import contextlib
import copy
import logging
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct, structs

from daqd.errors import InputError
from daqd.measurements.records import Event, Record
from daqd.office import messages, station_file
from daqd.office.ledger import Ledger
from daqd.office.messages import Description, Done, RecordReader, Serial, plain
from daqd.outputs.notifier import problems_in
from daqd.store.database import StoreError, store_path
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from daqd.times import DAY, SECOND, to_datetime

log = logging.getLogger(__name__)

CALENDAR_DAYS = 35
MOST_PROBLEMS = 20
_STATE, _META = "office", "office:meta"


class Incoming(NamedTuple):
    topic: list[str]
    """Its levels after the station's id."""
    payload: bytes
    retained: bool = False
    """The broker's copy, which shows no life."""


class Glance(Struct):
    """The newest record, in short."""

    end: int = 0
    length: int = 0
    values: dict[str, tuple[float | None, float | None, list[str]]] = {}
    """Each name's mean, gust and flags."""


class State(Struct):
    """Saved in the station's store, in one transaction with the records."""

    heard: int = 0
    ledger: Ledger = msgspec.field(default_factory=Ledger)
    tables: list[str] = []
    glance: Glance = msgspec.field(default_factory=Glance)
    first_day: int | None = None
    covered: dict[int, int] = {}
    """For each recent day since 1970, the time that has data."""
    uncounted: set[int] = set()
    """The days that have changed since."""


class Mast:
    """The methods block, and are for one thread at a time."""

    def __init__(self, folder: Path, now: int) -> None:
        self.folder, self.id = folder, folder.name
        self.state = State(heard=now)
        self.description: Description | None = None
        self.online = False
        self.health = b""
        self.problems: dict[str, str] | None = None
        self.failure: str | None = None
        """Why its messages cannot be stored."""
        self.bad, self.last_bad = 0, ""
        self.answers = self.commits = self.files_written = 0
        self._checksum: int | None = None
        with contextlib.suppress(InputError, StoreError, ValueError), StoreReader(folder) as store:
            self.state = msgspec.json.decode(store.state(_STATE) or b"", type=State)
            self._describe(store.state(_META) or b"")
        self._filed: object = (
            (self._checksum, self.state.tables) if (folder / station_file.NAME).exists() else None
        )

    def absorb(self, batch: list[Incoming], now: int) -> list[Event]:
        """Gives the events among them. Raises OSError or StoreError, and then must be given them again."""
        before = self.state, self.description, self._checksum, self.bad
        try:
            try:
                return self._absorb(batch, now)
            except BaseException:
                self.state, self.description, self._checksum, self.bad = before
                raise
        except StoreError as error:
            if not error.damaged:
                raise
            self._set_store_aside(error, now)
            return self._absorb(batch, now)

    def save(self, store: StoreWriter) -> None:
        store.save_state({_STATE: msgspec.json.encode(self.state)})

    def reject(self, topic: list[str], reason: object) -> None:
        self.bad += 1
        self.last_bad = plain(f"{'/'.join(topic)[:60]}: {reason}")
        if self.bad == 1:
            log.warning("%s: a bad message is left out, and any more are counted: %s", self.id, self.last_bad)

    def _absorb(self, batch: list[Incoming], now: int) -> list[Event]:
        # Others read the state meanwhile, and a failure must leave it as it was.
        self.state = copy.deepcopy(self.state) if any(_is_stored(one) for one in batch) else self.state
        undescribed, meta, items = self.description is None, b"", list[Record | Event]()
        reader = RecordReader(self.description)
        for message in batch:
            try:
                if message.topic == ["meta"]:
                    if self._describe(message.payload):
                        meta, reader = message.payload, RecordReader(self.description)
                else:
                    items += self._read(message, reader, now)
            except ValueError as error:
                self.reject(message.topic, error)
                continue
            if not message.retained and message.payload != b"offline":
                self.state.heard = now
        if items or meta or any(one.topic == ["resent", "done"] for one in batch):
            with StoreWriter(self.folder, patience=5) as store, store.transaction():
                if meta:
                    store.save_state({_META: meta})
                store.add(items)
                if meta and undescribed:
                    store.add(_relabelled(store, reader))
                self.save(store)
            self.commits += 1
            if self._filed != (filed := (self._checksum, self.state.tables)):
                station_file.write_station_file(self.folder, self.description, self.state.tables)
                self._filed = filed
                self.files_written += 1
        return [item for item in items if isinstance(item, Event)]

    def _describe(self, payload: bytes) -> bool:
        """Whether it is new."""
        if (checksum := zlib.crc32(payload)) == self._checksum:
            return False
        self.description, self._checksum = messages.read_description(payload), checksum
        return True

    def _read(self, message: Incoming, reader: RecordReader, now: int) -> list[Record | Event]:
        ledger, resent = self.state.ledger, message.topic[0] == "resent"
        match message.topic[resent:]:
            case ["table", table]:
                record, serial = reader.read(table, message.payload)
                self._note_record(record, now)
                self._note_serial(record, serial, resent)
                return [record]
            case ["event"]:
                event, serial = messages.read_event(message.payload)
                if serial:
                    ledger.note(serial, resent=resent)
                return [event]
            case ["done"] if resent:
                ledger.note_done(messages.decode(message.payload, Done))
                self.answers += 1
            case ["status"] if message.payload in (b"online", b"offline"):
                self.online = message.payload == b"online"
            case ["health"]:
                health = messages.read_health(message.payload)
                found = list(problems_in(health.health))[:MOST_PROBLEMS]
                self.health, self.problems = message.payload, {plain(key): plain(text) for key, text in found}
                if health.serial and not (message.retained and ledger.store not in ("", health.serial.store)):
                    ledger.note_sent(health.serial)
            case _:
                raise ValueError("not what a station publishes")
        return []

    def _note_serial(self, record: Record, serial: Serial | None, resent: bool) -> None:
        if serial:  # an answer begins with `meta`, so asking again would not help
            self.state.ledger.note(serial, resent=resent, understood=resent or serial.meta == self._checksum)
        elif self.description and (table := self.description.tables.get(record.table)):
            self.state.ledger.note_unnumbered(record, round(table.every * SECOND))

    def _note_record(self, record: Record, now: int) -> None:
        state = self.state
        if record.table not in state.tables:
            if len(state.tables) >= messages.MOST_TABLES:
                raise ValueError(f"more than {messages.MOST_TABLES} tables")
            state.tables.append(record.table)
        if record.end > now + DAY:  # a wrong clock must not hide the records that follow
            return
        day, length = (record.end - 1) // DAY, record.end - record.start
        state.first_day = min(day, day if state.first_day is None else state.first_day)
        if day > now // DAY - CALENDAR_DAYS:
            state.uncounted.add(day)
        if (record.end, -length) >= (state.glance.end, -state.glance.length):
            values = {
                name: (fields.get("mean"), fields.get("gust"), fields["flags"])
                for name, fields in record.values.items()
            }
            state.glance = Glance(record.end, length, values)

    def _set_store_aside(self, error: StoreError, now: int) -> None:
        path = store_path(self.folder)
        aside = path.with_name(f"damaged-{to_datetime(now):%Y%m%dT%H%M%SZ}.sqlite")
        for suffix in ("-wal", "-shm", ""):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        log.error("%s; it is kept as %s, and a new store is begun", error, aside.name)
        self.state, self._checksum = State(heard=now), None


def _is_stored(message: Incoming) -> bool:
    return message.topic[0] not in ("status", "health")


def _relabelled(store: StoreWriter, reader: RecordReader) -> Iterator[Record]:
    """The records that came before the station was first described."""
    for table in store.tables():
        for record in store.records(table):
            if all(series.quantity == "other" for series in record.layout.series.values()):
                layout = reader.layout(record.layout.station, record.values, {}, record.layout.settings)
                yield structs.replace(record, layout=layout)
