"""The fits of a cup's points, with their uncertainty. A name with `u_` is a standard uncertainty."""

import math

import numpy as np
from msgspec import Struct

from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Mask
from daqd.physics.air import STANDARD_DENSITY
from daqd.physics.calibration import (
    Budget,
    Fit,
    Uncertain,
    combine,
    fit_polynomial,
    pitot_budgets,
    power_uncertainty,
    reynolds_number,
)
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


class Row(Struct):
    step: int
    rising: bool
    frequency: float
    speed: float
    residual: float
    reynolds: float | None
    u_reference: float | None
    u_speed: float
    expanded_speed: float
    speed_budget: dict[str, float]
    dynamic_pressure: float
    pressure_residual: float
    u_dynamic_pressure: float
    expanded_dynamic_pressure: float
    pressure_budget: dict[str, float]
    power_density: float
    u_power_density: dict[str, float]


class Results(Struct, kw_only=True):
    format: int = 1
    simulated: bool
    linear: Linear
    quadratic: Quadratic
    density: float
    u_density: float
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
        notes.append(f"No air data were given: dynamic pressures are for {density} kg/m³.")
    # At one density, so that a tunnel that warms up does not bend the curve.
    pressure = density * speed**2 / 2
    quadratic = fit_polynomial(frequency, pressure, 2)
    of_speed, of_pressure = _reference_budgets(measured, speed, density)
    u_reference = combine(of_speed) if of_speed else None
    if not of_speed:
        notes.append("The reference speed's uncertainty is unknown: the budget holds the regression alone.")
    of_speed["regression"] = linear.regression_term(frequency)
    of_pressure["regression"] = quadratic.regression_term(frequency)
    u_speed, u_pressure = combine(of_speed), combine(of_pressure)
    in_field = Uncertain(density, facility.field_density_uncertainty)
    power = power_uncertainty(speed, of_speed, of_pressure, in_field)
    rising = np.diff(speed, prepend=2 * speed[0] - speed[1]) > 0
    rows = [
        Row(
            step=point.step,
            rising=bool(rising[at]),
            frequency=point.frequency,
            speed=point.speed,
            residual=float(linear.residuals[at]),
            reynolds=reynolds_number(point.speed, facility.width, point.density, point.temperature)
            if facility.width and point.density and point.temperature is not None
            else None,
            u_reference=None if u_reference is None else float(u_reference[at]),
            u_speed=float(u_speed[at]),
            expanded_speed=COVERAGE_FACTOR * float(u_speed[at]),
            speed_budget=_sizes(of_speed, at),
            dynamic_pressure=float(pressure[at]),
            pressure_residual=float(quadratic.residuals[at]),
            u_dynamic_pressure=float(u_pressure[at]),
            expanded_dynamic_pressure=COVERAGE_FACTOR * float(u_pressure[at]),
            pressure_budget=_sizes(of_pressure, at),
            power_density=float(pressure[at] * speed[at]),
            u_power_density=_sizes(power._asdict(), at),
        )
        for at, point in enumerate(points)
    ]
    return Results(
        simulated=facility.simulated,
        linear=_linear(linear),
        quadratic=_quadratic(quadratic),
        density=density,
        u_density=facility.pitot.density_uncertainty if facility.pitot else 0.0,
        hysteresis=_hysteresis(linear, rising),
        verdict=judge(measured, linear),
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


def _reference_budgets(measured: Measured, speed: Floats, density: float) -> tuple[Budget, Budget]:
    stated = [point.u_speed for point in measured.points if point.u_speed is not None]
    if len(stated) == len(speed):
        return {"reference": np.array(stated)}, {"reference": density * speed * np.array(stated)}
    if not (pitot := measured.facility.pitot):
        return {}, {}
    manometer = {"manometer": pitot.manometer_accuracy / math.sqrt(3)}
    if len(measured.zeros) > 1:
        manometer["zero_drift"] = float(np.ptp(measured.zeros)) / math.sqrt(12)
    kf, kc, ch = (
        Uncertain(factor.value, factor.uncertainty)
        for factor in (pitot.blockage, pitot.tunnel_factor, pitot.pitot_factor)
    )
    return pitot_budgets(speed, Uncertain(density, pitot.density_uncertainty), kf, kc, ch, manometer)


def _sizes(budget: Budget, at: int) -> dict[str, float]:
    return {source: abs(float(part[at])) for source, part in budget.items()}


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
