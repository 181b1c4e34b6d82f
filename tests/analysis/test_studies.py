import json

import numpy as np
import pytest
from scipy import stats

from daqd import physics
from daqd.analysis import studies_for
from daqd.analysis.bootstrap import samples_needed
from daqd.analysis.episodes import EpisodesStudy
from daqd.analysis.power_curve import PowerCurveStudy
from daqd.analysis.profile import ProfileStudy, fit_z0_ustar
from daqd.analysis.skill import SkillStudy
from daqd.analysis.solar import Day, SolarStudy, fit_models, scatters
from daqd.analysis.study import Selection
from daqd.analysis.terrain import study_terrain
from daqd.analysis.variability import VariabilityStudy
from daqd.derived.solar import Solar
from daqd.errors import InputError
from daqd.times import MINUTE
from tests.support import oko
from tests.support.derived import NOON, mast, record
from tests.support.processes import daqd
from tests.support.wangara import TABLE_8

STAB = (
    "stab: {type: stability, table: run30, speeds: [ws2, ws10], temperatures: [t2, t10], displacement: 0.05}"
)
UNSTABLE = {"ws2": 4.0, "ws10": 4.8, "t2": 31, "t10": 30}
STABLE = {"ws2": 3.1, "ws10": 4.6, "t2": 15, "t10": 15.5}


def series(station, rows):
    return [record(station, "min10", NOON + 10 * MINUTE * index, **row) for index, row in enumerate(rows, 1)]


def test_okos_own_coefficients():
    columns = zip(oko.H0, oko.DAY_LENGTH, oko.MEASURED, oko.SUNSHINE, oko.T_MAX - oko.T_MIN, strict=True)
    names = ("h0", "day_length", "h", "sunshine", "temperature_range")
    months = [Day(date="", **dict(zip(names, month, strict=True))) for month in columns]
    general, angstrom, printed, hargreaves = fit_models(months, Solar(table="day", kr=0.162), oko.LATITUDE)
    assert angstrom.coefficients == pytest.approx({"a": 0.174, "b": 0.828}, abs=5e-4)
    assert hargreaves.coefficients == pytest.approx({"kr": 0.169}, abs=5e-4)
    assert (general.scores["rmse"], printed.scores["rmse"]) == pytest.approx((0.932, 0.865), abs=0.005)
    # Table 2's R and R² are those of the clearness against n/N and √ΔT.
    squares = np.array([line.r2 for line in scatters(months)])
    assert [*squares, *squares**0.5] == pytest.approx([0.94, 0.97, 0.97, 0.98], abs=0.007)


def test_the_skill_of_table_8(tmp_path):
    station = mast(tmp_path, "ws2 ws8")
    records = series(station, [{"ws8": row[0], "ws2": row[1]} for row in TABLE_8])
    trials = {trial.method: trial for trial in SkillStudy(station, roughness=0.0012).run(records).methods}
    ranked = [method for method in trials if method not in ("power", "drag")]
    assert ranked == ["heuristic", "fixed", "log", "regression", "ratio"]
    for method, squares in (("log", 0.557), ("fixed", 0.237), ("heuristic", 0.047)):
        assert 9 * trials[method].scores["rmse"] ** 2 == pytest.approx(squares, abs=5e-4)
        assert trials[method].scores["skill"] == pytest.approx(
            1 - squares / (TABLE_8[:, 1] ** 2).sum(), abs=2e-6
        )
    blind = [trial.settings for trial in SkillStudy(station).run(records).methods if trial.independent]
    assert [list(settings) for settings in blind] == [["drag"]]


def test_a_level_that_the_stability_does_not_use_tests_its_methods(tmp_path):
    station = mast(tmp_path, "ws1 ws2 ws10 t2 t10", STAB)
    records = series(station, [UNSTABLE | {"ws1": 3.6}])
    study = SkillStudy(station, speed="ws10", target="ws1", roughness=0.005)
    trials = {one.method: one for one in study.run(records).methods if "stability" in one.settings}
    predicted = [3.6 + trials[method].scores["mbe"] for method in ("drag", "similarity")]
    assert predicted == pytest.approx([3.55958, 3.65961], abs=5e-6)
    assert trials["drag"].independent
    both = SkillStudy(station, target="ws2", roughness=0.005, displacement=0.75).run(records).methods
    assert {trial.settings["displacement"] for trial in both if trial.method == "similarity"} == {0.05, 0.75}
    assert not any(trial.independent for trial in both if "stability" in trial.settings)


