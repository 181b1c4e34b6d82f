"""The charts of the studies `variability` and `power-curve`."""

from collections.abc import Iterator

from daqd.analysis.power_coefficient import SOURCES
from daqd.analysis.power_curve import PowerCurveResult
from daqd.analysis.variability import Law, VariabilityResult
from daqd.report.blocks import Chart, figure, rounded, trace
from daqd.report.studies.marks import FROM_ZERO, guide


def variability_charts(result: VariabilityResult) -> Iterator[Chart]:
    for law, unit in ((result.speed, "m/s"), (result.power, "kW")):
        if law and law.bins:
            means = [one.mean for one in law.bins]
            traces = [trace(law.channel, means, [one.std for one in law.bins], mode="markers")]
            if law.c is not None and law.a is not None:
                fitted = [law.c * mean**law.a if mean > 0 else None for mean in means]
                traces.append(trace(f"σ = {law.c:.3g} × mean^{law.a:.2f}", means, fitted, 1))
            chart = figure(traces, f"Mean, {unit}", {"title": f"Deviation σ, {unit}", **FROM_ZERO})
            yield Chart(f"The deviation of {law.channel} against its mean", chart)
            yield from _bootstrap(law, unit, result.tolerance)


def _bootstrap(law: Law, unit: str, tolerance: float) -> Iterator[Chart]:
    whole = law.whole[-1]
    if runs := whole.convergence:
        line = {"color": "--series-0", "width": 1}
        traces = [
            trace(
                f"Drawn from {whole.source}",
                runs.counts,
                run,
                line=line,
                showlegend=not index,
                hoverinfo="skip",
            )
            for index, run in enumerate(runs.runs)
        ]
        ends, limits = [1, runs.counts[-1]], [runs.mean * (1 + side * tolerance) for side in (-1, 1)]
        traces += [
            guide(f"± {100 * tolerance:g} %", ends, [limit] * 2) | {"showlegend": not index}
            for index, limit in enumerate(limits)
        ]
        x = {"title": "Samples", "type": "log", "dtick": 1}
        chart = figure(traces, x, f"Running mean of {law.channel}, {unit}")
        yield Chart(f"How the mean of {law.channel} settles", chart)


def power_curve_charts(result: PowerCurveResult) -> Iterator[Chart]:
    speeds, powers = [one.speed for one in result.bins], [one.power for one in result.bins]
    traces = [trace(result.power, speeds, powers, mode="lines+markers")]
    if banded := [(one.speed, one.power, one.band) for one in result.bins if one.band is not None]:
        outline = [(speed, power + band) for speed, power, band in banded]
        outline += [(speed, power - band) for speed, power, band in reversed(banded)]
        band = {"fill": "toself", "fillcolor": "--wash", "line": {"width": 0}, "hoverinfo": "skip"}
        traces.insert(0, trace("± σP", [x for x, _ in outline], [y for _, y in outline]) | band)
    if speeds:
        yield Chart("Mean power against wind speed", figure(traces, "Wind speed, m/s", "Power, kW"), 22)
    yield from _coefficient(result)


def _coefficient(result: PowerCurveResult) -> Iterator[Chart]:
    if not (bins := [(one.speed, one.cp) for one in result.bins if one.cp]):
        return
    speeds, values = [speed for speed, _ in bins], [cp.value for _, cp in bins]
    bars = {
        "array": rounded([cp.uncertainty for _, cp in bins]),
        "color": "--muted",
        "thickness": 1,
        "width": 2,
    }
    traces = [
        trace("Cp ± u", speeds, values, mode="lines+markers", error_y=bars),
        guide("Betz's limit", [speeds[0], speeds[-1]], [16 / 27] * 2),
    ]
    chart = figure(traces, "Wind speed, m/s", {"title": "Power coefficient", **FROM_ZERO})
    yield Chart("The power coefficient against wind speed", chart, 22)
    shares = {
        name: [(part := cp.budget[name]) and 100 * part / cp.value for _, cp in bins] for name in SOURCES
    }
    traces = [
        trace(name.title(), speeds, share, style)
        for style, (name, share) in enumerate(shares.items())
        if any(share)
    ]
    y = {"title": "Uncertainty of Cp, % of it", **FROM_ZERO}
    yield Chart("Its uncertainty by source", figure(traces, "Wind speed, m/s", y, showlegend=True), 22)
