"""The real `daqd run`, from a pseudo-terminal to real servers."""

import contextlib
import os
import time
import tty

import pytest

from daqd.times import SECOND
from tests.support import views
from tests.support.files import public_data, write_station
from tests.support.processes import DAQD, daqd, running, wait_for

FRAME = b"\x02A,356,006.94,M,60,\x0303\r\n"
VOID = b"\x02A,356,006.94,M,04,\x0301\r\n"
"""Its status says that it has no wind."""
STATION = """
    station: {{id: ship}}
    instruments:
      sonic: {{driver: gill-polar, port: {port}, every: 50ms}}
    channels:
      ws: {{from: sonic.speed, quantity: wind_speed, height: 10, qc: {{spike: false}}}}
      wd: {{from: sonic.direction, quantity: wind_direction, height: 10, speed: ws}}
    tables:
      fast: {{every: 250ms}}
    outputs:
      broker: {{type: mqtt, url: "{broker}"}}
      db: {{type: influxdb, url: "{influx}", version: 1, database: met}}
      daily: {{type: files, path: tables}}
"""


class Ship:
    """A running station. Its views of the records are those of `views`."""

    def __init__(self, path, line, heard, influx, word):
        self.word = word
        self.path, self.line, self.heard, self.influx = path, line, heard, influx

    def talk_until(self, condition, what):
        def talk():
            self.line.write(self.word)
            return condition()

        return wait_for(talk, what)

    def exported(self):
        return views.from_csv(daqd("export", self.path, "--table", "fast").stdout)

    def published(self):
        return views.from_mqtt(self.heard, "ship", "fast")

    def written(self):
        return views.from_influxdb(self.influx, "ship", "fast")

    def filed(self):
        return views.from_files(self.path.with_name("tables"), "ship", "fast")

    def check_all_agree(self):
        """Says a last word, and returns the records before it once they have reached every output."""
        time.sleep(0.5)  # so that the last word has a record of its own
        until = time.time() * SECOND
        outputs = (self.published, self.written, self.filed)
        for output in outputs:
            self.talk_until(lambda view=output: any(end > until for end, _ in view()), output.__name__)
        exported = self.exported()
        for output in outputs:
            assert views.differences(exported, output(), until) == []
        return {key: value for key, value in exported.items() if key[0] <= until}


@pytest.fixture
def word():
    return FRAME


@pytest.fixture
def ship(tmp_path, broker, influx, word):
    master, slave = os.openpty()
    tty.setraw(slave)
    path = write_station(
        tmp_path, STATION.format(port=os.ttyname(slave), broker=broker.url, influx=influx.url)
    )
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, slave)
        line = stack.enter_context(open(master, "wb", buffering=0))
        log = stack.enter_context((tmp_path / "log").open("w"))
        ship = Ship(path, line, stack.enter_context(broker.subscribe()), influx, word)
        ship.process = stack.enter_context(running([*DAQD, "run", path], stderr=log))
        ship.talk_until(lambda: ship.published() and ship.written(), "a first record")
        yield ship
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.mark.parametrize("word", [VOID])
def test_real_frames_reach_both_servers_as_export_prints_them(ship):
    lines = public_data("serial/gill_windobserver_1hz.log").read_bytes().splitlines()
    frames = [line.partition(b" ")[2] + b"\r\n" for line in lines]
    for first in range(0, len(frames), 25):
        ship.line.write(b"".join(frames[first : first + 25]))
        time.sleep(0.01)
    records = ship.check_all_agree()

    counts = {end: n for (end, column), n in records.items() if column == "ws_n" and n}
    assert sum(counts.values()) == 5000
    total = sum(n * records[end, "ws_mean"] for end, n in counts.items())
    assert total == pytest.approx(sum(float(frame.split(b",")[2]) for frame in frames))
    ship.word = FRAME
    ship.talk_until(lambda: ship.heard.json("daqd/ship/live/ws")[-1]["value"] == 6.94, "a live value")

    ship.process.kill()
    wait_for(lambda: ship.heard.texts("daqd/ship/status") == ["online", "offline"], "the will")


def test_resend_fills_a_database_that_was_emptied(ship, influx):
    before = ship.check_all_agree()
    influx.query("drop measurement fast")
    daqd("resend", ship.path, "db", "--all")
    wait_for(lambda: before.items() <= ship.written().items(), "the records to be back")


def test_no_record_is_missing_after_both_servers_were_stopped(ship, broker, influx):
    broker.stop()
    influx.stop()
    stopped = time.time() * SECOND

    def made_meanwhile():
        return sum(end > stopped for end, column in ship.exported() if column == "ws_mean")

    ship.talk_until(lambda: made_meanwhile() >= 4, "records during the outage")
    broker.start()
    influx.start()
    ship.check_all_agree()

    def recovered():
        return {e["source"] for e in ship.heard.json("daqd/ship/event") if e["kind"] == "output_recovered"}

    wait_for(lambda: recovered() == {"broker", "db"}, "the events")
    influx.freeze()  # a server that hangs must not hold up the exit
    ship.process.terminate()
    assert ship.process.wait(20) == 0
    wait_for(lambda: ship.heard.texts("daqd/ship/status")[-1] == "offline", "the goodbye")
