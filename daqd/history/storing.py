"""What importing and reprocessing share: the way into the store, and on to the outputs."""

import itertools
import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from daqd.history.merging import Merger, rebased
from daqd.measurements.records import Record
from daqd.recorder.status import fetch_status
from daqd.station.load import load_station
from daqd.station.settings import Station
from daqd.store.database import LOST, MENDED, StoreError
from daqd.store.rewriting import rebuild
from daqd.store.writer import StoreWriter

log = logging.getLogger(__name__)

T = TypeVar("T")

_TRANSACTION = 200
"""Records. The daemon waits for the store meanwhile."""


def add_records(
    store: StoreWriter, items: Iterable[T], publish: bool, finish: Callable[[T], Record | None]
) -> int:
    """Says how many were new or different.

    `finish` lays an item over what is stored. It runs in the transaction, so no other writer comes between.
    """

    def add(batch: list[T]) -> int:
        with store.transaction():
            added = store.add(filter(None, map(finish, batch)), publish=publish)
            store.save_state({MENDED: store.last_position()})
        return added

    remaining, count = iter(items), 0
    while batch := list(itertools.islice(remaining, _TRANSACTION)):
        count += _past_damage(store, add, batch)
        _past_damage(store, store.seal)
    return count


def add_revisions(
    station: Station,
    store: StoreWriter,
    revisions: Iterable[tuple[Record, Record | None]],
    *,
    of_all_time: bool,
) -> int:
    """Each new record comes with the stored one that it was compared with, maybe long ago."""
    overtaken = 0

    def finish(revision: tuple[Record, Record | None]) -> Record | None:
        nonlocal overtaken
        new, compared = revision
        stored = store.record(new.table, new.end)
        overtaken += stored != compared
        return new if stored == compared else rebased(new, compared, stored)

    _past_damage(store, store.remember, station)
    count = add_records(store, revisions, True, finish)
    if of_all_time:
        store.save_state({LOST: None})
    if overtaken:
        log.warning(
            "%d record(s) keep values that were stored meanwhile; run this again to check them", overtaken
        )
    return count


def _past_damage(store: StoreWriter, write: Callable[..., T], *arguments: object) -> T:
    try:
        return write(*arguments)
    except StoreError as error:
        if not error.damaged:
            raise
        aside = rebuild(store.path.parent)
        log.warning("%s; it is kept as %s, and a new store has what could be read of it", error, aside.name)
    return write(*arguments)


def merger_notes(merger: Merger) -> list[str]:
    notes = []
    if merger.foreign:
        notes.append(
            f"Kept as stored, since the station file lacks them: {', '.join(sorted(merger.foreign))}."
        )
    if merger.stations:
        notes.append(
            f"Records keep the station id that they were made under: {', '.join(sorted(merger.stations))}."
        )
    if merger.not_recomputed:
        notes.append(
            f"Flagged not_recomputed where only some of their inputs were at hand: "
            f"{', '.join(sorted(merger.not_recomputed))}. Replay the raw archive and the loggers' files "
            "together."
        )
    return notes


class Publisher:
    """Made before the work, so that a missing secret stops it early. A running daemon has its own."""

    def __init__(self, config: Path, station: Station) -> None:
        self.daemon_runs = fetch_status(station.storage.path) is not None
        self._station = None if self.daemon_runs else load_station(config)

    @property
    def has_outputs(self) -> bool:
        return not self._station or bool(self._station.outputs)

    def deliver(self) -> None:
        from daqd.recorder.backlog import deliver_backlog

        if not self.has_outputs:
            return
        if self._station and deliver_backlog(self._station):
            log.info("delivered to %s", ", ".join(self._station.outputs))
        else:
            log.info("the daemon is delivering them to its outputs")
