"""What the office makes of its stations' messages, without a broker."""

import shutil
import sqlite3
import subprocess

import numpy as np
import pytest
from msgspec.structs import replace

import daqd
from daqd.engine.engine import Engine
from daqd.measurements.records import Event, Layout
from daqd.office import fleet
from daqd.sim.weather import Weather
from daqd.station.load import load_station
from daqd.store.reader import StoreReader
from daqd.times import DAY, HOUR, MINUTE, SECOND
from tests.support.commands import command
from tests.support.files import ROOT
from tests.support.office import Office, Voice, exported
from tests.support.outputs import NOON, STATION
from tests.support.processes import DAQD

MAST = """
station: {id: hill, name: Hill, latitude: 52, longitude: 5, elevation: 3, timezone: Europe/Amsterdam}
instruments:
  logger: {driver: file, every: 10s}
channels:
  ws10: {from: logger.ws10, quantity: wind_speed, height: [{value: 10}, {since: 2027-01-01, value: 12}]}
  ws40n: {from: logger.ws40, quantity: wind_speed, height: 40, boom: 0}
  ws40s: {from: logger.ws40, quantity: wind_speed, height: 40, boom: 180, calibration: {slope: 1.01}}
  ws40: {best_of: [ws40n, ws40s]}
  twice: {formula: 2 * ws10, quantity: wind_speed, height: 80}
  wd: {from: logger.wd, quantity: wind_direction, height: 40, speed: ws40n}
  t2: {from: logger.t2, quantity: temperature, height: 2}
  t10: {from: logger.t10, quantity: temperature, height: 10}
  tilt: {from: logger.t2, unit: mrad}
tables:
  min10: {every: 10m}
  run30: {every: 10m, window: 30m}
derived:
  shear: {type: profile, table: min10, speeds: [ws10, ws40]}
  stab: {type: stability, table: run30, speeds: [ws10, ws40], temperatures: [t2, t10]}
  yield: {type: power, table: min10, speed: ws40, curve: [[3, 0], [12, 900], [25, 900]]}
  gale: {type: alarm, table: min10, value: ws40.gust, above: 6, hold: 20m}
"""


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


@pytest.fixture
def hill(tmp_path):
    return Voice(tmp_path)


def test_every_command_gives_at_the_office_what_it_gives_at_the_mast(tmp_path, office):
    mast = Voice(tmp_path, station=MAST)
    times, engine = np.arange(NOON - 8 * HOUR, NOON, 10 * SECOND), Engine(mast.station)
    air = Weather(times)
    columns = {"ws10": air.speed(10), "ws40": air.speed(40), "wd": air.direction(40)}
    engine.add("logger", times, columns | {"t2": air.temperature(2), "t10": air.temperature(10)})
    office.hear(*mast.hello, *mast.say(*engine.advance(NOON).records))

    assert office.row()["bad_messages"] == 0
    assert list(load_station(office.file()).derived) == ["shear", "stab", "yield", "gale"]
    for table in ("min10", "run30"):
        for form in ("csv", "toa5", "jsonl"):
            assert exported(office.file(), table, "--format", form) == exported(
                mast.path, table, "--format", form
            )
    assert len(frame := daqd.read(office.file())) == 48
    assert frame.equals(daqd.read(mast.path))
    for study in ("wind", "shadow", "profile"):
        assert command("analyse", study, office.file(), "--json") == command(
            "analyse", study, mast.path, "--json"
        )
    command("report", office.file(), "-o", tmp_path / "report.html")
    assert "ws40n" in (tmp_path / "report.html").read_text()


def test_a_station_of_the_first_release_appears(office):
    """The payloads are that release's own."""
    lines = (ROOT / "tests/office/release-0.1.0.txt").read_bytes().splitlines()
    messages = [(topic.decode(), body) for topic, _, body in (line.partition(b" ") for line in lines)]
    office.hear(*messages)
    row = office.row("old")
    assert (row["state"], row["bad_messages"], row["catching_up"]) == ("ok", 0, False)
    assert exported(office.file("old"), "fast") == (ROOT / "tests/office/release-0.1.0.csv").read_text()


