"""Several files and loggers, and the merging of their statistics. The data are made up."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daqd.errors import InputError
from daqd.history import open_records
from daqd.times import MINUTE, SECOND, format_time, parse_time
from tests.support.files import make_station

START = parse_time("2026-03-01")


def rows(numbers, header="Time,Speed,Temp", step=10 * MINUTE):
    return f"{header}\n" + "".join(f"{format_time(START + n * step)},{n % 17 + 1},{n % 5}\n" for n in numbers)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 20)), min_size=1, max_size=4), st.integers())
def test_order_and_overlap_make_no_difference(replay, monkeypatch, stretches, seed):
    parts = [list(range(first, first + length)) for first, length in stretches]
    whole = replay(rows(sorted(set().union(*parts))))
    random.Random(seed).shuffle(parts[0])
    with monkeypatch.context() as patch:
        patch.setattr("daqd.readers.text.file._CHUNK", 200)
        assert replay(*map(rows, parts)) == whole


def test_where_files_disagree_the_later_download_wins_in_any_order(replay, caplog):
    early, late = rows(range(3)), rows(range(2, 5)).replace(",3,2\n", ",9,\n")
    for files in ((early, late), (late, early)):
        values = replay(*files)[2].values
        assert (values["ws"]["mean"], values["t"]["mean"]) == (9, 2)
    assert "file0.txt: skipped 1 row(s) that a later row gives the same time" in caplog.messages[0]
    assert "first on line 4" in caplog.messages[0]


def test_a_column_that_only_some_files_have(replay, caplog):
    records = replay(rows([0], "Time,Speed,Other"), rows([1]))
    assert [record.values["t"].get("mean") for record in records] == [None, 1]
    assert "no column 'Temp' (1 of 2 files)" in caplog.text


def test_rows_whose_stamps_lost_their_seconds_all_count(replay):
    text = "Time,Speed,Temp\n" + "".join(f"2026-03-01 00:0{n // 2},{n // 4},0\n" for n in range(20))
    (record,) = replay(text, text, instrument="")
    assert (record.values["ws"]["n"], record.values["ws"]["coverage"]) == (20, 1)


@pytest.mark.parametrize(("stamp", "start"), [("start", START), ("end", START - 10 * MINUTE)])
def test_stamp_places_the_row(replay, stamp, start):
    assert replay(rows([0]), instrument=f"every: 10m, stamp: {stamp}")[0].start == start


def test_settings_that_the_file_contradicts_are_pointed_out(replay, caplog):
    replay(rows(range(12), "Start,Speed [km/h],Temp [Deg F]"), instrument="every: 1m, stamp: end")
    for expected in ("set unit: km/h", "set unit: degF", "10m apart, but 'every' is 1m", "mark the start"):
        assert expected in caplog.text


def test_files_that_stamp_different_ends_are_refused(replay):
    with pytest.raises(InputError, match="one at a time"):
        replay(rows([0], "Start,Speed,Temp"), rows([2], "End,Speed,Temp"), instrument="every: 10m")


def test_a_loggers_statistics_merge_into_those_of_its_samples(replay):
    samples = np.random.default_rng(1).gamma(9, 1, (144, 600)) + np.linspace(0, 5, 144)[:, None]
    text = "Time,Avg,Std,Max\n" + "".join(
        f"{format_time(START + (n + 1) * 10 * MINUTE)},{one.mean()},{one.std()},{one.max()}\n"
        for n, one in enumerate(samples)
    )
    station = """
    station: {id: x}
    instruments:
      logger: {driver: file, every: 10m, stamp: end}
    channels:
      ws: {from: logger.Avg, std: logger.Std, max: logger.Max, quantity: wind_speed}
    """
    (day,) = replay(text, station=station, table="day")
    found = [day.values["ws"][field] for field in ("mean", "std", "max", "coverage")]
    assert found == pytest.approx([samples.mean(), samples.std(), samples.max(), 1])
    first = replay(text, station=station)[0].values["ws"]
    assert first["ti"] == pytest.approx(samples[0].std() / samples[0].mean())


def test_unsynchronised_loggers_meet_on_one_grid(tmp_path):
    station = """
    station: {id: x}
    instruments:
      fast: {driver: file, every: 10s, clock_offset: -40s, grid: 10s}
      vane: {driver: file, every: 10s, grid: 10s}
    channels:
      ramp: {from: fast.v}
      wd: {from: vane.v, quantity: wind_direction}
    tables:
      grid: {every: 10s}
    """
    files = {"fast": {43: 3, 53: 13, 63: 23, 143: 103, 153: 113}, "vane": {5: 350, 15: 20, 25: 40}}
    for name, values in files.items():
        lines = (f"{format_time(START + second * SECOND)},{value}\n" for second, value in values.items())
        (tmp_path / name).write_text("time,v\n" + "".join(lines))
    with open_records(
        make_station(tmp_path, station), [f"{name}={tmp_path / name}" for name in files]
    ) as source:
        records = list(source.records("grid"))
    assert [(record.start - START) // SECOND for record in records] == [10, 20, 110]
    assert [record.values["ramp"]["mean"] for record in records] == pytest.approx([10, 20, 110])
    assert [record.values["wd"]["mean"] for record in records[:2]] == pytest.approx([5, 30])


def test_a_capture_and_a_logger_that_starts_later_share_records(tmp_path):
    station = """
    station: {id: x}
    instruments:
      box: {driver: {protocol: text, separator: ",", fields: [a]}, every: 10m}
      logger: {driver: file, every: 10m, stamp: end}
    channels:
      a: {from: box.a}
      ws: {from: logger.Speed}
    """
    (tmp_path / "a.log").write_text(
        "".join(f"{format_time(START + n * 10 * MINUTE)} {n}\n" for n in range(4))
    )
    (tmp_path / "b1.csv").write_text(rows([2]))
    (tmp_path / "b2.csv").write_text(rows([3]))
    with open_records(
        make_station(tmp_path, station), [f"logger={tmp_path}/b*", f"box={tmp_path}/a.log"]
    ) as source:
        found = [(r.values["a"]["mean"], r.values["ws"].get("mean")) for r in source.records("min10")]
    assert found == [(0, None), (1, 3), (2, 4), (3, None)]


def test_files_with_different_intervals_are_not_mixed(replay, caplog):
    slow = "Time,Speed,Temp\n" + "".join(f"2026-03-13 {n // 6:02}:{n % 6}0,5,1\n" for n in range(12))
    fast = "Time,Speed,Temp\n" + "".join(f"2026-03-13 03:{n:02},6,1\n" for n in range(30))
    with pytest.raises(InputError, match=r"1m apart, but in \S+file0.txt some are 10m apart"):
        replay(slow, fast, instrument="stamp: start")
    replay(slow, fast, instrument="every: 1m, stamp: start")
    assert "some are 10m apart" in caplog.text


def test_files_of_different_stations_are_pointed_out(replay, caplog):
    replay(
        *(f"TOA5,{name},CR1000\nTIMESTAMP,Speed,Temp\n2026-03-13 00:00,5,1\n" for name in ("hill", "dale"))
    )
    assert "different stations: 'hill' in" in caplog.text


@pytest.mark.parametrize(("time", "warned"), [("2026-03-13 00:00", True), ("2026-03-13 00:00Z", False)])
def test_times_without_a_zone_at_a_station_that_has_one(replay, caplog, time, warned):
    station = """
    station: {id: x, timezone: Europe/Berlin}
    instruments: {logger: {driver: file}}
    channels: {ws: {from: logger.Speed}}
    """
    replay(f"Time,Speed\n{time},5\n", station=station)
    assert ("count as UTC, not as the station's Europe/Berlin" in caplog.text) == warned
