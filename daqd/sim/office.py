"""`daqd demo office`: the real collector, and simulated stations with the real MQTT output."""

import asyncio
import contextlib
import logging
import os
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daqd.engine.engine import Engine
from daqd.errors import InputError, RunError
from daqd.hub import Hub
from daqd.measurements.records import Event
from daqd.office.collector import run_collector
from daqd.office.settings import load_office
from daqd.outputs import run_output
from daqd.outputs.tasks import run_until_one_ends
from daqd.sim.folder import write_station_file
from daqd.sim.weather import Weather
from daqd.station.load import load_station
from daqd.store.writer import StoreWriter
from daqd.times import DAY, HOUR, MINUTE, SECOND

log = logging.getLogger(__name__)

_SAMPLED = 5 * SECOND
_FAILS_AFTER = 15.0
"""In seconds."""


class Site(NamedTuple):
    id: str
    name: str
    exposure: float
    """Its wind, as a multiple of the simulated weather's."""
    battery: float = 12.9
    gap: tuple[int, int] = (0, 0)
    """How long ago an outage began and ended."""
    fails: bool = False


SITES = (
    Site("coast", "Coast", 1.3),
    Site("ridge", "Ridge", 1.6, battery=11.1, fails=True),
    Site("moor", "Moor", 1.0, gap=(40 * HOUR, 26 * HOUR)),
    Site("valley", "Valley", 0.6),
)


def run_office(folder: Path, url: str | None, web: object, past: int, duration: int | None) -> None:
    with contextlib.ExitStack() as stack:
        port = _free_port()
        # A prefix of its own keeps simulated records from a real office on the same broker.
        broker = {"url": url or f"mqtt://127.0.0.1:{port}", "prefix": "daqd-demo"}
        office = load_office(write_station_file("office.yaml", folder, {"broker": broker, "web": web}))
        log.info("simulating %d stations; 'ridge' is about to fail", len(SITES))
        stations = [SimulatedStation(site, folder / "stations" / site.id, broker, past) for site in SITES]
        if not url:
            stack.enter_context(_mosquitto(folder, port))
        log.info("Try: daqd report %s -o coast.html", office.storage.path / "coast" / "station.yaml")

        async def run() -> None:
            if duration is not None:
                asyncio.get_running_loop().call_later(duration / SECOND, os.kill, os.getpid(), signal.SIGTERM)
            await run_until_one_ends(run_collector(office), *(station.run() for station in stations))

        asyncio.run(run())


class SimulatedStation:
    """Stands in for a daemon: makes records from simulated samples, and is its own journal."""

    def __init__(self, site: Site, folder: Path, broker: dict[str, str], past: int) -> None:
        self._site = site
        folder.mkdir(parents=True, exist_ok=True)
        sections: dict[str, object] = {
            "station": {"id": site.id, "name": f"{site.name} (simulated)", "latitude": 35, "longitude": 0},
            "outputs": {"office": {"type": "mqtt", "live": "off", "resend": True} | broker},
        }
        station = load_station(write_station_file("outpost.yaml", folder, sections))
        self._began, self._delivered = _now(), 0
        self._until = (self._began - past) // HOUR * HOUR
        self._engine, self._store = Engine(station), StoreWriter(station.storage.path)
        self._hub = Hub(station, self, _now)
        if site.fails:
            self._hub.health["battery"] = lambda: {"problem": f"down to {site.battery} V"}
        self._log()

    def report(self, event: Event) -> None:
        self._store.add([event])

    def acknowledge(self, output: str, position: int) -> None:
        self._delivered = position

    async def run(self) -> None:
        output = run_output("office", self._hub.station.outputs["office"], self._hub)
        await run_until_one_ends(output, self._keep_logging())
        await asyncio.Future()

    async def _keep_logging(self) -> None:
        fails_at = time.monotonic() + _FAILS_AFTER
        while not (
            self._site.fails and time.monotonic() > fails_at and not self._store.backlog(self._delivered)
        ):
            await asyncio.sleep(_SAMPLED / SECOND)
            self._log()

    def _log(self) -> None:
        site, now = self._site, _now() // _SAMPLED * _SAMPLED
        while self._until < now:
            times = np.arange(self._until, until := min(self._until + DAY, now), _SAMPLED)
            times = times[(times < self._began - site.gap[0]) | (times > self._began - site.gap[1])]
            if len(times):
                air = Weather(times - round(site.exposure * 100) * MINUTE)
                columns = {f"ws{z}": site.exposure * air.speed(z) for z in (10, 40)}
                columns |= {"wd40": air.direction(40), "t2": air.temperature(2)}
                columns["battery"] = site.battery + air.irradiance() / 2000
                self._engine.add("logger", times, columns)
            records = self._engine.advance(until).records
            self._store.add(one for one in records if one.table == "min10" or one.end > now - 3 * HOUR)
            self._until = until
        self._hub.announce_commit()


def _now() -> int:
    return time.time_ns() // 1000


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def _mosquitto(folder: Path, port: int) -> Iterator[None]:
    if not (program := shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")):
        raise InputError("the office needs a broker: install mosquitto, or name one with --mqtt URL")
    settings = folder / "mosquitto.conf"
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
    quiet = subprocess.DEVNULL
    with subprocess.Popen([program, "-c", settings], stdout=quiet, stderr=quiet, process_group=0) as broker:
        try:
            while not _answers(port):
                if broker.poll() is not None:
                    raise RunError(f"{program} does not start with {settings}")
                time.sleep(0.05)
            yield
        finally:
            broker.kill()


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
