"""Collectors, as the real `daqd collect`, on the backlog of a large simulated fleet."""

import contextlib
import json
import statistics
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import paho.mqtt.client as paho

from benchmarks.publisher import publisher, store_days
from benchmarks.rig import DAQD, Program
from daqd.measurements.records import Record
from daqd.outputs.delivery import Entry
from daqd.outputs.topics import Message, Topics
from daqd.station.load import load_station
from daqd.store.reader import StoreReader
from daqd.times import MINUTE, format_time
from tests.support.processes import wait_for
from tests.support.servers import Mosquitto, free_port

STATIONS = 500
RECORDS = 144
"""Of each station: a day's."""


class Collector:
    def __init__(self, folder: Path, broker: str, pattern: str) -> None:
        folder.mkdir()
        self.path, self._address = folder / "office.yaml", f"127.0.0.1:{free_port()}"
        sections = {"broker": {"url": broker}, "stations": [pattern], "web": {"listen": self._address}}
        self.path.write_text(json.dumps({"office": {}} | sections))
        self.answer_times: list[float] = []

    @contextlib.contextmanager
    def running(self) -> Iterator[Program]:
        program = Program([*DAQD, "collect", self.path])
        try:
            yield program
        finally:
            program.stop()

    def stations(self) -> dict[str, Any]:
        began, opener = time.monotonic(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://{self._address}/api/stations") as reply:
                body = reply.read()
        except OSError:
            return {}
        self.answer_times.append(time.monotonic() - began)
        return json.loads(body)["stations"]

    def wait_until(self, count: int, **wanted: object) -> None:
        def is_there() -> bool:
            time.sleep(0.5)
            return sum(wanted.items() <= row.items() for row in self.stations().values()) == count

        wait_for(is_there, f"{count} stations with {wanted}", timeout=600)

    def stored(self) -> dict[str, int]:
        counts = {}
        for store in self.path.parent.glob("data/*/records.sqlite"):
            with StoreReader(store.parent) as reader:
                counts[store.parent.name] = reader.count("min10")
        return counts


def backlog(folder: Path, patterns: list[str]) -> dict[str, float]:
    """The collectors know the stations, and were down for a day. The stations' messages came in turn."""
    greeting, records, last_end = _messages(folder)
    names = [f"mast{number:03d}" for number in range(STATIONS)]
    share = STATIONS // len(patterns)
    with Mosquitto(folder) as broker, contextlib.ExitStack() as stack:
        collectors = [Collector(folder / f"office{n}", broker.url, one) for n, one in enumerate(patterns)]
        _publish(broker, names, [*greeting, records[0]._replace(retain=True)])
        for collector in collectors:
            with collector.running():
                collector.wait_until(share, online=True, last_record=json.loads(records[0].payload)["end"])
        _publish(broker, names, [records[0]._replace(payload=b"", retain=True), *records[1:]])

        began = time.monotonic()
        programs = [stack.enter_context(collector.running()) for collector in collectors]
        for collector in collectors:
            collector.answer_times.clear()
            collector.wait_until(share, last_record=format_time(last_end))
        seconds, cpu = time.monotonic() - began, max(program.cpu() for program in programs)
        first = collectors[0]
        busy, first.answer_times = first.answer_times, []
        for _ in range(20):
            first.wait_until(share, online=True)
        memory = max(program.memory() for program in programs)
    counts = [count for collector in collectors for count in collector.stored().values()]
    return {
        "rate": STATIONS * (RECORDS - 1) / seconds,
        "cpu_rate": STATIONS * (RECORDS - 1) / cpu,
        "memory_mib": memory,
        "page_s": statistics.median(first.answer_times),
        "busy_page_s": statistics.median(busy),
        "slowest_page_s": max(busy + first.answer_times),
        "stores": len(counts),
        "missing": STATIONS * RECORDS - sum(counts),
    }


def _messages(folder: Path) -> tuple[list[Message], list[Message], int]:
    """What the station `mast000` says on connecting, its day of ten-minute records, and their end."""
    outputs = {"office": {"type": "mqtt", "url": "mqtt://127.0.0.1:1", "tables": ["min10"], "resend": True}}
    with publisher(folder, "mast000", 1, outputs=outputs) as mast:
        store_days(mast.path, 1, 1)
        station = load_station(mast.path)
    topics = Topics(station.outputs["office"], station)
    with StoreReader(station.storage.path) as store:
        topics.store = store.identity()
        records: list[Record] = list(store.records("min10"))
    assert len(records) >= RECORDS - 1
    end = records[-1].end
    records += [Record("min10", end, end + 10 * MINUTE, records[-1].values, records[-1].layout)]
    greeting = [topics.status(online=True), topics.meta(end), topics.health({"problems": []}, end, 0)]
    stored = [topics.stored(Entry(at + 1, record, at)) for at, record in enumerate(records[:RECORDS])]
    return greeting, stored, records[RECORDS - 1].end


def _publish(broker: Mosquitto, names: list[str], messages: list[Message]) -> None:
    """Each message under every name. `meta` is left as it is, since records carry its checksum."""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.max_inflight_messages_set(STATIONS)
    client.connect(broker.host, broker.port)
    client.loop_start()
    for topic, payload, retain, _ in messages:
        for name in names:
            own = payload if topic.endswith("/meta") else payload.replace(b"mast000", name.encode())
            sent = client.publish(topic.replace("mast000", name), own, 1, retain)
        sent.wait_for_publish()
    client.disconnect()
    client.loop_stop()
