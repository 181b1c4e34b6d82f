"""`daqd analyse spectra` and `plane`, on the public half-hours."""

import json

import numpy as np
import pandas as pd
import pytest

from daqd.physics.eddy_covariance import wind_axes
from daqd.physics.spectra import cospectra
from tests.support.files import write_station
from tests.support.flux import eddypro, half_hour, site_station
from tests.support.processes import daqd

COLUMNS = ("uu", "ww", "tt", "wt")


def test_the_densities_are_eddypros():
    expected = pd.DataFrame(eddypro("expected_spectra.csv"))
    assert expected["file"].nunique() == 6
    for file, bins in expected.groupby("file"):
        series = pd.read_csv(half_hour(file))[["u", "v", "w", "ts"]].interpolate().to_numpy().T.copy()
        axes = wind_axes(series[:3].mean(axis=1))
        series -= series.mean(axis=1, keepdims=True)
        series[:3] = axes @ series[:3]
        frequency, densities = cospectra(series, [(0, 0), (2, 2), (3, 3), (2, 3)], series.shape[1] / 1800)
        edges = 1 + np.cumsum([0, *bins["count"].astype(int)])
        counts, matrix = np.diff(edges), np.cov(series, bias=True)
        middles = np.add.reduceat(frequency[: edges[-1]], edges[:-1]) / counts
        assert middles == pytest.approx(bins["f"].astype(float).to_numpy(), rel=1e-3)
        for column, density, pair in zip(COLUMNS, densities, [(0, 0), (2, 2), (3, 3), (2, 3)], strict=True):
            ours = middles * np.add.reduceat(density[: edges[-1]], edges[:-1]) / counts / matrix[pair]
            slack = 2e-3 if column == COLUMNS[-1] else 0
            assert ours == pytest.approx(bins[column].astype(float).to_numpy(), rel=0.01, abs=slack), file


def test_real_turbulence_has_the_theoretical_slopes(tmp_path):
    site_station(tmp_path, "hoh", eddy="")
    file, page = half_hour("hoh_20190730_1130.csv.gz"), tmp_path / "spectra.html"
    found = json.loads(
        daqd("analyse", "spectra", tmp_path / "station.yaml", file, "--json", "-o", page).stdout
    )
    assert found["used"] == 1 and list(found["spectra"]) == ["unstable"]
    for name in "uvw":
        curve = found["spectra"]["unstable"][name]
        assert curve["slope"] == pytest.approx(-2 / 3, abs=0.12)
        # A spectrum over its variance has an area of 1 against ln f, but for the window.
        assert sum(curve["density"]) * np.log(10) / 6 == pytest.approx(1, abs=0.3)
    assert "slope −2/3" in page.read_text()


def test_a_period_with_too_few_samples_is_named(tmp_path):
    site_station(tmp_path, "orchard", eddy="")
    arguments = ("analyse", "spectra", tmp_path / "station.yaml", half_hour("orchard_20120607_1245.csv.gz"))
    assert "no period can be used: low_coverage 2" in daqd(*arguments, code=2).stderr
    assert "unstable" in daqd(*arguments, "--from", "2012-06-07T12:45").stdout


MEANS = """
station: {id: finse}
instruments:
  logger: {driver: {protocol: file, timezone: UTC}, every: 30m, stamp: start}
tables: {min30: {every: 30m}}
channels:
  u: {from: logger.u, quantity: wind_component, height: 4.4}
  v: {from: logger.v, quantity: wind_component}
  w: {from: logger.w, quantity: wind_component}
  ts: {from: logger.w, quantity: temperature}
derived:
  eddy: {type: flux, table: min30, u: u, v: v, w: w, temperature: ts}
"""


def test_the_plane_is_eddypros(tmp_path):
    arguments = ("analyse", "plane", write_station(tmp_path, MEANS), half_hour("finse_means.csv"))
    found = json.loads(daqd(*arguments, "--json").stdout)
    assert found["plane"] == pytest.approx([0.0028884, -0.0417861, 0.0151402], abs=3e-4)
    assert "write rotation: [0.00" in daqd(*arguments).stdout


def test_wind_along_one_line_shows_no_plane(tmp_path):
    rows = "".join(f"2026-01-01 {hour:02}:00,{hour + 1},{hour / 2},0.{hour}\n" for hour in range(20))
    (file := tmp_path / "means.csv").write_text("time,u,v,w\n" + rows)
    station = write_station(tmp_path, MEANS)
    assert "kept too much to one line" in daqd("analyse", "plane", station, file, code=2).stderr
