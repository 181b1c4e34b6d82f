"""The report's cards on what was measured, and how well: coverage, flags and events."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np

from daqd.config.tables import Calendar
from daqd.config.tables import Table as TableSettings
from daqd.measurements.records import Event
from daqd.report.blocks import Block, Card, Chart, Note, Table, day_axis, figure, number, rounded, trace
from daqd.report.period import Period
from daqd.times import DAY

_LISTED_EVENTS = 25


def coverage_card(period: Period) -> Card:
    columns = ("Channel", "Height", "Coverage", "Suspect", "Mean", "Lowest", "Highest", "Unit")
    table = Table(columns, [_channel_row(period, name) for name in period.station.channels])
    suspects = (
        "and so are suspect ones" if period.skip_suspect else "but suspect ones count; see --skip-suspect"
    )
    note = Note(
        "Coverage is the share of the period that has samples. Suspect is the share in records that a "
        "quality test flags as suspect. Records with low coverage are left out of the figures and charts, "
        f"{suspects}. Where a logger gives no minimum or maximum, the extremes are those of its means."
    )
    return Card("Coverage", [table, note, _coverage_chart(period)], wide=True)


def _channel_row(period: Period, name: str) -> list[str]:
    channel, means = period.station.channels[name], period.column(name)
    usable = np.isfinite(means)
    coverage = period.column(name, "coverage")
    shares = [_percent(period.share(part)) for part in (coverage, coverage * period.column(name, "suspect"))]
    figures = ["–"] * 3
    if usable.any() and channel.quantity == "rain":
        figures[0] = f"{np.nansum(period.column(name, 'sum')):.1f} total"
    elif usable.any() and channel.quantity != "wind_direction":
        lowest = np.nanmin(np.fmin(period.column(name, "min"), means))
        highest = np.nanmax(np.fmax(period.column(name, "max"), means))
        figures = [number(value, 2) for value in (means[usable].mean(), lowest, highest)]
    return [name, period.height(name), *shares, *figures, channel.standard_unit]


def _percent(share: float) -> str:
    """Only all is 100 %, and only nothing is 0 %."""
    return f"{100 * (min(max(share, 0.001), 0.999) if 0 < share < 1 - 1e-9 else share):.1f} %"


def _coverage_chart(period: Period) -> Chart:
    calendar = Calendar(TableSettings(every=DAY), period.station.site.timezone)
    days = range(calendar.slot(period.since), calendar.slot(period.until - 1) + 1)
    edges = np.clip([calendar.start(day) for day in (*days, days.stop)], period.since, period.until)
    day_of = np.searchsorted(edges, (period.starts + period.ends) // 2, side="right") - 1
    names, lengths = list(period.station.channels), period.ends - period.starts
    shares = [
        np.bincount(day_of, period.column(name, "coverage") * lengths, len(days)) / np.diff(edges)
        for name in names
    ]
    heatmap = {
        "type": "heatmap",
        "x": [date.fromordinal(day).isoformat() for day in days],
        "y": names,
        "z": [rounded(np.minimum(100 * share, 100).round(1)) for share in shares],
        "zmin": 0,
        "zmax": 100,
        "xgap": 1 if len(days) < 100 else 0,
        "ygap": 2,
        "colorscale": [[0, "--bad"], [0.8, "--sun"], [1, "--ramp-0"]],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "ticksuffix": " %"},
        "hovertemplate": "%{y}, %{x|%-d %b %Y}: %{z} %<extra></extra>",
    }
    x = day_axis(len(days), showgrid=False)
    doubted = [
        (date.fromordinal(days[day]).isoformat(), name)
        for name in names
        for day in np.unique(day_of[period.column(name, "suspect") > 0]).tolist()
    ]
    crosses = trace(
        "Has suspect records", [day for day, _ in doubted], [name for _, name in doubted], mode="markers"
    )
    crosses |= {
        "marker": {"symbol": "x", "size": 7 if len(days) < 100 else 4, "color": "--ink"},
        "hoverinfo": "skip",
    }
    y = {"type": "category", "autorange": "reversed", "showgrid": False, "dtick": 1}
    return Chart(
        "Each channel's coverage by day",
        figure([heatmap, crosses], x, y, showlegend=bool(doubted)),
        max(9, 5 + 1.1 * len(names)),
    )


def flags_card(period: Period) -> Card:
    by_flag: dict[str, Counter[str]] = {}
    for name, counts in period.flags.items():
        for flag, count in counts.items():
            by_flag.setdefault(flag, Counter())[name] = count
    rows = [
        (flag, ", ".join(f"{name}\N{NO-BREAK SPACE}({count:,})" for name, count in counts.most_common()))
        for flag, counts in sorted(by_flag.items(), key=lambda item: -item[1].total())
    ]
    block = Table(("Flag", "Where, and in how many records"), rows) if rows else Note("No record has a flag.")
    return Card("Flags", [block], f"of {len(period.ends):,} records", wide=True)


def events_card(period: Period, events: Sequence[Event]) -> Card:
    if not events:
        return Card("Events", [Note("None in this period.")], wide=True)
    kinds = Counter((event.kind, event.level) for event in events)
    blocks: list[Block] = [
        Table(("Kind", "Level", "Count"), [(*kind, f"{count:,}") for kind, count in kinds.most_common()])
    ]
    if serious := sorted((event for event in events if event.level != "info"), key=lambda event: event.time):
        rows = [
            (
                period.local(event.time).replace(" ", "\N{NO-BREAK SPACE}"),
                event.level,
                event.source,
                event.message,
            )
            for event in serious[-_LISTED_EVENTS:]
        ]
        title = "Warnings and errors" + f": the last {len(rows)} of {len(serious):,}" * (
            len(serious) > len(rows)
        )
        blocks.append(Table(("Time", "Level", "Source", "Message"), rows, title))
    return Card("Events", blocks, f"{len(events):,} in all", wide=True)
