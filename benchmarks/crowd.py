"""32 Modbus ports at 20 Hz, with the dashboard open and a backlog on its way to two servers."""

import contextlib
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from benchmarks import work
from benchmarks.rig import DAQD, Port, answer, logged, on_ports, real_time
from daqd.engine.engine import Engine
from daqd.recorder.status import fetch_status
from daqd.station.load import load_station
from daqd.store.writer import StoreWriter
from daqd.times import DAY, MINUTE, SECOND
from tests.support.processes import running, wait_for
from tests.support.servers import InfluxDB, Mosquitto, free_port

Status = dict[str, Any]

PORTS, EVERY = 32, 0.05
_VIEWER = """
import sys, threading, time, urllib.request
fetch = lambda path: urllib.request.build_opener(urllib.request.ProxyHandler({})).open(sys.argv[1] + path)
threading.Thread(target=lambda: all(fetch("stream?brief=1&health=5"))).start()
while fetch("series?fields=ws2.mean,ws10.mean,wd.mean&from=-7d").read():
    time.sleep(10)
"""
"""It asks what the page does, whose browser would be on another computer."""


def _store_a_day(path: Path) -> None:
    """The same ten minutes over and over: computing 512 channels' day would take longer than the run."""
    station = load_station(path)
    engine, start = Engine(station), time.time_ns() // 1000 // DAY * DAY - 4 * DAY
    columns = {f"f{at}": column for at, column in enumerate(np.array(work.readings(600)).T)}
    for instrument in station.instruments:
        engine.add(instrument, np.arange(start, start + 10 * MINUTE, SECOND), columns)
    records = [one for one in engine.advance(start + 11 * MINUTE).records if one.end <= start + 10 * MINUTE]
    with StoreWriter(station.storage.path) as store:
        for shift in range(0, DAY, 10 * MINUTE):
            store.add([replace(one, start=one.start + shift, end=one.end + shift) for one in records])


def _watch(path: Path, listen: str, seconds: float) -> tuple[float, Status, Status]:
    """When the measured time starts, and the daemon's status before and after it."""

    def status() -> Status:
        time.sleep(2)
        return fetch_status(path.with_name("data")) or {}

    wait_for(lambda: status().get("web", {}).get("url"), "the dashboard")
    with running([sys.executable, "-c", _VIEWER, f"http://{listen}/api/"]) as viewer:
        before, start = status(), time.time() // 1 + 2 - EVERY / 10  # between two rounds of polls
        time.sleep(start + seconds - time.time())
        after = status()
        assert viewer.poll() is None
    return start, before, after


def _backlog(status: Status) -> int:
    return sum(status[f"output:{name}"]["backlog"] for name in ("broker", "db"))


def crowd(folder: Path, seconds: float) -> dict[str, float]:
    """A poll's delay is from its multiple of 50 ms until the simulated instrument has the request."""
    replies, listen = work.modbus_replies(), f"127.0.0.1:{free_port()}"
    ports = [Port(replies) for _ in range(PORTS)]
    with contextlib.ExitStack() as stack:
        broker, influx = stack.enter_context(Mosquitto(folder)), stack.enter_context(InfluxDB(folder))
        settings = work.station([port.path for port in ports], 1 / EVERY, modbus=True)
        settings |= {"outputs": work.outputs(broker.url, influx.url), "web": listen}
        path = work.write_station(folder / "crowd", settings)
        _store_a_day(path)
        daemon = stack.enter_context(on_ports([*DAQD, "run", path], ports))
        with ThreadPoolExecutor(1) as thread, real_time():  # this one must answer without a pause
            watching = thread.submit(_watch, path, listen, seconds)
            while not watching.done():
                answer(ports, 0.2)
        start, before, after = watching.result()
        answered = [port.sent for port in ports]
        daemon.process.terminate()
        answer(ports, 1)
        daemon.stop()
    times = np.array([at for port in ports for at in port.asked_at if start <= at < start + seconds])
    due = round(PORTS * seconds / EVERY)
    delays = np.append(times % EVERY, np.full(max(due - len(times), 0), np.inf))
    taken = logged(path, ["ws2", *(f"ws2-{number}-0" for number in range(1, PORTS))])
    return {
        "punctual": float(np.mean(delays <= 0.010)),
        "p99_ms": 1000 * float(np.percentile(delays, 99, method="higher")),
        "skipped": max(due - len(times), 0),
        "lost": sum(max(sent - count, 0) for sent, count in zip(answered, taken, strict=True)),
        "drained": _backlog(before) - _backlog(after),
        "left": _backlog(after),
        "memory_mib": after["process"]["memory"] / 2**20,
    }
