"""Distributions, the power coefficient, calibration, real samples, and a flux in place of a stability."""

import json

import numpy as np
import pytest
from scipy import stats

from daqd.analysis.calibration import CalibrationStudy
from daqd.analysis.episodes import EpisodesStudy
from daqd.analysis.opening import read_past
from daqd.analysis.power_curve import PowerCurveStudy
from daqd.analysis.profile import ProfileStudy
from daqd.analysis.skill import SkillStudy
from daqd.analysis.study import Selection
from daqd.analysis.variability import VariabilityStudy
from daqd.engine.deriver import Deriver
from daqd.engine.engine import Engine
from daqd.errors import InputError
from daqd.report.studies import render_study
from daqd.store.archive import ArchiveWriter
from daqd.times import MINUTE
from tests.support import engine
from tests.support.commands import command
from tests.support.derived import NOON, mast, record
from tests.support.files import make_station
from tests.support.web import store


def series(station, table="min10", **columns):
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    return [
        record(
            station, table, NOON + station.tables[table].every * at, **dict(zip(columns, row, strict=True))
        )
        for at, row in enumerate(rows, 1)
    ]


def test_the_distributions_are_scipys_and_those_of_episodes_keep_to_them(tmp_path):
    station, generator = mast(tmp_path, "ws20 ws40"), np.random.default_rng(0)
    alpha, low = generator.normal(0.15, 0.04, 200), np.repeat([12.0, 5.0], 100) + generator.random(200)
    ti = [{"mean": v, "ti": 0.11 if v > 10 else 0.45} for v in (low * 2**alpha).tolist()]
    records = series(station, ws20=low, ws40=ti)
    result = (study := ProfileStudy(station)).run(records)
    fit, z0 = result.distributions["alpha"], 20 / 2 ** (1 / (2**alpha - 1))
    assert (fit.mean, fit.std) == pytest.approx(stats.norm.fit(alpha))
    assert fit.distance == pytest.approx(stats.kstest(alpha, "norm", stats.norm.fit(alpha)).statistic)
    assert result.distributions["z0"].distance == pytest.approx(
        stats.kstest(z0, "expon", (0, z0.mean())).statistic
    )
    assert [(group.label, group.n) for group in result.by_turbulence] == [("0.10", 100), ("0.30", 100)]
    assert "Counihan" in render_study(study, result)
    inside = EpisodesStudy(station).run(records).distributions["alpha"]
    assert (inside.n, inside.mean) == (100, pytest.approx(alpha[:100].mean()))


@pytest.mark.parametrize("more", ["displacement: 0.3", "roughness: 0.02, constants: beljaars-holtslag"])
def test_each_method_scores_what_the_live_value_with_its_settings_gives(tmp_path, more):
    names, generator = "ws1 ws2 ws5 ws10 t2 t10", np.random.default_rng(0)
    given = [
        f"stability: {{type: stability, table: min10, speeds: [ws2, ws10], temperatures: [t2, t10], {more}}}",
        "profile: {type: profile, table: min10, speeds: [ws2, ws5, ws10]}",
    ]
    wind = generator.uniform(2, 9, 40)
    columns = {f"ws{z}": wind * np.log(z / 0.02) / 6 * generator.normal(1, 0.04, 40) for z in (1, 2, 5, 10)}
    columns |= {"t2": 20 + generator.normal(0, 1, 40), "t10": [20] * 40}
    station = mast(tmp_path, names, *given)
    study = SkillStudy(station, speed="ws5", target="ws1", displacement=0.5, min_speed=0)
    trials = study.run(series(station, **columns)).methods
    for at, trial in enumerate(trials):
        settings = {key: key if value == "measured" else value for key, value in trial.settings.items()}
        head = {"type": "extrapolate", "table": "min10", "speed": "ws5", "height": 1, "method": trial.method}
        given.append(f"m{at}: {json.dumps(head | settings)}")
    records, deriver = series(live := mast(tmp_path, names, *given), **columns), Deriver(live)
    for each in records:
        deriver.apply([each])
    assert len({trial.method for trial in trials}) == 8
    for at, trial in enumerate(trials):
        errors = np.array([each.values[f"m{at}"].get("speed", np.nan) for each in records]) - columns["ws1"]
        expected = np.isfinite(errors).sum(), np.nanmean(errors), np.nanstd(errors)
        assert [trial.scores[key] for key in ("n", "mbe", "error_std")] == pytest.approx(expected, abs=2e-5)


