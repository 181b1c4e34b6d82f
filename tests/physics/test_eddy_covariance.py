"""Values worked by hand from the published formulae."""

import numpy as np
import pytest
from scipy.special import gammainccinv

from daqd.physics import eddy_covariance as eddy


def test_double_rotation_leaves_only_a_wind_along_x():
    mean = np.array([3.0, 4.0, 0.5])
    axes = eddy.wind_axes(mean)
    assert axes @ mean == pytest.approx([25.25**0.5, 0, 0], abs=1e-12)
    assert np.degrees(np.arccos(axes[2, 2])) == pytest.approx(5.7106, abs=1e-4)
    assert np.linalg.det(axes) == pytest.approx(1)


def test_the_humidity_correction():
    air = eddy.MoistAir(300, 1.188 / eddy.DRY_AIR, 0.012 / eddy.WATER)
    assert air.temperature_flux(0.1, 300, 1e-4 / eddy.WATER) == pytest.approx(0.08674, abs=1e-5)


def test_the_density_correction():
    air = eddy.MoistAir(300, 1.19 / eddy.DRY_AIR, 0.01 / eddy.WATER)
    expansion = air.expansion(0.1, 1e-4 / eddy.WATER)
    assert 1e-4 + 0.01 * expansion == pytest.approx(1.0473e-4, rel=1e-4)
    assert -0.8 + 700 * expansion == pytest.approx(-0.4689, abs=1e-4)
    assert air.expansion(0.1, 1.0473e-4 / eddy.WATER, is_whole_flux=True) == pytest.approx(
        expansion, rel=1e-4
    )


def test_the_spectral_factor():
    assert eddy.spectral_factor(3, 3, -0.1, 0.1, 1800) == pytest.approx(1.0717, abs=1e-4)


def test_the_expected_turbulence():
    assert eddy.expected_deviations(-0.5, 0.3, 45)[1] == pytest.approx(1.6379, abs=1e-4)
    assert eddy.expected_deviations(0, 0.3, 0) == eddy.expected_deviations(0, 0.3, -10)


def test_the_neutral_footprint():
    assert eddy.footprint(4, 0.4, 4, 0, 0.4) == pytest.approx((32, 607), rel=1e-3)


@pytest.mark.parametrize("shape", [0.3, 0.5, 1, 1.5, 2.5])
def test_the_gamma_quantile_is_scipys(shape):
    assert eddy._gamma_quantile(shape, 0.1) == pytest.approx(gammainccinv(shape, 0.9), rel=1e-6)


@pytest.mark.parametrize(("ratio", "grade"), [(1.3, 0), (0.68, 1), (2.0, 1), (2.02, 2), (np.inf, 2)])
def test_grades(ratio, grade):
    assert eddy.quality_grade(1.0, ratio) == grade
