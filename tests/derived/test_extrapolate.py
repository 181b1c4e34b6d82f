import numpy as np
import pytest
from scipy import integrate

from daqd import physics
from daqd.engine.deriver import Deriver
from daqd.errors import InputError
from daqd.times import HOUR, MINUTE
from tests.support.derived import NOON, derive, mast, record
from tests.support.wangara import TABLE_8

UNSTABLE = {"ws2": 4.0, "ws10": 4.8, "t2": 31, "t10": 30}


def flame_station(folder, settings, speed="ws10", table="run30", site=""):
    return mast(
        folder,
        "ws2 ws10 t2 t10",
        f"flame: {{type: extrapolate, table: min1, speed: {speed}, {settings}}}",
        f"stab: {{type: stability, table: {table}, speeds: [ws2, ws10], temperatures: [t2, t10], "
        "displacement: 0.05}",
        "shear: {type: profile, table: min10, speeds: [ws2, ws10]}",
        site=site,
    )


@pytest.mark.parametrize(
    ("method", "column", "squares"), [("log", 2, 0.557), ("fixed", 3, 0.237), ("heuristic", 4, 0.047)]
)
def test_table_8(tmp_path, method, column, squares):
    settings = f"table: min1, speed: ws8, height: 2, method: {method}, roughness: 0.0012"
    station = mast(tmp_path, "ws8", f"low: {{type: extrapolate, {settings}}}")
    predicted = np.array([derive(station, ws8=speed)["low"]["speed"] for speed in TABLE_8[:, 0]])
    assert predicted == pytest.approx(TABLE_8[:, column], abs=0.01)
    assert ((predicted - TABLE_8[:, 1]) ** 2).sum() == pytest.approx(squares, abs=5e-4)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("height: 1, method: similarity, stability: stab, roughness: 0.005", 3.65961),
        ("height: 1, method: drag, stability: stab", 3.55958),
        ("height: 2, method: ratio, ratio: 0.35", 1.68),
        ("height: 80, method: power, alpha: 0.333333333", 9.6),
        ("height: 100, method: power, roughness: 1", 4.8 * 10**0.29079),
        ("height: 100, method: power, roughness: 1, relation: counihan", 4.8 * 10**0.24),
        ("height: 100, method: log, alpha: 0.29079", 9.6),
        ("height: 2, method: log, vegetation: 1", 4.8 * np.log(1.25 / 0.075) / np.log(9.25 / 0.075)),
        # A profile through two levels leads from either to the other.
        ("height: 2, method: power, profile: shear", 4.0),
        ("height: 2, method: log, profile: shear", 4.0),
        ("height: 2, method: drag, stability: stab", 4.0),
    ],
)
def test_methods(tmp_path, settings, expected):
    got = derive(flame_station(tmp_path, settings), **UNSTABLE)["flame"]
    assert got == {"speed": pytest.approx(expected, abs=5e-6), "flags": []}


def test_drag_is_carried_to_the_height_of_the_reference(tmp_path):
    station = flame_station(tmp_path, "height: 1, method: drag, stability: stab", speed="ws2")
    assert derive(station, **UNSTABLE)["flame"]["speed"] == pytest.approx(3.55958, abs=5e-6)


@pytest.mark.parametrize(
    ("settings", "means", "flag"),
    [
        ("height: 0.0501, method: drag, stability: stab", {}, "below_profile"),
        ("height: 1, method: drag, stability: stab", {"t10": 40}, "no_inv_l"),
        ("height: 1, method: power, profile: shear", {"ws2": 1}, "no_alpha"),
        ("height: 200, method: power, profile: shear", {"ws10": 20}, "implausible"),
        ("height: 1, method: log, profile: shear", {"ws2": 6}, "no_z0"),
        ("height: 1, method: log, roughness: 0.1", {"ws10": {}}, "missing_input"),
    ],
)
def test_no_number_and_why(tmp_path, settings, means, flag):
    assert derive(flame_station(tmp_path, settings), **UNSTABLE | means)["flame"] == {"flags": [flag]}


def test_a_calm_is_calm_at_every_height(tmp_path):
    station = flame_station(tmp_path, "height: 1, method: heuristic, roughness: 0.01")
    assert derive(station, ws10=0)["flame"] == {"speed": 0, "flags": []}