def test_days_follow_the_stations_zone_and_table_5_has_its_drag_at_10_m(tmp_path):
    station = mast(tmp_path, "ws2 ws10", site="timezone: Asia/Tokyo", tables="{hour: {every: 1h}}")
    records = series(station, "hour", ws2=[4] * 3 + [2] * 2, ws10=[5] * 5)
    trials = {one.method: one for one in SkillStudy(station, ratio=0.8, daily=True).run(records).methods}
    skills = {day: (scores["n"], scores["skill"]) for day, scores in trials["ratio"].days.items()}
    assert skills == {"2026-06-01": (3, 1), "2026-06-02": (2, 0)}
    assert trials["drag"].settings == {"drag": 0.005}


SONIC = """
station: {id: x}
instruments: {box: {driver: file, every: 1s}}
tables: {min10: {every: 10m}, min30: {every: 30m}}
channels:
  ws2: {from: box.ws2, quantity: wind_speed, height: 2}
  ws10: {from: box.ws10, quantity: wind_speed, height: 10}
  u: {from: box.u, quantity: wind_component, height: 10}
  v: {from: box.v, quantity: wind_component}
  w: {from: box.w, quantity: wind_component}
  ts: {from: box.ts, quantity: temperature}
derived:
  eddy: {type: flux, table: min30, u: u, v: v, w: w, temperature: ts}
  low: {type: extrapolate, table: min10, speed: ws10, height: 2, method: drag, stability: eddy}
"""


def test_a_stored_flux_serves_as_the_stability_of_the_records_in_its_window(tmp_path):
    station = make_station(tmp_path, SONIC)
    fluxes = [
        {"inv_l": 0.0, "drag": 0.0025, "class": "neutral"},
        {},
        {"inv_l": 0.005, "drag": 0.0025, "class": "stable"},
    ]
    halves = series(station, "min30", eddy=fluxes)
    store(station, [*series(station, ws2=[4] * 11, ws10=[5] * 11), *halves])
    period = read_past(station, None, "min10", None, None).period
    profile = ProfileStudy(station).run(period)
    assert {group.label: group.n for group in profile.by_stability} == {"neutral": 3, "stable": 3}
    (drag,) = [
        one for one in SkillStudy(station).run(period).methods if one.settings == {"stability": "measured"}
    ]
    neutral, stable = (5 - 0.25 / 0.4 * (np.log(5) + 5 * 8 * inv_l) for inv_l in (0, 0.005))
    assert (drag.scores["n"], drag.scores["mbe"] + 4) == pytest.approx((6, (neutral + stable) / 2))
    for condition in ("eddy.inv_l > 0", f"low.speed < {(neutral + stable) / 2}"):
        assert ProfileStudy(station, Selection(where=[condition])).run(period).overall.n == 3
    with pytest.raises(InputError, match="no stability or flux value 'edy'; did you mean 'eddy'"):
        SkillStudy(station, stability="edy")


def test_the_power_coefficient_and_its_budget_are_gtcs(tmp_path):
    station = mast(tmp_path, "ws kw")
    records = series(station, ws=[8, 8, 8, 0], kw=[880, 900, 920, -5])
    options = {"diameter": 90, "speed_uncertainty": 0.1, "power_uncertainty": 1}
    result = (study := PowerCurveStudy(station, **options)).run(records)
    calm, windy = (one.cp for one in result.bins)
    expected = pytest.approx((0.451119, 0.021496, 0.016917), abs=1e-6)  # GTC 1.5.2
    assert (calm, (windy.value, windy.uncertainty, windy.budget["speed"])) == (None, expected)
    assert "Betz's limit" in render_study(study, result)
    note = PowerCurveStudy(station, diameter=45).run(records).sheets()[-1].note
    assert "--speed-uncertainty" in note and "exceeds Betz" in note


PROBES = """
station: {{id: x}}
instruments: {{box: {{driver: file, every: 10m, stamp: start}}}}
tables: {{min10: {{every: 10m}}}}
channels:
  t: {{from: box.t, quantity: temperature, unit: degF, calibration: {}}}
  bath: {{from: box.bath, quantity: temperature}}
  rh: {{from: box.rh, quantity: humidity}}
derived:
  air: {{type: air, table: min10, temperature: bath, humidity: rh}}
"""


def calibrated(folder, calibration, bath, raw, **names):
    station = make_station(folder, PROBES.format(calibration))
    (logger := Engine(station)).add(
        "box", NOON + 10 * MINUTE * np.arange(len(bath)), {"t": raw.copy(), "bath": bath.copy()}
    )
    return CalibrationStudy(station, **{"channel": "t", "reference": "bath"} | names).run(
        logger.finish().records
    )


