import csv
import io
import json
import os
import pty
import subprocess

import pandas
import pytest
import xarray

from daqd.errors import InputError
from daqd.history import open_records
from daqd.measurements.records import Layout, Record, Series
from daqd.readers.draft import draft_from
from daqd.times import parse_time
from daqd.writers.text import CsvWriter, Toa5Writer
from tests.support.commands import command
from tests.support.files import make_station, write_station
from tests.support.processes import DAQD

STATION = """
station: {id: hill, latitude: 45.75, longitude: 14.05}
instruments:
  logger: {driver: file, every: 10m, stamp: start}
channels:
  ws10: {from: logger.low, std: logger.sd, quantity: wind_speed, height: 10}
  ws40: {from: logger.high, quantity: wind_speed, height: [40, {since: 2026-03-01T00:20:00Z, value: 42}]}
  t: {from: logger.t, quantity: temperature, unit: degF}
tables:
  min10: {every: 10m}
derived:
  shear: {type: profile, table: min10, speeds: [ws10, ws40]}
"""
ROWS = (
    "time,low,sd,high,t\n2026-03-01 00:00,4,0.5,8,50\n2026-03-01 00:10,5,1,,41\n2026-03-01 00:20,6,1.5,7,32\n"
)


@pytest.fixture
def config(tmp_path):
    (tmp_path / "rows.csv").write_text(ROWS)
    path = write_station(tmp_path, STATION)
    command("replay", path, tmp_path / "rows.csv", "--store")
    return path


def test_export_prints_what_replay_prints(config):
    text = command("export", config, "--table", "min10")
    assert text == command("replay", config, config.with_name("rows.csv"))
    first, second, _ = csv.DictReader(io.StringIO(text))
    assert (first["start"], first["end"]) == ("2026-03-01T00:00:00Z", "2026-03-01T00:10:00Z")
    assert (float(first["shear_alpha"]), float(first["t_mean"])) == pytest.approx((0.5, 10))
    assert (second["ws40_mean"], second["ws40_flags"]) == ("", "missing,no_data")


def test_a_choice_of_period_channels_and_stamp_with_units_and_heights(config):
    options = ["--from", "2026-03-01T00:10", "--channels", "ws4*,t", "--stamp", "start", "--units"]
    units, *rows = csv.DictReader(io.StringIO(command("export", config, *options)))
    assert {name.partition("_")[0] for name in units} == {"start", "ws40", "t"}
    assert (units["ws40_mean"], units["ws40_height"], units["t_mean"], units["t_n"]) == ("m/s", "m", "°C", "")
    assert [(row["start"][11:16], row["ws40_height"]) for row in rows] == [
        ("00:10", "40.0"),
        ("00:20", "42.0"),
    ]


def test_records_keep_their_columns_when_the_station_file_changes(config):
    config.write_text(config.read_text().replace("  t: {", "  air: {"))
    assert "t_mean" in command("export", config).splitlines()[0]


def test_pandas_reads_toa5(config):
    path = config.with_name("out.dat")
    command("export", config, "-o", path)
    frame = pandas.read_csv(path, skiprows=[0, 2, 3], na_values="NAN", index_col=0, parse_dates=True)
    assert frame.index[0] == pandas.Timestamp("2026-03-01 00:10")
    assert frame["ws40_mean"].fillna(-1).tolist() == [8, -1, 7]
    assert frame["RECORD"].tolist() == [0, 1, 2]


def test_xarray_reads_netcdf(config):
    path = config.with_name("out.nc")
    command("export", config, "-o", path, "--stamp", "start")
    with xarray.open_dataset(path) as data:
        assert data.time[0] == pandas.Timestamp("2026-03-01")
        assert data.time_bounds[0, 1] == pandas.Timestamp("2026-03-01 00:10")
        speed = data["ws40_mean"]
        assert speed.fillna(-1).values.tolist() == [8, -1, 7]
        assert (speed.units, speed.standard_name, speed.cell_methods) == ("m s-1", "wind_speed", "time: mean")
        assert speed.coords["ws40_height"].values.tolist() == [40, 40, 42]
        assert (data["ws40_flags"][1], data.latitude, data.station) == ("missing,no_data", 45.75, "hill")
        assert data["shear_ustar"].units == "m s-1"


