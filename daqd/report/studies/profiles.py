"""The charts of the studies `profile`, `episodes` and `skill`."""

import math
import statistics
from collections.abc import Iterator

import numpy as np

from daqd.analysis.distributions import Distribution
from daqd.analysis.episodes import EpisodesResult
from daqd.analysis.profile import Group, ProfileResult
from daqd.analysis.skill import SkillResult
from daqd.analysis.weibull import FEWEST
from daqd.derived.episode import Summary
from daqd.physics.profiles import alpha_from_roughness
from daqd.report.blocks import Chart, Json, date_axis, day_axis, figure, rounded, trace
from daqd.report.studies.marks import BARS, FROM_ZERO, dots, guide

_NAMES = {"alpha": "Shear exponent α", "z0": "Roughness length z₀, m", "ustar": "Friction velocity u*, m/s"}
_TURBULENCE = "Turbulence intensity"
_LOG = {"type": "log", "dtick": 1, "tickformat": "~g"}
_LEAST_Z0 = 1e-6
"""With next to no shear the fit gives lengths far below that of any surface."""


def profile_charts(result: ProfileResult) -> Iterator[Chart]:
    yield _mean_profile(result)
    if sectors := result.by_sector:
        x = {
            "title": "Wind from",
            "range": [-20, 360],
            "tickvals": [0, 90, 180, 270],
            "ticktext": list("NESW"),
        }
        bearings = [float(group.label) for group in sectors]
        yield from _medians(sectors, bearings, x | {"zeroline": False}, "by sector")
        if any(intensities := [group.ti for group in sectors]):
            bars = BARS | {"x": bearings, "y": rounded(intensities)}
            yield Chart("The turbulence by sector", figure([bars], x, _TURBULENCE))
    if len(steps := [group for group in result.by_turbulence if group.n >= FEWEST]) > 1:
        yield from _medians(steps, [group.ti for group in steps], _TURBULENCE, "against turbulence")
    yield from _histograms(result.distributions)
    yield from _relations(result)


def _mean_profile(result: ProfileResult) -> Chart:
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
        traces.append(guide(f"Power law, α = {alpha:.3f}", speeds, heights))
        if z0 := result.overall.mean_z0:
            traces.append(_log_law(result, z0, heights))
    chart = figure(traces, {"title": "Mean speed, m/s", **FROM_ZERO}, {"title": "Height, m", **FROM_ZERO})
    return Chart("The mean wind at each height", chart)


def _log_law(result: ProfileResult, z0: float, heights: list[float]) -> Json:
    """Least squares put it through the mean of the speeds, at the mean of the logarithms."""

    def shape(height: float) -> float:
        return math.log((height - result.displacement) / z0)

    scale = sum(result.overall.speeds) / sum(map(shape, result.heights))
    heights = [height for height in heights if height > result.displacement + z0]
    return trace(f"Log law, z₀ = {z0:.3g} m", [scale * shape(height) for height in heights], heights, 2)


def _medians(
    groups: list[Group] | list[Summary], places: list[float] | list[float | None], x: str | Json, how: str
) -> Iterator[Chart]:
    for name, scale in (("alpha", FROM_ZERO), ("z0", _LOG)):
        medians = [(spread := getattr(group, name)) and spread.median for group in groups]
        medians = [None if name == "z0" and (one or 0) < _LEAST_Z0 else one for one in medians]
        if any(medians) and any(places):
            chart = figure([dots("Median", places, medians)], x, {"title": _NAMES[name], **scale})
            yield Chart(f"{_NAMES[name]}: the median {how}", chart)


def _histograms(distributions: dict[str, Distribution]) -> Iterator[Chart]:
    for name, fit in distributions.items():
        middles = np.convolve(fit.edges, [0.5, 0.5], "valid")
        law = f"{fit.mean:#.3g} ± {fit.std:#.3g}" if fit.law == "normal" else f"mean {fit.mean:#.3g}"
        traces = [
            BARS | {"name": "Records", "x": rounded(middles), "y": fit.counts},
            trace(
                f"{fit.law.title()}, {law}", middles, fit.expected, line={"color": "--series-1", "width": 2}
            ),
        ]
        yield Chart(f"{_NAMES[name]}: its distribution", figure(traces, _NAMES[name], "Records", bargap=0.05))


