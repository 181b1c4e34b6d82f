"""A year's store of 16 channels and the default tables, beside pandas reading the same from Parquet."""

import itertools
import multiprocessing
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec
import numpy as np

import daqd
from benchmarks import work
from benchmarks.rig import run
from benchmarks.runs import Row, median, once
from daqd.config.tables import default_tables
from daqd.engine.engine import Engine
from daqd.measurements.arrays import Floats, Ints
from daqd.sim.weather import Weather
from daqd.station.load import load_station
from daqd.store.sealing import BLOCK_RECORDS
from daqd.store.writer import StoreWriter
from daqd.times import DAY, HOUR, MINUTE, SECOND, format_time, parse_time
from daqd.web.downsampling import Trace
from daqd.web.jobs import SeriesJob

START = parse_time("2025-01-01")
YEAR = 365 * DAY
SIMULATED = 20 * DAY
"""The year repeats this. Blocks and Parquet's row groups are no longer, so neither gains by that."""
FIELDS = ["ws10_mean", "ws40_mean", "ws40_std", "wd_mean", "t2_mean"]


def sensed(times: Ints) -> dict[str, Floats]:
    """The fields of `work.SENSORS`, with two decimals."""
    air, chance = Weather(times), np.random.default_rng(int(times[0]))
    columns = [
        *map(air.speed, (2, 10, 20, 40)),
        air.direction(10),
        *map(air.temperature, (2, 10)),
        *map(air.humidity, (2, 10)),
        air.pressure() + chance.normal(0, 0.05, len(times)),
        air.irradiance(),
        *chance.normal(12, 0.1, (5, len(times))),
    ]
    return {f"f{number}": column.round(2) for number, column in enumerate(columns)}


def write_station(folder: Path, **instrument: str) -> Path:
    settings = work.station([""], 1)
    settings["station"] |= {"latitude": 35, "longitude": 0}
    settings["instruments"]["box0"] = instrument or settings["instruments"]["box0"] | {"port": "/dev/null"}
    return work.write_station(folder, settings)


def write_store(folder: Path) -> None:
    station = load_station(write_station(folder), offline=True)
    engine, made = Engine(station), []
    for start in range(START, START + SIMULATED, 6 * HOUR):
        times = np.arange(start, start + 6 * HOUR, SECOND)
        engine.add("box0", times, sensed(times))
        made += engine.advance(start + 6 * HOUR).records
    made += engine.finish().records
    with StoreWriter(station.storage.path) as store:
        store.remember(station)
        for name, table in station.tables.items():
            own = [one for one in made if one.table == name][: SIMULATED // table.every]
            year = (
                msgspec.structs.replace(one, start=one.start + shift, end=one.end + shift)
                for shift in range(0, YEAR, SIMULATED)
                for one in own
                if one.end + shift <= START + YEAR
            )
            while len(block := list(itertools.islice(year, BLOCK_RECORDS))) == BLOCK_RECORDS:
                store.add_block(block, publish=True)
            store.add(block)


def write_parquet(folder: Path) -> None:
    """Each table, as pandas writes it."""
    for name, table in default_tables().items():
        rows = max(SIMULATED // table.every, 365)
        daqd.read(folder / "data", name).to_parquet(folder / f"{name}.parquet", row_group_size=rows)


def chart(folder: Path, table: str, every: int) -> float:
    """CPU seconds of the page's child process, its start included."""
    period = {"since": START, "until": START + YEAR}
    trace = Trace(table, "ws10", "mean", every=every, bearing=False, points=1000, **period)
    job = SeriesJob(**period, traces={"ws10.mean": trace}, series={})
    command, before = [sys.executable, "-m", "daqd.web.jobs"], resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, input=pickle.dumps((folder / "data", job)), capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def into_pandas(folder: Path, table: str) -> tuple[float, float]:
    """CPU seconds of `daqd.read` and of `read_parquet`, with their libraries loaded."""
    import pandas

    def timed(read: Callable[..., object], *arguments: object, **options: object) -> float:
        start = time.process_time()
        read(*arguments, **options)
        return time.process_time() - start

    reads = (
        lambda: timed(daqd.read, folder / "data", table, fields=FIELDS),
        lambda: timed(pandas.read_parquet, folder / f"{table}.parquet", columns=FIELDS),
    )
    for read in reads:
        read()
    return median(reads[0]), median(reads[1])


def write_rows(folder: Path) -> tuple[Path, Path]:
    """A station file, and its logger's file of one-minute rows."""
    station = write_station(folder, driver="file", every="1m", stamp="end")
    times = np.arange(START, START + SIMULATED, MINUTE) + MINUTE
    columns = sensed(times)
    rows = zip(map(format_time, times.tolist()), *(one.tolist() for one in columns.values()), strict=True)
    lines = (",".join(map(str, row)) + "\n" for row in [("time", *columns), *rows])
    (folder / "rows.csv").write_text("".join(lines))
    return station, folder / "rows.csv"


def importing(folder: Path) -> float:
    """CPU seconds, scaled to a year."""
    return run("replay", *write_rows(folder), "--store")[0] * YEAR / SIMULATED


def measure(folder: Path) -> Iterator[Row]:
    """The targets in seconds are for the machine of docs/performance.md."""
    station = folder / "station.yaml"
    ours = (folder / "data" / "records.sqlite").stat().st_size / 1e6
    theirs = sum(path.stat().st_size for path in folder.glob("*.parquet")) / 1e6
    yield "a year's store", "250 MB", f"{ours:.0f} MB; Parquet {theirs:.0f} MB", ours <= 250
    for table, every, target in (("run30", MINUTE, 0.9), ("min10", 10 * MINUTE, 0.5)):
        cpu = median(lambda table=table, every=every: chart(folder, table, every))
        yield f"a year's chart of `{table}`", f"{target} s", f"{cpu:.2f} s", cpu <= target
    for table in ("min10", "min1"):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            ours, theirs = pool.apply(into_pandas, (folder, table))
        figures = f"{ours * 1000:.0f} ms: {ours / theirs:.1f} × Parquet ({theirs * 1000:.0f} ms)"
        yield f"a year of five fields of `{table}` into pandas", "3 × Parquet", figures, ours <= 3 * theirs
    for name, ending, target in (("CSV", "csv", 3.3), ("NetCDF", "nc", 4.4)):
        cpu = median(lambda ending=ending: run("export", station, "-o", folder / f"year.{ending}")[0])
        yield f"a year's `export` of `min10` as {name}", f"{target} s", f"{cpu:.1f} s", cpu <= target
    for table, target in (("min10", 10), ("min1", 42)):
        cpu, memory = run("report", station, "--table", table, "-o", folder / "year.html")
        reached = cpu <= target and memory <= 250
        yield (
            f"a year's `report` of `{table}`",
            f"{target} s, 250 MiB",
            f"{cpu:.1f} s, {memory:.0f} MiB",
            reached,
        )


def year() -> Iterator[Row]:
    with tempfile.TemporaryDirectory(prefix="daqd-bench-") as folder:
        # In a process of its own, whose memory the commands' peaks would otherwise start from.
        subprocess.run([sys.executable, "-m", __name__, folder], check=True)
        yield from measure(Path(folder))
    cpu = once(importing)
    yield "importing a year of one-minute rows", "110 s", f"{cpu:.0f} s", cpu <= 110


if __name__ == "__main__":
    write_store(Path(sys.argv[1]))
    write_parquet(Path(sys.argv[1]))
