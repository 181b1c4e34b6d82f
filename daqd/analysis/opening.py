"""Gives a study or a report its records, from the store or from files."""

import contextlib
from collections.abc import Collection, Iterator, Sequence

from daqd.history.replay import Replay
from daqd.measurements.columns import Columns, Key, columns_from, joined
from daqd.measurements.records import Event, Record
from daqd.station.settings import Station
from daqd.store.reader import StoreReader
from daqd.store.source import RecordSource

_CHUNK = 500


class Replayed(RecordSource):
    """One period of some tables, kept in memory since a replay is slow. Its answers are for that period."""

    def __init__(self, replay: Replay, tables: Collection[str], since: int | None, until: int | None) -> None:
        self._events: list[Event] = []
        chunks: dict[str, list[Columns]] = {table: [] for table in tables}
        waiting: dict[str, list[Record]] = {table: [] for table in tables}
        for step in replay.steps(tables, since, until):
            self._events += step.events
            for record in step.records:
                waiting[record.table].append(record)
                if len(waiting[record.table]) == _CHUNK:
                    chunks[record.table].append(columns_from(waiting[record.table]))
                    waiting[record.table] = []
        self._tables = {table: joined([*chunks.pop(table), columns_from(waiting[table])]) for table in tables}

    def records(self, table: str, since: int | None = None, until: int | None = None) -> Iterator[Record]:
        return self._tables[table].records(table)

    def columns(
        self,
        table: str,
        since: int | None = None,
        until: int | None = None,
        fields: Collection[Key] | None = None,
    ) -> Columns:
        return self._tables[table]

    def events(self, since: int | None, until: int | None, *, newest_first: bool, limit: int) -> list[Event]:
        return self._events[:: -1 if newest_first else 1][:limit]


@contextlib.contextmanager
def open_source(
    station: Station,
    files: Sequence[str] | None,
    tables: Collection[str],
    since: int | None,
    until: int | None,
) -> Iterator[StoreReader | Replayed]:
    if files:
        with Replay(station, files) as replay:
            replayed = Replayed(replay, tables, since, until)
        yield replayed
    else:
        with StoreReader(station.storage.path) as store:
            yield store
