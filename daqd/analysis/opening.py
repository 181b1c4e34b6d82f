"""Gives a study or a report its period, from the store or from files."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

from daqd.analysis.period import Period
from daqd.history.replay import Replay
from daqd.measurements.records import Event, Record
from daqd.station.settings import Station
from daqd.store.reader import StoreReader

_MOST_EVENTS = 100_000


@contextlib.contextmanager
def open_period(
    station: Station, files: Sequence[str] | None, table: str, since: int | None, until: int | None
) -> Iterator[tuple[Period, Callable[[], Sequence[Event]]]]:
    """Also gives the way to the period's events. Files are replayed once, into memory."""
    if not files:
        with StoreReader(station.storage.path) as store:
            period = Period(station, table, functools.partial(store.columns, table, since, until))
            yield period, lambda: store.events(since, until, newest_first=True, limit=_MOST_EVENTS)
        return
    events: list[Event] = []

    def records(replay: Replay) -> Iterator[Record]:
        for step in replay.steps([table], since, until):
            events.extend(step.events)
            yield from step.records

    with Replay(station, files) as replay:
        period = Period.of(station, table, records(replay))
    period.files = files
    yield period, lambda: events
