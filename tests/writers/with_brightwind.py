"""brightwind reads what daqd writes, and finds what daqd finds.

It needs an environment of its own: `make test-brightwind`.
"""

import json
from pathlib import Path

import brightwind
import numpy as np
import pandas
import pytest

import daqd
from daqd.analysis.opening import read_past
from daqd.station.load import load_station
from tests.support.commands import command
from tests.support.files import public_data, write_station

STATION = """
station: {id: hill, latitude: 45.75, longitude: 14.05}
instruments:
  logger: {driver: file, every: 10m, stamp: start}
channels:
  ws10: {from: logger.low, std: logger.sd, quantity: wind_speed, height: 10, calibration: {slope: 2}}
  ws40: {from: logger.high, quantity: wind_speed, height: 40}
  wd: {from: logger.vane, quantity: wind_direction, height: 38, north: 10}
"""


def test_brightwind_reads_our_toa5_and_finds_nothing_to_correct_by_our_model(tmp_path, monkeypatch):
    config = write_station(tmp_path, STATION)
    rows = tmp_path / "rows.csv"
    rows.write_text(
        "time,low,sd,high,vane\n2020-03-01 00:00,2,0.25,8,80\n"
        "2020-03-01 00:10,3,0.5,,90\n2020-03-01 00:20,2,0.25,8,80\n"
    )
    command("replay", config, rows, "--store")
    command("export", config, "--stamp", "start", "-o", tmp_path / "out.dat")
    command("export", config, "--stamp", "start", "--format", "wra", "-o", tmp_path / "model.json")
    data = brightwind.load_campbell_scientific(str(tmp_path / "out.dat"))
    read = daqd.read(config, fields=["start", "ws*_mean"]).set_index("start").tz_localize(None)
    assert read.index.tolist() == data.index.tolist()
    assert brightwind.Shear.Average(read[["ws10_mean", "ws40_mean"]], [10, 40]).alpha == pytest.approx(0.5)
    assert data.index[0] == pandas.Timestamp("2020-03-01")
    assert data["ws40_mean"].fillna(-1).tolist() == [8, -1, 8]
    assert brightwind.Shear.Average(data[["ws10_mean", "ws40_mean"]], [10, 40]).alpha == pytest.approx(0.5)
    # brightwind would download the schema.
    schema = json.loads(public_data("schemas/iea43_wra_data_model.schema.json").read_text())
    monkeypatch.setattr(brightwind.MeasurementStation, "_get_schema", staticmethod(lambda dm: schema))
    mast = brightwind.MeasurementStation(str(tmp_path / "model.json"))
    assert mast.measurements.get_heights(measurement_type_id="wind_speed") == [10, 40]
    assert brightwind.apply_wspd_slope_offset_adj(data, mast.measurements)["ws10_mean"].tolist() == [4, 6, 4]
    turned = brightwind.apply_wind_vane_deadband_offset(data, mast.measurements)
    assert turned["wd_mean"].tolist() == pytest.approx([90, 100, 90])


DEMO = Path(brightwind.__file__).parent / "demo_datasets"
CUPS = [f"Spd{height}m{side}" for height in (80, 60, 40) for side in "NS"]
VANES = ["Dir78mS", "Dir58mS", "Dir38mS"]
TOP = ["--speed", "Spd80mN", "--direction", "Dir78mS"]
whole_mast = pytest.mark.timeout(1200)


def stored_mast(folder, more=""):
    """The two years of the demonstration mast."""
    lines = [
        f"  {name}: {{from: l.{name}, std: l.{name}Std, height: {name[3:5]}, quantity: "
        + (f"wind_speed, boom: {180 * (name[-1] == 'S')}}}" if name in CUPS else "wind_direction}")
        for name in CUPS + VANES
    ]
    text = [
        "station: {id: demo, latitude: 53.3, longitude: -6.2}",
        "instruments: {l: {driver: file, every: 10m, stamp: start}}",
        "tables: {min10: {every: 10m}}",
        more,
        "channels:",
        *lines,
        "  t: {from: l.T2m, quantity: temperature, height: 2}",
        "  rh: {from: l.RH2m, quantity: humidity, height: 2}",
    ]
    config = write_station(folder, "\n".join(text))
    command("replay", config, DEMO / "demo_data.csv", "--store")
    return config


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    return stored_mast(tmp_path_factory.mktemp("cleaned"), f"cleaning: {DEMO / 'demo_cleaning_file.csv'}")


@pytest.fixture(scope="module")
def raw():
    return brightwind.load_csv(str(DEMO / "demo_data.csv"))


@pytest.fixture(scope="module")
def theirs(raw):
    return brightwind.apply_cleaning(raw, str(DEMO / "demo_cleaning_file.csv"))


def analysed(study, config, *options):
    return json.loads(command("analyse", study, config, "--json", *options))


