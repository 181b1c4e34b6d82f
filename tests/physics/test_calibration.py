"""The fits and budgets, against GTC and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm

from daqd.physics.calibration import (
    DoubleCalibration,
    Uncertain,
    combine,
    fit_polynomial,
    pitot_budgets,
    power_uncertainty,
    reynolds_number,
    wind_power,
)

SPEEDS = np.array([4.0, 8.0, 16.0])


def papers_budgets():
    factors = Uncertain(1.00625, 2.4e-4), Uncertain(1.004, 7e-4), Uncertain(0.997, 1e-3)
    return pitot_budgets(SPEEDS, Uncertain(1.168, 1.45e-3), *factors, {"manometer": 1 / 3**0.5})


def test_budget_matches_gtc():
    of_speed, of_pressure = papers_budgets()
    assert combine(of_speed) == pytest.approx([0.12606, 0.06342, 0.03466], abs=1e-5)
    assert combine(of_pressure) == pytest.approx([0.58882, 0.59073, 0.62048], abs=1e-5)


def test_power_uncertainty_matches_gtc():
    power = power_uncertainty(SPEEDS, *papers_budgets(), Uncertain(1.168, 0.03))
    assert power.from_speed == pytest.approx([3.662, 10.466, 63.376], abs=1e-3)
    assert power.from_pressure == pytest.approx([2.633, 5.287, 11.198], abs=1e-3)
    assert power.correlated == pytest.approx([3.533, 7.091, 14.965], abs=1e-3)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("seed", range(5))
def test_both_covariances_match_statsmodels(degree, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(80, 350, 13)
    y = (0.046 * x + 0.24) ** degree * (1 + rng.normal(0, 0.002, len(x)))
    fit = fit_polynomial(x, y, degree)
    model = sm.OLS(y, np.vander(x, degree + 1, increasing=True))
    classical, sandwich = model.fit(), model.fit(cov_type="HC0")
    assert fit.coefficients == pytest.approx(classical.params, rel=1e-6)
    assert fit.classical == pytest.approx(classical.cov_params(), rel=1e-6, abs=0)
    assert fit.sandwich == pytest.approx(sandwich.cov_params(), rel=1e-6, abs=0)
    assert fit.residuals == pytest.approx(classical.resid, abs=1e-8)
    assert 1 - fit.r**2 == pytest.approx(1 - classical.rsquared, rel=1e-6)
    larger = np.maximum(classical.get_prediction().se_mean, sandwich.get_prediction().se_mean)
    assert (fit.uncertainty(x) >= larger * (1 - 1e-6)).all()
    assert fit.uncertainty(x).min() < 1.5 * larger.min()


def test_the_proportional_covariance_is_that_of_many_repeats():
    rng, x = np.random.default_rng(0), np.linspace(6, 25, 13)
    fits = [fit_polynomial(x, x**2 * rng.normal(1, 0.002, len(x)), 2) for _ in range(1000)]
    observed = np.cov([fit.coefficients for fit in fits], rowvar=False)
    assert np.mean([fit.proportional for fit in fits], axis=0) == pytest.approx(observed, rel=0.12, abs=0)


@pytest.mark.parametrize(
    ("x", "y"), [([1, 2, 3], [1, 2, 4]), ([1, 1, 2, 2], [1, 2, 3, 4]), ([1, 2, 3, 4], [5, 5, 5, 5])]
)
def test_degenerate_points_have_no_quadratic(x, y):
    with pytest.raises(ValueError, match="too few"):
        fit_polynomial(np.array(x, float), np.array(y, float), 2)


def test_reynolds_numbers_are_the_papers():
    numbers = [reynolds_number(speed, 0.4, 1.168, 25.5) for speed in (4, 16)]
    assert numbers == pytest.approx([1.015e5, 4.063e5], rel=2e-3)


def perfect_cup():
    """V = 0.5 f + 0.2 in air of 1.2 kg/m³, so that Δp = 0.6 V²."""
    rows = ((4.0, 0.1, 0.48), (16.0, 0.1, 1.92))
    return DoubleCalibration(0.5, 0.2, (0.6 * 0.04, 0.6 * 0.2, 0.6 * 0.25), Uncertain(1.2, 0.0), rows)


def test_field_power_is_the_mean_over_the_gusts_at_the_fields_density():
    gusts = np.array([8.0, 9.0, 11.0, 12.0])
    result = wind_power(perfect_cup(), gusts.mean(), gusts.std(), 1.0, 0.03)
    assert result.dynamic_pressure == pytest.approx(np.mean(gusts**2 / 2))
    assert result.power_density == pytest.approx(np.mean(gusts**3 / 2))
    assert not result.extrapolated


def test_field_uncertainty_includes_the_density():
    result = wind_power(perfect_cup(), 10.0, 0.0, 1.0, 0.04)
    # ½ρV² and ½ρV³ with 1 % in V and 4 % in ρ.
    assert result.u_dynamic_pressure == pytest.approx(50 * np.hypot(0.02, 0.04))
    assert result.u_power_density == pytest.approx(500 * 0.05)


def test_field_power_without_density_in_a_calm_and_beyond_the_range():
    assert wind_power(perfect_cup(), 10.0, 0.0, None, 0.03).dynamic_pressure == pytest.approx(60)
    assert wind_power(perfect_cup(), 0.0, 0.0, 1.2, 0.03) is None
    assert wind_power(perfect_cup(), 20.0, 0.0, 1.2, 0.03).extrapolated
