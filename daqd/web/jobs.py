"""The work that `daqd.web.scans` gives to a child process. One starts for each request, so import little."""

import itertools
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from daqd.errors import RunError
from daqd.measurements.records import Record
from daqd.store.reader import reader_if_stored
from daqd.web.downsampling import Trace
from daqd.web.rose import Rose

if TYPE_CHECKING:
    from daqd.writers.text import CsvWriter  # which brings NumPy

Read = Callable[[str, int, int], Iterator[Record]]


class SeriesJob(NamedTuple):
    since: int
    until: int
    traces: dict[str, Trace]

    def run(self, read: Read) -> Iterator[bytes]:
        for table in {trace.table for trace in self.traces.values()}:
            traces = [trace for trace in self.traces.values() if trace.table == table]
            for record in read(table, self.since, self.until):
                for trace in traces:
                    trace.add(record)
        yield msgspec.json.encode({"series": {key: trace.as_json() for key, trace in self.traces.items()}})


class RoseJob(NamedTuple):
    since: int
    until: int
    table: str
    rose: Rose

    def run(self, read: Read) -> Iterator[bytes]:
        self.rose.add(read(self.table, self.since, self.until))
        yield msgspec.json.encode({"table": self.table, **self.rose.as_json()})


class CsvJob(NamedTuple):
    since: int
    until: int
    table: str
    writer: "CsvWriter"

    def run(self, read: Read) -> Iterator[bytes]:
        rows = map(self.writer.row, read(self.table, self.since, self.until))
        # Nothing is written before a first read, so a store that cannot be read still gets its message.
        for text in itertools.chain([self.writer.header() + next(rows, "")], rows):
            yield text.encode()


Job = SeriesJob | RoseJob | CsvJob


def _work(folder: Path, job: Job) -> None:
    def read(table: str, since: int, until: int) -> Iterator[Record]:
        with reader_if_stored(folder) as store:
            yield from store.records(table, since, until) if store else ()

    try:
        sys.stdout.buffer.writelines(job.run(read))
    except RunError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _work(*pickle.load(sys.stdin.buffer))
