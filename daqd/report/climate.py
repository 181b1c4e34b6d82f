"""The report's cards on the wind and the daily cycles."""

import math
from collections.abc import Iterator

import numpy as np

from daqd.measurements.arrays import Floats
from daqd.report.blocks import Card, Chart, Facts, Note, date_axis, figure, number, rounded, trace
from daqd.report.period import Period
from daqd.times import HOUR
from daqd.web.layout import speed_beside
from daqd.web.rose import Rose

_FEWEST = 10
"""Records needed for a fit, or for a bin's statistics."""
_SCATTER = 3000
_TI_FROM = 3.0
_CYCLES = {
    "wind_speed": "wind speed",
    "temperature": "temperature",
    "humidity": "humidity",
    "irradiance": "irradiance",
}


def climate_cards(period: Period) -> Iterator[Card]:
    speeds = period.channels("wind_speed")
    if speeds:
        yield _course(period, speeds[0])
    for direction in period.channels("wind_direction")[:1]:
        if speed := speed_beside(period.station, direction, period.until):
            yield from _rose(period, direction, speed)
    if speeds:
        yield _distribution(period, speeds[0])
    for name in speeds:
        if np.isfinite(period.column(name, "ti")[period.column(name) >= _TI_FROM]).any():
            yield _turbulence(period, name)
            break
    if period.station.tables[period.table].length <= HOUR:
        for quantity in _CYCLES:
            if names := period.channels(quantity):
                yield _daily_cycle(period, quantity, names)


def _course(period: Period, name: str) -> Card:
    unit, word = ("h", "Hourly") if period.until - period.since <= 45 * 24 * HOUR else ("D", "Daily")
    slots = period.middles.astype(f"datetime64[{unit}]")
    index = (slots - slots.min()).astype(int)
    times = slots.min() + np.arange(index.max() + 1).astype(f"timedelta64[{unit}]")
    peaks = np.full(len(times), np.nan)
    np.fmax.at(peaks, index, np.fmax(period.column(name, "max"), period.column(name)))
    x = times.astype("datetime64[m]").astype(str)
    traces = [
        trace(
            f"{word} mean",
            x,
            _group_means(index, period.column(name), len(times)),
            0,
            "lines+markers",
            marker={"size": 2},
            zorder=1,
        ),
        trace("Highest", x, peaks, line={"color": "--series-1", "width": 1, "dash": "dot"}),
    ]
    axis = date_axis(range=[period.local(period.since), period.local(period.until)])
    chart = figure(traces, axis, {"title": "m/s", "rangemode": "tozero"}, hovermode="x unified")
    return Card("Wind speed", [Chart("Wind speed over the period", chart, 15)], period.label(name), wide=True)


def _rose(period: Period, direction: str, speed: str) -> Iterator[Card]:
    rose = Rose(direction, speed)
    for pair in zip(period.column(direction).tolist(), period.column(speed).tolist(), strict=True):
        rose.count(*(None if math.isnan(value) else value for value in pair))
    counted = rose.as_json()
    if counted["total"] > counted["calm"]:
        facts = Facts(
            {"Records": f"{counted['total']:,}", "Calm": f"{100 * counted['calm'] / counted['total']:.1f} %"}
        )
        chart = Chart("How often the wind came from each direction, by speed", {"rose": counted})
        yield Card("Wind rose", [chart, facts], f"{period.label(direction)}, with {speed}")


def fit_weibull(speeds: Floats) -> tuple[float, float]:
    """The shape k and scale A of greatest likelihood, for positive speeds that are not all equal."""
    logs = np.log(speeds / speeds.max())
    low, high = 0.05, 100.0
    for _ in range(50):
        shape = math.sqrt(low * high)
        powers = np.exp(shape * logs)
        too_high = powers @ logs / powers.sum() - 1 / shape > logs.mean()
        low, high = (low, shape) if too_high else (shape, high)
    return shape, float(speeds.max() * powers.mean() ** (1 / shape))


def _distribution(period: Period, name: str) -> Card:
    speeds = period.column(name)[period.column(name) >= 0]
    shares = 100 * np.bincount(speeds.astype(int)) / len(speeds)
    bars = {
        "type": "bar",
        "name": "Measured",
        "x": rounded(np.arange(len(shares)) + 0.5),
        "y": rounded(shares),
    }
    traces = [bars | {"marker": {"color": "--ramp-2"}}]
    facts = {"Mean": f"{speeds.mean():.2f} m/s"}
    if len(moving := speeds[speeds > 0]) >= _FEWEST and moving.std() > 0.05 * moving.mean():
        shape, scale = fit_weibull(moving)
        x = np.linspace(0.1, len(shares), 100)
        density = shape / scale * (x / scale) ** (shape - 1) * np.exp(-((x / scale) ** shape))
        traces.append(trace("Weibull", x, 100 * density * len(moving) / len(speeds), 1, hoverinfo="skip"))
        facts |= {"Weibull A": f"{scale:.2f} m/s", "Weibull k": number(shape, 2)}
    chart = figure(traces, "Mean speed, m/s", "% of records", bargap=0.08)
    return Card(
        "Speed distribution",
        [Chart("How often each speed occurred", chart), Facts(facts)],
        period.label(name),
    )


def _turbulence(period: Period, name: str) -> Card:
    speeds, ti = period.column(name), 100 * period.column(name, "ti")
    known = np.isfinite(ti) & (speeds >= _TI_FROM)
    speeds, ti = speeds[known], ti[known]
    bins = np.floor(speeds + 0.5)
    centres = [centre for centre in np.unique(bins).tolist() if (bins == centre).sum() >= _FEWEST]
    some = slice(None, None, -(-len(ti) // _SCATTER))
    dots = {"color": "--muted", "size": 3, "opacity": 0.3}
    traces = [
        trace("Records", speeds[some], ti[some], mode="markers", marker=dots, hoverinfo="skip"),
        trace("Mean", centres, [float(ti[bins == centre].mean()) for centre in centres], 0, "lines+markers"),
        trace(
            "90th percentile", centres, [float(np.quantile(ti[bins == centre], 0.9)) for centre in centres], 1
        ),
    ]
    facts = {f"Mean from {_TI_FROM:g} m/s": f"{ti.mean():.1f} %"}
    if 15 in centres:
        facts["Mean at 15 m/s"] = f"{ti[bins == 15].mean():.1f} %"
    chart = Chart(
        "Turbulence intensity against speed",
        figure(traces, "Mean speed, m/s", {"title": "TI, %", "rangemode": "tozero"}),
    )
    thinned = [Note(f"One record in {some.step} is drawn.")] if some.step > 1 else []
    return Card("Turbulence intensity", [chart, Facts(facts), *thinned], period.label(name))


def _daily_cycle(period: Period, quantity: str, names: list[str]) -> Card:
    hours = period.middles.astype("datetime64[h]").astype(int) % 24
    traces = [
        trace(period.label(name), np.arange(24) + 0.5, _group_means(hours, period.column(name), 24), style)
        for style, name in enumerate(names)
    ]
    x = {"title": f"Hour, {period.station.site.timezone}", "range": [0, 24], "dtick": 3}
    chart = figure(
        traces, x, period.station.channels[names[0]].standard_unit, showlegend=True, hovermode="x unified"
    )
    return Card(
        f"Daily cycle of {_CYCLES[quantity]}", [Chart("The mean for each hour of the day", chart, 20)]
    )


def _group_means(groups: np.ndarray, values: Floats, count: int) -> Floats:
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.bincount(groups[known], values[known], count) / np.bincount(groups[known], minlength=count)
