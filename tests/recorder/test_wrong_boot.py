"""A run that begins under a wrong clock, against a twin whose clock is right throughout."""

import shutil

import pytest

from daqd.history import open_records
from daqd.history.reprocess import Reprocessing
from daqd.history.samples import read_samples
from daqd.measurements.records import Record
from daqd.recorder.timekeeper import Timekeeper
from daqd.store.writer import StoreWriter
from daqd.times import HOUR, MINUTE, SECOND, parse_time
from tests.support.commands import command
from tests.support.recorder import STATION, Bench

START = parse_time("2026-06-01T23:00Z")
BOOT = START + 25 * MINUTE
TEXT = (
    STATION
    + """
tables: {min1: {every: 1m}, min10: {every: 10m}, run: {every: 10m, window: 30m}, day: {every: 1d}}
outputs:
  broker: {type: mqtt, url: "mqtt://127.0.0.1:1", tables: [min10]}
  files: {type: files, path: out}
"""
)
ERRORS = {
    "1970": -BOOT,
    "the last saved time": -10 * MINUTE - 7 * SECOND,
    "within the last run": -22 * MINUTE,
    "a little fast": 4 * MINUTE,
    "hours fast": 2 * HOUR,
}


class Field(Bench):
    """Logs for 15 minutes and is off for 10. Each value is the true time, so a misplaced one shows."""

    def __init__(self, folder, error, earlier_run=True, synced_before=True):
        folder.mkdir(exist_ok=True)
        super().__init__(folder, TEXT, start="2026-06-01T23:00Z")
        self.clock.is_synced = synced_before
        if earlier_run:
            self.start().run(15)
            self.crash()
        self.clock.run(BOOT - self.clock.now())
        self.clock.jump(error)
        self.clock.is_synced = not error
        self.start()

    def run(self, minutes):
        self.log(minutes * MINUTE, lambda _: float(self.clock.elapsed // SECOND), ticks_apart=30)
        return self

    def set_clock(self, error=0, synced=True):
        self.clock.offset, self.clock.is_synced = START + error, synced
        return self

    def measured(self):
        return measured(record for table in self.station.tables for record in self.records(table))

    def flagged(self, flag):
        return [(r.end - START) // MINUTE for r in self.records("min10") if flag in r.values["x"]["flags"]]

    def reprocess(self, since=None, until=None):
        with Reprocessing(self.station, since, until) as work:
            notes = work.compute()
            work.apply()
        return bool(work.changes), "\n".join(notes)


def measured(records):
    return {(r.table, r.end): (r.values["x"]["n"], r.values["x"]["mean"]) for r in records}


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    return Field(tmp_path_factory.mktemp("twin"), 0).run(50).measured()


@pytest.fixture
def uncorrected(monkeypatch):
    """The daemon leaves a wrong boot alone, as the first release did."""
    monkeypatch.setattr("daqd.recorder.timekeeper.wrong_boots", lambda *_: [])
    monkeypatch.setattr("daqd.recorder.engine_runner.wrong_boots", lambda *_: [])


@pytest.mark.parametrize("error", ERRORS.values(), ids=ERRORS)
def test_live_and_reprocess_and_replay_give_the_records_of_a_right_clock(tmp_path, truth, error):
    field = Field(tmp_path, error).run(20).set_clock().run(30)
    assert field.measured() == truth
    assert field.flagged("clock_corrected") == [30, 40, 50]
    assert field.flagged("clock_unsynced") == field.flagged("clock_step") == []
    assert measured(item for item in field.published() if isinstance(item, Record)) == truth
    assert len(field.events("clock_corrected")) == 1
    assert not field.recorder.runner.timekeeper.health()["problem"]
    assert not field.reprocess()[0]
    with open_records(field.station, [str(field.folder / "raw")]) as source:
        assert list(source.records("min10"))[:-1] == field.records("min10")
    (samples,) = read_samples(field.station, None, ["x"], BOOT, BOOT + MINUTE)
    assert samples.values[:, 0].tolist() == ((samples.times - START) // SECOND).tolist() != []


@pytest.mark.parametrize("error", ERRORS.values(), ids=ERRORS)
def test_reprocess_corrects_what_the_daemon_left(tmp_path, truth, uncorrected, error):
    field = Field(tmp_path, error).run(20).set_clock().run(30)
    field.crash()
    assert field.measured() != truth
    assert "the clock was wrong from 2026-06-01T23:25:00Z" in field.reprocess()[1]
    assert field.measured() == truth
    assert field.flagged("clock_corrected") == [30, 40, 50]
    assert not field.reprocess()[0]


def test_a_part_of_the_run_withdraws_nothing(tmp_path, uncorrected):
    field = Field(tmp_path, -BOOT).run(20).set_clock().run(1)
    assert "reprocess all of this" in field.reprocess(BOOT + 10 * MINUTE)[1]
    assert field.records("min1")[0].end == MINUTE


def test_it_says_what_each_output_has(tmp_path):
    field = Field(tmp_path, -BOOT).run(15)
    field.committer.acknowledge("broker", field.committer.store.last_position())
    field.run(5).set_clock().run(1)
    (event,) = field.events("clock_corrected")
    assert "broker has at least 1, which daqd cannot" in event.message and "files" not in event.message
    assert "end from 1970-01-01T00:01:00Z to 1970-01-02T00:00:00Z" in event.message


def test_so_does_the_command(tmp_path, uncorrected):
    field = Field(tmp_path, -BOOT).run(5)
    field.committer.acknowledge("files", field.committer.store.last_position())
    field.run(2).set_clock().run(1).stop()
    assert "files may have 5," in command("reprocess", tmp_path / "station.yaml", "--dry-run")


def test_the_first_run_of_all(tmp_path):
    field = Field(tmp_path / "a", -BOOT, earlier_run=False).run(20).set_clock().run(5)
    assert field.measured() == Field(tmp_path / "b", 0, earlier_run=False).run(25).measured()


@pytest.mark.parametrize("error", [-22 * MINUTE, 2 * HOUR])
def test_the_kernel_may_say_so_late_and_the_last_run_be_unsynchronised(tmp_path, truth, error):
    field = Field(tmp_path, error, synced_before=False).run(20).set_clock(synced=False).run(5)
    assert not field.events("clock_corrected")
    assert field.set_clock().run(25).measured() == truth


def test_a_clock_that_is_set_by_hand_and_later_by_the_network(tmp_path, truth):
    field = Field(tmp_path, -BOOT).run(10).set_clock(3 * MINUTE, synced=False).run(10)
    assert field.flagged("clock_corrected") == [30, 40] == field.flagged("clock_unsynced")
    assert field.set_clock().run(30).measured() == truth
    assert field.flagged("clock_unsynced") == []


def test_a_crash_just_after_the_step_leaves_it_to_the_next_start(tmp_path, truth, monkeypatch):
    field = Field(tmp_path, -BOOT).run(20).set_clock()
    with monkeypatch.context() as patch:
        patch.setattr(Timekeeper, "correct", lambda _: False)
        patch.setattr("daqd.recorder.committer.Committer.commit", lambda _: None)
        field.tick()
    field.crash()
    assert field.start().run(30).measured() == truth


def test_a_lost_store_is_filled_at_the_true_times(tmp_path, truth):
    field = Field(tmp_path, -BOOT).run(20).set_clock().run(30)
    field.stop()
    shutil.move(field.folder / "records.sqlite", tmp_path)
    for leftover in field.folder.glob("records.sqlite-*"):
        leftover.unlink()
    field.reprocess()
    assert field.measured() == truth


def test_imported_values_outlive_the_false_record_that_held_them(tmp_path):
    field = Field(tmp_path, 2 * HOUR).run(20)
    false = field.records("min10")[-1]
    logged = {"mean": 5.0, "n": 1, "flags": []}
    with StoreWriter(field.folder) as store:
        store.add([Record("min10", false.start, false.end, false.values | {"y": logged}, false.layout)])
    assert field.set_clock().run(1).records("min10")[-1].values == {"y": logged}


@pytest.mark.parametrize("case", ["reboot", "sleep", "never synchronised", "was synchronised", "drift"])
def test_nothing_is_moved_where_the_error_cannot_be_known(tmp_path, case):
    field = Field(tmp_path, -3 * SECOND if case == "drift" else -5 * MINUTE).run(5)
    if case == "reboot":
        field.crash()
        field.set_clock().start()
    elif case == "sleep":
        field.clock.slept = lambda: 1e9
    elif case == "was synchronised":
        field.clock.is_synced = True
        field.run(1)
    elif case == "drift":
        for _ in range(6):
            field.clock.run(HOUR)
            field.tick()
    field.set_clock(synced=case != "never synchronised").run(2)
    field.reprocess()
    assert field.events("clock_corrected") == field.flagged("clock_corrected") == []
    assert any("clock_unsynced" in flags for flags in field.summary("min1", "flags"))
