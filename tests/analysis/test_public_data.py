"""The studies and the derived values on real measurements, against other people's results."""

import csv
import json

import numpy as np
import pytest
from scipy import optimize, stats

from daqd.analysis import studies_for
from daqd.analysis.power_curve import PowerCurveStudy
from daqd.analysis.profile import ProfileStudy
from daqd.analysis.skill import SkillStudy
from daqd.analysis.solar import SolarStudy
from daqd.analysis.variability import VariabilityStudy
from daqd.history import open_records
from daqd.times import parse_time
from tests.support.files import make_station, public_data, write_station
from tests.support.processes import daqd

MAST = """
station: {id: mast}
instruments:
  logger: {driver: file, every: 10m, stamp: start}
channels:
  ws40: {from: logger.Spd40mN, quantity: wind_speed, height: 40}
  ws60: {from: logger.Spd60mN, quantity: wind_speed, height: 60}
  ws80: {from: logger.Spd80mN, std: logger.Spd80mNStd, quantity: wind_speed, height: 80}
  wd78: {from: logger.Dir78mS, quantity: wind_direction, height: 78}
"""
TURBINE = """
station: {id: turbine}
instruments:
  scada: {driver: file, every: 10m, stamp: start, sentinels: [-99.99]}
channels:
  hub: {from: scada.Turbine Wind Speed Mean, quantity: wind_speed, height: 96}
  ws89: {from: scada.Mast - 89.1m Wind Speed Mean, quantity: wind_speed, height: 89.1}
  ws40: {from: scada.Mast - 40.0m Wind Speed Mean, quantity: wind_speed, height: 40}
  ti: {from: scada.Mast - 96.0m Turbulence Intensity}
  rho: {from: scada.Turbine Density}
  kw: {from: scada.Turbine Power, quantity: power}
derived:
  shear: {type: profile, table: min10, speeds: [ws40, ws89], min_speed: 0}
"""
SHEBA = """
station: {id: sheba}
instruments:
  tower: {driver: {protocol: file, time: {column: JD, epoch: 1996-12-31, unit: 1d}}, sentinels: [9999]}
channels:
  ws2: {from: tower.ws2.5, quantity: wind_speed, height: 2.5}
  ws10: {from: tower.ws10, quantity: wind_speed, height: 10}
  t2: {from: tower.T2.5, quantity: temperature, height: 2.5}
  t10: {from: tower.T10, quantity: temperature, height: 10}
  p: {from: tower.Press, quantity: pressure}
tables:
  hour: {every: 1h}
derived:
  air: {type: air, table: hour, temperature: t2, pressure: p}
  stab: {type: stability, table: hour, speeds: [ws2, ws10], temperatures: [t2, t10], density: air}
"""
SURFRAD = "{protocol: file, time: {year: column1, day_of_year: column2, hour: column5, minute: column6}}"
SOLAR = {
    "dtu": ("dtu_lyngby_2017-06-01_07.csv", "file", "GHI", "air_temperature", "elevation: 50"),
    "midc": ("midc_m2_20181014.txt", "file", "Global PSP", "Temperature @ 2m", "timezone: UTC-7"),
    "alamosa": ("surfrad_slv16001.dat", SURFRAD, "column9", "column39", "elevation: 2317"),
}


def replay(folder, text, path, table):
    station = make_station(folder, text)
    with open_records(station, [str(path)]) as source:
        return station, list(source.records(table))


def rows(name, **options):
    with public_data(name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, **options))


def column(table, name):
    return np.array([float(row[name] or "nan") for row in table])


def solar_station(name, more="", factor=1):
    file, driver, ghi, temperature, site = SOLAR[name]
    days = [row for row in rows("solar/daily_expected.csv") if row["file"] == file]
    text = f"""
    station: {{id: x, latitude: {days[0]["lat"]}, longitude: {days[0]["lon"]}, {site}}}
    instruments:
      logger: {{driver: {driver}}}
    derived:
      sun: {{type: solar, table: day, irradiance: ghi, temperature: t}}
    channels:
      ghi: {{from: logger.{ghi}, quantity: irradiance, calibration: {{slope: {factor}}}}}
      t: {{from: logger.{temperature}, quantity: temperature}}
      {more}
    """
    return text, public_data(f"solar/{file}"), days


