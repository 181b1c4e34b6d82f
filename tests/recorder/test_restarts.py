import os

import pytest

from daqd.engine.engine import Engine
from daqd.measurements.records import Record
from daqd.recorder.engine_runner import EngineRunner
from daqd.store.archive import archive_files
from daqd.store.writer import StoreWriter
from daqd.times import DAY, HOUR, MINUTE, SECOND
from tests.support.files import make_station
from tests.support.recorder import STATION, Bench


def wavy(time):
    return time // SECOND % 97 / 4


def test_crashes_change_no_record(tmp_path_factory):
    steady, shaken = (Bench(tmp_path_factory.mktemp("run"), start="2026-06-01T22:40Z").start() for _ in "ab")
    for minutes in (7, 31, 0, 41, 3, 15):
        for bench in (steady, shaken):
            bench.log(minutes * MINUTE + 20 * SECOND, wavy)
        shaken.crash()
        shaken.start()
    for table in ("min1", "min10", "run30", "day"):
        assert shaken.summary(table) == steady.summary(table)
        assert shaken.summary(table, "std") == pytest.approx(steady.summary(table, "std"))
    assert steady.summary("day") == [80 * 6]
    published = [(item.table, item.end) for item in shaken.published() if isinstance(item, Record)]
    assert len(published) == len(set(published)) == 99 + 9 + 99 + 1


def test_records_that_fell_due_while_it_was_down_are_made(tmp_path):
    bench = Bench(tmp_path).start()
    bench.log(30 * SECOND)
    bench.crash()
    bench.clock.run(40 * DAY)
    bench.start()
    assert [bench.summary(table) for table in ("min1", "min10", "day")] == [[3], [3], [3]]
    assert bench.summary("run30") == [3] * 30


def test_a_torn_tail_is_skipped_and_reported_once(tmp_path):
    bench = Bench(tmp_path).start()
    bench.log(30 * SECOND, lambda time: 12.5)
    bench.crash()
    path = archive_files(bench.folder)[-1].path
    os.truncate(path, path.stat().st_size - 5)
    for _ in range(2):
        bench.start().log(30 * SECOND, lambda time: 12.5)
        bench.stop()
    assert (bench.summary("min1"), bench.summary("min1", "min")) == ([5], [12.5])
    assert [event.message for event in bench.events("archive_damaged")] == [
        f"{path}:6: skipped a torn last line"
    ]


@pytest.mark.parametrize("offset", [0, 4096, 8192])
def test_a_damaged_store_is_set_aside_and_its_records_made_again(tmp_path, offset):
    bench = Bench(tmp_path).start()
    bench.log(5 * MINUTE, wavy)
    bench.stop()
    before = bench.records("min1")
    with (bench.folder / "records.sqlite").open("r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 4096)
    damaged = (bench.folder / "records.sqlite").read_bytes()
    bench.start().log(MINUTE)
    assert bench.records("min1")[:-1] == before and len(before) == 5
    assert [path.read_bytes() for path in bench.folder.glob("damaged-*.sqlite")] == [damaged]
    assert len(bench.events("store_damaged")) == 1


def test_damage_met_while_running_restarts_the_outputs_on_a_new_store(tmp_path):
    bench = Bench(tmp_path, STATION + "outputs: {broker: {type: mqtt, url: 'mqtt://127.0.0.1:1'}}").start()
    bench.log(5 * MINUTE)
    bench.committer.acknowledge("broker", 9)
    with StoreWriter(bench.folder) as other:
        other.db.rows("PRAGMA wal_checkpoint(TRUNCATE)")
        with other.path.open("r+b") as file:
            file.seek(4096)
            file.write(b"\xff" * 8192)
    bench.log(2 * MINUTE)
    assert bench.summary("min1") == [6] * 7
    assert len(bench.events("store_damaged")) == 1
    assert bench.rewinds == [{"broker": 0}]


def test_a_reload_rebuilds_the_open_windows_under_the_new_settings(tmp_path):
    bench = Bench(tmp_path).start()
    bench.log(15 * MINUTE)
    doubled = make_station(tmp_path, STATION.replace("box.x", "box.x, calibration: {slope: 2}"))
    bench.recorder.reload(doubled)
    bench.log(5 * MINUTE, ticks_apart=1)
    assert (bench.summary("min10"), bench.summary("min10", "mean")) == ([60, 60], [1, 2])
    assert bench.summary("min1", "mean") == [1] * 15 + [2] * 5
    for record, station in zip(bench.records("min10"), (bench.station, doubled), strict=True):
        assert bench.committer.store.recipe(record.layout.settings) == station.recipe()


def test_imported_records_from_the_future_do_not_hold_up_logging(tmp_path):
    bench = Bench(tmp_path).start()
    bench.log(MINUTE)
    bench.stop()
    (first,) = bench.records("min1")
    with StoreWriter(bench.folder) as store:
        store.add([Record("min1", first.start + HOUR, first.end + HOUR, first.values, first.layout)])
    bench.start().log(MINUTE)
    assert [record.end - first.end for record in bench.records("min1")] == [0, MINUTE, HOUR]


def test_a_failing_engine_stops_neither_the_archive_nor_later_records(tmp_path, monkeypatch):
    bench = Bench(tmp_path).start()
    with monkeypatch.context() as patch:
        patch.setattr(Engine, "advance", lambda *_: 1 / 0)
        bench.log(MINUTE, lambda time: 77.0)
        assert "ZeroDivisionError" in bench.recorder.health()["problem"]
    bench.log(MINUTE)
    assert archive_files(bench.folder)[-1].path.read_text().count("77.0") == 6
    assert bench.events("engine_failed") and not bench.recorder.health()["problem"]
    assert bench.summary("min1", "mean") == [1]


def test_live_values_flow_during_a_rebuild_and_each_comes_once(tmp_path, monkeypatch):
    bench = Bench(tmp_path).start()
    bench.log(30 * SECOND)
    bench.crash()
    bench.live, bench.every = [], 0
    with monkeypatch.context() as patch:
        patch.setattr(EngineRunner, "catch_up", lambda *_: None)
        patch.setattr(bench, "tick", lambda: bench.recorder.tick())
        bench.start().log(40 * SECOND, lambda time: 2.0)
        assert [sample.value for sample in bench.live] == [2] * 4 and not bench.records("min1")
    bench.log(10 * SECOND, lambda time: 3.0)
    bench.log(10 * SECOND, lambda time: 4.0)
    assert [sample.value for sample in bench.live] == [2, 2, 2, 2, 3, 4]
    assert bench.summary("min1", "mean") == [1.5]
    assert bench.recorder.runner.counts["box"].good == 6
