"""The real command, on a pseudo-terminal."""

import asyncio
import contextlib
import json
import os
import signal
import socket
import subprocess
import threading
import time
import tty
import urllib.request
from pathlib import Path

import pytest

from daqd.daemon import run_daemon
from daqd.measurements.readings import Mark, Reading
from daqd.recorder.recorder import Recorder
from daqd.recorder.status import fetch_status
from daqd.station.load import load_station
from daqd.store.reader import StoreReader
from tests.support.archive import read_archive
from tests.support.files import write_station
from tests.support.processes import DAQD, daqd, running, wait_for

STATION = """
station: {id: hill}
instruments:
  box: {port: PORT, every: 10ms, driver: {protocol: text, separator: ",", fields: [x]}}
channels:
  x: {from: box.x}
tables:
  fast: {every: 500ms}
"""


class Site:
    def __init__(self, folder, master, port):
        self.folder, self.master = folder / "data", master
        self.text = STATION.replace("PORT", port)
        self.config = write_station(folder, self.text)
        self.log = folder / "log"
        self.sent = 0

    @contextlib.contextmanager
    def daemon(self, **options):
        with (
            self.log.open("a") as log,
            running([*DAQD, "run", self.config], stderr=log, **options) as process,
        ):
            self.await_port()
            yield process
        assert "Traceback" not in self.log.read_text()

    def await_port(self):
        wait_for(lambda: self.state() in ("waiting", "silent"), "the port to open")
        time.sleep(0.2)  # what comes at once is taken for the end of a frame

    def state(self):
        return (fetch_status(self.folder) or {}).get("instruments", {}).get("box", {}).get("state")

    def send(self):
        self.sent += 1
        os.write(self.master, b"%d\n" % self.sent)

    @contextlib.contextmanager
    def talking(self):
        def talk():
            while not done.wait(0.01):
                self.send()

        done, thread = threading.Event(), threading.Thread(target=talk)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
        wait_for(
            lambda: fetch_status(self.folder)["instruments"]["box"]["frames"] >= self.sent, "every frame"
        )

    def entries(self):
        return [entry for batch in read_archive(self.folder) for entry in batch]

    def numbers(self):
        return [int(entry.exchanges[0][1]) for entry in self.entries() if isinstance(entry, Reading)]

    def records(self):
        with StoreReader(self.folder) as store:
            return list(store.records("fast"))

    def events(self):
        with StoreReader(self.folder) as store:
            return [event.kind for event in store.events()]


@pytest.fixture
def site(tmp_path):
    master, slave = os.openpty()
    tty.setraw(slave)
    yield Site(tmp_path, master, os.ttyname(slave))
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_it_with_everything_saved(site, number):
    with site.daemon() as process:
        with site.talking():
            wait_for(site.records)
        process.send_signal(number)
        assert process.wait(30) == 0
    assert site.numbers() == list(range(1, site.sent + 1))
    marks = [entry.kind for entry in site.entries() if isinstance(entry, Mark)]
    assert (marks[0], marks[-1]) == ("start", "stop")
    assert "stopped" in site.events()


def test_after_a_kill_each_archived_reading_is_in_one_record(site):
    with site.daemon(), site.talking():
        wait_for(site.records)
    count = len(site.numbers())
    with site.daemon():
        wait_for(lambda: sum(record.values["x"]["n"] for record in site.records()) == count)
        assert "already running" in daqd("run", site.config, code=1).stderr


def test_a_reload_drops_no_reading_and_a_bad_file_changes_nothing(site):
    with site.daemon() as process:
        with site.talking():
            for text in (site.text + "tabels: {}", site.text + "storage: {path: elsewhere}"):
                site.config.write_text(text)
                refusals = site.events().count("reload_refused")
                process.send_signal(signal.SIGHUP)
                wait_for(lambda: site.events().count("reload_refused") > refusals)  # noqa: B023
            site.config.write_text(site.text + "tabels: {}")
            assert "the old settings run on" in daqd("status", site.config, code=1).stdout
            site.config.write_text(site.text.replace("channels:", "channels:\n  y: {formula: -box.x}"))
            process.send_signal(signal.SIGHUP)
            wait_for(lambda: any("y" in record.values for record in site.records()))
        wait_for(lambda: sum(record.values["x"]["n"] for record in site.records()) == site.sent)
        health = fetch_status(site.folder)
    assert health["instruments"]["box"]["good"] == site.sent and not health["settings"]["problem"]
    assert site.numbers() == list(range(1, site.sent + 1))
    assert "station.yaml:9" in site.log.read_text() and "needs a restart" in site.log.read_text()


def test_a_mistyped_password_stays_out_of_the_events(site):
    with site.daemon() as process:
        site.config.write_text(site.text + "web: {password: ab,hunter2}")
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: "reload_refused" in site.events())
    with StoreReader(site.folder) as store:
        assert "hunter2" not in repr(store.events())


