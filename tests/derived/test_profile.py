import math

import numpy as np
import pytest

from daqd.physics.profiles import alpha_from_roughness, roughness_from_alpha
from tests.support.derived import derive, mast, near


def shear(folder, *speeds):
    names = ["ws20", "ws31", "ws40", "ws41_7"]
    station = mast(
        folder, " ".join(names), f"shear: {{type: profile, table: min10, speeds: {names}, kappa: 0.41}}"
    )
    return derive(station, **dict(zip(names, speeds, strict=True)))["shear"]


def test_four_levels(tmp_path):
    expected = {
        "alpha": 0.167709,
        "alpha_r2": 0.997638,
        "z0": 0.0733247,
        "ustar": 0.819138,
        "log_r2": 0.998012,
    }
    assert shear(tmp_path, 11.2, 12.1, 12.55, 12.7) == near(expected, rel=3e-6)


@pytest.mark.parametrize(
    ("speeds", "fields", "flag"),
    [
        ((12, 11, 10, 10), {"alpha", "alpha_r2", "log_r2"}, "reversed_shear"),
        ((10.1, 10.1, 10.1, 10.1), {"alpha"}, "no_shear"),
        ((10, 10, 10, 10.001), {"alpha", "alpha_r2", "log_r2", "ustar"}, "no_shear"),
        ((3, 4, 5, 6), set(), "calm"),
        ((4, {}, 5, 6), set(), "missing_input"),
    ],
)
def test_a_flag_says_why(tmp_path, speeds, fields, flag):
    got = shear(tmp_path, *speeds)
    assert (got.pop("flags"), set(got)) == ([flag], fields)


@pytest.mark.parametrize("relation", ["bora", "counihan"])
def test_alpha_from_roughness_and_back(relation):
    lengths = np.array([0.002, 0.03, 1, 5])
    assert roughness_from_alpha(alpha_from_roughness(lengths, relation), relation) == pytest.approx(lengths)
    assert math.isnan(roughness_from_alpha(-0.1, relation))
    assert math.isnan(alpha_from_roughness(0, relation))


def test_counihans_logarithm_is_base_10():
    assert alpha_from_roughness(0.01, "counihan") == pytest.approx(-0.192 + 0.064 + 0.24)


def test_veer_across_north(tmp_path):
    station = mast(
        tmp_path, "wd10 wd30 wd50", "turn: {type: veer, table: min10, directions: [wd50, wd10, wd30]}"
    )
    assert derive(station, wd10=350, wd30=358, wd50=6)["turn"] == near({"angle": 16, "rate": 0.4})
    assert derive(station, wd10=6, wd30=358, wd50=350)["turn"]["angle"] == pytest.approx(-16)


def test_the_razdrto_episodes_median_roughness_gives_their_median_alpha():
    roughness, alpha = [0.162, 0.068, 0.226, 0.093, 0.002, 0.031], [0.189, 0.160, 0.202, 0.169, 0.103, 0.141]
    assert alpha_from_roughness(roughness) == pytest.approx(alpha, abs=0.0015)
