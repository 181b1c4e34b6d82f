"""Gives a study or a report its period, from the store or from files."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from daqd.analysis.derived import measured_values
from daqd.analysis.period import Period, stored_keys
from daqd.history.replay import Replay
from daqd.measurements.columns import Columns, Key, chunks_from, columns_from, joined
from daqd.measurements.records import Event, Record
from daqd.station.settings import Station
from daqd.store.reader import StoreReader

_MOST_EVENTS = 100_000


class Past(NamedTuple):
    period: Period
    events: Sequence[Event]
    """The newest first."""


def read_past(
    station: Station,
    files: Sequence[str] | None,
    table: str,
    since: int | None,
    until: int | None,
    derived: Collection[str] = (),
) -> Past:
    """From the files that `INSTRUMENT=FILE` arguments name, replayed once, or else from the store.

    The period gets the stored fields of `derived`, and of the values that no study can compute again.
    """
    keys, derived = stored_keys(station, table), dict.fromkeys([*derived, *measured_values(station)])
    tables = {name: station.derived[name].table for name in derived}
    fields: dict[str, list[Key]] = {
        name: [(name, one) for one in station.derived[name].fields] for name in derived
    }
    if not files:
        with StoreReader(station.storage.path) as store:
            store.warn_of_other_stations(station.site.id, table, since, until)
            period = Period(station, table, store.chunks(table, since, until, keys))
            period.derived = {
                name: store.columns(tables[name], since, until, fields[name]) for name in derived
            }
            return Past(period, store.events(since, until, newest_first=True, limit=_MOST_EVENTS))
    events: list[Event] = []
    chunks: dict[str, list[Columns]] = {name: [] for name in derived}

    def records(replay: Replay) -> Iterator[Record]:
        for step in replay.steps({table, *tables.values()}, since, until):
            events.extend(step.events)
            for name in derived:
                if own := [record for record in step.records if record.table == tables[name]]:
                    chunks[name].append(columns_from(own, fields[name]))
            yield from (record for record in step.records if record.table == table)

    with Replay(station, files) as replay:
        period = Period(station, table, chunks_from(records(replay), keys))
    period.files, period.derived = files, {name: joined(chunks[name]) for name in derived}
    return Past(period, events[::-1])