def test_the_heuristic_is_flagged_at_night(tmp_path):
    station = flame_station(
        tmp_path, "height: 1, method: heuristic, roughness: 0.01", site="latitude: 46, longitude: 14"
    )
    assert derive(station, NOON, ws10=5)["flame"]["flags"] == []
    assert derive(station, NOON + 12 * HOUR, ws10=5)["flame"]["flags"] == ["night"]


def test_a_target_above_the_obukhov_length_is_flagged(tmp_path):
    station = flame_station(tmp_path, "height: 80, method: similarity, stability: stab, roughness: 0.01")
    got = derive(station, ws2=3, ws10=4.5, t2=15, t10=15.5)
    assert (got["stab"]["flags"], got["flame"]["flags"]) == ([], ["beyond_theory"])


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("minutes", "usable"), [(1, True), (9, True), (10, False), (-1, False)])
def test_another_tables_value_serves_until_the_next_is_due(tmp_path, restart, minutes, usable):
    station = flame_station(tmp_path, "height: 1, method: drag, stability: stab", table="min10")
    deriver, earlier = Deriver(station), record(station, "min10", NOON, **UNSTABLE)
    deriver.apply([earlier])
    if restart:
        deriver = Deriver(station, lambda table: iter([earlier] if table == "min10" else []))
    later = record(station, "min1", NOON + minutes * MINUTE, **UNSTABLE)
    deriver.apply([later])
    assert later.values["flame"]["flags"] == ([] if usable else ["no_inv_l"])


def test_a_fixed_drag_with_a_fixed_stability_and_the_regression(tmp_path):
    """Table 5's method, with ΩM by quadrature, and eq. 20."""
    omega = integrate.quad(lambda z: (1 + 22 * 0.15 * z) ** -0.25 / z, 1.3, 9.3)[0]
    station = flame_station(tmp_path, "height: 2, method: drag, drag: 0.005, inv_l: -0.15, displacement: 0.7")
    assert derive(station, **UNSTABLE)["flame"]["speed"] == pytest.approx(
        4.8 * (1 - 0.005**0.5 / 0.4 * omega)
    )
    station = flame_station(tmp_path, "height: 2, method: regression, slope: 0.57055, offset: 0.8329")
    assert derive(station, **UNSTABLE)["flame"]["speed"] == pytest.approx(3.57154)


def test_rothermels_ratio_follows_from_the_log_law():
    assert 0.4 * physics.similarity_speed(1, 10, 6, 0.07, displacement=0.75) == pytest.approx(0.35, abs=0.005)


@pytest.mark.parametrize(
    ("settings", "at_one_metre"),
    [("similarity, stability: stab, roughness: 0.005", 3.65961), ("drag, stability: stab", 3.55958)],
)
def test_the_height_from_a_channel(tmp_path, settings, at_one_metre):
    station = mast(
        tmp_path,
        "ws2 ws10 t2 t10 x",
        f"flame: {{type: extrapolate, table: min1, speed: ws10, height_from: x, method: {settings}}}",
        "stab: {type: stability, table: min1, speeds: [ws2, ws10], temperatures: [t2, t10], "
        "displacement: 0.05}",
    )
    assert derive(station, x=1, **UNSTABLE)["flame"]["speed"] == pytest.approx(at_one_metre, abs=1e-5)
    assert derive(station, x=10, **UNSTABLE)["flame"]["speed"] == pytest.approx(4.8)
    for height, flag in ((0, "below_profile"), (-1, "below_profile"), ({}, "missing_input")):
        assert derive(station, x=height, **UNSTABLE)["flame"] == {"flags": [flag]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("method: log, roughness: 0.1", "'height' is required"),
        ("method: regression, height: 2", "needs the setting 'slope'"),
        ("method: drag, height: 2", "needs the setting 'stability'"),
        ("method: drag, height: 2, stability: stab, drag: 0.005", "either 'stability' or 'drag'"),
        ("method: log, roughness: 0.1, height_from: t2", "is temperature"),
    ],
)
def test_mistakes_in_the_further_methods(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        flame_station(tmp_path, settings)
