"""What importing and reprocessing share: the way into the store, and on to the outputs."""

import itertools
import logging
from collections.abc import Iterable
from pathlib import Path

from daqd.history.merging import Merger
from daqd.measurements.records import Record
from daqd.recorder.status import fetch_status
from daqd.station.load import load_station
from daqd.station.settings import Station
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter

log = logging.getLogger(__name__)

_TRANSACTION = 200
"""Records. The daemon waits for the store meanwhile."""


def stored_twin(store: StoreReader, record: Record) -> Record | None:
    return next(store.records(record.table, record.end - 1, record.end), None)


def add_records(store: StoreWriter, records: Iterable[Record], publish: bool) -> int:
    """Says how many were new or different."""
    remaining, count = iter(records), 0
    while batch := list(itertools.islice(remaining, _TRANSACTION)):
        count += store.add(batch, publish=publish)
    return count


def merger_notes(merger: Merger) -> list[str]:
    notes = []
    if merger.foreign:
        notes.append(
            f"Kept as stored, since the station file lacks them: {', '.join(sorted(merger.foreign))}."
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
