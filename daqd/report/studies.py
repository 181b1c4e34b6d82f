"""A card for each study that the station allows: its charts, then the tables that `daqd analyse` prints."""

import functools
import statistics
from collections.abc import Iterator

from daqd.analysis.episodes import EpisodesResult
from daqd.analysis.power_curve import PowerCurveResult
from daqd.analysis.profile import ProfileResult
from daqd.analysis.results import Result, Sheet
from daqd.analysis.skill import SkillResult
from daqd.analysis.solar import SolarResult
from daqd.analysis.study import Study
from daqd.analysis.variability import VariabilityResult
from daqd.report.blocks import (
    Block,
    Card,
    Chart,
    Json,
    Note,
    Row,
    Table,
    date_axis,
    day_axis,
    figure,
    rounded,
    trace,
)

_FROM_ZERO = {"rangemode": "tozero"}
_BARS: Json = {"type": "bar", "marker": {"color": "--ramp-2"}}


def study_card(study: Study, result: Result) -> Card:
    blocks = [Row(list(_charts(result))), *map(_sheet, result.sheets())]
    return Card(study.title, blocks, f"daqd analyse {study.name}", wide=True)


def _sheet(sheet: Sheet) -> Block:
    if sheet.columns[-2:] == ["read", "used"]:  # the table and the period are in the report's heading
        read, used = sheet.rows[0][-2:]
        return Note(f"{used} of {read} records are used. {sheet.note}")
    return Table(sheet.columns, sheet.rows, sheet.title, sheet.note)


@functools.singledispatch
def _charts(result: Result) -> Iterator[Chart]:
    yield from ()


@_charts.register
def _profile(result: ProfileResult) -> Iterator[Chart]:
    groups = [
        ("All records", result.overall),
        *((one.label.replace("_", " "), one) for one in result.by_stability),
    ]
    traces = [
        trace(label, group.speeds, result.heights, style, "lines+markers")
        for style, (label, group) in enumerate(groups)
    ]
    if len(groups) == 1 and (alpha := result.overall.mean_alpha) is not None and alpha > 0:
        # A least-squares line through logarithms passes through the geometric means.
        speed, height = map(statistics.geometric_mean, (result.overall.speeds, result.heights))
        heights = [max(result.heights) * (step / 40) ** 2 for step in range(2, 43)]
        speeds = [speed * (one / height) ** alpha for one in heights]
        line = {"color": "--muted", "width": 1.5, "dash": "dash"}
        traces.append(trace(f"Power law, α = {alpha:.3f}", speeds, heights, line=line, hoverinfo="skip"))
    chart = figure(traces, {"title": "Mean speed, m/s", **_FROM_ZERO}, {"title": "Height, m", **_FROM_ZERO})
    yield Chart("The mean wind at each height", chart)
    if sectors := [group for group in result.by_sector if group.alpha]:
        alphas = [group.alpha and group.alpha.median for group in sectors]
        bars = _BARS | {"x": [float(group.label) for group in sectors], "y": rounded(alphas)}
        x = {
            "title": "Wind from",
            "range": [-20, 360],
            "tickvals": [0, 90, 180, 270],
            "ticktext": list("NESW"),
        }
        yield Chart("The shear exponent by sector", figure([bars], x, "Median shear exponent α"))


@_charts.register
def _episodes(result: EpisodesResult) -> Iterator[Chart]:
    if episodes := result.episodes:
        bars = _BARS | {
            "x": [episode.start for episode in episodes],
            "y": rounded([episode.speed_mean for episode in episodes]),
            "width": [episode.duration * 3600e3 for episode in episodes],
            "offset": 0,
            "marker": {"color": "--ramp-2", "line": {"color": "--ramp-2", "width": 1}},
        }
        x = date_axis(title="UTC", range=[result.records.start, result.records.end])
        yield Chart("When each episode blew, and its mean speed", figure([bars], x, "Mean speed, m/s"), 12)


@_charts.register
def _skill(result: SkillResult) -> Iterator[Chart]:
    trials = [trial for trial in result.methods if trial.common_rmse is not None]
    if trials:
        errors = rounded([trial.common_rmse for trial in trials])
        bars = _BARS | {"orientation": "h", "x": errors, "y": [trial.cells()[0] for trial in trials]}
        chart = figure([bars], "Common RMSE, m/s", {"autorange": "reversed", "dtick": 1})
        yield Chart("Each method's error", chart, 4 + 1.5 * len(trials))


@_charts.register
def _solar(result: SolarResult) -> Iterator[Chart]:
    if days := [day for day in result.days if day.complete]:
        dates = [day.date for day in days]
        traces: list[Json] = [_BARS | {"name": "Measured", "x": dates, "y": rounded([day.h for day in days])}]
        estimates: dict[str, list[float | None]] = {
            "Ångström-Prescott": [day.angstrom for day in days],
            "Hargreaves-Samani": [day.hargreaves for day in days],
            "Above the atmosphere": [day.h0 for day in days],
        }
        for style, (name, values) in enumerate(estimates.items(), start=1):
            if any(value is not None for value in values):
                traces.append(trace(name, dates, values, style, "markers"))
        x = day_axis(len(result.days))
        yield Chart("The irradiation of each complete day", figure(traces, x, "MJ/m²", hovermode="x unified"))


@_charts.register
def _variability(result: VariabilityResult) -> Iterator[Chart]:
    for law, unit in ((result.speed, "m/s"), (result.power, "kW")):
        if law and law.bins:
            means = [one.mean for one in law.bins]
            traces = [trace(law.channel, means, [one.std for one in law.bins], mode="markers")]
            if law.c is not None and law.a is not None:
                fitted = [law.c * mean**law.a if mean > 0 else None for mean in means]
                traces.append(trace(f"σ = {law.c:.3g} × mean^{law.a:.2f}", means, fitted, 1))
            chart = figure(traces, f"Mean, {unit}", {"title": f"Deviation σ, {unit}", **_FROM_ZERO})
            yield Chart(f"The deviation of {law.channel} against its mean", chart)


@_charts.register
def _power_curve(result: PowerCurveResult) -> Iterator[Chart]:
    speeds, powers = [one.speed for one in result.bins], [one.power for one in result.bins]
    traces = [trace(result.power, speeds, powers, mode="lines+markers")]
    if banded := [(one.speed, one.power, one.band) for one in result.bins if one.band is not None]:
        outline = [(speed, power + band) for speed, power, band in banded]
        outline += [(speed, power - band) for speed, power, band in reversed(banded)]
        band = {"fill": "toself", "fillcolor": "--wash", "line": {"width": 0}, "hoverinfo": "skip"}
        traces.insert(0, trace("± σP", [x for x, _ in outline], [y for _, y in outline]) | band)
    if speeds:
        yield Chart("Mean power against wind speed", figure(traces, "Wind speed, m/s", "Power, kW"), 22)
