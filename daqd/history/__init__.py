"""Records of the past: from the store, from files, or again from the raw archive."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Protocol

from daqd.history.replay import Replay
from daqd.measurements.records import Record
from daqd.station.settings import Station
from daqd.store.reader import StoreReader


class RecordSource(Protocol):
    def records(self, table: str, since: int | None = None, until: int | None = None) -> Iterator[Record]:
        """Those with since < end <= until, oldest first."""


@contextlib.contextmanager
def open_records(station: Station, files: Sequence[str] | None = None) -> Iterator[RecordSource]:
    """The records that `INSTRUMENT=FILE` arguments give or, without any, the stored ones."""
    with Replay(station, files) if files else StoreReader(station.storage.path) as source:
        yield source
