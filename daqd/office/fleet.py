"""The office's stations: sorts the broker's messages to them, and looks after their stores."""

import logging
import time
from collections import defaultdict
from typing import NamedTuple

from daqd.errors import InputError, RunError
from daqd.measurements.records import Event
from daqd.office import messages
from daqd.office.coverage import count_day
from daqd.office.mast import Incoming, Mast
from daqd.office.settings import Office
from daqd.office.subscriber import Received
from daqd.store.database import store_path
from daqd.store.writer import StoreWriter

log = logging.getLogger(__name__)

# In seconds
RETRY = 5.0
CHORE_TIME = 0.3
FIRST_SEAL = 60.0
SEAL_EVERY = 6 * 3600.0
_MOST_EARLY = 1000
MOST_HELD = 32 << 20
"""In bytes, for the stations that cannot be stored. The broker keeps the rest."""


class Outcome(NamedTuple):
    settled: list[Received]
    """Stored, or of no use."""
    events: dict[str, list[Event]]
    dropped: bool
    """Some were neither settled nor held, and could be stored now. The broker must send them again."""


class Fleet:
    """The methods block, and are for one thread at a time."""

    def __init__(self, office: Office, now: int) -> None:
        self._office, self._folder = office, office.storage.path
        self.masts = {
            folder.name: Mast(folder, now)
            for folder in sorted(self._folder.iterdir())
            if self._is_ours(folder.name) and store_path(folder).exists()
        }
        """Replaced and never changed, so that other threads may read it."""
        self.bad = 0
        """The messages that belong to no station."""
        self.turned_away: str | None = None
        self._early: dict[tuple[str, str], Received] = {}
        """The status and health of stations that have yet to appear."""
        self._held: dict[str, list[Received]] = {}
        self._dropped: set[str] = set()
        self._retry_at: dict[str, float] = {}
        self._count_at: dict[str, float] = {}
        self._seal_at: dict[str, float] = {}

    def absorb(self, batch: list[Received], now: int) -> Outcome:
        settled, groups = [], defaultdict(list)
        for message in batch:
            if station := self._owner(message, now):
                groups[station].append(message)
            else:
                settled.append(message)
        room = MOST_HELD - sum(len(one.payload) for held in self._held.values() for one in held)
        for station, held in list(self._held.items()):
            if more := groups.pop(station, []):
                if station in self._dropped or (room := room - sum(len(one.payload) for one in more)) < 0:
                    self._dropped.add(station)
                else:
                    held += more
            if time.monotonic() >= self._retry_at[station]:
                groups[station] = self._held.pop(station)
        events = {}
        for station in groups:
            if (found := self._store(station, groups[station], now)) is None:
                self._held[station], self._retry_at[station] = groups[station], time.monotonic() + RETRY
            else:
                settled += groups[station]
                events[station] = found
        order = {id(message): index for index, message in enumerate(batch)}  # as MQTT wants them acknowledged
        mended = self._dropped - self._held.keys()
        self._dropped -= mended
        return Outcome(sorted(settled, key=lambda message: order.get(id(message), -1)), events, bool(mended))

    def do_chores(self, now: int) -> None:
        """For a short while: counts coverage, and seals old records."""
        deadline = time.monotonic() + CHORE_TIME
        for mast in sorted(self.masts.values(), key=lambda mast: self._count_at.get(mast.id, 0.0)):
            if (began := time.monotonic()) > deadline:
                return
            try:
                if not mast.failure:
                    self._look_after(mast, began, now)
            except (OSError, InputError, RunError):
                pass  # storing reports it
            except Exception:  # whatever one station brings about, the others go on
                log.exception("%s: cannot count or seal its records", mast.id)

    def _look_after(self, mast: Mast, began: float, now: int) -> None:
        if mast.commits and began >= self._seal_at.setdefault(mast.id, began + FIRST_SEAL):
            self._seal_at[mast.id] = began + SEAL_EVERY
            with StoreWriter(mast.folder, patience=1) as store:
                if store.seal():
                    self._seal_at[mast.id] = began
        if mast.description and mast.state.uncounted and began >= self._count_at.get(mast.id, 0.0):
            count_day(mast, now)
            while mast.state.uncounted and time.monotonic() < began + CHORE_TIME:
                count_day(mast, now)
            self._count_at[mast.id] = began + 10 * (time.monotonic() - began)

    def _is_ours(self, station: str) -> bool:
        return bool(messages.NAME.match(station)) and self._office.collects(station)

    def _levels(self, message: Received) -> tuple[str, list[str]]:
        station, *topic = message.topic.removeprefix(f"{self._office.broker.prefix}/").split("/", 4)
        return station, topic or [""]

    def _owner(self, message: Received, now: int) -> str | None:
        """The station that is to store it. A good `meta`, record or event makes a new one appear."""
        station, topic = self._levels(message)
        kind = topic[topic[0] == "resent" and len(topic) > 1]
        too_large = len(message.payload) > messages.LARGEST.get(kind, 1 << 16)
        if not message.payload:  # a retained message is being cleared
            return None
        if mast := self.masts.get(station):
            if too_large:
                mast.reject(topic, f"{len(message.payload)} bytes are too many")
            return None if too_large else station
        if messages.NAME.match(station) and not self._office.collects(station):
            return None
        if too_large or not self._is_ours(station):
            self.bad += 1
        elif topic in (["status"], ["health"]):
            self._early[station, kind] = message
            while len(self._early) > _MOST_EARLY:
                del self._early[next(iter(self._early))]
        elif not _is_good(kind, topic[-1], message.payload):
            self.bad += 1
        elif len(self.masts) >= self._office.max_stations:
            self.bad += 1
            self.turned_away = station
        else:
            log.info("%s: a new station", station)
            self.masts = self.masts | {station: Mast(self._folder / station, now)}
            return station
        return None

    def _store(self, station: str, batch: list[Received], now: int) -> list[Event] | None:
        """None if it failed."""
        mast = self.masts[station]
        early = [one for kind in ("status", "health") if (one := self._early.pop((station, kind), None))]
        incoming = [Incoming(self._levels(one)[1], one.payload, one.retained) for one in early + batch]
        try:
            events = _absorb(mast, incoming, now)
        except (OSError, RunError) as error:
            if (failure := f"cannot store: {error}") != mast.failure:
                log.error("%s: %s", station, failure)
            mast.failure = failure
            return None
        mast.failure = None
        return events


def _absorb(mast: Mast, batch: list[Incoming], now: int) -> list[Event]:
    """A message that fails in a way that nobody foresaw is a bad one too, and must not hold up the rest."""
    try:
        return mast.absorb(batch, now)
    except (OSError, RunError):
        raise
    except Exception as error:
        if len(batch) == 1:
            mast.reject(batch[0].topic, repr(error))
            return []
    half = len(batch) // 2
    return _absorb(mast, batch[:half], now) + _absorb(mast, batch[half:], now)


def _is_good(kind: str, table: str, payload: bytes) -> bool:
    try:
        if kind == "table":
            messages.RecordReader(None).read(table, payload)
        else:
            (messages.read_description if kind == "meta" else messages.read_event)(payload)
    except ValueError:
        return False
    return kind in ("table", "meta", "event")
