"""The report's cards on the wind and the daily cycles."""

from collections.abc import Iterator

import numpy as np

from daqd.analysis.channels import height_of
from daqd.analysis.grouping import group_means, sector_of
from daqd.analysis.turbulence import (
    LOWEST_SPEED,
    REFERENCE_INTENSITIES,
    normal_turbulence,
    turbulence_by_speed,
)
from daqd.analysis.weibull import fit_weibull
from daqd.report.blocks import Card, Chart, Facts, Note, date_axis, figure, number, rounded, trace
from daqd.report.campaign import MOST_DAYS, Campaign
from daqd.times import DAY, HOUR
from daqd.web.rose import SECTORS, SPEEDS

_SCATTER = 3000
_CYCLES = {
    "wind_speed": "wind speed",
    "temperature": "temperature",
    "humidity": "humidity",
    "irradiance": "irradiance",
}


def climate_cards(campaign: Campaign) -> Iterator[Card]:
    station, speeds = campaign.station, campaign.best("wind_speed")
    if speeds:
        yield _course(campaign, speeds[0])
    for direction in campaign.best("wind_direction")[:1]:
        height = height_of(station, direction)
        if speed := min(speeds, key=lambda name: abs(height_of(station, name) - height), default=None):
            yield from _rose(campaign, direction, speed)
    if speeds:
        yield _distribution(campaign, speeds[0])
    if turbulence := next(filter(None, (_turbulence(campaign, name) for name in speeds)), None):
        yield turbulence
    if station.tables[campaign.period.table].length <= HOUR:
        for quantity in _CYCLES:
            if names := campaign.best(quantity):
                yield _daily_cycle(campaign, quantity, names)


