"""Studies choose their sensors record by record, and say what they chose and left out."""

import json
import math

import numpy as np
import pytest

from daqd.analysis import stored
from daqd.analysis.episodes import EpisodesStudy
from daqd.analysis.fits import Profiles
from daqd.analysis.period import Period
from daqd.analysis.profile import ProfileStudy
from daqd.analysis.study import Selection
from daqd.analysis.variability import VariabilityStudy
from daqd.analysis.wind import WindStudy
from daqd.derived.profile import Profile
from daqd.errors import InputError
from daqd.physics import fit_profile
from tests.support.commands import command
from tests.support.masts import alive, excerpt, logged, logger_mast, swinging

SKIP = Selection(skip_suspect=True)


def analysed(study, name, *options):
    return json.loads(command("analyse", study, *excerpt(name), "--json", *options))


@pytest.mark.parametrize("options", [(), ("--skip-suspect",)])
def test_a_dead_cup_costs_its_height_nothing(options):
    wind = analysed("wind", "dead-twin-condemns-good-cup", *options)
    assert wind["mean"] == pytest.approx(6.27, abs=0.005)
    assert wind["records"]["sensors"] == {"ws80N/ws80S": {"ws80N": 288}}


def test_the_shear_of_a_south_wind_is_that_of_the_south_booms():
    profile = analysed("profile", "tower-shadow-shear", "--where", "165 <= wd78 < 195")
    assert profile["overall"]["mean_alpha"] == pytest.approx(0.204, abs=0.005)
    assert "analyse shadow" in profile["records"]["unknown_booms"]


def test_the_working_vane_gives_the_sectors_and_a_frozen_one_none():
    sectors = {
        one["label"]: one["n"] for one in analysed("profile", "frozen-vane-fills-one-sector")["by_sector"]
    }
    assert (len(sectors), sectors["210"], sectors["0"]) == (7, 88, 68)
    frozen = analysed("profile", "frozen-vane-fills-one-sector", "--direction", "wd78")
    assert (frozen["overall"]["n"], frozen["by_sector"]) == (209, [])
    assert "wd78 was stuck" in frozen["records"]["warnings"][0]


@pytest.mark.parametrize("vanes", [["wd78"], ["wd78", "wd38"]])
def test_a_frozen_vane_whose_last_digit_jitters_fills_no_sector(tmp_path, vanes):
    frozen = 200 + np.random.default_rng(0).uniform(-0.2, 0.2, 40)
    columns = {"ws80": alive(*[8] * 40), "wd78": frozen, "wd38": swinging(90, 40)}
    station = logger_mast(tmp_path, ["ws80", *vanes])
    sectors = WindStudy(station).run(logged(station, columns)).by_sector
    assert {one.middle: one.n for one in sectors if one.n} == ({90: 40} if "wd38" in vanes else {})


def test_in_light_air_a_vane_that_hardly_moves_keeps_its_sector(tmp_path):
    columns = {"ws80": alive(*[2] * 40), "wd78": 200 + np.random.default_rng(0).uniform(-0.2, 0.2, 40)}
    station = logger_mast(tmp_path, columns)
    sectors = WindStudy(station).run(logged(station, columns)).by_sector
    assert {one.middle: one.n for one in sectors if one.n} == {210: 40}


def test_booms_and_best_of_hold_for_records_that_are_older_than_they_are(tmp_path):
    columns = {"ws80n": [8, 7.9, 8], "ws80s": [7.9, 8, 9], "wd78": [0, 180, 90]}
    records = logged(logger_mast(tmp_path, columns), columns)
    station = logger_mast(tmp_path, columns, booms=True, more="ws80: {best_of: [ws80n, ws80s]}")
    wind = WindStudy(station).run(records)
    assert (wind.speed, wind.mean) == ("ws80", pytest.approx((8 + 8 + 8.5) / 3))
    assert wind.records.sensors == {"ws80": {"ws80n": 1, "ws80s": 1, "ws80n+ws80s": 1}}
    assert WindStudy(station, speed="ws80n").run(records).records.shadowed == {"ws80n": 1}