@pytest.mark.parametrize("name", SOLAR)
def test_daily_irradiation(tmp_path, name):
    text, path, days = solar_station(name)
    for record, row in zip(replay(tmp_path, text, path, "day")[1], days, strict=True):
        sun = record.values["sun"]
        assert (record.start, sun["daylight_coverage"]) == (parse_time(row["day_start"]), 1)
        assert sun["h"] == pytest.approx(float(row["ghi_clipped_Wh_m2"]) * 0.0036, rel=1e-6)
        assert sun["h0"] == pytest.approx(float(row["extraterrestrial_Wh_m2"]) * 0.0036, rel=0.03)
        assert sun["day_length"] == pytest.approx(float(row["daylight_h"]), abs=0.15)
        span = float(row["t_max_C"]) - float(row["t_min_C"])
        assert sun["hargreaves"] == pytest.approx(0.16 * sun["h0"] * span**0.5)


def test_sunshine_from_the_pyranometer_is_near_the_pyrheliometers(tmp_path):
    text, path, days = solar_station("dtu", "dni: {from: logger.DNI, quantity: irradiance}")
    station, records = replay(tmp_path, text, path, "min1")
    truth = (column(rows(f"solar/{path.name}"), "DNI") >= 120).reshape(7, -1).sum(axis=1) / 60
    measured, estimated = (SolarStudy(station, sunshine=name).run(records) for name in ("dni", None))
    assert [day.sunshine for day in measured.days] == pytest.approx(truth)
    assert [day.sunshine for day in estimated.days] == pytest.approx(truth, abs=1)
    assert estimated.months[0].sunshine == pytest.approx(truth.mean(), rel=0.02)
    assert [day.h for day in measured.days] == pytest.approx(column(days, "ghi_clipped_Wh_m2") * 0.0036)
    assert measured.pyranometer is None


@pytest.mark.parametrize("error", [1, 0.8])
def test_a_clear_day_shows_a_pyranometers_error(tmp_path, error):
    text, path, _ = solar_station("alamosa", factor=error)
    station, records = replay(tmp_path, text, path, "min10")
    check = SolarStudy(station, turbidity=2).run(records).pyranometer
    assert check.low < 1 / error < check.high
    assert check.factor == pytest.approx(1 / error, rel=0.03)


@pytest.fixture(scope="module")
def turbine_file(tmp_path_factory):
    joined = tmp_path_factory.mktemp("turbine") / "joined.dat"
    joined.write_bytes(
        b"".join(public_data(f"turbine/pcwg_dataset1_part{n}.dat").read_bytes() for n in (1, 2))
    )
    return joined


def test_the_published_power_curve(tmp_path, turbine_file):
    conditions = ["kw > 0", "0.10 <= ti <= 0.14", "0.15 <= shear.alpha <= 0.25"]
    options = ["--density=rho", "--bin=1", "--min-count=10", "--json", *(f"--where={c}" for c in conditions)]
    done = daqd("analyse", "power-curve", write_station(tmp_path, TURBINE), f"scada={turbine_file}", *options)
    result, published = json.loads(done.stdout), rows("turbine/pcwg_benchmark_expected.csv")
    assert column(result["bins"], "speed") == pytest.approx(column(published, "wind_speed_m_s"), abs=5e-6)
    assert column(result["bins"], "power") == pytest.approx(
        column(published, "power_kW"), rel=1e-7
    )  # records keep 7 digits
    tally = result["records"]
    assert tally["used"] + sum(tally["left_out"].values()) == tally["read"] == 10652


def test_the_bins_of_all_records(tmp_path, turbine_file):
    station, records = replay(tmp_path, TURBINE, turbine_file, "min10")
    bins = PowerCurveStudy(station, density="rho").run(records).bins
    for ours, row in zip(bins, rows("turbine/pcwg_all_records_bins_expected.csv"), strict=True):
        expected = [float(cell or 0) for cell in row.values()]
        assert [ours.centre, ours.n, ours.speed, ours.power, ours.power_std or 0] == pytest.approx(
            expected, rel=1e-5
        )


@pytest.fixture(scope="module")
def mast(tmp_path_factory):
    return replay(
        tmp_path_factory.mktemp("mast"), MAST, public_data("mast/demo_mast_2016-03_toa5.dat"), "min10"
    )


def mast_means(mast, name, field="mean"):
    return np.array([record.values[name].get(field, np.nan) for record in mast[1]])


