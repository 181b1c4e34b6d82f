"""The fits of a cup's points, with their uncertainty. A name with `u_` is a standard uncertainty."""

import math

import numpy as np
from msgspec import Struct
from numpy.polynomial.polynomial import polyder, polyval

from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Mask
from daqd.physics.air import STANDARD_DENSITY
from daqd.physics.anova import chosen_order, polynomial_terms
from daqd.physics.calibration import (
    Budget,
    Fit,
    Uncertain,
    combine,
    fit_polynomial,
    power_sources,
    power_uncertainty,
    reynolds_number,
)
from daqd.tunnel.budget import density_sources, output_error, reference_budgets
from daqd.tunnel.measured import Measured
from daqd.tunnel.verdict import Verdict, judge

COVERAGE_FACTOR = 2
MIN_POINTS, MAX_POINTS = 4, 2000


class Covariance(Struct):
    """Rows and columns have the constant first."""

    classical: list[list[float]]
    sandwich: list[list[float]]


class Linear(Struct):
    slope: float
    offset: float
    r: float
    u_slope: float
    u_offset: float
    residual_sd: float
    covariance: Covariance


class Quadratic(Struct):
    coefficients: list[float]
    u_coefficients: list[float]
    r: float
    residual_sd: float
    covariance: Covariance


class Hysteresis(Struct):
    """The mean residual of the rising points less that of the falling ones, in m/s."""

    value: float
    u: float


class Anova(Struct):
    order: int
    """Of the polynomial that the points call for."""
    terms: list[dict[str, float]]


class Row(Struct):
    step: int
    rising: bool
    frequency: float
    u_frequency: float | None
    speed: float
    residual: float
    reynolds: float | None
    u_reference: float | None
    u_speed: float
    expanded_speed: float
    speed_budget: dict[str, float | None]
    """None for a source whose uncertainty is not stated."""
    dynamic_pressure: float
    pressure_residual: float
    u_dynamic_pressure: float
    expanded_dynamic_pressure: float
    pressure_budget: dict[str, float | None]
    power_density: float
    u_power_density: dict[str, float]
    power_budget: dict[str, dict[str, float]]


class Results(Struct, kw_only=True):
    format: int = 1
    simulated: bool
    linear: Linear
    quadratic: Quadratic
    density: float
    u_density: float | None
    anova: dict[str, Anova]
    hysteresis: Hysteresis | None
    verdict: Verdict
    notes: list[str]
    points: list[Row]
    measured: Measured


def evaluate(measured: Measured, source: object) -> Results:
    """Raises InputError, beginning with `source`, for points that cannot calibrate a cup."""
    points, facility, notes = measured.points, measured.facility, list(measured.notes)
    frequency, speed = np.array([p.frequency for p in points]), np.array([p.speed for p in points])
    linear = _fit_line(frequency, speed, source)
    if densities := [point.density for point in points if point.density]:
        density = float(np.mean(densities))
    else:
        density = STANDARD_DENSITY
        given = [key for key in ("temperature", "pressure") if getattr(points[0], key) is not None]
        lack = f"The {given[0]} alone gives no air density" if given else "No air data were given"
        notes.append(f"{lack}: dynamic pressures are for {density} kg/m³.")
    # At one density, so that a tunnel that warms up does not bend the curve.
    pressure = density * speed**2 / 2
    quadratic = fit_polynomial(frequency, pressure, 2)
    of_speed, of_pressure = reference_budgets(measured, speed, density)
    u_reference = combine(of_speed) if any(part.any() for part in of_speed.values()) else None
    if u_reference is None:
        notes.append("The reference speed's uncertainty is unknown: the budget holds the regression alone.")
    reader, u_reader = output_error(measured)
    if u_reader:
        for budget, fit in ((of_speed, linear), (of_pressure, quadratic)):
            budget[reader] = polyval(frequency, polyder(fit.coefficients)) * frequency * u_reader
    of_speed["regression"] = linear.regression_term(frequency)
    of_pressure["regression"] = quadratic.regression_term(frequency)
    u_speed, u_pressure = combine(of_speed), combine(of_pressure)
    in_field = Uncertain(density, facility.field_density_uncertainty)
    power = power_uncertainty(speed, of_speed, of_pressure, in_field)
    by_source, rising = power_sources(speed, u_speed, u_pressure, in_field), measured.rising
    rows = [
        Row(
            step=point.step,
            rising=bool(rising[at]),
            frequency=point.frequency,
            u_frequency=None
            if point.u_frequency is None
            else math.hypot(point.u_frequency, u_reader * point.frequency) or None,
            speed=point.speed,
            residual=float(linear.residuals[at]),
            reynolds=reynolds_number(point.speed, facility.width, point.density, point.temperature)
            if facility.width and point.density and point.temperature is not None
            else None,
            u_reference=None if u_reference is None else float(u_reference[at]),
            u_speed=float(u_speed[at]),
            expanded_speed=COVERAGE_FACTOR * float(u_speed[at]),
            speed_budget=_stated(of_speed, at),
            dynamic_pressure=float(pressure[at]),
            pressure_residual=float(quadratic.residuals[at]),
            u_dynamic_pressure=float(u_pressure[at]),
            expanded_dynamic_pressure=COVERAGE_FACTOR * float(u_pressure[at]),
            pressure_budget=_stated(of_pressure, at),
            power_density=float(pressure[at] * speed[at]),
            u_power_density=_sizes(power._asdict(), at),
            power_budget={route: _sizes(budget, at) for route, budget in by_source.items()},
        )
        for at, point in enumerate(points)
    ]
    return Results(
        simulated=facility.simulated,
        linear=_linear(linear),
        quadratic=_quadratic(quadratic),
        density=density,
        u_density=math.hypot(*density_sources(measured).values()) or None,
        anova={"speed": _anova(frequency, speed), "dynamic_pressure": _anova(frequency, pressure)},
        hysteresis=_hysteresis(linear, rising),
        verdict=judge(measured, linear, u_speed),
        notes=notes,
        points=rows,
        measured=measured,
    )


