"""The report's card on measured fluxes, beside the estimates from the mast's profiles."""

from collections.abc import Iterator

import numpy as np

from daqd.measurements.arrays import Floats, Mask
from daqd.measurements.columns import Columns
from daqd.physics.stability import CLASSES
from daqd.report.blocks import Block, Card, Chart, Note, Row, Table, figure, number, trace
from daqd.station.settings import Station
from daqd.times import to_datetime

_COMPARED = {
    "Friction velocity, m/s": ("ustar", "ustar", 0.1),
    "Heat flux, W/m²": ("sonic_heat_flux", "heat_flux", 10.0),
}
"""The field of `flux`, that of `stability`, and the smallest measured value that gives a ratio."""
_GASES = {
    "Latent heat flux, W/m²": ("latent_heat_flux", "qc_h2o"),
    "CO₂ flux, µmol/(m² s)": ("co2_flux", "qc_co2"),
}


def flux_values(station: Station) -> list[str]:
    """The derived values that `flux_cards` reads."""
    if not _of_type(station, "flux"):
        return []
    return [name for kind in ("flux", "stability") for name in _of_type(station, kind)]


def flux_cards(station: Station, values: dict[str, Columns]) -> Iterator[Card]:
    def read(name: str) -> Columns:
        columns, table = values[name], station.tables[station.derived[name].table]
        # Of a running table, only windows that do not overlap.
        return columns.take(columns.ends % table.length == 0) if table.length > table.every else columns

    for name in _of_type(station, "flux"):
        measured = read(name)
        estimates = {other: read(other) for other in _of_type(station, "stability")}
        yield Card(f"Measured fluxes: {name}", list(_blocks(station, name, measured, estimates)), wide=True)


def _of_type(station: Station, kind: str) -> list[str]:
    return [name for name in station.derived if station.kind_of(name) == kind]


def _blocks(station: Station, name: str, measured: Columns, estimates: dict[str, Columns]) -> Iterator[Block]:
    grade = np.maximum(measured.numbers(name, "qc_momentum"), measured.numbers(name, "qc_heat"))
    usable = (grade < 2) & ~measured.flagged(name, ("shadow", "suspect_input"))
    yield Note(
        f"Of {len(measured):,} periods, {np.isfinite(grade).sum():,} have fluxes. Used here are "
        f"the {usable.sum():,} of grade 0 or 1 that are not suspect or in the mast's shadow."
    )
    if not usable.any():
        return
    good = measured.take(usable)
    beside = {other: _at_ends(columns, good) for other, columns in estimates.items()}
    middles = ((good.starts + good.ends) // 2).tolist()
    hours = np.array([to_datetime(time, station.site.timezone).hour for time in middles])
    x = {"title": f"Hour, {station.site.timezone}", "range": [0, 24], "dtick": 6}

    def daily(label: str, values: Floats, style: int) -> dict[str, object]:
        by_hour = [values[(hours == hour) & ~np.isnan(values)] for hour in range(24)]
        means = [float(each.mean()) if len(each) else np.nan for each in by_hour]
        return trace(label, np.arange(24) + 0.5, means, style, "lines+markers")

    charts, ratios = [], []
    for title, (ours, theirs, least) in _COMPARED.items():
        truth = good.numbers(name, ours)
        lines = [daily(f"{name}, measured", truth, 0)]
        for style, (other, (columns, found)) in enumerate(beside.items(), 1):
            estimate = np.where(found, columns.numbers(other, theirs), np.nan)
            lines.append(daily(f"{other}, estimated", estimate, style))
            if (paired := (np.abs(truth) >= least) & ~np.isnan(estimate)).any():
                quartiles = np.percentile(estimate[paired] / truth[paired], [50, 25, 75])
                ratios.append(
                    [other, title.partition(",")[0], f"{paired.sum():,}", *(number(q, 2) for q in quartiles)]
                )
        charts.append(Chart(f"{title}: the mean by hour", figure(lines, x, title, showlegend=True)))
    for title, (field, qc) in _GASES.items():
        values = np.where(good.numbers(name, qc) < 2, good.numbers(name, field), np.nan)
        if not np.isnan(values).all():
            charts.append(Chart(f"{title}: the mean by hour", figure([daily(name, values, 0)], x, title)))
    yield Row(charts)
    if ratios:
        heads = ["estimate", "of", "periods", "median", "lower quartile", "upper quartile"]
        note = "Where u* is at least 0.1 m/s, or the heat flux 10 W/m² either way."
        yield Table(heads, ratios, "Estimated over measured", note)
    classes = {f"{name}, measured": good.texts(name, "class")} | {
        f"{other}, estimated": columns.texts(other, "class")[found]
        for other, (columns, found) in beside.items()
    }
    rows = [
        [label, *(f"{100 * (words == each).sum() / len(good):.0f} %" for each in CLASSES)]
        for label, words in classes.items()
    ]
    yield Table(["", *(each.replace("_", " ") for each in CLASSES)], rows, "Stability classes")


def _at_ends(estimates: Columns, measured: Columns) -> tuple[Columns, Mask]:
    """For each measured record the estimate that ends with it, and whether there is one."""
    if not len(estimates):
        return measured, np.zeros(len(measured), bool)
    rows = estimates.ends.searchsorted(measured.ends).clip(max=len(estimates) - 1)
    return estimates.take(rows), estimates.ends[rows] == measured.ends
