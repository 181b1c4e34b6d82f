"""The outputs, on real mosquitto and InfluxDB. Each takes an empty folder and returns figures."""

import contextlib
import json
import socketserver
import sys
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import work
from benchmarks.publisher import Publisher, publisher, store_days
from daqd.store.reader import StoreReader
from daqd.times import parse_time
from tests.support.processes import wait_for
from tests.support.servers import InfluxDB, Mosquitto

Figures = dict[str, float]

RETRIES_A_DAY = 2880
_HURRIED = [
    *(sys.executable, "-c"),
    "from daqd.outputs import delivery; delivery.FIRST_PAUSE = delivery.LONGEST_PAUSE = 0.001\n"
    "from daqd.cli.main import main; main()",
]


def live_latency(folder: Path, seconds: int = 30) -> Figures:
    """From writing a frame to a subscriber's having its last channel, at 20 Hz with `live: 0`."""
    with (
        Mosquitto(folder, extra="set_tcp_nodelay true") as broker,
        broker.subscribe("+/+/live/number") as heard,
    ):
        outputs = {"broker": {"type": "mqtt", "url": broker.url, "live": 0}}
        with publisher(folder, "live", 20, outputs=outputs) as station, station.running():
            wait_for(lambda: station.say(0) or heard.messages, "a live value")
            sent = {}
            for number in range(1, 20 * seconds + 1):
                time.sleep(0.05 - time.monotonic() % 0.05)
                sent[number] = time.monotonic()
                station.say(number)
            time.sleep(2)
    arrived = {json.loads(message.payload)["value"]: message.timestamp for message in heard.messages}
    delays = [1000 * (arrived[number] - sent[number]) for number in sent if number in arrived]
    return {"p99_ms": float(np.percentile(delays, 99)), "missing": len(sent) - len(delays)}


def week_backlog(folder: Path) -> Figures:
    """From starting the daemon on a week of the default tables until each server has it all."""
    with (
        Mosquitto(folder) as broker,
        InfluxDB(folder) as influx,
        broker.subscribe("+/+/table/#") as heard,
        publisher(folder, "backlog", 1, outputs=work.outputs(broker.url, influx.url)) as station,
    ):
        records = store_days(station.path, 8, 7)
        started = time.monotonic()
        with station.running():
            wait_for(lambda: _delivered(station, "db"), "InfluxDB's backlog", timeout=600)
            influx_seconds = time.monotonic() - started
            wait_for(lambda: len(heard.messages) >= records, "the broker's backlog", timeout=600)
        written = sum(
            row["count"] for row in influx.query("select count(n) from /.*/ where channel = 'number'")
        )
    return {
        "records": records,
        "missing": 2 * records - written - len({message.payload for message in heard.messages}),
        "mqtt_s": heard.messages[records - 1].timestamp - started,
        "influxdb_s": influx_seconds,
    }


def outage_memory(folder: Path) -> Figures:
    """A simulated week with both servers hanging up: its records, and its retries without the pauses."""
    with _HangingUp() as broker, _HangingUp() as influx:
        outputs = work.outputs(f"mqtt://{broker.address}", f"http://{influx.address}")
        with publisher(folder, "outage", 1, outputs=outputs) as station, station.running(_HURRIED):
            station.status()
            memory = []
            for day in range(1, 8):
                store_days(station.path, 9 - day, 1)
                tries = day * RETRIES_A_DAY
                wait_for(lambda tries=tries: min(broker.calls, influx.calls) >= tries, "retries", timeout=600)
                memory.append(station.memory())
            assert station.status()["output:db"]["backlog"] > 7 * 2880
    return {"first_day_mib": memory[0], "last_day_mib": memory[-1]}


def many_stations(folder: Path, count: int = 50, seconds: int = 30) -> Figures:
    """Daemons that each make a record a second. A reading carries its station's number."""
    with contextlib.ExitStack() as stack:
        broker, influx = stack.enter_context(Mosquitto(folder)), stack.enter_context(InfluxDB(folder))
        heard = stack.enter_context(broker.subscribe("+/+/table/#"))
        sections: dict[str, Any] = {"tables": {"second": {"every": "1s"}}, "derived": {}}
        sections["outputs"] = work.outputs(broker.url, influx.url)
        stations = []
        for index in range(count):
            station = stack.enter_context(publisher(folder, f"s{index}", 1, **sections))
            stack.enter_context(station.running())
            wait_for(lambda station=station: _delivered(station, "broker", "db"), "a station to start")
            stations.append(station)
        for number in range(seconds):
            time.sleep(1 - time.monotonic() % 1)
            for index, station in enumerate(stations):
                station.say(number, index)
        time.sleep(5)
        wait_for(lambda: all(_delivered(station, "broker", "db") for station in stations), "the deliveries")
        time.sleep(1)
        rows = influx.query("select mean from second where channel = 'origin' group by station")
    stored = {(f"s{index}", end, index) for index, station in enumerate(stations) for end in _ends(station)}
    written = {(row["station"], row["time"], row["mean"]) for row in rows}
    bodies = [(message.topic.split("/")[1], json.loads(message.payload)) for message in heard.messages]
    published = {
        (name, parse_time(body["end"]), body["values"]["origin"].get("mean"))
        for name, body in bodies
        if body["station"] == name
    }
    return {
        "stations": len({name for name, _, _ in stored}),
        "records": len(stored),
        "missing": len(stored - written) + len(stored - published),
        "misplaced": len(written - stored) + len(published - stored),
    }


def _delivered(station: Publisher, *outputs: str) -> bool:
    time.sleep(0.1)  # asking costs the daemon time too
    status = station.status()
    parts = [status.get(f"output:{name}") for name in outputs]
    return all(part and part["last_delivery"] and not part["backlog"] for part in parts)


def _ends(station: Publisher) -> list[int]:
    with StoreReader(station.path.with_name("data")) as store:
        return [record.end for record in store.records("second")]


class _HangingUp(socketserver.TCPServer):
    """Counts the connections that it closes."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.address, self.calls = f"127.0.0.1:{self.server_address[1]}", 0
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def verify_request(self, *_: object) -> bool:
        self.calls += 1
        return False

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()
