"""The five papers' printed figures, through the commands that `docs/science.md` names for them."""

import json
import re

import numpy as np
import pytest
from scipy import optimize, stats

from daqd.times import MINUTE, SECOND, format_time
from tests.support import oko
from tests.support.bench import make_bench
from tests.support.commands import command
from tests.support.engine import START
from tests.support.files import ROOT, write_station
from tests.support.points import table
from tests.support.wangara import TABLE_8


def study(folder, name, station, columns, times, *options):
    """The JSON of a study of a logger's file with these columns."""
    rows = zip(map(format_time, times), *columns.values(), strict=True)
    lines = [",".join(["time", *columns]), *(",".join(map(str, row)) for row in rows)]
    (folder / "rows.csv").write_text("\n".join(lines) + "\n")
    path = write_station(folder, station)
    return json.loads(command("analyse", name, path, folder / "rows.csv", "--json", *options))


def every(step, count):
    return range(START, START + step * count, step)


def test_each_command_in_the_table_of_methods_exists_with_its_options():
    page = (ROOT / "docs" / "science.md").read_text()
    methods = page.partition("## The papers' methods")[2].partition("\n## ")[0]
    named = set(re.findall(r"`(?:daqd )?((?:analyse|calibrate) [a-z-]+)([^`]*)`", methods))
    assert len(named) > 10
    for name, options in named:
        assert set(re.findall(r"--[a-z-]+", options)) <= set(
            re.findall(r"--[a-z-]+", command(*name.split(), "--help"))
        )


WANGARA = """
station: {id: wangara}
instruments: {log: {driver: file, every: 1h, stamp: start}}
tables: {hour: {every: 1h}}
channels:
  ws8: {from: log.u8, quantity: wind_speed, height: 8}
  ws2: {from: log.u2, quantity: wind_speed, height: 2}
"""


def test_annaburroo_table_8(tmp_path):
    columns = {"u8": TABLE_8[:, 0], "u2": TABLE_8[:, 1]}
    result = study(
        tmp_path, "skill", WANGARA, columns, every(60 * MINUTE, 9), "--roughness=0.0012", "--daily"
    )
    days = {trial["method"]: trial["days"]["2026-03-01"] for trial in result["methods"]}
    squares = [9 * days[method]["rmse"] ** 2 for method in ("log", "fixed", "heuristic")]
    assert squares == pytest.approx([0.55, 0.24, 0.04], abs=0.01)


def test_annaburroo_eq_20_from_winds_that_follow_it(tmp_path):
    high = np.tile([3.0, 4, 5, 6, 7, 8], 2)
    signal = 0.8329 + 0.57055 * high
    low = signal + np.repeat([1, -1], 6) * signal.std() * (1 / 0.78 - 1) ** 0.5
    result = study(tmp_path, "skill", WANGARA, {"u8": high, "u2": low}, every(60 * MINUTE, 12))
    (line,) = [trial for trial in result["methods"] if trial["method"] == "regression"]
    assert line["settings"] == pytest.approx({"slope": 0.57055, "offset": 0.8329}, abs=5e-6)
    assert line["scores"]["r"] ** 2 == pytest.approx(0.78, abs=1e-5)


BATH = """
station: {id: bath}
instruments: {log: {driver: file, every: 10m, stamp: start}}
channels:
  counts: {from: log.counts}
  bath: {from: log.bath, quantity: temperature, qc: {rate: false, spike: false}}
"""


def test_annaburroo_eq_8_from_a_bath_that_follows_it(tmp_path):
    counts = np.arange(166.0, 254, 8)
    columns, names = (
        {"counts": counts, "bath": 0.228 * counts - 17.714},
        ("--channel=counts", "--reference=bath"),
    )
    result = study(tmp_path, "calibration", BATH, columns, every(10 * MINUTE, len(counts)), *names)
    assert result["calibration"] == pytest.approx({"slope": 0.228, "offset": -17.714})


RAZDRTO = """
station: {id: razdrto}
instruments: {log: {driver: file, every: 10m, stamp: start}}
channels:
  ws20: {from: log.ws20, quantity: wind_speed, height: 20}
  ws31: {from: log.ws31, quantity: wind_speed, height: 31}
  ws40: {from: log.ws40, quantity: wind_speed, height: 40}
  ws42: {from: log.ws42, quantity: wind_speed, height: 41.7}
derived:
  shear: {type: profile, table: min10, speeds: [ws20, ws31, ws40, ws42], kappa: 0.41}
"""
HEIGHTS = {"ws20": 20, "ws31": 31, "ws40": 40, "ws42": 41.7}


def razdrto(folder, ustar, z0):
    columns = {name: ustar / 0.41 * np.log(height / z0) for name, height in HEIGHTS.items()}
    return study(folder, "profile", RAZDRTO, columns, every(10 * MINUTE, len(z0)))


def test_bora_eq_4_and_table_2_follow_from_the_masts_heights(tmp_path):
    """The paper's relation is that of log profiles at its four levels, whatever the wind."""
    z0 = np.array([0.162, 0.068, 0.226, 0.093, 0.002, 0.031])
    result = razdrto(tmp_path, np.array([0.879, 0.945, 1.109, 0.839, 0.648, 0.804]), z0)
    assert result["points"]["alpha"] == pytest.approx([0.189, 0.160, 0.202, 0.169, 0.103, 0.141], abs=0.006)
    assert [result["alpha_z0"][key] for key in "ab"] == pytest.approx([0.29079, -0.69019], rel=0.03)


