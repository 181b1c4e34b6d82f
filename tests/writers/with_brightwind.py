"""brightwind reads what daqd writes. It needs an environment of its own: `make test-brightwind`."""

import json

import brightwind
import pandas
import pytest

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