def test_repeats_change_nothing_and_a_reprocessed_record_stays(office, hill):
    first = hill.say(1, 2, Event(NOON, "warning", "port_lost", "sonic", "gone"))
    office.hear(*hill.hello, *first, *hill.say(hill.record(1, mean=7.0)))
    office.restart()
    office.hear(*first, *hill.said(again=True), *first)
    assert (office.means(), office.holes()) == ([7, 2], [])
    with StoreReader(office.data / "hill") as store:
        assert [one.values["ws"]["mean"] for one in store.versions("min1", NOON + MINUTE)] == [1, 7]
        assert store.last_position() == 4


def test_imported_history_may_be_older_than_1970(office, hill):
    office.hear(*hill.hello, *hill.say(hill.record(-59 * 365 * 1440, mean=4.0)))
    assert "1967-" in exported(office.file(), "min1")
    assert office.holes() == []


def test_without_numbers_the_last_to_arrive_is_current(tmp_path, office):
    hill = Voice(tmp_path, resend=False)
    office.hear(*hill.hello, *hill.say(1, 2), *hill.say(hill.record(1, mean=7.0)))
    assert office.means() == [7, 2]


@pytest.mark.parametrize("resend", [True, False])
def test_records_that_came_before_meta_get_their_meaning(tmp_path, office, resend):
    hill = Voice(tmp_path, resend=resend)
    office.hear(*hill.say(1))
    assert office.records()[0].layout.series["ws"].quantity == "other"
    office.hear(hill.meta)
    assert exported(office.file(), "min1", "--units") == exported(hill.path, "min1", "--units")


def test_records_under_a_meta_that_was_missed_are_asked_for_again(tmp_path, office, hill):
    office.hear(*hill.hello, *hill.say(1))
    raised = Voice(tmp_path, station=STATION.replace("height: 10", "height: 30"))
    office.hear(*raised.say(2))
    assert office.holes() == [(1, 2)]
    office.hear(raised.meta, *raised.said(1, again=True))
    assert [record.layout.series["ws"].height for record in office.records()] == [10, 30]
    assert office.holes() == []


def test_a_table_made_again_at_another_interval_hides_the_old_records(tmp_path, office):
    for minutes in (1, 2):
        hill = Voice(tmp_path, station=STATION + f"tables:\n  min1: {{every: {minutes}m}}")
        hill.store.remember(hill.station)
        layout = Layout(hill.station.digest(), hill.station.series("min1", NOON))
        records = [hill.record(minute) for minute in range(minutes, 5, minutes)]
        records = [replace(one, start=one.end - minutes * MINUTE, layout=layout) for one in records]
        office.hear(hill.meta, *hill.say(*records))
    assert office.means() == [2, 4]


def test_a_restored_backup_numbers_new_records_as_old_ones(tmp_path, office, hill):
    office.hear(*hill.hello, *hill.say(1, 2))
    with sqlite3.connect(tmp_path / "backup") as backup:
        hill.store.db.sqlite.backup(backup)
        office.hear(*hill.say(3, 4, 5))
        backup.backup(hill.store.db.sqlite)
    six, _, eight = hill.say(6, 7, 8)
    office.hear(six, eight)
    assert (office.means(), office.holes()) == ([1, 2, 3, 4, 5, 6, 8], [(3, 4)])


def test_a_station_with_a_new_store_is_asked_for_its_start(tmp_path, office, hill):
    office.hear(*hill.hello, *hill.say(1, 2, 3))
    shutil.rmtree(hill.station.storage.path)
    office.hear(Voice(tmp_path).say(4, 5)[1])
    assert office.holes() == [(0, 1)]


@pytest.mark.parametrize("loss", ["deleted", "overwritten", "repaired"])
def test_what_the_office_itself_has_lost_is_asked_for_again(office, hill, loss):
    office.hear(*hill.hello, *hill.say(1, 2))
    store = office.data / "hill" / "records.sqlite"
    if loss == "deleted":
        shutil.rmtree(store.parent)
    elif loss == "overwritten":
        store.write_bytes(b"no database" * 1000)
    else:
        with sqlite3.connect(store) as damaging:
            damaging.execute("UPDATE records SET body = x'00' WHERE position = 1")
        damaging.close()
        subprocess.run([*DAQD, "verify", office.file(), "--repair"], capture_output=True)
    office.hear(*hill.say(3))
    assert office.holes() == [(0, 3)]
    office.hear(hill.meta, *hill.said(again=True))
    office.restart()
    assert (office.means(), office.holes()) == ([1, 2, 3], [])
    assert list(load_station(office.file()).channels) == ["ws", "t"]


