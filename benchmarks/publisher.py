"""A station with outputs, run as the real `daqd run`."""

import contextlib
import subprocess
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import work
from benchmarks.rig import DAQD, Port
from daqd.engine.engine import Engine
from daqd.recorder.status import fetch_status
from daqd.station.load import load_station
from daqd.store.writer import StoreWriter
from daqd.times import DAY, HOUR, SECOND
from tests.support.processes import running, wait_for

_LINES = [line.rsplit(b",", 2)[0] for line in work.lines()]


class Publisher(NamedTuple):
    """The last two of its 16 channels, `origin` and `number`, tell its readings apart."""

    path: Path
    port: Port

    def say(self, number: int, origin: int = 0) -> None:
        self.port.write(b"%b,%d,%d\n" % (_LINES[number % len(_LINES)], origin, number))

    def status(self) -> dict[str, Any]:
        return wait_for(lambda: fetch_status(self.path.with_name("data")), "the daemon", timeout=300)

    def memory(self) -> float:
        """MiB resident."""
        return self.status()["process"]["memory"] / 2**20

    @contextlib.contextmanager
    def running(self, daqd: Sequence[str] = DAQD) -> Iterator[subprocess.Popen[bytes]]:
        with (
            self.path.with_name("log").open("a") as log,
            running([*daqd, "run", self.path], stderr=log) as daemon,
        ):
            yield daemon


@contextlib.contextmanager
def publisher(folder: Path, name: str, rate: float, **sections: Any) -> Iterator[Publisher]:
    with contextlib.closing(Port([])) as port:
        settings = work.station([port.path], rate) | {"station": {"id": name}} | sections
        channels = settings["channels"]
        for old, new in (("v3", "origin"), ("v4", "number")):
            channels[new] = {"from": channels.pop(old)["from"]}
        yield Publisher(work.write_station(folder / name, settings), port)


def store_days(path: Path, days_ago: int, days: int, every: int = SECOND) -> int:
    """Stores the records of simulated readings, and says how many they are."""
    station, count = load_station(path), 0
    engine, start = Engine(station), (int(time.time() * SECOND) // DAY - days_ago) * DAY
    columns = {f"f{at}": column for at, column in enumerate(np.array(work.readings(HOUR // every)).T)}
    with StoreWriter(station.storage.path) as store:
        for first in range(start, start + days * DAY, HOUR):
            for instrument in station.instruments:
                engine.add(instrument, np.arange(first, first + HOUR, every), columns)
            count += store.add(engine.advance(first + HOUR).records)
    return count