def test_the_masts_profile_is_brightwinds(mast):
    result = ProfileStudy(mast[0]).run(mast[1])
    overall, theirs = result.overall, rows("mast/demo_mast_2016-03_expected.csv")
    assert (overall.n, overall.mean_alpha, overall.mean_z0) == pytest.approx(
        (3398, 0.160987, 0.118388), abs=1e-6
    )
    assert overall.alpha.mean == pytest.approx(0.152575, abs=1e-6)
    alpha, z0, direction = column(theirs, "alpha"), column(theirs, "z0_m"), mast_means(mast, "wd78")
    assert overall.ti == pytest.approx(column(theirs, "ti_80mN")[np.isfinite(alpha)].mean(), rel=1e-5)
    direction[1195:1203] = np.nan  # the vane kept within 0.5° in 4 m/s on the morning of 9 March
    north = alpha[(direction >= 345) | (direction < 15)]
    assert (result.by_sector[0].label, result.by_sector[0].alpha.median) == (
        "0",
        pytest.approx(np.nanmedian(north), rel=1e-5),
    )
    assert sum(group.n for group in result.by_sector) == 3398 - 8
    rough = (z0 >= 0.001) & (z0 <= 5)
    fit, _ = optimize.curve_fit(
        lambda x, a, b: a / (1 + b * x), np.log10(z0[rough]), alpha[rough], (0.3, -0.7)
    )
    assert (result.alpha_z0.a, result.alpha_z0.b) == pytest.approx(fit, rel=1e-5)


def test_the_masts_variability_is_scipys(mast):
    law = VariabilityStudy(mast[0]).run(mast[1]).speed
    mean, std = mast_means(mast, "ws80"), mast_means(mast, "ws80", "std")
    fit = stats.linregress(np.log(mean[mean > 3]), np.log(std[mean > 3]))
    assert (law.c, law.a, law.r2) == pytest.approx((np.exp(fit.intercept), fit.slope, fit.rvalue**2))
    assert law.bins[5].std == pytest.approx(std[(mean >= 7.5) & (mean < 8.5)].mean())


def test_the_masts_top_is_predicted_from_the_levels_under_it(mast):
    result = SkillStudy(mast[0]).run(mast[1])
    low, middle, top = (mast_means(mast, f"ws{height}") for height in (40, 60, 80))
    windy = (low > 3) & (middle > 3)
    errors = middle[windy] * (middle[windy] / low[windy]) ** (np.log(80 / 60) / np.log(60 / 40)) - top[windy]
    (trial,) = [
        each for each in result.methods if (each.method, each.settings) == ("power", {"profile": "measured"})
    ]
    assert (trial.scores["n"], trial.scores["mbe"]) == pytest.approx((windy.sum(), errors.mean()))
    assert {each.method for each in result.methods if not each.independent} == {"regression", "ratio"}


def test_every_study_of_the_mast_can_be_shown(mast):
    studies = studies_for(mast[0])
    assert [study.name for study in studies] == ["profile", "episodes", "skill", "variability"]
    for study in studies:
        for sheet in study.run(mast[1][:500]).sheets():
            assert all(len(row) == len(sheet.columns) for row in sheet.rows)
            assert "nan" not in sheet.as_text()


def test_sheba(tmp_path):
    """Also the figures that the docs give for a two-level estimate against a sonic."""
    _, records = replay(tmp_path, SHEBA, public_data("stability/sheba_tower_hourly.txt"), "hour")
    sonic = rows("stability/sheba_tower_expected.csv")
    hours = [records[round((float(row["JD"]) - 397) * 24)].values["stab"] for row in sonic]
    ri, inv_l, ustar, flux = (
        np.array([hour.get(name, np.nan) for hour in hours])
        for name in ("ri_bulk", "inv_l", "ustar", "heat_flux")
    )
    their_ri, their_inv_l, their_ustar, their_flux = (
        column(sonic, name) for name in ("Ri_bulk", "inv_L", "u*", "hs")
    )
    sheared = np.isfinite(their_ri)
    assert np.isfinite(ri).tolist() == sheared.tolist()
    assert ri[sheared] == pytest.approx(their_ri[sheared], rel=5e-5)

    unflagged = np.array([not hour["flags"] for hour in hours])
    clear = unflagged & (their_ustar > 0.1) & (abs(their_flux) > 5)
    assert (unflagged.sum(), clear.sum()) == (1945, 946)
    assert (np.sign(inv_l) == np.sign(their_inv_l))[clear].mean() == pytest.approx(0.92, abs=0.005)
    for ours, theirs, quartiles, correlation in (
        (inv_l, their_inv_l, (0.70, 1.18, 1.95), 0.87),
        (ustar, their_ustar, (0.61, 0.74, 0.89), 0.68),
        (flux, their_flux, (0.32, 0.51, 0.74), 0.88),
    ):
        assert np.percentile(ours[clear] / theirs[clear], [25, 50, 75]) == pytest.approx(quartiles, abs=0.01)
        assert stats.spearmanr(ours[clear], theirs[clear])[0] == pytest.approx(correlation, abs=0.01)
