"""A run's state in JSON terms, for the terminal, `daqd status` and the dashboard."""

import contextlib
import dataclasses
from typing import Any

import numpy as np

from daqd.errors import InputError
from daqd.physics.calibration import fit_polynomial
from daqd.tunnel.procedure import Procedure
from daqd.tunnel.results import evaluate


def describe(procedure: Procedure) -> dict[str, Any]:
    run, state, limit = procedure.run, procedure.state, procedure.tunnel.limits.steadiness
    return {
        "run": run.id,
        "simulated": run.facility.simulated,
        **dataclasses.asdict(state),
        "prompt": procedure.operator.prompt,
        "steps": len(run.targets),
        "done": len(run.targets) - len(run.missing),
        "speed": procedure.readings.present_speed(),
        "limit": limit,
        "steady": state.change is not None and abs(state.change) <= limit,
        "set_point": procedure.drive.set_point if procedure.drive else None,
        "cups": {name: _cup(procedure, name) for name in run.cups},
    }


def _cup(procedure: Procedure, name: str) -> dict[str, Any]:
    cup, measured = procedure.tunnel.cups[name], procedure.run.measured(name)
    points, output = measured.points, procedure.gauges.latest(cup.input.channel)
    try:
        fit = fit_polynomial(np.array([p.frequency for p in points]), np.array([p.speed for p in points]), 1)
    except ValueError:
        fit = None
    residuals = fit.residuals.tolist() if fit else [None] * len(points)
    passed = None
    if fit and procedure.state.phase == "finished":
        with contextlib.suppress(InputError):
            passed = evaluate(measured, name).verdict.passed
    return {
        "unit": cup.unit,
        "frequency": output and output * cup.pulses_per_unit,
        "points": [
            {"step": point.step, "frequency": point.frequency, "speed": point.speed, "residual": residual}
            for point, residual in zip(points, residuals, strict=True)
        ],
        "fit": fit and dict(zip(("offset", "slope"), fit.coefficients.tolist(), strict=True), r=fit.r),
        "passed": passed,
    }
