"""The report's card on the wind by month, hour and sector."""

import calendar

from daqd.analysis.grouping import SCRAP_OF_A_MONTH, WHOLE_MONTH
from daqd.analysis.wind import WindResult, WindStudy
from daqd.report.blocks import Block, Card, Chart, Note, Row, Table, figure, rounded


def wind_card(wind: WindResult, zone: str) -> Card:
    used = wind.records.sheet().note
    blocks: list[Block] = [Note(f"{wind.records.used} of {wind.records.read} records are used. {used}")]
    if wind.calendar_months > 1:
        blocks.append(Row([_months(wind), _hours(wind, zone)]))
    sheets = [wind.overall_sheet(), wind.month_sheet(), *([wind.sector_sheet()] if wind.by_sector else [])]
    sheets += [wind.turbulence.sheet()] if wind.turbulence and wind.turbulence.bins else []
    blocks += [Table(sheet.columns, sheet.rows, sheet.title, sheet.note) for sheet in sheets]
    return Card(WindStudy.title, blocks, "daqd analyse wind", wide=True)


def _months(wind: WindResult) -> Chart:
    months = [one for one in wind.by_month if not 0 < one.recovery < SCRAP_OF_A_MONTH]
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": [one.month for one in months],
            "y": rounded([one.mean if (one.recovery >= WHOLE_MONTH) == whole else None for one in months]),
            "marker": {"color": colour},
        }
        for name, whole, colour in (("Monthly mean", True, "--ramp-2"), ("Part of a month", False, "--sun"))
    ]
    chart = figure(traces, {"type": "category", "nticks": 13}, "m/s", barmode="overlay", showlegend=True)
    return Chart("The mean wind of each month", chart, 20)


def _hours(wind: WindResult, zone: str) -> Chart:
    heatmap = {
        "type": "heatmap",
        "x": [hour + 0.5 for hour in range(24)],
        "y": calendar.month_abbr[1:],
        "z": list(map(rounded, wind.month_by_hour)),
        "colorscale": [[step / 5, f"--ramp-{step}"] for step in range(6)],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "ticksuffix": " m/s"},
        "hovertemplate": "%{y}: %{z:.1f} m/s<extra></extra>",
        "hoverongaps": False,
    }
    x = {"title": f"Hour, {zone}", "dtick": 3, "showgrid": False}
    y = {"autorange": "reversed", "dtick": 1, "showgrid": False}
    return Chart("The mean wind by month and hour", figure([heatmap], x, y), 20)
