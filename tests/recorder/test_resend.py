"""Stored records to a real broker, with and without a daemon."""

import pytest

from daqd.errors import RunError
from daqd.measurements.records import Layout, Record
from daqd.recorder.backlog import deliver_backlog
from daqd.recorder.service import claim
from daqd.store.writer import StoreWriter
from daqd.times import MINUTE, parse_time
from tests.support.files import make_station
from tests.support.processes import DAQD, daqd, running, wait_for
from tests.support.servers import Mosquitto

NOON = parse_time("2026-06-01T12:00Z")
STATION = """
station: {id: hill}
instruments: {logger: {driver: file}}
channels: {x: {from: logger.x}}
outputs: {broker: {type: mqtt, url: "${BROKER}"}}
"""


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture
def station(tmp_path, broker, monkeypatch):
    monkeypatch.setenv("BROKER", broker.url)
    station = make_station(tmp_path, STATION)
    store_minutes(station, [1, 2, 3])
    return station


def store_minutes(station, minutes):
    layout = Layout(station.digest(), station.series("min1", NOON))
    with StoreWriter(station.storage.path) as store:
        for minute in minutes:
            end = NOON + minute * MINUTE
            store.add([Record("min1", end - MINUTE, end, {"x": {"n": minute, "flags": []}}, layout)])


def expect(heard, wanted):
    def minutes():
        return [record["values"]["x"]["n"] for record in heard.json("daqd/hill/table/min1")]

    wait_for(lambda: len(minutes()) >= len(wanted))
    assert minutes() == wanted


def test_a_running_daemon_resends_and_notices_other_commands_records(tmp_path, broker, station):
    config = tmp_path / "station.yaml"
    with broker.subscribe() as heard, running([*DAQD, "run", config]) as process:
        expect(heard, [1, 2, 3])
        store_minutes(station, [4])
        expect(heard, [1, 2, 3, 4])
        process.terminate()
        assert process.wait(30) == 0
        with running([*DAQD, "run", config]):
            wait_for(lambda: heard.texts("daqd/hill/status").count("online") == 2)
            daqd("resend", config, "broker", "--from", "2026-06-01T12:02Z", env={})  # it needs no secrets
            expect(heard, [1, 2, 3, 4, 3, 4])


def test_without_a_daemon_the_backlog_is_delivered_once(tmp_path, broker, station):
    with broker.subscribe() as heard:
        assert deliver_backlog(station)
        store_minutes(station, [4])
        assert deliver_backlog(station)
        assert "4 record(s)" in daqd("resend", tmp_path / "station.yaml", "broker", "--all").stdout
        assert deliver_backlog(station)
        store_minutes(station, [5])
        assert deliver_backlog(station)
        expect(heard, [1, 2, 3, 4, 1, 2, 3, 4, 5])


def test_a_backlog_that_cannot_be_delivered_is_kept(broker, station):
    with claim(station.storage.path):
        assert not deliver_backlog(station)
    broker.stop()
    with pytest.raises(RunError, match="broker: "):
        deliver_backlog(station)
    with StoreWriter(station.storage.path) as store:
        assert store.backlog(store.cursor("broker")) == 3


def test_resend_never_skips_what_is_undelivered_and_checks_its_arguments(tmp_path, station):
    config = tmp_path / "station.yaml"
    assert "3 record(s)" in daqd("resend", config, "broker", "--from", "2026-06-02").stdout
    assert "did you mean 'broker'" in daqd("resend", config, "brokr", "--all", code=2).stderr
    assert "--from" in daqd("resend", config, "broker", code=2).stderr