def test_what_cannot_be_stored_is_not_acknowledged_and_holds_up_no_other(tmp_path, office, hill, monkeypatch):
    monkeypatch.setattr(fleet, "RETRY", 0)
    (office.data / "hill").write_text("in the folder's way")
    dale = Voice(tmp_path, "dale")
    assert office.hear(*hill.say(1), *dale.say(1)) == ["daqd/dale/table/min1"]
    assert office.hear(*hill.say(2)) == []
    assert office.row()["problems"][0].startswith("cannot store")
    monkeypatch.setattr(fleet, "MOST_HELD", 0)
    assert (office.hear(*hill.say(3)), office.outcome.dropped) == ([], False)

    (office.data / "hill").unlink()
    assert (office.hear(), office.outcome.dropped) == (["daqd/hill/table/min1"] * 2, True)
    assert office.means() == [1, 2]
    assert "cannot store" not in str(office.row()["problems"])


def test_old_records_are_sealed(office, hill, monkeypatch):
    monkeypatch.setattr(fleet, "FIRST_SEAL", 0)
    monkeypatch.setattr("daqd.store.sealing.BLOCK_RECORDS", 32)
    office.hear(*hill.hello, *hill.say(*range(60)))
    office.collector.fleet.do_chores(office.now)
    with StoreReader(office.data / "hill") as store:
        assert store.db.value("SELECT count(*) FROM blocks") == 1
    assert office.means() == list(range(60))


def test_collectors_share_the_stations_by_pattern(tmp_path):
    voices = [Voice(tmp_path, name) for name in ("north-1", "north-2", "south-1")]
    office = Office(tmp_path, stations=["north-*"])
    assert len(office.hear(*(one.meta for one in voices))) == 3
    assert (list(office.collector.fleet.masts), office.collector.fleet.bad) == (["north-1", "north-2"], 0)


def test_only_a_retained_status_or_a_live_message_shows_a_station_online(tmp_path, office, hill):
    others = [(f"daqd/m{number}/status", b"online") for number in range(500)]
    dale = Voice(tmp_path, "dale")
    office.hear(hill.hello[0], *others, hill.meta, dale.meta, retained=True)
    assert (office.row()["online"], office.row("dale")["online"]) == (True, False)
    office.hear(*dale.say(1))
    assert office.row("dale")["online"]


def test_the_calendar_has_each_days_share(office, hill):
    def quarter_hours(day, count, coverage):
        for number in range(1, count + 1):
            end = NOON - 12 * HOUR + day * DAY + number * 15 * MINUTE
            values = {name: {"mean": 5.0, "coverage": coverage, "flags": []} for name in ("ws", "t")}
            yield replace(hill.record(0), table="q", start=end - 15 * MINUTE, end=end, values=values)

    hill = Voice(hill.path.parents[1], station=STATION + "tables: {min1: {every: 1m}, q: {every: 15m}}")
    records = [*quarter_hours(-4, 96, 1.0), *quarter_hours(-3, 48, 1.0), *quarter_hours(-1, 96, 0.25)]
    office.hear(*hill.hello, *hill.say(*records, *quarter_hours(0, 48, 1.0), 14))
    while office.collector.fleet.masts["hill"].state.uncounted:
        office.collector.fleet.do_chores(office.now)
    assert office.row()["coverage"] == [None] * 30 + [1, 0.5, 0, 0.25, 1]


def test_a_record_from_a_clock_that_was_ahead_hides_no_later_one(office, hill):
    office.hear(*hill.hello, *hill.say(600, 50))
    assert office.row()["wind"]["speed"] == 50


def test_a_station_that_is_connected_and_sends_no_records_is_not_ok(office, hill):
    office.hear(*hill.hello, *hill.say(29))
    assert office.row()["state"] == "ok"
    office.now += MINUTE
    assert office.row()["problems"] == ["it is connected, but its newest record is old"]
