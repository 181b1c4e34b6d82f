"""Records keep the station, the names, the units and the windows that they were made under."""

import csv
import json

import pytest
import xarray

import daqd
from daqd.errors import InputError
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from daqd.times import DAY, HOUR
from tests.support.commands import command
from tests.support.stores import seal_all, small_blocks, stored, write_archive, write_rows


def logger(folder, name="hill", channel="x: {from: logger.v, quantity: wind_speed}"):
    path = folder / f"{name}.yaml"
    path.write_text(
        f"station: {{id: {name}}}\ninstruments: {{logger: {{driver: file, every: 1m, stamp: start}}}}\n"
        f"tables: {{min10: {{every: 10m}}}}\nchannels: {{{channel}}}\n"
    )
    return path


def imported(config, minutes, value):
    command("replay", config, write_rows(config.with_suffix(".csv"), minutes, lambda _: value), "--store")
    return config


def exported(config, *columns):
    rows = csv.DictReader(command("export", config).splitlines())
    return [tuple(row[column] for column in columns) for row in rows]


@pytest.fixture(params=["rows", "blocks"])
def settle(request, tmp_path, monkeypatch):
    def settle():
        if request.param == "blocks":
            small_blocks(monkeypatch, 2)
            with StoreWriter(tmp_path / "data") as store:
                seal_all(store)

    return settle


@pytest.mark.parametrize("minutes", [range(20), range(15, 40), range(-600, 1)])
def test_one_stations_import_never_replaces_anothers(tmp_path, minutes, settle):
    north = imported(logger(tmp_path, "north"), range(20), 5)
    settle()
    with pytest.raises(InputError, match="station 'north' has records here for the same time"):
        imported(logger(tmp_path, "south"), minutes, 9)
    assert exported(north, "x_mean") == [("5.0",)] * 2


def test_records_of_an_earlier_id_keep_it_in_every_form(tmp_path, caplog, settle):
    imported(logger(tmp_path, "old"), range(10), 5)
    config = imported(logger(tmp_path, "new"), range(10, 20), 9)
    settle()
    assert "also has records of station old" in caplog.text
    assert exported(config, "station_id", "x_mean") == [("old", "5.0"), ("new", "9.0")]
    assert "were made under the id old" in caplog.text
    lines = command("export", config, "--format", "jsonl").splitlines()
    assert [json.loads(line)["station"] for line in lines] == ["old", "new"]
    assert command("export", config, "--format", "toa5", "--to", "2026-03-01T00:10").startswith(
        '"TOA5","old"'
    )
    assert daqd.read(config, fields="x_mean")["station_id"].tolist() == ["old", "new"]
    command("export", config, "-o", tmp_path / "all.nc")
    with xarray.open_dataset(tmp_path / "all.nc") as data:
        assert data["station_id"].values.tolist() == ["old", "new"]


@pytest.mark.parametrize(
    ("before", "after", "alias", "units"),
    [
        ("quantity: temperature", "quantity: wind_speed", "x.temperature", ("°C", "m/s")),
        ("unit: kPa", "unit: psi", "x.kPa", ("kPa", "psi")),
    ],
)
def test_a_name_that_changed_its_meaning_has_columns_for_each(tmp_path, before, after, alias, units, settle):
    imported(logger(tmp_path, channel=f"x: {{from: logger.v, {before}}}"), range(10), 5)
    config = imported(logger(tmp_path, channel=f"x: {{from: logger.v, {after}}}"), range(10, 20), 9)
    settle()
    old = f"{alias}_mean"
    assert exported(config, old, "x_mean") == [("5.0", ""), ("", "9.0")]
    first = next(csv.DictReader(command("export", config, "--units", "--channels", "x").splitlines()))
    assert (first[old], first["x_mean"]) == units
    frame = daqd.read(config, fields="x_mean")
    assert frame.fillna(0).to_dict("list") == {"x_mean": [0, 9], old: [5, 0]}
    assert frame.attrs["units"] == {old: units[0], "x_mean": units[1]}
    assert daqd.read(config, until="2026-03-01T00:10", fields="x_mean").attrs["units"] == {"x_mean": units[0]}
    for name in ("x.nc", "x.parquet"):
        command("export", config, "-o", tmp_path / name)
    with xarray.open_dataset(tmp_path / "x.nc") as data:
        assert (data[old].fillna(0).values.tolist(), data["x_mean"].fillna(0).values.tolist()) == (
            [5, 0],
            [0, 9],
        )


def test_a_renamed_channel_keeps_its_old_name_in_old_records(tmp_path, settle):
    imported(logger(tmp_path), range(10), 5)
    config = imported(logger(tmp_path, channel="y: {from: logger.v, quantity: wind_speed}"), range(10, 20), 9)
    settle()
    assert exported(config, "x_mean", "y_mean") == [("5.0", ""), ("", "9.0")]


def rain(folder, table, zone="UTC"):
    (config := folder / "s.yaml").write_text(
        f"station: {{id: s, timezone: {zone}}}\nchannels: {{rain: {{from: box.r, quantity: rain}}}}\n"
        f"tables: {{main: {table}}}\n"
        "instruments: {box: {every: 1m, driver: {protocol: text, fields: [r]}}}"
    )
    command("reprocess", config, "--yes")
    return stored(folder / "data", "main")


def assert_tiled(records):
    assert [record.start for record in records[1:]] == [record.end for record in records[:-1]]


@pytest.mark.parametrize("intervals", [("10m", "1h"), ("1h", "10m"), ("20m", "30m"), ("10m", "1h", "10m")])
def test_rain_counts_once_when_a_tables_interval_changes(tmp_path, intervals, settle):
    write_archive(tmp_path / "data", range(3 * 60 + 5), lambda _: b"0.5")
    for every in intervals:
        records = rain(tmp_path, f"{{every: {every}}}")
        settle()
        assert_tiled(records)
        assert sum(record.values["rain"]["sum"] for record in records) == 0.5 * 180
    with StoreReader(tmp_path / "data") as store:
        assert list(store.records("main", newest_first=True)) == records[::-1]
        assert store.columns("main").ends.tolist() == [record.end for record in records]
        resent, position = [], 0
        while batch := store.after(position, 2):
            resent, position = resent + [record for _, record in batch], batch[-1][0]
        assert sorted(resent, key=lambda record: record.end) == records


@pytest.mark.parametrize(
    ("table", "zone", "hour"),
    [('{every: 1d, day_starts: "09:00"}', "UTC", 9), ("{every: 1d}", "Asia/Tokyo", 15)],
)
def test_days_do_not_overlap_when_their_start_moves(tmp_path, table, zone, hour):
    write_archive(tmp_path / "data", range(0, 3 * 1440, 60), lambda _: b"0.5")
    rain(tmp_path, "{every: 1d}")
    records = rain(tmp_path, table, zone)
    assert_tiled(records)
    assert {record.end % DAY for record in records} == {hour * HOUR}


def test_running_windows_overlap_as_they_should(tmp_path):
    write_archive(tmp_path / "data", range(65), lambda _: b"0.5")
    rain(tmp_path, "{every: 20m}")
    assert len(rain(tmp_path, "{every: 10m, window: 30m}")) == 6
