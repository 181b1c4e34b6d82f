"""The calibration of a cup anemometer in a wind tunnel: its fits, and their uncertainty.

F. Guerrero-Villar, R. Dorado-Vicente, G. Medina-Sánchez and E. Torres-Jiménez, "Alternative Calibration of
Cup Anemometers: A Way to Reduce the Uncertainty of Wind Power Density Estimation", Sensors 19, 2029 (2019),
doi:10.3390/s19092029. Equation numbers are that paper's. Every uncertainty here is a standard one (k = 1).
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from daqd.physics.air import air_density
from daqd.physics.elementwise import Floats

Budget = dict[str, Floats]
"""Each source's signed contribution, sensitivity × uncertainty, at each point."""

_STUDENT_T = {1: 13.97, 2: 4.53, 3: 3.31, 4: 2.87}
"""For 95.45 %, by degrees of freedom."""


class Uncertain(NamedTuple):
    value: float
    u: float


class Fit(NamedTuple):
    """A least-squares polynomial. Coefficients and covariances have the constant first."""

    coefficients: Floats
    classical: Floats
    """The covariance s² (XᵀX)⁻¹, which laboratories print."""
    sandwich: Floats
    """The covariance (XᵀX)⁻¹ Xᵀ diag(e²) X (XᵀX)⁻¹ of eq. 9-10, which allows for uneven scatter."""
    proportional: Floats
    """The covariance if the scatter is a fixed share of the value, as turbulence makes it."""
    residuals: Floats
    """Measured less fitted."""
    residual_sd: float
    r: float

    def uncertainty(self, x: Floats) -> Floats:
        """Of the curve at `x` (eq. 11), by whichever covariance gives most.

        The sandwich runs low on few points, and the classical one where the scatter is greatest: at the top
        speed, an interval from those two alone can miss one time in seven.
        """
        powers = np.vander(x, len(self.coefficients), increasing=True)
        covariances = (self.classical, self.sandwich, self.proportional)
        variances = [((powers @ covariance) * powers).sum(axis=1) for covariance in covariances]
        return np.asarray(np.sqrt(np.max(variances, axis=0).clip(0)))

    def regression_term(self, x: Floats) -> Floats:
        """The fit's share of a budget: twice its variance (eq. 18-19).

        It is more on so few points that k = 2 would not cover 95 % even then.
        """
        student = _STUDENT_T.get(len(self.residuals) - len(self.coefficients), 0.0)
        return max(math.sqrt(2), student / 2) * self.uncertainty(x)


def fit_polynomial(x: Floats, y: Floats, degree: int) -> Fit:
    """Raises ValueError unless y varies, x varies enough, and there are more points than coefficients."""
    if len(x) <= degree + 1 or len(np.unique(x)) <= degree or np.ptp(y) == 0:
        raise ValueError(f"too few different points for a polynomial of degree {degree}")
    powers = np.vander(x, degree + 1, increasing=True)
    scales = np.linalg.norm(powers, axis=0)
    solver = np.linalg.pinv(powers / scales) / scales[:, None]
    coefficients = solver @ y
    residuals = y - powers @ coefficients
    squares = float(residuals @ residuals)
    variance = squares / (len(x) - degree - 1)
    # What each squared residual would be, on average, were the scatter as large as the value itself.
    expected = (np.eye(len(x)) - powers @ solver) ** 2 @ y**2
    telling = expected > 1e-12 * expected.max()
    relative_variance = np.mean(residuals[telling] ** 2 / expected[telling])
    return Fit(
        coefficients,
        classical=variance * solver @ solver.T,
        sandwich=(solver * residuals**2) @ solver.T,
        proportional=relative_variance * (solver * y**2) @ solver.T,
        residuals=residuals,
        residual_sd=math.sqrt(variance),
        r=math.sqrt(max(0.0, 1 - squares / float(len(y) * y.var()))),
    )


def pitot_budgets(
    speed: Floats,
    density: Uncertain,
    kf: Uncertain,
    kc: Uncertain,
    ch: Uncertain,
    manometer: Mapping[str, Floats | float],
) -> tuple[Budget, Budget]:
    """For a Pitot tube's speed [m/s] and dynamic pressure [Pa]: eq. 18 and 19 without the regression term.

    `density` is in kg/m³. kf, kc and ch are the blockage, tunnel and Pitot head factors. `manometer` names
    each uncertainty [Pa] of the reading itself.
    """
    pressure = density.value * speed**2 / 2
    gain = kc.value / ch.value * kf.value**2
    of_pressure = {
        **{source: np.ones_like(speed) * gain * u for source, u in manometer.items()},
        "blockage": 2 * pressure * kf.u / kf.value,
        "tunnel_factor": pressure * kc.u / kc.value,
        "pitot_factor": -pressure * ch.u / ch.value,
    }
    of_speed = {source: part * speed / (2 * pressure) for source, part in of_pressure.items()}
    return of_speed | {"density": -speed * density.u / (2 * density.value)}, of_pressure