def test_profiles_by_stability_and_month(tmp_path):
    station = mast(tmp_path, "ws2 ws10 t2 t10", STAB, site="timezone: Asia/Tokyo")
    records = series(station, [STABLE, UNSTABLE, UNSTABLE | {"t2": {}}, {"ws2": 1, "ws10": 2}])
    records.append(record(station, "min10", NOON + 29 * 1440 * MINUTE + 200 * MINUTE, **STABLE))
    result = ProfileStudy(station).run(records)
    assert [(group.label, group.n) for group in result.by_month] == [("2026-06", 3), ("2026-07", 1)]
    assert [(group.label, group.n, group.alpha.median) for group in result.by_stability] == [
        ("very_unstable", 1, pytest.approx(np.log(1.2) / np.log(5))),
        ("very_stable", 2, pytest.approx(np.log(4.6 / 3.1) / np.log(5))),
    ]
    assert result.records.left_out == {"calm": 1}


def test_the_law_between_roughness_and_friction_velocity():
    ustar = np.linspace(0.6, 1.4, 9)
    fit = fit_z0_ustar(25.36 * np.exp(-5.12 / ustar), ustar)
    assert (fit.a, fit.b, fit.r2) == pytest.approx((25.36, 5.12, 1))


def test_episodes_are_listed_and_can_choose_records_for_another_study(tmp_path):
    bora = "bora: {type: episode, table: min10, speed: ws20, direction: wd, duration: 30m}"
    station = mast(tmp_path, "ws20 ws40 wd", bora)
    speeds = [12, 12, 12, 12, 5, 12, 5, 14, 14, 14]
    records = series(station, [{"ws20": speed, "ws40": 1.1 * speed, "wd": 45} for speed in speeds])
    result = EpisodesStudy(station).run(records)
    assert [(each.speed_mean, each.ended_by) for each in result.episodes] == [(12, "speed"), (14, "open")]
    assert (result.unconfirmed, result.episodes[0].alpha.mean) == (1, pytest.approx(np.log2(1.1)))
    assert not EpisodesStudy(station, sector=(180, 270)).run(records).episodes
    assert ProfileStudy(station, Selection(where=["bora.duration > 0"])).run(records).overall.n == 8


def test_howards_laws_are_recovered_and_a_poor_one_is_called_so(tmp_path):
    station = mast(tmp_path, "ws kw")
    speeds = np.linspace(3.5, 11, 40).tolist()
    rows = [
        {"ws": {"mean": v, "std": 0.25 * v**0.73}, "kw": {"mean": v**3, "std": 3.9 * v ** (3 * 0.49)}}
        for v in speeds
    ]
    result = VariabilityStudy(station).run(series(station, rows))
    laws = [result.speed.c, result.speed.a, result.power.c, result.power.a]
    assert (laws, result.speed.good) == (pytest.approx([0.25, 0.73, 3.9, 0.49]), True)
    noisy = [{"ws": {"mean": v, "std": 0.5 + index % 3}} for index, v in enumerate(speeds)]
    assert "fits ws poorly" in VariabilityStudy(station).run(series(station, noisy)).sheets()[1].note


def test_howards_wind_needs_about_400_samples():
    # Bandi and Apt give V³ = 299.85 and 3 V σ² = 192.26 for the whole series.
    mean = 299.85 ** (1 / 3)
    std = (192.26 / 3 / mean) ** 0.5
    needed = samples_needed(np.array([mean]), np.array([std]), 0.05)
    assert needed == pytest.approx(400, rel=0.15)
    # A Brownian motion stays within 2.2414 over unit time with a probability of 0.95.
    assert needed == pytest.approx((2.2414 * std / mean / 0.05) ** 2, rel=0.1)


def test_the_band_of_a_power_curve(tmp_path):
    station = mast(tmp_path, "ws kw wd")
    rows = [{"ws": {"mean": float(v), "std": 0.5}, "kw": 100.0 * v, "wd": 0} for v in [*range(3, 14)] * 3]
    result = PowerCurveStudy(station).run(series(station, rows))
    assert (result.band_from, result.bins[5].band) == ("speed", pytest.approx(100 * 0.5))
    rows = [
        {"ws": 8, "kw": {"mean": 800.0, "std": std}, "wd": wd}
        for std, wd in ((30.0, 350), (40.0, 10), (9.0, 90))
    ]
    result = PowerCurveStudy(station, sector=(330, 30), density="1.0").run(series(station, rows))
    (only,) = result.bins
    assert (result.band_from, only.n, only.band) == ("power", 2, pytest.approx(1250**0.5))
    assert only.speed == pytest.approx(8 / 1.225 ** (1 / 3))


