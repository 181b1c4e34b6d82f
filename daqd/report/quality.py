"""The report's cards on what was measured, and how well: coverage, flags and events."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np

from daqd.analysis.results import percent
from daqd.config.tables import Calendar
from daqd.config.tables import Table as TableSettings
from daqd.measurements.records import Event
from daqd.report.blocks import Block, Card, Chart, Note, Table, day_axis, figure, number, rounded, trace
from daqd.report.campaign import MOST_DAYS, Campaign
from daqd.times import DAY

_LISTED_EVENTS = 25


def coverage_card(campaign: Campaign) -> Card:
    columns = (
        "Channel",
        "Height",
        "Coverage",
        "Suspect",
        "Mean",
        "Without suspect",
        "Lowest",
        "Highest",
        "Unit",
    )
    rows = [_channel_row(campaign, name) for name in campaign.names]
    shown = [at for at in range(len(columns)) if at != 5 or any(row[5] != row[4] for row in rows)]
    table = Table([columns[at] for at in shown], [[row[at] for at in shown] for row in rows])
    suspects = (
        "and so are suspect ones" if campaign.skip_suspect else "but suspect ones count; see --skip-suspect"
    )
    note = Note(
        "Coverage is the share of the period that has samples. Suspect is the share in records that a "
        "quality test flags as suspect. Records with low coverage are left out of the figures and charts, "
        f"{suspects}. Where a logger gives no minimum or maximum, the extremes are those of its means."
    )
    return Card("Coverage", [table, note, _coverage_chart(campaign)], wide=True)


def _channel_row(campaign: Campaign, name: str) -> list[str]:
    channel, period, means = campaign.station.channels[name], campaign.period, campaign.column(name)
    usable, coverage = np.isfinite(means), period.numbers(name, "coverage")
    shares = [percent(campaign.share(part)) for part in (coverage, coverage * period.suspect(name))]
    figures, sound = ["–"] * 4, usable & ~period.suspect(name)
    if usable.any() and channel.quantity == "rain":
        figures[:2] = [
            f"{np.nansum(campaign.column(name, 'sum')[rows]):.1f} total" for rows in (usable, sound)
        ]
    elif usable.any() and channel.quantity != "wind_direction":
        lowest = np.nanmin(np.fmin(campaign.column(name, "min"), means))
        highest = np.nanmax(np.fmax(campaign.column(name, "max"), means))
        averages = [means[rows].mean() if rows.any() else None for rows in (usable, sound)]
        figures = [number(value, 2) for value in (*averages, lowest, highest)]
    return [name, campaign.height(name), *shares, *figures, channel.standard_unit]


def _coverage_chart(campaign: Campaign) -> Chart:
    period, names = campaign.period, campaign.names
    calendar = Calendar(TableSettings(every=DAY), campaign.station.site.timezone)
    days = range(calendar.slot(campaign.since), calendar.slot(campaign.until - 1) + 1)
    days = days[:: -(-len(days) // MOST_DAYS)]
    edges = np.array([campaign.since, *map(calendar.start, days[1:]), campaign.until])
    day_of = np.searchsorted(edges, (period.starts + period.ends) // 2, side="right") - 1
    lengths = period.ends - period.starts
    shares = [
        np.bincount(day_of, np.nan_to_num(period.numbers(name, "coverage")) * lengths, len(days))
        / np.diff(edges)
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
        for day in np.unique(day_of[period.suspect(name)]).tolist()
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


def flags_card(campaign: Campaign) -> Card:
    by_flag: dict[str, Counter[str]] = {}
    period = campaign.period
    for name in (
        *campaign.names,
        *(name for name, one in campaign.station.derived.items() if one.table == period.table),
    ):
        for flag, count in period.flag_counts(name).items():
            by_flag.setdefault(flag, Counter())[name] = count
    rows = [
        (flag, ", ".join(f"{name}\N{NO-BREAK SPACE}({count:,})" for name, count in counts.most_common()))
        for flag, counts in sorted(by_flag.items(), key=lambda item: -item[1].total())
    ]
    block = Table(("Flag", "Where, and in how many records"), rows) if rows else Note("No record has a flag.")
    return Card("Flags", [block], f"of {len(period.ends):,} records", wide=True)


def events_card(campaign: Campaign, events: Sequence[Event]) -> Card:
    if not events:
        return Card("Events", [Note("None are stored for this period. An import stores none.")], wide=True)
    kinds = Counter((event.kind, event.level) for event in events)
    blocks: list[Block] = [
        Table(("Kind", "Level", "Count"), [(*kind, f"{count:,}") for kind, count in kinds.most_common()])
    ]
    if serious := sorted((event for event in events if event.level != "info"), key=lambda event: event.time):
        rows = [
            (
                campaign.local(event.time).replace(" ", "\N{NO-BREAK SPACE}"),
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