def test_a_folder_that_is_moved_away_is_made_anew_with_its_claim_and_its_status(site):
    with site.daemon(), site.talking():
        site.folder.rename(site.folder.with_name("taken"))
        wait_for(lambda: site.state() == "ok" and "archive_moved" in site.events() and site.records())
        assert "already running" in daqd("run", site.config, code=1).stderr
    assert site.numbers()


def test_a_station_with_a_page_alone_does_without_openssl(site):
    site.config.write_text(site.text + "web: 0")
    with site.daemon() as process:
        wait_for(lambda: fetch_status(site.folder).get("web", {}).get("url"))
        assert "libssl" not in Path(f"/proc/{process.pid}/maps").read_text()


def test_status_and_metrics_give_an_outputs_bytes(site):
    site.config.write_text(site.text + "web: 0\noutputs: {card: {type: files, path: tables}}")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def agree():
        size = sum(path.stat().st_size for path in site.config.with_name("tables").rglob("*.csv"))
        metrics = direct.open(url + "metrics").read().decode().splitlines()
        status = subprocess.run([*DAQD, "status", site.config], capture_output=True, text=True)
        metric = f'daqd_output_bytes_total{{station="hill",output="card"}} {size}'
        return size and metric in metrics and status.stdout.split()[-2] == str(size)

    with site.daemon():
        site.send()
        url = wait_for(lambda: fetch_status(site.folder).get("web", {}).get("url"))
        wait_for(agree, "the files' size in both")


def test_status_is_fit_for_monitoring(site):
    assert "not running" in daqd("status", site.config, code=1).stdout
    site.config.write_text(site.text.replace("10ms", "10m"))
    with site.daemon() as process:
        site.send()
        wait_for(lambda: site.state() == "ok")
        lines = daqd("status", site.config).stdout.splitlines()
        assert lines[0] == "OK" and lines[-1].split()[:2] == ["box", "ok"]

        lost = "instruments:\n  lost: {port: /dev/no-such-port, driver: gill-polar}"
        site.config.write_text(site.config.read_text().replace("instruments:", lost))
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: fetch_status(site.folder)["problems"])
        report = json.loads(daqd("status", site.config, "--json", code=1).stdout)
    assert [problem.split(":")[0] for problem in report["problems"]] == ["lost"]
    assert report["running"] and report["process"]["pid"] == process.pid and report["disk"]["free"] > 0


async def until(condition):
    await asyncio.to_thread(wait_for, condition)


async def test_the_watchdog_is_fed_only_while_the_engine_gets_on(site, monkeypatch):
    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    systemd.bind(f"\0daqd-test-{os.getpid()}")
    systemd.setblocking(False)
    monkeypatch.setenv("NOTIFY_SOCKET", f"@daqd-test-{os.getpid()}")
    monkeypatch.setenv("WATCHDOG_USEC", "100000")
    hang, hung, tick, heard = threading.Event(), threading.Event(), Recorder.tick, []

    def tick_or_hang(recorder):
        while hang.is_set():
            hung.set()
            time.sleep(0.01)
        return tick(recorder)

    def signs_of_life():
        with contextlib.suppress(BlockingIOError):
            while True:
                heard.append(systemd.recv(99))
        return heard.count(b"WATCHDOG=1")

    async def watch(daemon):
        await until(lambda: signs_of_life() >= 2)
        hang.set()
        await until(hung.is_set)
        before = signs_of_life()
        await asyncio.sleep(0.3)  # twelve chances to feed it
        during = signs_of_life()
        hang.clear()
        assert during <= before + 1
        await until(lambda: signs_of_life() > during)
        daemon.stop()

    monkeypatch.setattr(Recorder, "tick", tick_or_hang)
    with systemd:
        await run_daemon(load_station(site.config), extras=[watch])
        signs_of_life()
    assert (heard[0], heard[-1]) == (b"READY=1", b"STOPPING=1")


async def test_a_failing_extra_stops_the_daemon_and_the_others_end_with_the_ports_open(site):
    states = []

    async def tidy(daemon):
        try:
            await asyncio.Future()
        finally:
            daemon.stop()  # a second Ctrl-C
            await asyncio.sleep(0.05)
            states.append(daemon.acquisition.health()["box"]["state"])

    async def fail(daemon):
        values = []
        await asyncio.to_thread(site.await_port)
        with daemon.hub.watch_live(values.extend, every=0):
            site.send()
            await until(lambda: values)
        raise LookupError(values[0].value)

    with pytest.raises(LookupError, match="1"):
        await run_daemon(load_station(site.config), extras=[tidy, fail])
    assert states in (["ok"], ["silent"])
    assert site.entries()[-1].kind == "stop"
