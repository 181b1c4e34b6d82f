import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from daqd.physics.similarity import DURRE_BEER, DYER, wind_profile
from daqd.physics.stability import stability_class, surface_layer
from tests.support.derived import derive, mast, near

FIELDS = ("ri_bulk", "ri", "inv_l", "ustar", "theta_star", "drag", "heat_flux")
# By quadrature of the flux-profile relations, for 2 and 10 m, d = 0.05 m and ρ = 1.2 kg/m³.
CHECKS = [
    (
        (4.0, 4.8, 31, 30),
        (-0.372176, -0.333969, -0.0609099, 0.317777, -0.475968, 0.00438291, 182.41),
        "very_unstable",
    ),
    (
        (2.0, 2.3, 34, 32.8),
        (-3.19046, -2.86293, -0.497325, 0.193828, -1.45963, 0.00710192, 341.20),
        "very_unstable",
    ),
    ((5.0, 6.4, 20, 19.9216), (0, 0, 0, 0.343612, 0, 0.00288256, 0), "neutral"),
    (
        (3.0, 4.5, 15, 15.5),
        (0.0699535, 0.0627722, 0.0219164, 0.239387, 0.0923077, 0.00282993, -26.65),
        "very_stable",
    ),
]


def stability(folder, means, extra="", site=""):
    settings = f"speeds: [ws10, ws2], temperatures: [t2, t10], {extra or 'displacement: 0.05'}"
    station = mast(
        folder, "ws2 ws10 t2 t10", f"stab: {{type: stability, table: run30, {settings}}}", site=site
    )
    return derive(station, **dict(zip(("ws2", "ws10", "t2", "t10"), means, strict=True)))["stab"]


@pytest.mark.parametrize(("means", "expected", "name"), CHECKS)
def test_two_levels(tmp_path, means, expected, name):
    got = stability(tmp_path, means)
    assert [got[field] for field in FIELDS[:-1]] == pytest.approx(expected[:-1], rel=5e-6, abs=1e-9)
    assert got["heat_flux"] == pytest.approx(expected[-1], abs=0.005)
    assert (got["class"], got["flags"]) == (name, [])


def test_too_stable_air_has_only_richardson_numbers(tmp_path):
    expected = {
        "dtheta": 2.0784,
        "ri_bulk": 2.29615,
        "ri": 2.06043,
        "class": "very_stable",
    }
    assert stability(tmp_path, (1.0, 1.5, 10, 12)) == near(expected, ["too_stable"], rel=5e-6)


@pytest.mark.parametrize(
    ("means", "fields", "flag"),
    [
        ((0, 1, 10, 9), {"dtheta"}, "calm"),
        ((3, 3, 10, 9), {"dtheta"}, "no_shear"),
        ((3, 2, 10, 12), {"dtheta", "ri_bulk", "ri"}, "reversed_shear"),
        (({}, 4, 10, 9), {"dtheta"}, "missing_input"),
        ((3, 4, {"mean": 10.0, "coverage": 0.79}, 9), set(), "low_coverage"),
        ((3, 4.5, 15, 16.3), {"dtheta", "class", *FIELDS}, "beyond_theory"),
        ((3, 3.05, 15, 14), {"dtheta", "class", *FIELDS}, "beyond_theory"),
    ],
)
def test_a_flag_says_why(tmp_path, means, fields, flag):
    got = stability(tmp_path, means)
    assert (got.pop("flags"), set(got)) == ([flag], fields)


def test_differences_within_the_sensors_accuracy_are_flagged(tmp_path):
    accuracy = "speed_accuracy: 0.2, temperature_accuracy: 0.1"
    assert stability(tmp_path, (4, 4.15, 20, 19.9), accuracy)["flags"] == ["small_dtheta", "small_shear"]
    assert stability(tmp_path, (4, 4.8, 31, 30), accuracy)["flags"] == []


def test_vegetation_gives_the_displacement(tmp_path):
    means = (4, 4.8, 31, 30)
    assert stability(tmp_path, means, "vegetation: 1") == stability(tmp_path, means, "displacement: 0.75")


def test_heat_flux_falls_with_the_density_at_altitude(tmp_path):
    # The standard atmosphere has 795.0 hPa at 2000 m.
    got = stability(tmp_path, (4, 4.8, 31, 30), site="elevation: 2000")
    assert got["heat_flux"] == pytest.approx(182.41 / 1.2 * 79500 / (287.05 * 304.15), rel=1e-3)


def rise(heights, inv_l, unstable, power):
    """∫ φ dz/z from the first height to each, by quadrature."""

    def gradient(z):
        return ((1 - unstable * z * inv_l) ** power if inv_l < 0 else 1 + 5 * z * inv_l) / z

    return [quad(gradient, heights[0], height)[0] for height in heights]


@given(
    inv_l=st.floats(-1, 0.05),
    ustar=st.floats(0.05, 0.5),
    heights=st.sampled_from(
        [([2, 10], [2, 10]), ([2, 10], [1.5, 8]), ([4, 20], [2, 10]), ([1, 2, 4, 10], [1, 3, 9])]
    ),
    named=st.sampled_from([(DURRE_BEER, 22, 13), (DYER, 16, 16)]),
)
def test_recovers_the_scales_of_profiles_made_by_quadrature(inv_l, ustar, heights, named):
    (zu, zt), (constants, momentum, heat) = heights, named
    theta_star = inv_l * 290 * ustar**2 / (0.4 * 9.81)
    speeds = [2 + ustar / 0.4 * omega for omega in rise(zu, inv_l, momentum, -0.25)]
    warmth = [
        theta_star / 0.4 * omega - 0.0098 * z
        for z, omega in zip(zt, rise(zt, inv_l, heat, -0.5), strict=True)
    ]
    temperatures = [t - sum(warmth) / len(warmth) + 290 - 273.15 for t in warmth]
    layer = surface_layer(zu, speeds, zt, temperatures, constants=constants)
    assert (layer.inv_l, layer.ustar, layer.theta_star) == pytest.approx(
        (inv_l, ustar, theta_star), rel=1e-5, abs=1e-8
    )


@pytest.mark.parametrize("inv_l", [-0.1, 0, 0.02])
def test_wind_profile_is_the_integral_of_the_gradient(inv_l):
    expected = [0.3 / 0.4 * omega for omega in rise([0.01, 1.5, 9.5], inv_l, 22, -0.25)[1:]]
    assert wind_profile([2, 10], 0.3, 0.01, inv_l, displacement=0.5) == pytest.approx(expected)
    assert math.isnan(wind_profile(0.505, 0.3, 0.01, inv_l, displacement=0.5))


def test_class_limits():
    lengths = {
        -99: "very_unstable",
        -100: "unstable",
        -500: "neutral",
        500: "neutral",
        499: "stable",
        100: "stable",
        99: "very_stable",
    }
    assert {length: stability_class(1 / length) for length in lengths} == lengths