@whole_mast
def test_the_monthly_figures(ours, theirs):
    wind, speeds = analysed("wind", ours, *TOP), theirs["Spd80mN"]
    assert wind["mean_of_monthly_means"] == pytest.approx(brightwind.momm(speeds), rel=1e-9)
    assert round(wind["mean_of_monthly_means"], 3) == 7.576
    months = brightwind.monthly_means(speeds, return_data=True, return_coverage=True)[1].to_numpy()
    assert np.array([(one["mean"], one["recovery"]) for one in wind["by_month"]]) == pytest.approx(months)
    hours = brightwind.dist_12x24(speeds, return_data=True)[1].to_numpy()
    assert pytest.approx(hours) == np.array(wind["month_by_hour"]).T


@whole_mast
def test_the_frequency_table_and_the_tab_file(ours, theirs, tmp_path):
    wind = analysed("wind", ours, *TOP, "--tab", tmp_path / "ours.tab")
    table = brightwind.freq_table(theirs["Spd80mN"], theirs["Dir78mS"], return_data=True)[1]
    counts = np.array([sector["counts"] for sector in wind["by_sector"]]).T
    assert 100 * counts / counts.sum() == pytest.approx(table.to_numpy())
    brightwind.export_tab_file(table, 80, 53.3, -6.2, "theirs.tab", str(tmp_path))
    our_lines, their_lines = (
        [list(map(float, line.split())) for line in (tmp_path / name).read_text().splitlines()[1:]]
        for name in ("ours.tab", "theirs.tab")
    )
    assert our_lines == their_lines


@whole_mast
def test_the_turbulence(ours, theirs):
    bins = analysed("wind", ours, *TOP)["turbulence"]["bins"]
    table = brightwind.TI.by_speed(theirs["Spd80mN"], theirs["Spd80mNStd"], return_data=True)[1]
    expected = table.loc[[one["speed"] for one in bins], ["TI_Count", "Mean_TI", "Rep_TI"]].to_numpy(float)
    found = np.array([(one["n"], one["mean"], one["representative"]) for one in bins])
    assert found == pytest.approx(expected, rel=1e-5)


@whole_mast
def test_the_wakes_lie_where_the_sector_ratio_shows_them(ours, theirs):
    pairs = analysed("shadow", ours, "--direction", "Dir78mS")["pairs"]
    assert len(pairs) == 3
    for pair in pairs:
        north, south = pair["cups"]
        speeds = theirs[south["channel"]], theirs[north["channel"]]  # it divides the second by the first
        ratios = brightwind.sector_ratio(*speeds, theirs["Dir78mS"], return_data=True)[1].to_numpy()[:, 0]
        # Unlike brightwind, daqd leaves out the ice that the cleaning file does not mark.
        assert pair["ratios"] == pytest.approx(ratios, abs=0.005)
        for cup, sector in ((north, ratios.argmin()), (south, ratios.argmax())):
            assert abs((cup["wake"]["direction"] - 5 * sector + 180) % 360 - 180) <= 5
            assert cup["verdict"] == "agrees"


@whole_mast
def test_the_quality_tests_against_the_cleaning_file(raw, theirs, tmp_path):
    """Prints the figures of docs/quality.md."""
    station = load_station(stored_mast(tmp_path))
    period = read_past(station, None, "min10", None, None).period
    iced, suspect = (
        pandas.DataFrame({name: period.flagged(name, flags) for name in CUPS + VANES}, raw.index)
        for flags in ({"icing"}, {"icing", "stuck", "disagrees", "falls_with_height"})
    )
    log = brightwind.load_cleaning_file(str(DEMO / "demo_cleaning_file.csv"))
    dead, frosty = (
        brightwind.apply_cleaning(raw, log[log["Reason"] == reason].reset_index())[CUPS + VANES].isna()
        for reason in ("Invalid", "Icing")
    )
    marked, unmarked = frosty.any(axis=1), theirs["Spd40mN"].notna()
    speeds, twins = raw[CUPS], raw[[name[:-1] + "NS"[name[-1] == "N"] for name in CUPS]].to_numpy()
    # Model-labelled: it has under 70 % of a twin's 1 m/s or more, or stands while some cup has 2 m/s.
    slow = ((speeds < 0.7 * twins) & (twins > 1)) | (
        (speeds < 0.5) & (speeds.max(axis=1).to_numpy()[:, None] > 2)
    )
    visible = slow & frosty[CUPS] & ~dead[CUPS]
    for year in (2016, 2017):
        figures = {
            "a cup visibly stands or drags": ((visible & iced[CUPS]).any(axis=1), visible.any(axis=1)),
            "marked as iced": (marked & (iced & ~dead).any(axis=1), marked),
            "unmarked, iced": (unmarked & (iced & ~dead).any(axis=1), unmarked),
            "unmarked, suspect": (unmarked & (suspect & ~dead).any(axis=1), unmarked),
            **{f"{name} dead": (dead[name] & suspect[name], dead[name]) for name in dead if dead[name].any()},
        }
        for label, parts in figures.items():
            found, total = (int(part[raw.index.year == year].sum()) for part in parts)
            print(year, label, found, "of", total)
            if label.startswith("unmarked"):
                assert found < 0.005 * total
            elif not label.startswith("marked"):
                assert found >= 0.8 * total
