"""Three-axis sonics, with and without eddy covariance."""

import contextlib
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import work
from benchmarks.rig import DAQD, Port, logged, on_ports, run, talk
from benchmarks.runs import repeated
from daqd.protocols.checksums import signature
from daqd.sim.mast import sensed
from daqd.times import DAY, SECOND, parse_time

START = parse_time("2026-06-01T00:00:00Z")
FIELDS = {"u": "u", "v": "v", "w": "w", "ts": "sonic_temperature"}


def _frames() -> list[bytes]:
    rows = zip(*sensed("sonic3", START + np.arange(6400) * SECOND // 20).values(), strict=True)
    bodies = [b"%.5f,%.5f,%.5f,%.5f,0,%d" % (*row, number % 256) for number, row in enumerate(rows)]
    return [b"%b,%04x\r\n" % (body, signature(body)) for body in bodies]


def _station(folder: Path, instruments: list[dict[str, Any]], table: str | None) -> Path:
    settings: dict[str, Any] = {"station": {"id": "sonics"}, "instruments": {}, "channels": {}, "derived": {}}
    for number, instrument in enumerate(instruments):
        settings["instruments"][f"sonic{number}"] = instrument
        for name, field in FIELDS.items():
            quantity = "temperature" if name == "ts" else "wind_component"
            channel = {"from": f"sonic{number}.{field}", "quantity": quantity, "height": 10}
            settings["channels"][f"{name}{number}"] = channel
        if table:
            inputs = {name: f"{name}{number}" for name in "uvw"} | {"temperature": f"ts{number}"}
            settings["derived"][f"eddy{number}"] = {"type": "flux", "table": table, **inputs}
    if table == "min30":
        settings["tables"] = {"min30": {"every": "30m"}}
    return work.write_station(folder, settings)


def live(folder: Path, seconds: float) -> dict[str, float]:
    """The CPU with `flux` over that without, and the samples that eight at 20 Hz and one at 100 Hz lose."""
    runs = {
        "plain": (1, 20, None),
        "flux": (1, 20, "run30"),
        "eight": (8, 20, "run30"),
        "fast": (1, 100, "run30"),
    }
    with contextlib.ExitStack() as stack:
        started, talkers = {}, []
        for name, (count, rate, table) in runs.items():
            ports = [Port(_frames()) for _ in range(count)]
            sonics = [
                {"driver": "campbell-csat3b", "port": p.path, "every": f"{1000 // rate}ms"} for p in ports
            ]
            station = _station(folder / name, sonics, table)
            started[name] = stack.enter_context(on_ports([*DAQD, "run", station], ports)), station, ports
            talkers += [(port, rate) for port in ports]
        time.sleep(2)
        before = {name: program.cpu() for name, (program, _, _) in started.items()}
        talk(talkers, seconds)
        cpu = {name: program.cpu() - before[name] for name, (program, _, _) in started.items()}
        found = {"ratio": cpu["flux"] / cpu["plain"]}
        for name, (program, station, ports) in started.items():
            program.stop()
            counts = logged(station, [f"u{number}" for number in range(len(ports))])
            found[name] = sum(port.sent for port in ports) - sum(counts)
    return found


def replay(folder: Path) -> list[tuple[float, float]]:
    """For each run, the CPU seconds to replay a day at 20 Hz from CSV, and for pandas to read it."""
    times, path = np.arange(START, START + DAY, SECOND // 20), folder / "day.csv"
    stamps = np.datetime_as_string(times.astype("datetime64[us]"), "ms")
    pd.DataFrame({"time": stamps, **sensed("sonic3", times)}).to_csv(path, index=False)
    logger = {"driver": {"protocol": "file", "timezone": "UTC"}, "every": "50ms"}
    station = _station(folder / "station", [logger], "min30")
    return repeated(lambda: (run("replay", station, path)[0], _pandas_seconds(path)))


def _pandas_seconds(path: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    read = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['time'])"
    subprocess.run([sys.executable, "-c", read, path], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