def test_the_variability_is_not_that_of_a_dead_first_cup(tmp_path):
    more = "\n".join(f"{one}: {{from: l.{one}, std: l.sd, quantity: wind_speed, height: 80}}" for one in "ab")
    station = logger_mast(tmp_path, [], more=more)
    result = VariabilityStudy(station).run(logged(station, {"a": 0, "b": [5, 6, 7], "sd": 1}))
    assert result.records.sensors == {"a/b": {"b": 3}}


def test_a_cup_that_is_set_apart_or_was_at_another_height_is_not_chosen(tmp_path):
    more = (
        "nacelle: {from: l.a, quantity: wind_speed, height: 80, qc: {compare: false}}\n"
        "moved: {from: l.b, quantity: wind_speed, "
        "height: [{value: 99}, {since: 2026-03-01T00:10:00Z, value: 80}]}"
    )
    station = logger_mast(tmp_path, ["ws80"], more=more)
    wind = WindStudy(station).run(logged(station, {"ws80": [8, 8.1], "a": 9, "b": [8.2, 8.3]}))
    assert wind.mean == pytest.approx((8 + 8.2) / 2)


def test_a_biased_rest_is_called_so(tmp_path):
    columns = {"ws80": alive(*[2] * 10, *[0] * 10), "ws40": alive(*[2] * 10, *[10] * 10)}
    station = logger_mast(tmp_path, columns)
    tally = WindStudy(station, SKIP).run(logged(station, columns)).records
    assert tally.warnings == [
        "50 % of the records are left out as suspect, and the rest are biased: "
        "ws40 has 2.00 m/s in them, but 6.00 m/s in all."
    ]
    assert tally.doubts == {"ws80": {"falls_with_height": 10}}
    with pytest.raises(InputError, match=r"calm 10.*ws80 is flagged falls_with_height"):
        ProfileStudy(station).run(logged(station, columns))


def test_with_no_sound_sensor_the_rest_cannot_be_vouched_for(tmp_path):
    station = logger_mast(tmp_path, ["ws80"])
    records = logged(station, {"ws80": [*alive(*[5] * 10), *[7] * 10]})
    (warning,) = WindStudy(station, SKIP).run(records).records.warnings
    assert warning.startswith("50 %") and "no sound sensor" in warning


def test_without_a_rule_episodes_count_from_any_side_at_about_20_m(tmp_path):
    columns = {"ws20": alive(5, *[12] * 80, 5), "ws80": alive(*[15] * 82), "wd20": swinging(200, 82)}
    columns["wd20"][40:50] = math.nan
    station = logger_mast(tmp_path, columns)
    (episode,) = EpisodesStudy(station).run(logged(station, columns)).episodes
    assert (episode.duration, episode.speed_mean, episode.direction_mean) == pytest.approx(
        (80 / 6, 12, 200), abs=1e-3
    )


def test_the_fits_of_many_records_are_those_of_each(tmp_path):
    speeds = np.random.default_rng(0).uniform(4, 9, (3, 50)).round(1)
    speeds[:, 0] = 5
    columns = dict(zip(["ws10", "ws20", "ws40"], speeds, strict=True))
    station = logger_mast(tmp_path, columns)
    period = Period.of(station, "min10", logged(station, columns))
    fits = Profiles(period, Profile(table="", speeds=tuple(columns), displacement=2), np.ones(50, bool))
    each = [fit_profile([10, 20, 40], row, displacement=2) for row in speeds.T.tolist()]
    together = np.array([fits.alpha, fits.alpha_r2, fits.z0, fits.ustar, fits.log_r2]).T
    assert together == pytest.approx(np.array(each), nan_ok=True, abs=1e-9, rel=1e-6)


def test_a_period_too_long_for_memory_reads_the_same(tmp_path, monkeypatch):
    columns = {"ws80n": [*alive(*[8] * 600), *[math.nan] * 500, *[0] * 100], "ws40": alive(*[7] * 1200)}
    station = logger_mast(tmp_path, columns)
    records = logged(station, columns)
    monkeypatch.setattr(stored, "_MOST_BYTES", 100)
    monkeypatch.setattr(stored, "_ROWS_AT_ONCE", 1)
    period = Period.of(station, "min10", records)
    assert period.numbers("ws80n") == pytest.approx(columns["ws80n"], nan_ok=True)
    assert period.flags("ws80n").tolist() == [record.values["ws80n"]["flags"] for record in records]
