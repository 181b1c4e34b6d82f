import pytest

from daqd.measurements.readings import ClockStep, Reading
from daqd.measurements.records import Record
from daqd.times import DAY, HOUR, MINUTE, SECOND, parse_time
from tests.support.archive import read_archive
from tests.support.recorder import STATION, Bench

START = parse_time("2026-06-01T23:00Z")
MIDNIGHT = START + HOUR


@pytest.fixture
def bench(tmp_path):
    """Has logged the value 1 from 23:00 to 23:35, under a synchronised clock."""
    bench = Bench(tmp_path, start="2026-06-01T23:00Z").start()
    bench.log(35 * MINUTE)
    return bench


def minutes(bench, since=START):
    """The mean of each minute, by how many minutes after the start it ends."""
    return {
        (record.end - START) // MINUTE: record.values["x"]["mean"]
        for record in bench.records("min1")
        if record.end > since
    }


def two(time):
    return 2.0


def test_a_step_forward_makes_no_empty_records(bench):
    bench.clock.jump(400 * DAY)
    bench.log(2 * MINUTE)
    assert len(bench.records("min1")) == 37
    assert "clock_step" in bench.records("min1")[-2].values["x"]["flags"]
    (event,) = bench.events("clock_step")
    assert event.details["seconds"] == pytest.approx(400 * 86400)


def test_a_small_step_back_reopens_nothing(bench):
    bench.clock.jump(-2 * MINUTE)
    bench.log(4 * MINUTE, two)
    assert minutes(bench) == dict.fromkeys(range(1, 36), 1) | {36: 2, 37: 2}
    archived = [entry for batch in read_archive(bench.folder) for entry in batch]
    assert sum(isinstance(entry, Reading) for entry in archived) == 39 * 6


@pytest.mark.parametrize("restart", [False, True])
def test_a_false_future_is_kept_aside_and_logging_goes_on(bench, restart):
    if restart:
        bench.crash()
    bench.clock.jump(-30 * MINUTE)
    if restart:
        bench.start()
    bench.log(2 * MINUTE, two)
    bench.crash()
    bench.start().log(MINUTE, two)
    assert minutes(bench) == dict.fromkeys(range(1, 6), 1) | {6: 2, 7: 2, 8: 2}
    assert [
        record.values["x"]["mean"] for record in bench.committer.store.versions("min1", START + 6 * MINUTE)
    ] == [1, 2]
    assert len(bench.committer.store.versions("min1", START + 30 * MINUTE)) == 1
    assert len(bench.events("records_set_aside")) == len(bench.events("clock_step")) == 1


def test_a_step_forward_again_restores_and_republishes_what_was_kept_aside(bench):
    bench.clock.jump(-30 * MINUTE)
    bench.log(2 * MINUTE, two)
    position = bench.committer.store.last_position()
    bench.clock.jump(30 * MINUTE)
    bench.log(MINUTE)
    assert minutes(bench) == dict.fromkeys([*range(1, 36), 38], 1)
    again = [item for item in bench.published(position) if isinstance(item, Record) and item.table == "min1"]
    assert [((item.end - START) // MINUTE, item.values["x"]["mean"]) for item in again] == [
        (6, 1),
        (7, 1),
        (38, 1),
    ]


@pytest.mark.parametrize("back", [START + 35 * MINUTE, 30 * MINUTE], ids=["1970", "half an hour slow"])
def test_a_boot_with_an_unset_clock_hides_nothing_and_the_day_comes_out_whole(bench, back):
    bench.crash()
    bench.clock.is_synced = False
    bench.clock.jump(-back)
    bench.start().log(2 * MINUTE, two)
    bench.crash()
    bench.start().log(MINUTE, two)
    assert minutes(bench) == dict.fromkeys(range(1, 36), 1)
    assert "behind the stored records" in bench.recorder.runner.timekeeper.health()["problem"]

    bench.clock.jump(back)
    bench.clock.is_synced = True
    bench.log(23 * MINUTE)
    assert minutes(bench) == dict.fromkeys([*range(1, 36), *range(39, 62)], 1) | {38: 2}  # the last run's
    day = next(record for record in bench.records("day") if record.end == MIDNIGHT).values["x"]
    assert (day["n"], day["max"]) == ((35 + 1 + 22) * 6, 2)
    assert "clock_corrected" in day["flags"]
    assert not bench.recorder.runner.timekeeper.health()["problem"]
    archived = [entry for batch in read_archive(bench.folder, START) for entry in batch]
    assert not any(isinstance(entry, Reading) and entry.exchanges[0][1] == b"2.0\n" for entry in archived)


def test_records_made_in_1970_are_kept_and_flagged(tmp_path):
    bench = Bench(tmp_path, start="1970-01-01T00:00Z")
    bench.clock.is_synced = False
    bench.start().log(MINUTE)
    bench.stop()
    bench.clock.jump(START)
    bench.start().clock.is_synced = True
    bench.log(3 * MINUTE)
    flags = bench.summary("min1", "flags")
    assert len(flags) == 4 and "clock_unsynced" in flags[0] and flags[-1] == []
    assert [len(bench.events(kind)) for kind in ("clock_unsynced", "clock_synced")] == [2, 1]


def test_a_step_while_it_was_down_is_in_the_archive(bench):
    bench.stop()
    bench.clock.jump(-20 * SECOND)
    bench.start()
    (step,) = [
        entry for batch in read_archive(bench.folder) for entry in batch if isinstance(entry, ClockStep)
    ]
    assert step.before - step.time == pytest.approx(20 * SECOND, abs=SECOND)


@pytest.mark.parametrize(("midnight", "hours"), [("2026-03-28T23:00Z", 23), ("2026-10-24T22:00Z", 25)])
def test_a_day_when_summer_time_changes_is_whole_across_a_crash(tmp_path, midnight, hours):
    text = STATION.replace("id: hill", "id: hill, timezone: Europe/Ljubljana") + "tables: {day: {every: 1d}}"
    bench = Bench(tmp_path, text, start=midnight).start()
    for hour in range(hours):
        bench.log(10 * SECOND)
        bench.clock.run(HOUR - 20 * SECOND)
        if hour == hours - 1:
            bench.crash()
            bench.start()
        bench.log(10 * SECOND)
    (day,) = bench.records("day")
    assert (day.start, day.end - day.start) == (parse_time(midnight), hours * HOUR)
    assert day.values["x"]["n"] == 2 * hours
