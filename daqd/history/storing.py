"""What importing and reprocessing share: the way into the store, and on to the outputs."""

import logging
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

from daqd.history.merging import Merger, rebased
from daqd.measurements.records import Record
from daqd.recorder.status import fetch_status
from daqd.station.load import load_station
from daqd.station.settings import Station
from daqd.store.database import LOST, MENDED, StoreError
from daqd.store.rewriting import rebuild
from daqd.store.sealing import block_size
from daqd.store.writer import StoreWriter

log = logging.getLogger(__name__)

T = TypeVar("T")
Revision = tuple[Record, Record | None]
"""A new record, and the stored one that it was compared with, maybe long ago."""
Finish = Callable[[Record, Record | None, Record | None], Record | None]
"""Given a revision's two records and the one that is stored by now, it says what to store."""

_TRANSACTION = 200
"""Records. The daemon waits for the store meanwhile."""


def open_store(folder: Path) -> StoreWriter:
    """Replaces one that is too damaged to open."""
    return _past_damage(folder, StoreWriter, folder)


def add_records(store: StoreWriter, revisions: Iterable[Revision], publish: bool, finish: Finish) -> int:
    """Says how many were new or different. `finish` runs in the transaction, so no writer comes between."""

    def add_block(run: list[Revision]) -> int:
        first, last = run[0][0], run[-1][0]
        with store.transaction():
            if not store.is_vacant(first.table, first.end - 1, last.end):
                return 0
            if records := list(filter(None, (finish(*revision, None) for revision in run))):
                store.add_block(records, publish=publish)
        return len(records)

    def add_rows(run: list[Revision]) -> int:
        first, last = run[0][0], run[-1][0]
        with store.transaction():
            stored = {one.end: one for one in store.records(first.table, first.end - 1, last.end)}
            records = (finish(new, compared, stored.get(new.end)) for new, compared in run)
            return store.add(filter(None, records), publish=publish)

    count = 0
    for run, is_full in _runs(revisions):
        if is_full and (added := _past_damage(store.path.parent, add_block, run)):
            count += added
            continue
        for first in range(0, len(run), _TRANSACTION):
            count += _past_damage(store.path.parent, add_rows, run[first : first + _TRANSACTION])
        _past_damage(store.path.parent, store.seal)
    if count:
        store.save_state({MENDED: store.last_position()})
    return count


def _runs(revisions: Iterable[Revision]) -> Iterator[tuple[list[Revision], bool]]:
    """Each is of one table and in order of time, and comes with whether it fills a block."""
    runs: dict[str, list[Revision]] = {}
    sizes: dict[str, int] = {}
    for revision in revisions:
        record, table = revision[0], revision[0].table
        if table in runs and record.end <= runs[table][-1][0].end:
            yield runs.pop(table), False
        if table not in runs:
            runs[table], sizes[table] = [], block_size(record.layout)
        runs[table].append(revision)
        if len(runs[table]) == sizes[table]:
            yield runs.pop(table), True
    yield from ((run, False) for run in runs.values())


def add_revisions(
    station: Station, store: StoreWriter, revisions: Iterable[Revision], *, of_all_time: bool
) -> int:
    overtaken = 0

    def finish(new: Record, compared: Record | None, stored: Record | None) -> Record | None:
        nonlocal overtaken
        # A record of another interval may have been hidden since, by the new ones before this.
        compared, stored = (one if one and one.start == new.start else None for one in (compared, stored))
        overtaken += stored != compared
        return new if stored == compared else rebased(new, compared, stored)

    _past_damage(store.path.parent, store.remember, station)
    count = add_records(store, revisions, True, finish)
    if of_all_time:
        store.save_state({LOST: None})
    if overtaken:
        log.warning(
            "%d record(s) keep values that were stored meanwhile; run this again to check them", overtaken
        )
    return count


def _past_damage(folder: Path, write: Callable[..., T], *arguments: object) -> T:
    try:
        return write(*arguments)
    except StoreError as error:
        if not error.damaged:
            raise
        aside = rebuild(folder)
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