def test_bora_figure_6_from_records_that_follow_it(tmp_path):
    shares = (np.arange(400) + 0.5) / 400
    z0 = stats.expon.ppf(shares, scale=1 / 8.161)
    result = razdrto(tmp_path, np.full(400, 0.842), z0)["distributions"]["z0"]
    assert (result["law"], result["mean"]) == ("exponential", pytest.approx(0.123, abs=1e-3))
    assert result["counts"] == pytest.approx(result["expected"], abs=1.1) and result["distance"] < 0.005


OKO = """
station: {id: oko, latitude: 6.05, longitude: 7.05}
instruments: {book: {driver: file, every: 1d, stamp: start}}
tables: {day: {every: 1d}}
channels:
  ghi: {from: book.H, quantity: irradiance, unit: MJ/m2}
  n: {from: book.sunshine, unit: h}
  t: {from: book.Tmax, min: book.Tmin, max: book.Tmax, quantity: temperature}
derived:
  s: {type: solar, table: day, irradiance: ghi, sunshine: n, temperature: t, kr: 0.162, monthly: true,
      formulae: paper}
"""


def test_oko_table_1_from_its_measured_columns(tmp_path):
    columns = {"H": oko.MEASURED, "sunshine": oko.SUNSHINE, "Tmin": oko.T_MIN, "Tmax": oko.T_MAX}
    times = (
        np.arange("2014-01", "2015-01", dtype="datetime64[M]").astype("datetime64[us]").astype(int).tolist()
    )
    result = study(tmp_path, "solar", OKO, columns, times)
    got = {key: np.array([month[key] for month in result["months"]]) for key in result["months"][0]}
    assert got["a"] == pytest.approx(
        [0.28, 0.28, 0.27, 0.26, 0.25, 0.24, 0.2, 0.2, 0.21, 0.25, 0.27, 0.28], abs=0.008
    )
    assert got["b"] == pytest.approx(
        [0.55, 0.57, 0.58, 0.6, 0.62, 0.65, 0.73, 0.73, 0.72, 0.63, 0.59, 0.56], abs=0.012
    )
    assert got["day_length"] == pytest.approx(oko.DAY_LENGTH, abs=0.21)
    for key, printed, within in (
        ("h0", oko.H0, 0.25),
        ("angstrom", oko.H1, 0.3),
        ("hargreaves", oko.H2, 0.15),
    ):
        assert np.delete(got[key], 2) == pytest.approx(
            np.delete(printed, 2), abs=within
        )  # March is misprinted
    fitted = [
        value for model in result["models"] if model["fitted"] for value in model["coefficients"].values()
    ]
    line = stats.linregress(oko.SUNSHINE / got["day_length"], oko.MEASURED / got["h0"])
    assert fitted == pytest.approx([line.intercept, line.slope, 0.17], abs=0.003)
    assert result["scatters"][0]["r2"] == pytest.approx(line.rvalue**2, abs=0.005)


HOWARD = """
station: {id: howard}
instruments: {log: {driver: file, every: 5s, stamp: start}}
channels:
  ws: {from: log.v, quantity: wind_speed, height: 80, qc: {spike: false, rate: false}}
"""


def test_howards_terms_and_its_400_samples_from_a_series_with_its_moments(tmp_path):
    mean = 299.85 ** (1 / 3)
    std = (192.26 / 3 / mean) ** 0.5
    shares = (np.arange(2400) + 0.5) / 2400

    def speeds(shape):
        return mean + std * stats.zscore(stats.gamma.ppf(shares.clip(0.005), shape))

    series = speeds(optimize.brentq(lambda shape: stats.moment(speeds(shape), 3) - 23.06, 2, 20))
    series = np.random.default_rng(0).permutation(series)
    result = study(tmp_path, "variability", HOWARD, {"v": series}, every(5 * SECOND, len(series)))
    from_records, real = result["speed"]["whole"]
    assert real["terms"] == pytest.approx({"steady": 299.85, "variance": 192.26, "skew": 23.06}, abs=0.005)
    assert (real["n"], real["samples_needed"]) == (2400, pytest.approx(400, rel=0.15))
    assert from_records["terms"]["variance"] == pytest.approx(192.26, rel=0.01)
    assert abs(from_records["terms"]["skew"]) < 2  # it is all inside the records


def test_the_cups_budget_with_1_pa_as_the_manometers_standard_uncertainty(tmp_path):
    rows = [f"{0.584 * v**2 * 0.997 / 1.004 / 1.00625**2},1.168,{v + 1e-4 * (-1) ** v}" for v in range(4, 17)]
    make_bench(tmp_path, manometer_accuracy=3**0.5)
    points, bench = table(tmp_path, "\n".join(["pitot,density,frequency", *rows])), tmp_path / "station.yaml"
    result = json.loads(command("calibrate", "fit", points, "--bench", bench, "--json"))
    assert result["anova"]["dynamic_pressure"]["order"] == 2
    for point in result["points"]:
        shares = {source: ((u or 0) / point["u_speed"]) ** 2 for source, u in point["speed_budget"].items()}
        assert shares["manometer"] > 0.9 and shares["density"] < 0.035