def _fit_line(frequency: Floats, speed: Floats, source: object) -> Fit:
    if len(speed) < MIN_POINTS:
        raise InputError(
            f"{source}: too few points for a calibration: {len(speed)}, and it takes {MIN_POINTS}"
        )
    if len(speed) > MAX_POINTS:
        raise InputError(f"{source}: {len(speed)} points are too many: give the mean of each step")
    for name, values in (("frequencies", frequency), ("speeds", speed)):
        if len(np.unique(np.round(values / values.max(), 3))) < 3:
            raise InputError(f"{source}: the points do not span a curve: it takes 3 clearly different {name}")
    fit = fit_polynomial(frequency, speed, 1)
    if fit.coefficients[1] <= 0:
        raise InputError(f"{source}: the frequency does not rise with the speed")
    return fit


def _anova(frequency: Floats, values: Floats) -> Anova:
    terms = polynomial_terms(frequency, values)
    return Anova(chosen_order(terms), [term._asdict() for term in terms])


def _sizes(budget: Budget, at: int) -> dict[str, float]:
    return {source: abs(float(part[at])) for source, part in budget.items()}


def _stated(budget: Budget, at: int) -> dict[str, float | None]:
    """Only what was measured can be known to be 0."""
    sizes = _sizes(budget, at).items()
    return {
        source: size if size or source in ("zero_drift", "regression") else None for source, size in sizes
    }


def _linear(fit: Fit) -> Linear:
    (offset, slope), (u_offset, u_slope) = fit.coefficients.tolist(), _errors(fit)
    return Linear(slope, offset, fit.r, u_slope, u_offset, fit.residual_sd, _covariance(fit))


def _quadratic(fit: Fit) -> Quadratic:
    return Quadratic(fit.coefficients.tolist(), _errors(fit), fit.r, fit.residual_sd, _covariance(fit))


def _errors(fit: Fit) -> list[float]:
    return [math.sqrt(variance) for variance in fit.classical.diagonal()]


def _covariance(fit: Fit) -> Covariance:
    return Covariance(fit.classical.tolist(), fit.sandwich.tolist())


def _hysteresis(fit: Fit, rising: Mask) -> Hysteresis | None:
    up, down = fit.residuals[rising], fit.residuals[~rising]
    if min(len(up), len(down)) < 2:
        return None
    u = math.sqrt(up.var(ddof=1) / len(up) + down.var(ddof=1) / len(down))
    return Hysteresis(float(up.mean() - down.mean()), u)