def test_netcdf_claims_a_time_series_only_with_a_position(config):
    path = config.with_name("out.nc")
    for wanted in ("timeSeries", None):
        command("export", config, "-o", path)
        with xarray.open_dataset(path) as data:
            assert data.attrs.get("featureType") == wanted
        config.write_text(config.read_text().replace("latitude", "elevation"))


def test_json_lines_lead_to_the_settings_that_made_them(config):
    line = json.loads(command("export", config, "--format", "jsonl").splitlines()[0])
    assert (line["values"]["ws10"]["ti"], line["units"]["t"], line["heights"]["ws40"]) == (0.125, "°C", 40)
    assert (
        json.loads(command("export", config, "--settings", line["settings"]))["channels"]["t"]["unit"]
        == "degF"
    )


@pytest.mark.parametrize(
    "options",
    ["a.csv", "a.csv.gz --units", "a.csv --stamp start", "a.dat", "a.dat --stamp start", "a.jsonl", "a.nc"],
)
def test_every_export_can_be_drafted_from_and_replayed(config, tmp_path, options):
    name, *rest = options.split()
    command("export", config, "-o", tmp_path / name, *rest)
    station = make_station(tmp_path, draft_from(tmp_path / name, None))
    with open_records(station, [str(tmp_path / name)]) as source:
        records = list(source.records("min10"))
    assert records[0].start == parse_time("2026-03-01")
    assert [(r.values["ws10"]["mean"], r.values["ws10"]["ti"]) for r in records] == [
        (4, 0.125),
        (5, 0.2),
        (6, 0.25),
    ]
    assert [record.values["ws40"].get("mean") for record in records] == [8, None, 7]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", 'a",=1', "a;=1", "a\n=1"])
def test_no_text_cell_is_a_formula(text):
    series = {"x": Series("other", text, None, ("mean", "class"))}
    record = Record("t", 0, 1000, {"x": {"mean": -1.5, "class": text}}, Layout("", series))
    for writer in (CsvWriter(series, units=True), Toa5Writer(series, text, text)):
        lines = (writer.header() + writer.row(record)).splitlines()
        cells = [cell for mark in ",;" for row in csv.reader(lines, delimiter=mark) for cell in row]
        assert [cell for cell in cells if cell.strip()[:1] in tuple("=+-@")] == ["-1.5"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--channels", "ws20"], "did you mean"),
        (["--format", "netcdf"], "--output"),
        (["--from", "2026-03-02", "--to", "2026-03-01"], "before --to"),
        (["-o", "/no/such/folder.csv"], "folder does not exist"),
        (["--settings", "abc"], "no stored record"),
    ],
)
def test_wrong_options(config, options, message):
    with pytest.raises(InputError, match=message):
        command("export", config, *options)


def test_a_failed_replay_leaves_the_earlier_output_file(config, tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(InputError):
        command("replay", config, tmp_path / "absent", "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_a_terminal_gets_a_progress_bar_and_the_data_stay_clean(config):
    terminal, line = pty.openpty()
    arguments = [*DAQD, "replay", config, config.with_name("rows.csv")]
    done = subprocess.run(arguments, stdout=subprocess.PIPE, stderr=line, env=os.environ | {"TERM": "xterm"})
    shown = os.read(terminal, 65536)
    os.close(terminal), os.close(line)
    assert b"reading" in shown
    assert done.stdout.decode() == command("export", config)


def test_no_output_replaces_an_input(config, tmp_path):
    rows = tmp_path / "again.csv"
    rows.write_text("keep me")
    for arguments in (("export", config, "-o", config), ("replay", config, rows, "-o", rows)):
        with pytest.raises(InputError, match="also being read"):
            command(*arguments)
    assert rows.read_text() == "keep me"


@pytest.mark.parametrize(("name", "message"), [("a.xlsx", "end the name in .csv"), ("a.nc.gz", "plain file")])
def test_a_name_that_would_belie_the_content(config, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        command("export", config, "-o", tmp_path / name)
