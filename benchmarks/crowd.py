"""32 Modbus ports at 20 Hz, with the dashboard open and a backlog on its way to two servers."""

import contextlib
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks import work
from benchmarks.publisher import store_days
from benchmarks.rig import DAQD, Port, answer, logged, on_ports
from daqd.recorder.status import fetch_status
from daqd.times import MINUTE
from tests.support.processes import running
from tests.support.servers import InfluxDB, Mosquitto, free_port

PORTS, EVERY = 32, 0.05
_VIEWER = """
import sys, urllib.request
for _ in urllib.request.build_opener(urllib.request.ProxyHandler({})).open(sys.argv[1]): pass
"""


def _backlog(path: Path) -> int:
    status = fetch_status(path.with_name("data"))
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
        store_days(path, 4, 1, MINUTE)
        daemon = stack.enter_context(on_ports([*DAQD, "run", path], ports))
        answer(ports, 3)
        stack.enter_context(running([sys.executable, "-c", _VIEWER, f"http://{listen}/api/stream"]))
        answer(ports, 2)
        backlog, start = _backlog(path), time.time() + 1
        answer(ports, seconds + 1.5)
        left = _backlog(path)
        answer(ports, 1)
        memory = fetch_status(path.with_name("data"))["process"]["memory"]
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
        "drained": backlog - left,
        "left": left,
        "memory_mib": memory / 2**20,
    }
