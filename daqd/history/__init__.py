"""Records of the past: from the store, from files, or again from the raw archive."""

import contextlib
from collections.abc import Iterator, Sequence

from daqd.station.settings import Station
from daqd.store.reader import StoreReader
from daqd.store.source import Computed
from daqd.store.source import RecordSource as RecordSource


@contextlib.contextmanager
def open_records(station: Station, files: Sequence[str] | None = None) -> Iterator[RecordSource]:
    """The records that `INSTRUMENT=FILE` arguments give or, without any, the stored ones."""
    if files:
        from daqd.history.replay import Replay

        with Replay(station, files) as replay:
            yield Computed(replay.records)
    else:
        with StoreReader(station.storage.path) as store:
            yield store
