"""The work that `daqd.web.scans` gives to a child process. One starts for each request, so import little."""

import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec

from daqd.errors import RunError
from daqd.measurements.records import Layout, Series
from daqd.store.reader import StoreReader, reader_if_stored
from daqd.web.downsampling import Trace
from daqd.web.rose import Rose


class SeriesJob(NamedTuple):
    since: int
    until: int
    traces: dict[str, Trace]
    series: dict[str, Series]
    """What each name stands for today. A chart leaves out what was stored under another meaning."""

    def run(self, store: StoreReader | None) -> Iterator[bytes]:
        for table in {trace.table for trace in self.traces.values()}:
            traces = [trace for trace in self.traces.values() if trace.table == table]
            keys = {key for trace in traces for key in trace.keys}
            for chunk in store.chunks(table, self.since, self.until, keys) if store else ():
                own = chunk.under(self.series)
                for trace in traces:
                    trace.add(own)
        yield msgspec.json.encode({"series": {key: trace.as_json() for key, trace in self.traces.items()}})


class RoseJob(NamedTuple):
    since: int
    until: int
    table: str
    rose: Rose
    series: dict[str, Series]

    def run(self, store: StoreReader | None) -> Iterator[bytes]:
        for chunk in store.chunks(self.table, self.since, self.until, self.rose.keys) if store else ():
            self.rose.add(chunk.under(self.series))
        yield msgspec.json.encode({"table": self.table, **self.rose.as_json()})


class CsvJob(NamedTuple):
    since: int
    until: int
    table: str
    today: Layout
    names: list[str]
    """If none, all: also those that the station file no longer has."""

    def run(self, store: StoreReader | None) -> Iterator[bytes]:
        from daqd.writers.identity import STATION, separated, series_of, stored_keys, stored_name
        from daqd.writers.text import CsvWriter

        period = self.table, self.since, self.until
        series = every = series_of([self.today, *(store.layouts(*period) if store else ())])
        if self.names:
            series = {alias: one for alias, one in every.items() if one == STATION}
            series |= {
                alias: every[alias] for name in self.names for alias in every if stored_name(alias) == name
            }
        writer = CsvWriter(series)
        yield writer.header().encode()
        for chunk in store.chunks(*period, stored_keys(series)) if store else ():
            yield writer.rows(separated(chunk, series)).encode()


Job = SeriesJob | RoseJob | CsvJob


def _work(folder: Path, job: Job) -> None:
    try:
        with reader_if_stored(folder) as store:
            sys.stdout.buffer.writelines(job.run(store))
    except RunError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _work(*pickle.load(sys.stdin.buffer))