def _relations(result: ProfileResult) -> Iterator[Chart]:
    alpha, z0, ustar = (result.points[name] for name in ("alpha", "z0", "ustar"))
    roughness = {"title": _NAMES["z0"], **_LOG}
    if fit := result.alpha_z0:
        grid = np.geomspace(min(z0), max(z0), 40)
        traces = [
            dots("Records", z0, alpha),
            trace("Fitted", grid, fit.a / (1 + fit.b * np.log10(grid)), 1),
            trace("Razdrto", grid, alpha_from_roughness(grid, "bora"), 2),
            trace("Counihan", grid, alpha_from_roughness(grid, "counihan"), 3),
        ]
        yield Chart("The shear exponent against the roughness", figure(traces, roughness, _NAMES["alpha"]))
    if fit := result.z0_ustar:
        grid = np.linspace(min(ustar), max(ustar), 40)
        curve = np.log(fit.a) - fit.b / grid
        curve = np.exp(np.where((curve >= math.log(min(z0))) & (curve <= math.log(max(z0))), curve, np.nan))
        traces = [dots("Records", ustar, z0), trace(f"z₀ = {fit.a:.3g} exp({-fit.b:.3g}/u*)", grid, curve, 1)]
        yield Chart("The roughness against the friction velocity", figure(traces, _NAMES["ustar"], roughness))


def episodes_charts(result: EpisodesResult) -> Iterator[Chart]:
    if episodes := result.episodes:
        bars = BARS | {
            "x": [episode.start for episode in episodes],
            "y": rounded([episode.speed_mean for episode in episodes]),
            "width": [episode.duration * 3600e3 for episode in episodes],
            "offset": 0,
            "marker": {"color": "--ramp-2", "line": {"color": "--ramp-2", "width": 1}},
        }
        x = date_axis(title="UTC", range=[result.records.start, result.records.end])
        yield Chart("When each episode blew, and its mean speed", figure([bars], x, "Mean speed, m/s"))
    if len(episodes) > 2:
        bearings, intensities = [one.direction_mean for one in episodes], [one.ti for one in episodes]
        side = {"title": "An episode's mean direction", "ticksuffix": "°"}
        if any(bearings) and any(intensities):
            chart = figure(
                [dots("Episode", bearings, intensities)], side, {"title": _TURBULENCE, **FROM_ZERO}
            )
            yield Chart("Each episode's turbulence against its direction", chart)
        yield from _medians(episodes, bearings, side, "of each episode against its direction")
        turbulence = "An episode's turbulence intensity"
        yield from _medians(episodes, intensities, turbulence, "of each episode against its turbulence")
    yield from _histograms(result.distributions)


def skill_charts(result: SkillResult) -> Iterator[Chart]:
    trials = [trial for trial in result.methods if trial.common_rmse is not None]
    if trials:
        errors = rounded([trial.common_rmse for trial in trials])
        bars = BARS | {"orientation": "h", "x": errors, "y": [trial.label for trial in trials]}
        chart = figure([bars], "Common RMSE, m/s", {"autorange": "reversed", "dtick": 1})
        yield Chart("Each method's error", chart, 4 + 1.5 * len(trials))
    if daily := [trial for trial in trials if trial.days]:
        best = list({trial.method: trial for trial in reversed(daily)}.values())
        best.sort(key=daily.index)
        lines = [
            trace(
                one.method,
                list(one.days),
                [day["skill"] for day in one.days.values()],
                style,
                "lines+markers",
            )
            for style, one in enumerate(best)
        ]
        chart = figure(
            lines, day_axis(len(daily[0].days)), "Skill of each method at its best", hovermode="x unified"
        )
        yield Chart("The skill day by day", chart, 4 + 1.5 * len(trials))