def density_budget(temperature: Uncertain, pressure: Uncertain, humidity: Uncertain) -> dict[str, float]:
    """Each instrument's signed contribution to the density [kg/m³], from °C, hPa and %."""
    air, budget = (temperature, pressure, humidity), {}
    for at, source in enumerate(("thermometer", "barometer", "hygrometer")):
        means, step = np.array([each.value for each in air]), 0.01 * np.eye(3)[at]
        budget[source] = float(air_density(*means + step) - air_density(*means - step)) / 0.02 * air[at].u
    return budget


def combine(budget: Budget) -> Floats:
    """The combined uncertainty of independent sources."""
    return np.asarray(np.sqrt(sum(part**2 for part in budget.values())))


class PowerUncertainty(NamedTuple):
    """Of wind power density [W/m²]."""

    from_speed: Floats
    """Of ½ρV³ (eq. 20)."""
    from_pressure: Floats
    """Of Δp·V with Δp and V taken as independent (eq. 21). Holds only at the tunnel's air density."""
    correlated: Floats
    """Of Δp·V, allowing for the one manometer and the one set of points behind both."""


def power_uncertainty(
    speed: Floats, of_speed: Budget, of_pressure: Budget, density: Uncertain
) -> PowerUncertainty:
    """From the budgets of speed [m/s] and dynamic pressure, and the density [kg/m³] as known in the field."""
    pressure = density.value * speed**2 / 2
    sources = power_sources(speed, combine(of_speed), combine(of_pressure), density)
    joint = {
        source: pressure * of_speed.get(source, 0.0) + speed * of_pressure.get(source, 0.0)
        for source in of_speed | of_pressure
    }
    return PowerUncertainty(
        from_speed=combine(sources["from_speed"]),
        from_pressure=combine(sources["from_pressure"]),
        correlated=combine(joint),
    )


def power_sources(
    speed: Floats, u_speed: Floats, u_pressure: Floats, density: Uncertain
) -> dict[str, Budget]:
    """The terms [W/m²] of eq. 20 and of eq. 21, as in the paper's Figure 11."""
    pressure = density.value * speed**2 / 2
    return {
        "from_speed": {"density": density.u * speed**3 / 2, "speed": 3 * pressure * u_speed},
        "from_pressure": {"dynamic_pressure": speed * u_pressure, "speed": pressure * u_speed},
    }


def reynolds_number(speed: float, length: float, density: float, temperature: float) -> float:
    """ρVL/μ from m/s, m, kg/m³ and °C. The viscosity is that of dry air, by Sutherland's law."""
    kelvin = temperature + 273.15
    return density * speed * length / (1.458e-6 * math.pow(kelvin, 1.5) / (kelvin + 110.4))


class DoubleCalibration(NamedTuple):
    """A cup's speed and dynamic pressure against its frequency f [Hz]."""

    slope: float
    offset: float
    pressure: tuple[float, float, float]
    """Δp [Pa] = y₁ + y₂ f + y₃ f², in air of `density`."""
    density: Uncertain
    uncertainties: tuple[tuple[float, float, float], ...]
    """Rows of V, u(V) and u(Δp), by rising V."""


class WindPower(NamedTuple):
    dynamic_pressure: float
    """Pa"""
    u_dynamic_pressure: float
    power_density: float
    """W/m²"""
    u_power_density: float
    u_speed: float
    """m/s"""
    extrapolated: bool
    """The mean speed is outside the calibrated range, where the uncertainties are only a lower bound."""


def wind_power(
    cup: DoubleCalibration, speed: float, std: float, density: float | None, u_density: float
) -> WindPower | None:
    """The means of Δp and Δp·V over a record with this mean and deviation of speed [m/s]. None in a calm.

    A cup senses speed, so Δp is scaled from the tunnel's density to `density` [kg/m³], if one is given.
    The errors of Δp and V are taken as correlated, and the gusts as symmetric about the mean.
    """
    if not speed > 0:
        return None
    density = density or cup.density.value
    scale = density / cup.density.value
    y1, y2, y3 = cup.pressure
    frequency, spread = (speed - cup.offset) / cup.slope, std / cup.slope
    pressure = scale * max(0.0, y1 + y2 * frequency + y3 * (frequency**2 + spread**2))
    power = max(0.0, pressure * speed + scale * (y2 + 2 * y3 * frequency) * spread * std)
    speeds, u_speeds, u_pressures = zip(*cup.uncertainties, strict=True)
    u_speed = float(np.interp(speed, speeds, u_speeds))
    u_pressure = scale * float(np.interp(speed, speeds, u_pressures))
    u_scale = math.hypot(u_density / density, cup.density.u / cup.density.value)
    return WindPower(
        dynamic_pressure=pressure,
        u_dynamic_pressure=math.hypot(u_pressure, pressure * u_scale),
        power_density=power,
        # Once scaled, Δp·V is ½ρV³ in every source of error.
        u_power_density=power * math.hypot(3 * u_speed / speed, u_density / density),
        u_speed=u_speed,
        extrapolated=not speeds[0] <= speed <= speeds[-1],
    )
