"""The charts of the studies `solar` and `calibration`."""

from collections.abc import Iterator

from daqd.analysis.calibration import CalibrationResult
from daqd.analysis.solar import SolarResult
from daqd.report.blocks import Chart, Json, day_axis, figure, rounded, trace
from daqd.report.studies.marks import BARS, dots, fitted_points, guide

_AXES = {
    "H/H0": "Clearness H/H₀",
    "n/N": "Share of possible sunshine n/N",
    "√ΔT": "√(Tmax − Tmin), √K",
    "H": "Measured, MJ/m²",
    "H1": "Ångström-Prescott, MJ/m²",
    "H2": "Hargreaves-Samani, MJ/m²",
}


def solar_charts(result: SolarResult) -> Iterator[Chart]:
    if days := result.months if result.monthly else [day for day in result.days if day.complete]:
        dates = [day.date for day in days]
        traces: list[Json] = [BARS | {"name": "Measured", "x": dates, "y": rounded([day.h for day in days])}]
        estimates: dict[str, list[float | None]] = {
            "Ångström-Prescott": [day.angstrom for day in days],
            "Hargreaves-Samani": [day.hargreaves for day in days],
            "Above the atmosphere": [day.h0 for day in days],
        }
        for style, (name, values) in enumerate(estimates.items(), start=1):
            if any(value is not None for value in values):
                traces.append(trace(name, dates, values, style, "markers"))
        x = (
            {"type": "category", "nticks": 6, "tickangle": 0}
            if result.monthly
            else day_axis(len(result.days))
        )
        yield Chart("The daily irradiation", figure(traces, x, "MJ/m²", hovermode="x unified"))
    for one in result.scatters:
        traces = fitted_points(
            "Months" if result.monthly else "Days", one.points, one.slope, one.intercept, one.r2
        )
        if one.y != "H/H0":
            ends = [min(map(min, one.points)), max(map(max, one.points))]
            traces.append(guide("Equal", ends, ends))
        yield Chart(f"{_AXES[one.y]} against {_AXES[one.x]}", figure(traces, _AXES[one.x], _AXES[one.y]))


def calibration_charts(result: CalibrationResult) -> Iterator[Chart]:
    unit = f", {result.unit}" if result.unit else ""
    traces = fitted_points("Records", result.points, result.slope, result.offset, result.r2)
    yield Chart("The reference against the sensor", figure(traces, result.channel, result.reference + unit))
    residuals = [y - result.slope * x - result.offset for x, y in result.points]
    traces = [dots("Residual", [x for x, _ in result.points], residuals)]
    yield Chart("What the line leaves", figure(traces, result.channel, f"Reference less line{unit}"))