def test_the_advised_calibration_takes_in_the_old_one_and_the_unit(tmp_path):
    bath = np.linspace(20, 26, 30)
    raw = 3 * bath + 5 + np.random.default_rng(0).normal(0, 0.1, 30)
    first = calibrated(tmp_path, "{slope: 0.5, offset: 30}", bath, raw)
    line = stats.linregress((0.5 * raw + 30 - 32) / 1.8, bath)
    assert (first.slope, first.offset, first.u_slope, first.u_offset) == pytest.approx(
        (line.slope, line.intercept, line.stderr, line.intercept_stderr), rel=1e-3
    )
    again = calibrated(tmp_path, first.advice.partition("calibration: ")[2], bath, raw)
    assert (again.slope, again.offset, again.bias) == pytest.approx((1, 0, 0), abs=2e-4)
    assert not first.records.warnings
    raw[-1] += 5
    assert "off the line pull it: 1" in calibrated(tmp_path, "{slope: 1}", bath, raw).records.warnings[0]


def test_what_the_records_cannot_tell_is_not_advised(tmp_path):
    generator = np.random.default_rng(0)
    bath, raw = generator.normal(20, 0.05, 30), generator.normal(69.8, 0.1, 30)
    steady = calibrated(tmp_path, "{slope: 1}", bath, raw)
    assert steady.calibration == pytest.approx({"slope": 1, "offset": -1.8}, abs=0.06)
    dated = "[{since: 2020-01-01, slope: 1}, {since: 2026-06-01T14:00Z, offset: 0.1}]"
    for setting, words in (
        (dated, "changed in this time"),
        ("{polynomial: [0, 1, 1.0e-6]}", "no straight line"),
    ):
        result = calibrated(tmp_path, setting, bath, raw)
        assert result.calibration is None and words in result.advice
    for names, message in (
        ({"reference": "rh"}, "'t' is in °C, but 'rh' is in %"),
        ({"reference": "t"}, "no other channel"),
        ({"reference": "air.dewpoint"}, "did you mean 'air.dew_point'"),
    ):
        with pytest.raises(InputError, match=message):
            calibrated(tmp_path, "{slope: 1}", bath, raw, **names)
    with pytest.raises(InputError, match="both readings change"):
        calibrated(tmp_path, "{slope: 1}", np.full(30, 20.0), raw)


def test_a_hygrometer_against_a_psychrometer(tmp_path):
    psychrometer = "air: {type: air, table: min10, temperature: t2, wet_bulb: t1, pressure: p}"
    station = mast(tmp_path, "t1 t2 p rh", psychrometer)
    true = np.array([48.7, 48.3, 7.1])  # MetPy's
    records = series(station, t2=[20, 35, 35], t1=[13.7, 25.9, 15.3], p=[1013] * 3, rh=(true + 5.399) / 0.771)
    result = CalibrationStudy(station, channel="rh", reference="air.humidity").run(records)
    assert result.calibration == pytest.approx({"slope": 0.771, "offset": -5.399}, rel=0.03)
    assert "reprocess" in result.records.warnings[0]


def test_real_samples_are_those_of_the_chosen_records_in_the_archive(tmp_path):
    station = engine.box_station(
        tmp_path, "ws: {from: box.a, quantity: wind_speed, qc: {spike: false, rate: false}}"
    )
    speeds = np.random.default_rng(0).gamma(20, 0.1, 360).round(2) + np.repeat([8, 2, 8, 2, 8, 9], 60)
    kept = speeds.reshape(6, 60)[[2, 4, 5]].ravel()
    minutes = [{"mean": float(one.mean()), "std": float(one.std())} for one in speeds.reshape(6, 60)]
    records = [
        record(station, "min1", engine.START + MINUTE * at, ws=one) for at, one in enumerate(minutes, 1)
    ]
    study = VariabilityStudy(station, Selection("min1", ["ws > 7"]), samples=5 * MINUTE)
    assert [whole.source for whole in study.run(records).speed.whole] == ["records"]
    with ArchiveWriter(station.storage.path) as archive:
        archive.append(engine.series(station, speeds.tolist()))
    real = study.run(records).speed.whole[1]
    assert (real.source, real.n) == ("samples since 2026-03-01T00:02:00Z", 180)
    assert real.terms.skew == pytest.approx(stats.moment(kept, 3))
    assert real.terms.steady + real.terms.variance + real.terms.skew == pytest.approx((kept**3).mean())


def test_a_study_writes_its_charts_but_not_over_what_it_reads(tmp_path):
    station = mast(tmp_path, "ws2 ws10")
    store(station, series(station, ws2=[4, 5, 6], ws10=[5, 6.5, 7]))
    assert "regression" in command(
        "analyse", "skill", tmp_path / "station.yaml", "--daily", "-o", tmp_path / "s.html"
    )
    assert "The skill day by day" in (tmp_path / "s.html").read_text()
    with pytest.raises(InputError, match="end the name in"):
        command("analyse", "skill", tmp_path / "station.yaml", "-o", tmp_path / "station.yaml")
