import math

import numpy as np
import pytest
from scipy import stats

from daqd.physics.direction import circular_std, mean_direction, yamartino_std


def components(*directions):
    angles = np.radians(directions)
    return np.sin(angles).mean(), np.cos(angles).mean()


def test_directions_across_north():
    sine, cosine = components(350, 10, 355, 5, 20)
    r = math.hypot(sine, cosine)
    assert mean_direction(sine, cosine) == pytest.approx(3.9914, abs=5e-5)
    assert circular_std(r) == pytest.approx(10.6970, abs=5e-5)
    assert yamartino_std(r) == pytest.approx(10.6764, abs=5e-5)


@pytest.mark.parametrize("directions", [(359, 1), (360,), (350, 10), (0,)])
def test_north_is_0_and_never_360(directions):
    assert mean_direction(*components(*directions)) == pytest.approx(0, abs=1e-9)


def test_opposite_winds_have_no_direction():
    assert math.isnan(mean_direction(*components(90, 270)))
    assert math.isnan(circular_std(math.hypot(*components(90, 270))))


def test_a_steady_wind_has_no_spread_though_rounding_lengthens_its_vector():
    assert circular_std(1 + 1e-15) == yamartino_std(1 + 1e-15) == 0


def test_arrays_agree_with_scipy():
    angles = np.random.default_rng(1).vonmises(np.linspace(-3, 3, 20), 4, (50, 20))
    sine, cosine = np.sin(angles).mean(axis=0), np.cos(angles).mean(axis=0)
    assert mean_direction(sine, cosine) == pytest.approx(np.degrees(stats.circmean(angles, axis=0)))
    assert circular_std(np.hypot(sine, cosine)) == pytest.approx(np.degrees(stats.circstd(angles, axis=0)))
    assert np.isnan(yamartino_std(np.array([np.nan, 0.5]))).tolist() == [True, False]
