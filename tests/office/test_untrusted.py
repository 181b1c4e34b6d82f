"""Whatever comes off the broker is counted if bad, and harms no station."""

import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daqd.measurements.records import Event
from daqd.office import station_file
from daqd.office.mast import Mast
from daqd.station.load import load_station
from tests.support.office import Office, Voice, exported
from tests.support.outputs import NOON, STATION


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path, max_stations=2)


@pytest.fixture
def hill(tmp_path):
    return Voice(tmp_path)


def changed(message, *path, to):
    body = inner = json.loads(message.payload)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = copy.deepcopy(to)
    return message.topic, json.dumps(body).encode()


def test_an_id_never_leaves_the_storage_folder(tmp_path, office, hill):
    before = set(tmp_path.rglob("*"))
    names = ["..", ".", "", ".hidden", "a b", "a\\b", "hill\n", "é", "x" * 65, "collector.json", "-rf"]
    assert len(office.hear(*((f"daqd/{name}/meta", hill.meta.payload) for name in names))) == len(names)
    assert set(tmp_path.rglob("*")) == before
    assert office.collector.fleet.bad == len(names)


def test_bad_messages_are_counted_and_the_good_between_them_are_stored(office, hill):
    first, good, last = hill.say(1, 2, 3)
    bad = [
        (good.topic, b"\xff not JSON"),
        (good.topic, b"[" * 100_000),
        (good.topic, good.payload + b" " * 600_000),
        (good.topic, good.payload.replace(b"20.5", b"1e999")),
        ("daqd/hill/table/other", good.payload),
        ("daqd/hill/status", b"maybe"),
        ("daqd/hill/health", b'{"health": {"problems": 5}}'),
        ("daqd/hill/resent/done", b'{"store": "a", "spans": [[-1, 5]]}'),
        changed(good, "end", to="2026-06-01T11:00:00Z"),
        changed(good, "end", to="9999-12-31T00:00:00Z"),
        changed(good, "values", "ws", "mean", to="5"),
        changed(good, "values", "ws", "n", to=-1),
        changed(good, "values", "ws", "n", to=1e30),
        changed(good, "values", "ws", "flags", to=["=1+1"]),
        changed(good, "values", "ws", "flags", to=3),
        changed(good, "values", "a,b", to={"flags": []}),
        changed(hill.meta, "tables", "min1", "every", to=0),
    ]
    assert len(office.hear(*hill.hello, first, *bad, last)) == len(bad) + 4
    assert (office.means(), office.row()["bad_messages"]) == ([1, 3], len(bad))


def test_a_failure_that_nobody_foresaw_costs_one_message(office, hill, monkeypatch):
    def note_serial(self, state, record, *_):
        assert record.values["ws"]["mean"] != 2

    monkeypatch.setattr(Mast, "_note_serial", note_serial)
    assert len(office.hear(*hill.hello, *hill.say(1, 2, 3))) == 5
    assert (office.means(), office.row()["bad_messages"]) == ([1, 3], 1)


def test_only_a_good_message_makes_a_station_and_only_so_many(tmp_path, office, hill):
    office.hear(("daqd/a/meta", b"{}"), ("daqd/b/status", b"online"), ("daqd/c/table/t", b"5"))
    office.hear(*(Voice(tmp_path, name).meta for name in ("hill", "dale", "moor")), *hill.say(1))
    assert sorted(path.parent.name for path in office.data.glob("*/station.yaml")) == ["dale", "hill"]
    assert "moor is not collected" in office.collector.problems()["stations"]
    assert office.means() == [1]


def test_text_stays_text_in_the_station_file(office, hill, monkeypatch):
    monkeypatch.setenv("SECRET", "s3cret")
    office.hear(changed(hill.meta, "name", to="${SECRET}\noutputs: {x: 1}"))
    station = load_station(office.file())
    assert (station.site.name, station.outputs) == ("$ {SECRET} outputs: {x: 1}", {})


def test_settings_that_this_daqd_does_not_know_cost_only_themselves(office, hill):
    meta = json.loads(hill.meta.payload)
    meta["timezone"] = "Moon/Tycho"
    meta["channels"]["ws"]["settings"] |= {"boom": "north", "calibration": {"certificate": "cup.json"}}
    meta["channels"]["t"]["quantity"] = "salinity"
    meta["derived"]["new"] = {"type": "unheard", "table": "min1", "height": 1, "fields": [], "settings": {}}
    office.hear((hill.meta.topic, json.dumps(meta).encode()))
    station = load_station(office.data / "hill" / station_file.NAME)
    assert {name: one.quantity for name, one in station.channels.items()} == {
        "ws": "wind_speed",
        "t": "other",
    }
    assert (station.channels["ws"].height.at(NOON), station.derived) == (10, {})


def _paths(value, path=()):
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield (*path, key)
        yield from _paths(inner, (*path, key))


def test_any_value_in_any_place_leaves_a_station_that_can_be_shown_and_exported(tmp_path, office):
    hill = Voice(
        tmp_path, station=STATION + "derived: {gale: {type: alarm, table: min1, value: ws.mean, above: 9}}"
    )
    alarm = Event(NOON, "warning", "alarm_raised", "gale", "much wind", {"value": 3})
    good = [hill.meta, *hill.say(1, alarm), hill.report_health("box: silent", box={"problem": "silent"})]
    places = [(one, path) for one in good for path in _paths(json.loads(one.payload))]
    odd = [None, True, -1, 0, 2**70, 1e300, "", "x", "<b>\n\x1b", "${HOME}", [], ["x"], [[1]], {}, {"<<": {}}]

    @settings(max_examples=30)
    @given(st.sampled_from(places), st.sampled_from(odd))
    def check(place, value):
        assert len(office.hear(*good, changed(place[0], *place[1], to=value))) == len(good) + 1
        office.collector.fleet.do_chores(office.now)
        assert "Error(" not in (office.row()["last_bad_message"] or "")
        assert "\n" not in "".join(office.row()["problems"])
        assert "2026-06-01T12:01:00" in exported(office.file(), "min1")

    check()
