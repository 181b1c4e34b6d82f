"""Commands that run to an end: `replay`, `reprocess`, `check` and `--help`."""

import itertools
import subprocess
import time
from pathlib import Path

from benchmarks import work
from benchmarks.rig import DAQD, run
from daqd.measurements.readings import Reading
from daqd.store.archive import ArchiveWriter
from daqd.times import SECOND, format_time, parse_time

START = parse_time("2026-06-01T00:00:00Z")
READINGS = 864_000
"""Twelve hours at 20 Hz."""


def _stamped(count: int, rate: float) -> "zip[tuple[int, bytes]]":
    step = round(SECOND / rate)
    return zip(range(START, START + count * step, step), itertools.cycle(work.lines()), strict=False)


def _station(folder: Path, rate: float) -> Path:
    settings = work.station([""], rate)
    del settings["instruments"]["box0"]["port"]
    return work.write_station(folder, settings)


def write_archive(folder: Path, count: int, rate: float) -> Path:
    """Gives the station file."""
    station = _station(folder, rate)
    (folder / "data").mkdir()
    archive = ArchiveWriter(folder / "data")
    readings = (Reading(stamp, "box0", ((b"", line.strip()),)) for stamp, line in _stamped(count, rate))
    while batch := list(itertools.islice(readings, 1000)):
        archive.append(batch)
    archive.close()
    return station


def replay(folder: Path, count: int, rate: float = 20) -> tuple[float, float]:
    """The microseconds of CPU a reading, start-up included, and the most MiB resident."""
    station, capture = _station(folder, rate), folder / "capture.log"
    with capture.open("wb") as file:
        file.writelines(
            b"%b %b" % (format_time(stamp).encode(), line) for stamp, line in _stamped(count, rate)
        )
    cpu, memory = run("replay", station, f"box0={capture}", "--table", "run30")
    return 1e6 * cpu / count, memory


def reprocess(folder: Path, count: int = READINGS, rate: float = 20) -> float:
    """The microseconds of CPU a reading, start-up included. All four tables are made and stored."""
    station = write_archive(folder, count, rate)
    cpu, _ = run("reprocess", station, "--from", "2026-06-01", "--to", "2026-06-02", "--yes")
    return 1e6 * cpu / count


def wall_time(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run([*DAQD, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - start
