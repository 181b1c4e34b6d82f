"""Sorts records into sectors and months."""

from datetime import datetime, time, tzinfo

import numpy as np

from daqd.analysis.period import Period
from daqd.analysis.results import Sheet
from daqd.measurements.arrays import Floats, Ints
from daqd.times import from_datetime

WHOLE_MONTH = 0.8
SCRAP_OF_A_MONTH = 0.03
"""Under a day."""


def sector_of(directions: Floats, sectors: int) -> Ints:
    """Clockwise from 0, whose middle is north. -1 where there is no direction."""
    places = np.floor((directions + 180 / sectors) * sectors / 360) % sectors
    whole: Ints = np.nan_to_num(places, nan=-1).astype(np.int64)
    return whole


def group_means(groups: Ints, values: Floats, count: int) -> Floats:
    """NaN for a group that has no value."""
    known = np.isfinite(values)
    counts = np.bincount(groups[known], minlength=count)
    return np.bincount(groups[known], values[known], count) / np.where(counts, counts, np.nan)


def month_span(month: np.datetime64, zone: tzinfo) -> tuple[int, int]:
    days = (one.astype("datetime64[D]").item() for one in (month, month + 1))
    start, end = (from_datetime(datetime.combine(day, time(), zone)) for day in days)
    return start, end


def month_coverage(period: Period) -> dict[str, float]:
    """The share of each month that has records."""
    months, places = np.unique(period.middles.astype("datetime64[M]"), return_inverse=True)
    covered = np.bincount(places, period.ends - period.starts).tolist()
    spans = (month_span(month, period.station.site.timezone) for month in months)
    return {
        str(month): min(length / (end - start), 1.0)
        for month, length, (start, end) in zip(months, covered, spans, strict=True)
    }


def month_sheet(sheet: Sheet, coverage: dict[str, float]) -> Sheet:
    """Its rows begin with their month. Part of a month is starred, and a scrap of one gets no row."""
    scraps = [row[0] for row in sheet.rows if 0 < coverage[row[0]] < SCRAP_OF_A_MONTH]
    scraps = scraps if len(scraps) < len(sheet.rows) else []
    rows = [
        [month + "*" * (coverage[month] < WHOLE_MONTH), *cells]
        for month, *cells in sheet.rows
        if month not in scraps
    ]
    notes = [sheet.note]
    if any(row[0].endswith("*") for row in rows):
        notes.append(f"* From under {100 * WHOLE_MONTH:.0f} % of the month.")
    if scraps:
        notes.append(f"Too short for a row: {', '.join(scraps)}.")
    return sheet._replace(rows=rows, note=" ".join(notes).strip())