def _course(campaign: Campaign, name: str) -> Card:
    days = -(-(campaign.until - campaign.since) // DAY)
    step = -(-days // MOST_DAYS)
    unit, word = ("h", "Hourly") if days <= 45 else (f"{step}D", "Daily" if step == 1 else f"{step}-day")
    slots = campaign.period.middles.astype(f"datetime64[{unit}]")
    index = (slots - slots.min()).astype(int)
    times = slots.min() + np.arange(index.max() + 1).astype(f"timedelta64[{unit}]")
    peaks = np.full(len(times), np.nan)
    np.fmax.at(peaks, index, np.fmax(campaign.column(name, "max"), campaign.column(name)))
    x = times.astype("datetime64[m]").astype(str)
    traces = [
        trace(
            f"{word} mean",
            x,
            group_means(index, campaign.column(name), len(times)),
            0,
            "lines+markers",
            marker={"size": 2},
            zorder=1,
        ),
        trace("Highest", x, peaks, line={"color": "--series-1", "width": 1, "dash": "dot"}),
    ]
    axis = date_axis(range=[campaign.local(campaign.since), campaign.local(campaign.until)])
    chart = figure(traces, axis, {"title": "m/s", "rangemode": "tozero"}, hovermode="x unified")
    return Card(
        "Wind speed", [Chart("Wind speed over the period", chart, 15)], campaign.label(name), wide=True
    )


def _rose(campaign: Campaign, direction: str, speed: str) -> Iterator[Card]:
    speeds, sectors = campaign.column(speed), sector_of(campaign.column(direction), SECTORS)
    calm, windy = int((speeds < SPEEDS[0]).sum()), (speeds >= SPEEDS[0]) & (sectors >= 0)
    if windy.any():
        cells = (np.searchsorted(SPEEDS, speeds[windy], side="right") - 1) * SECTORS + sectors[windy]
        counts, total = np.bincount(cells, minlength=len(SPEEDS) * SECTORS), calm + len(cells)
        rose = {
            "speeds": SPEEDS,
            "counts": counts.reshape(-1, SECTORS).tolist(),
            "calm": calm,
            "total": total,
        }
        chart = Chart("How often the wind came from each direction, by speed", {"rose": rose})
        facts = Facts({"Records": f"{total:,}", "Calm": f"{100 * calm / total:.1f} %"})
        yield Card("Wind rose", [chart, facts], f"{campaign.label(direction)}, with {speed}")


def _distribution(campaign: Campaign, name: str) -> Card:
    speeds = campaign.column(name)[campaign.column(name) >= 0]
    shares = 100 * np.bincount(speeds.astype(int)) / len(speeds)
    bars = {
        "type": "bar",
        "name": "Measured",
        "x": rounded(np.arange(len(shares)) + 0.5),
        "y": rounded(shares),
    }
    traces = [bars | {"marker": {"color": "--ramp-2"}}]
    facts = {"Mean": f"{speeds.mean():.2f} m/s"}
    shape, scale = fit_weibull(speeds)
    if shape > 0:
        x = np.linspace(0.1, len(shares), 100)
        density = shape / scale * (x / scale) ** (shape - 1) * np.exp(-((x / scale) ** shape))
        traces.append(trace("Weibull", x, 100 * density * (speeds > 0).mean(), 1, hoverinfo="skip"))
        facts |= {"Weibull A": f"{scale:.2f} m/s", "Weibull k": number(shape, 2)}
    chart = figure(traces, "Mean speed, m/s", "% of records", bargap=0.08)
    return Card(
        "Speed distribution",
        [Chart("How often each speed occurred", chart), Facts(facts)],
        campaign.label(name),
    )


def _turbulence(campaign: Campaign, name: str) -> Card | None:
    speeds, ti = campaign.column(name), campaign.column(name, "ti")
    if not (turbulence := turbulence_by_speed(speeds, ti, ten_minutes=False)):
        return None
    known = np.isfinite(ti) & (speeds >= LOWEST_SPEED)
    speeds, ti, centres = speeds[known], 100 * ti[known], [one.speed for one in turbulence.bins]
    some = slice(None, None, -(-len(ti) // _SCATTER))
    dots = {"color": "--muted", "size": 3, "opacity": 0.3}
    traces = [
        trace(
            "Records", speeds[some], ti[some], mode="markers", marker=dots, hoverinfo="skip", showlegend=False
        ),
        trace("Mean", centres, [100 * one.mean for one in turbulence.bins], 0, "lines+markers"),
        trace("90th percentile", centres, [100 * one.representative for one in turbulence.bins], 1),
    ]
    span = list(range(4, max(round(speeds.max()), 8) + 1))
    for category, dash in (("A", "solid"), ("B", "dash"), ("C", "dot")):
        limits = [100 * normal_turbulence(REFERENCE_INTENSITIES[category], speed) for speed in span]
        traces.append(
            trace(f"IEC {category}", span, limits, line={"color": "--ink", "width": 1, "dash": dash})
        )
    facts = {f"Mean from {LOWEST_SPEED:g} m/s": f"{ti.mean():.1f} %"}
    if at_15 := turbulence.at(15):
        facts["Mean at 15 m/s"] = f"{100 * at_15.mean:.1f} %"
        facts["Representative at 15 m/s"] = f"{100 * at_15.representative:.1f} %"
    chart = Chart(
        "Turbulence intensity against speed",
        figure(traces, "Mean speed, m/s", {"title": "TI, %", "rangemode": "tozero"}),
    )
    thinned = [Note(f"One record in {some.step} is drawn.")] if some.step > 1 else []
    return Card("Turbulence intensity", [chart, Facts(facts), *thinned], campaign.label(name))


def _daily_cycle(campaign: Campaign, quantity: str, names: list[str]) -> Card:
    hours = campaign.period.middles.astype("datetime64[h]").astype(int) % 24
    traces = [
        trace(campaign.label(name), np.arange(24) + 0.5, group_means(hours, campaign.column(name), 24), style)
        for style, name in enumerate(names)
    ]
    x = {"title": f"Hour, {campaign.station.site.timezone}", "range": [0, 24], "dtick": 3}
    chart = figure(
        traces, x, campaign.station.channels[names[0]].standard_unit, showlegend=True, hovermode="x unified"
    )
    return Card(
        f"Daily cycle of {_CYCLES[quantity]}", [Chart("The mean for each hour of the day", chart, 20)]
    )
