"""A simulated month at 1 Hz through the daemon's recorder, engine, archive and store, on a manual clock."""

import itertools
import json
import multiprocessing
from pathlib import Path

from benchmarks import work
from daqd.recorder.memory import give_back_memory, resident_bytes
from daqd.times import SECOND
from tests.support.recorder import Bench

DAYS = 30


def _log(folder: Path) -> list[float]:
    bench = Bench(folder, json.dumps(work.station(["/dev/null"], 1))).start()
    lines, memory = itertools.cycle(line.strip() for line in work.lines()), []
    for _ in range(DAYS):
        for _ in range(1440):
            for line in itertools.islice(lines, 60):
                bench.inbox.put("box0", ((b"", line),))
                bench.clock.run(SECOND)
            bench.tick()
            bench.live.clear()
        give_back_memory()  # as the daemon does
        memory.append(resident_bytes() / 2**20)
    bench.stop()
    assert bench.records("day")[DAYS - 1].values["ws2"]["n"] == 86400
    return memory


def month_memory(folder: Path) -> tuple[float, float]:
    """MiB resident after the second day, by when SQLite's cache is full, and after the last."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        memory = pool.apply(_log, (folder,))
    return memory[1], memory[-1]
