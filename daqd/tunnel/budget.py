"""The sources of a calibration's uncertainty, but for the regression."""

import math

import numpy as np

from daqd.measurements.arrays import Floats
from daqd.physics.calibration import Budget, Uncertain, density_budget, pitot_budgets
from daqd.tunnel.measured import Measured

_RECTANGULAR = 1 / math.sqrt(3)
"""The standard uncertainty of an error that is known only to lie within ±1."""


def density_sources(measured: Measured) -> dict[str, float]:
    """Each stated source's share of the tunnel's density, in kg/m³."""
    if not (pitot := measured.facility.pitot):
        return {}
    sources = {"density": pitot.density_uncertainty or 0.0}
    if air := [(p.temperature, p.pressure, p.humidity or 0.0) for p in measured.points if p.has_air]:
        errors = (pitot.temperature_uncertainty, pitot.pressure_uncertainty, pitot.humidity_uncertainty)
        means = np.array(air, dtype=float).mean(axis=0).tolist()
        sources |= density_budget(*(Uncertain(mean, u or 0.0) for mean, u in zip(means, errors, strict=True)))
    return {source: part for source, part in sources.items() if part}


def reference_budgets(measured: Measured, speed: Floats, density: float) -> tuple[Budget, Budget]:
    """Of the reference speed and dynamic pressure. What is not stated adds 0."""
    if stated := measured.stated_uncertainties:
        return {"reference": np.array(stated)}, {"reference": density * speed * np.array(stated)}
    if not (pitot := measured.facility.pitot):
        return {}, {}
    reading = density * speed**2 / 2 / pitot.gain
    within = pitot.manometer_accuracy + reading * (pitot.manometer_percent or 0.0) / 100
    manometer: dict[str, Floats | float] = {"manometer": within * _RECTANGULAR}
    if len(measured.zeros) > 1:
        manometer["zero_drift"] = float(np.ptp(measured.zeros)) / 2 * _RECTANGULAR
    kf, kc, ch = (
        Uncertain(factor.value, factor.uncertainty or 0.0)
        for factor in (pitot.blockage, pitot.tunnel_factor, pitot.pitot_factor)
    )
    of_speed, of_pressure = pitot_budgets(speed, Uncertain(density, 0.0), kf, kc, ch, manometer)
    of_speed |= {name: -speed * part / (2 * density) for name, part in density_sources(measured).items()}
    return of_speed, of_pressure


def output_error(measured: Measured) -> tuple[str, float]:
    """What reads the cup's output, and its relative standard uncertainty: 0 unless stated."""
    facility = measured.facility
    if measured.item.unit == "Hz":
        return "time_base", (facility.time_base_ppm or 0.0) * 1e-6 * _RECTANGULAR
    percent = None if measured.item.unit == "m/s" else facility.meter_percent
    return "meter", (percent or 0.0) / 100 * _RECTANGULAR
