import csv
import errno
import os
import random

import pytest
from msgspec.structs import replace

from daqd.measurements.records import Event, Layout, Series
from daqd.outputs import files
from tests.support.outputs import NOON, STATION, Bench

TODAY = "hill_min1_2026-06-01.csv"


def bench_for(folder, station=STATION, **settings):
    return Bench(folder, {"type": "files", "path": "tables"} | settings, station)


def rows(folder, name=TODAY):
    return list(csv.DictReader((folder / "tables" / name).read_text().splitlines(), strict=True))


def means(folder, name=TODAY):
    return [float(row["ws_mean"]) for row in rows(folder, name)]


def names(folder):
    return sorted(os.listdir(folder / "tables"))


async def deliver(bench, *records):
    bench.add([bench.record(each) if isinstance(each, int) else each for each in records])
    await bench.delivered()


async def test_a_file_for_each_table_and_local_day(tmp_path):
    station = STATION.replace("id: hill", "id: hill, timezone: Europe/Ljubljana")
    async with bench_for(tmp_path, station, tables=["min1", "min10"]).running() as bench:
        event = Event(NOON, "info", "note", "daqd", "for the other outputs")
        await deliver(bench, 599, event, 600, bench.record(600, "min10"), bench.record(600, "run30"), 601)
    assert names(tmp_path) == ["hill_min10_2026-06-01.csv", TODAY, "hill_min1_2026-06-02.csv"]
    assert means(tmp_path) == [599, 600]  # local midnight is at 22:00 UTC
    (row,) = rows(tmp_path, "hill_min1_2026-06-02.csv")
    assert (row["start"], row["end"], row["ws_gust"]) == ("2026-06-01T22:00:00Z", "2026-06-01T22:01:00Z", "")


async def test_toa5_numbers_its_rows_across_a_restart(tmp_path):
    bench = bench_for(tmp_path, format="toa5")
    for minutes in ([1, 2], [3, 4]):
        async with bench.running():
            for minute in minutes:
                await deliver(bench, minute)
    lines = (tmp_path / "tables" / "hill_min1_2026-06-01.dat").read_text().splitlines()
    assert lines[0].startswith('"TOA5","hill"')
    assert [line.split(",")[:3] for line in lines[4:]] == [
        [f'"2026-06-01 12:0{minute}:00"', str(minute - 1), f"{minute}.0"] for minute in (1, 2, 3, 4)
    ]


async def test_a_backlog_is_written_once_and_then_appended_to(tmp_path, monkeypatch):
    rewritten, real = [], files._replace
    monkeypatch.setattr(files, "_replace", lambda path, lines: rewritten.append(path) or real(path, lines))
    bench = bench_for(tmp_path)
    bench.add_minutes(range(1, 600))
    async with bench.running():
        await bench.delivered()
        await deliver(bench, 600)
    assert means(tmp_path) == list(range(1, 601))
    assert len(rewritten) == 1


@pytest.mark.parametrize("tail", [b"", b"2026-06-01T12:0", b"\0" * 40 + b"0.5,60\n"])
async def test_a_crash_leaves_no_torn_or_doubled_row(tmp_path, tail):
    bench = bench_for(tmp_path)
    async with bench.running():
        await deliver(bench, 1, 2, 3)
    with (tmp_path / "tables" / TODAY).open("ab") as file:
        file.write(tail)
    (tmp_path / "tables" / f".{TODAY}.partial").write_text("cut short")
    bench.store.save_cursors({"out": 1})
    async with bench.running():
        await deliver(bench, 4)
    assert (names(tmp_path), means(tmp_path)) == ([TODAY], [1, 2, 3, 4])


async def test_late_and_reprocessed_records_take_their_place(tmp_path):
    rng, expected = random.Random(1), {}
    async with bench_for(tmp_path).running() as bench:
        for value in range(25):
            minutes = [rng.randrange(1, 5 + value) for _ in range(rng.randrange(1, 4))]
            await deliver(bench, *(bench.record(minute, mean=value) for minute in minutes))
            expected |= dict.fromkeys(minutes, value)
            assert means(tmp_path) == [expected[minute] for minute in sorted(expected)]
    assert names(tmp_path) == [TODAY]


async def test_a_change_of_channels_in_mid_day_keeps_every_column(tmp_path):
    layout = Layout("new", {"rh": Series("humidity", "%", None, ("mean",))})
    async with bench_for(tmp_path).running() as bench:
        await deliver(bench, 1)
        await deliver(bench, replace(bench.record(2), values={"rh": {"mean": 55.0}}, layout=layout))
    assert [(row["ws_mean"], row["rh_mean"]) for row in rows(tmp_path)] == [("1.0", ""), ("", "55.0")]


async def test_a_file_that_was_taken_away_comes_back_whole(tmp_path):
    async with bench_for(tmp_path).running() as bench:
        await deliver(bench, 1)
        (tmp_path / "tables").rename(tmp_path / "collected")
        await deliver(bench, 2)
    assert means(tmp_path) == [1, 2]


async def test_rows_that_the_store_does_not_have_are_kept(tmp_path):
    for minute in (1, 2, 3):
        async with bench_for(tmp_path, f"{STATION}storage: {{path: store{minute}}}").running() as bench:
            await deliver(bench, minute)
    kept = {name: means(tmp_path, name) for name in names(tmp_path)}
    assert kept == {TODAY: [3], f"{TODAY}.1.backup": [1], f"{TODAY}.2.backup": [2]}


async def test_a_disk_that_refuses_holds_the_cursor_and_spoils_no_file(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    async with bench_for(tmp_path).running() as bench:
        await deliver(bench, 1)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", refuse)
            bench.add_minutes([2])
            assert await bench.problem() == "No space left on device"
            assert (bench.cursor, means(tmp_path)) == (1, [1])
        await bench.delivered()
    assert (names(tmp_path), means(tmp_path)) == ([TODAY], [1, 2])
    assert bench.kinds == ["output_failing", "output_recovered"]


async def test_records_keep_the_id_and_the_unit_that_they_were_made_under(tmp_path):
    async with bench_for(tmp_path).running() as bench:
        layout = bench.record(1).layout
        knots = replace(layout, series=layout.series | {"ws": replace(layout.series["ws"], unit="kn")})
        await deliver(bench, replace(bench.record(1), layout=replace(layout, station="old")))
        await deliver(bench, replace(bench.record(2), layout=knots))
        await deliver(bench, 3)
    assert means(tmp_path, "old_min1_2026-06-01.csv") == [1]
    assert [(row["ws.kn_mean"], row["ws_mean"]) for row in rows(tmp_path)] == [("2.0", ""), ("", "3.0")]
