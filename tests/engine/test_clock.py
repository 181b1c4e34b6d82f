from daqd.engine.engine import Engine
from daqd.measurements.readings import ClockStep, Mark
from daqd.times import DAY, MINUTE, SECOND
from tests.support.engine import START, box_station, replay, series

CHANNEL = "x: {from: box.a}"


def summary(records):
    return [
        ((record.end - START) // MINUTE, record.values["x"]["n"], record.values["x"]["flags"])
        for record in records
    ]


def step(before, after):
    return ClockStep(START + round(after * SECOND), START + round(before * SECOND))


def test_a_record_is_made_when_it_is_due_with_no_further_reading(tmp_path):
    station = box_station(tmp_path, CHANNEL)
    engine = Engine(station)
    engine.feed(series(station, [1] * 60))
    assert engine.advance(START + MINUTE - 1).records == []
    assert engine.next_due == START + MINUTE
    assert summary(engine.advance(START + MINUTE).records) == [(1, 60, [])]


def test_a_step_forward_makes_no_empty_records(tmp_path):
    station = box_station(tmp_path, CHANNEL)
    year = 365 * DAY // SECOND
    entries = [*series(station, [1] * 60), step(59.5, year), *series(station, [1] * 120, first=year)]
    minutes = year // 60
    expected = [(1, 60, ["clock_step"]), (minutes + 1, 60, ["clock_step"]), (minutes + 2, 60, [])]
    assert summary(replay(station, entries).records) == expected


def test_a_small_step_back_reopens_no_window(tmp_path):
    station = box_station(tmp_path, CHANNEL)
    engine = Engine(station)
    engine.feed(series(station, [1] * 70))
    records = engine.advance(START + 70 * SECOND).records
    engine.feed([step(70, 40), *series(station, [1] * 140, first=40)])
    assert summary(records + engine.finish().records) == [(1, 60, []), (2, 70, ["clock_step"]), (3, 60, [])]
    assert engine.counts["box"].late == 20


def test_logging_goes_on_after_a_large_step_back(tmp_path):
    station = box_station(tmp_path, CHANNEL)
    entries = [*series(station, [1] * 60, first=7200), step(7259.5, 0), *series(station, [1] * 120)]
    assert [row[:2] for row in summary(replay(station, entries).records)] == [(121, 60), (1, 60), (2, 60)]


def test_records_are_flagged_while_the_clock_is_unsynchronised(tmp_path):
    station = box_station(tmp_path, CHANNEL)
    synced = Mark(START + 70 * SECOND, "synced")
    entries = [
        Mark(START, "unsynced"),
        *series(station, [1] * 70),
        synced,
        *series(station, [1] * 110, first=70),
    ]
    assert [row[2] for row in summary(replay(station, entries).records)] == [["clock_unsynced"]] * 2 + [[]]
