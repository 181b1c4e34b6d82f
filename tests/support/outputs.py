"""One output on a real store, without the rest of the daemon."""

import asyncio
import contextlib
import json

from daqd.hub import Hub
from daqd.measurements.records import Layout, Record
from daqd.outputs import run_output
from daqd.store.writer import StoreWriter
from daqd.times import MINUTE, parse_time
from tests.support.files import make_station
from tests.support.waiting import until

NOON = parse_time("2026-06-01T12:00:00Z")
STATION = """
station: {id: hill}
instruments:
  logger: {driver: file, every: 1s}
channels:
  ws: {from: logger.ws, quantity: wind_speed, height: 10}
  t: {from: logger.t, quantity: temperature}
"""


class Bench:
    """Stands in for the daemon as the journal of the output `out`, whose settings are `output`."""

    def __init__(self, folder, output, station=STATION):
        self.station = make_station(
            folder, f"{station}\noutputs:\n  out: {json.dumps(output, default=str, ensure_ascii=False)}"
        )
        self.store = StoreWriter(self.station.storage.path)
        self.now = NOON
        self.hub = Hub(self.station, self, lambda: self.now)
        self.events = []
        self.cursor = 0

    def report(self, event):
        self.events.append(event)
        self.add([event])

    def acknowledge(self, output, position):
        self.cursor = position

    def add(self, items):
        self.store.add(items)
        self.hub.announce_commit()

    def record(self, minute, table="min1", **ws):
        """It ends `minute` minutes after noon, which is also its mean wind speed."""
        end = NOON + minute * MINUTE
        values = {
            "ws": {"mean": float(minute), "n": 60, "flags": []} | ws,
            "t": {"mean": 20.5, "n": 60, "flags": []},
        }
        return Record(table, end - MINUTE, end, values, Layout("digest", self.station.series(table, end)))

    def add_minutes(self, minutes):
        self.add([self.record(minute) for minute in minutes])

    @property
    def health(self):
        return self.hub.health["output:out"]()

    @property
    def kinds(self):
        return [event.kind for event in self.events]

    def refused(self):
        path = self.station.storage.path / "refused" / "out.jsonl"
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    async def delivered(self):
        await until(lambda: not self.store.backlog(self.cursor))

    async def problem(self):
        return await until(lambda: self.health["problem"])

    @contextlib.asynccontextmanager
    async def running(self):
        task = asyncio.create_task(run_output("out", self.station.outputs["out"], self.hub))
        try:
            await until(lambda: "output:out" in self.hub.health)
            yield self
            assert not task.done()
            assert not task.cancelling()
        finally:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task
            self.store.save_cursors({"out": self.cursor})


def mqtt_bench(folder, broker, station=STATION, **settings):
    return Bench(folder, {"type": "mqtt", "url": broker.url} | settings, station)


def means(heard):
    return [record["values"]["ws"]["mean"] for record in heard.json("daqd/hill/table/min1")]


async def hear_minutes(heard, minutes):
    """Each arrives, and each for the first time in order."""
    await until(lambda: set(means(heard)) >= set(minutes))
    assert list(dict.fromkeys(means(heard))) == list(minutes)
