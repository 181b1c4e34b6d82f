"""A station that polls often enough to get a second process, run by the real command."""

import contextlib
import os
import pickle
import signal
import subprocess
import threading
import tty
from pathlib import Path

import pytest

from daqd.acquire.process import BUSY, polls_a_second
from daqd.config.shipped import shipped
from daqd.measurements.readings import Mark, Reading
from daqd.recorder.status import fetch_status
from daqd.store.reader import StoreReader
from tests.support.archive import read_archive
from tests.support.files import make_station, write_station
from tests.support.processes import DAQD, running, wait_for

STATION = r"""
station: {id: hill}
instruments:
  box: {port: PORT, every: 10ms, timeout: 30s, driver: {protocol: text, request: "?\n", fields: [x]}}
channels:
  x: {from: box.x}
tables:
  fast: {every: 500ms}
"""


class Site:
    def __init__(self, folder):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.config = write_station(folder, STATION.replace("PORT", os.ttyname(self.slave)))
        self.folder, self.answered = folder / "data", 0

    def answer(self):
        with contextlib.suppress(OSError):
            while os.read(self.master, 99):
                self.answered += 1
                os.write(self.master, b"%d\n" % self.answered)

    def good(self):
        return (fetch_status(self.folder) or {}).get("instruments", {}).get("box", {}).get("good", 0)

    @contextlib.contextmanager
    def daemon(self):
        with running(
            [*DAQD, "run", self.config], stderr=subprocess.PIPE, text=True, process_group=0
        ) as process:
            wait_for(self.good, "a reading")
            yield process, int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    thread = threading.Thread(target=site.answer)
    thread.start()
    yield site
    os.close(site.slave)
    thread.join()
    os.close(site.master)


def test_readings_events_and_a_reload_pass_between_the_processes(site):
    with site.daemon() as (process, _):
        lost = "instruments:\n  lost: {port: /dev/no-such-port, driver: gill-polar}"
        site.config.write_text(site.config.read_text().replace("instruments:", lost))
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: any(each.startswith("lost:") for each in fetch_status(site.folder)["problems"]))
        count = site.good()
        wait_for(lambda: site.good() > count)
        os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
        assert process.wait(30) == 0 and "Traceback" not in process.stderr.read()
    entries = [entry for batch in read_archive(site.folder) for entry in batch]
    numbers = [int(entry.exchanges[0][1]) for entry in entries if isinstance(entry, Reading)]
    assert numbers == list(range(1, len(numbers) + 1)) and len(numbers) >= site.answered - 1
    marks = [entry.kind for entry in entries if isinstance(entry, Mark) and "synced" not in entry.kind]
    assert marks == ["start", "reload", "stop"]
    with StoreReader(site.folder) as store:
        assert "port_lost" in [event.kind for event in store.events()]


def test_a_killed_daemon_leaves_nothing_on_its_ports(site):
    with site.daemon() as (process, _):
        process.kill()
        process.stderr.read()  # which ends when the child has gone too
    with site.daemon():
        pass


def test_the_daemon_does_not_run_on_without_its_ports(site):
    with site.daemon() as (process, child):
        os.kill(child, signal.SIGKILL)
        assert process.wait(30) == 1
        log = process.stderr.read()
    assert "the process that reads the ports has ended" in log and "Traceback" not in log


def test_the_kernel_lets_the_polls_go_first(site):
    with site.daemon() as (process, child):
        parent_nice, child_nice = (os.getpriority(os.PRIO_PROCESS, pid) for pid in (process.pid, child))
        assert os.sched_getscheduler(process.pid) == os.SCHED_OTHER
        assert os.sched_getscheduler(child) == os.SCHED_FIFO or parent_nice > child_nice


def test_a_talker_needs_no_second_process(tmp_path):
    text = STATION.replace("PORT", "/dev/null")
    assert polls_a_second(make_station(tmp_path, text).instruments) == 100 > BUSY
    assert polls_a_second(make_station(tmp_path, text.replace(r'request: "?\n", ', "")).instruments) == 0


def test_every_shipped_driver_reaches_the_other_process_unchanged(tmp_path):
    drivers = [path.stem for path in shipped("drivers").glob("*.yaml")]
    text = "station: {id: hill}\ninstruments:\n" + "".join(
        f"  {name}: {{driver: {name}}}\n" for name in drivers
    )
    instruments = make_station(tmp_path, text).instruments
    assert pickle.loads(pickle.dumps(instruments)) == instruments and len(instruments) > 30