def test_suspect_records_are_counted_or_left_out(tmp_path):
    station = mast(tmp_path, "ws2 ws10")
    records = series(station, [{"ws2": 4, "ws10": 5}, {"ws2": {"mean": 4.0, "flags": ["icing"]}, "ws10": 9}])
    kept = ProfileStudy(station).run(records).records
    skipped = ProfileStudy(station, Selection(skip_suspect=True)).run(records).records
    assert (kept.used, kept.suspect, skipped.used, skipped.left_out) == (2, 1, 1, {"suspect": 1})


def test_records_from_before_a_channel_existed_are_left_out(tmp_path):
    old, new = mast(tmp_path, "ws2"), mast(tmp_path, "ws2 ws10")
    records = [*series(old, [{"ws2": 4}]), *series(new, [{"ws2": 4, "ws10": 5}])]
    assert ProfileStudy(new).run(records).records.left_out == {"missing_input": 1}


@pytest.mark.parametrize(
    ("channels", "names"),
    [("t", []), ("ghi", ["solar"]), ("ws kw", ["episodes", "variability", "power-curve"])],
)
def test_the_studies_that_a_station_allows(tmp_path, channels, names):
    station = mast(tmp_path, channels, site="latitude: 5, longitude: 5")
    assert [study.name for study in studies_for(station)] == names


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (ProfileStudy, {"speeds": ["ws2", "ws1O"]}, "no wind_speed channel 'ws1O'; did you mean 'ws10'"),
        (ProfileStudy, {"speeds": ["ws2"]}, "two or more different heights"),
        (ProfileStudy, {"selection": Selection("run30")}, "no window"),
        (ProfileStudy, {"selection": Selection(where=["ws2.tii > 1"])}, "did you mean 'ti'"),
        (ProfileStudy, {"selection": Selection(where=["ws2 = 1"])}, "one name compared with numbers"),
        (ProfileStudy, {"selection": Selection(where=["ws2 > 50"])}, r"is usable: not \(ws2 > 50\) 1"),
        (EpisodesStudy, {"sector": (0, 90)}, "needs 'direction'"),
        (SkillStudy, {"speed": "ws2", "target": "ws2"}, "two different channels"),
        (SolarStudy, {}, "needs 'latitude' and 'longitude'"),
        (VariabilityStudy, {}, "no_std 1"),
        (PowerCurveStudy, {"density": "12"}, "expected kg/m³"),
    ],
)
def test_mistakes(tmp_path, kind, options, message):
    station = mast(tmp_path, "ws2 ws10 ghi kw")
    with pytest.raises(InputError, match=message):
        kind(station, **options).run(series(station, [{"ws2": 4, "ws10": 5}]))


def test_terrain(tmp_path):
    (tmp_path / "ridge.csv").write_text("Distance (km);Elevation (m)\n0;600\n0,4;900\n0,8;600\n")
    (profile,) = json.loads(daqd("analyse", "terrain", tmp_path / "ridge.csv", "--json").stdout)["profiles"]
    assert (profile["rugosity"], profile["variance"]) == pytest.approx((1 - 4 / 5, np.var([600, 900, 600])))


def test_close_points_do_not_outweigh_the_rest_of_the_terrain():
    distances = np.append(np.linspace(0, 100, 1000), np.linspace(110, 4000, 390))
    assert physics.elevation_variance(distances, distances / 10) == pytest.approx(
        stats.uniform.var(0, 400), rel=0.01
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1\n", "two or more"),
        ("0,1\n5,2\n5,3\n", ":4: expected the distances in order"),
        ("0,1\n5,-9999\n", ":3: -9999 m is no elevation"),
    ],
)
def test_faulty_terrain(tmp_path, rows, message):
    (tmp_path / "ridge.csv").write_text(f"distance,elevation\n{rows}")
    with pytest.raises(InputError, match=message):
        study_terrain([tmp_path / "ridge.csv"])
