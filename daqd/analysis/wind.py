"""The study `wind`: a campaign's recovery, means, sectors and turbulence at one height."""

import calendar
import itertools
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from daqd.analysis.channels import find_channel, height_of, need_channel
from daqd.analysis.grouping import SCRAP_OF_A_MONTH, group_means, month_sheet, month_span, sector_of
from daqd.analysis.period import Period
from daqd.analysis.results import Result, Sheet, Tally, cell, known, percent
from daqd.analysis.study import EVERYTHING, Selection, Study
from daqd.analysis.turbulence import Turbulence, turbulence_by_speed
from daqd.analysis.weibull import fit_weibull
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.records import Record
from daqd.station.settings import Station
from daqd.times import DAY, MINUTE

_SPEED_BINS = 41
_LONGEST_LISTED_GAP = 12
"""Months. A record from a clock that was decades wrong must not bring a row for each month since."""


class Month(Struct, frozen=True):
    month: str
    n: int
    recovery: float
    """The share of the whole month that is in the records used."""
    mean: float | None


class WindSector(Struct, frozen=True):
    middle: float
    n: int
    frequency: float
    """Its share of the records that have a direction."""
    mean: float | None
    weibull_a: float | None
    weibull_k: float | None
    counts: list[int]
    """Records in each bin of 1 m/s. The first bin's middle is 0."""


class WindResult(Result, frozen=True):
    records: Tally
    speed: str
    direction: str | None
    height: float | None
    latitude: float | None
    longitude: float | None
    recovery: float
    """From the first record to the last."""
    mean: float
    mean_of_monthly_means: float
    calendar_months: int
    """How many of the twelve are in it."""
    weibull_a: float | None
    weibull_k: float | None
    by_month: list[Month]
    month_by_hour: list[list[float | None]]
    """Means: a row for each calendar month, and a column for each hour of the station's clocks."""
    by_sector: list[WindSector]
    turbulence: Turbulence | None

    def sheets(self) -> list[Sheet]:
        tables = [self.records.sheet(), self.overall_sheet(), self.month_sheet(), self._hour_sheet()]
        tables += [self.sector_sheet()] if self.by_sector else []
        return tables + ([self.turbulence.sheet()] if self.turbulence else [])

    def overall_sheet(self) -> Sheet:
        speeds = [cell(self.mean), cell(self.mean_of_monthly_means), cell(self.weibull_a, ".2f")]
        columns = ["recovery", "mean m/s", "mean of monthly means", "Weibull A m/s", "k"]
        note = f"With {self.calendar_months} of the 12 months, this is no year's mean." * (
            self.calendar_months < 12
        )
        title = f"Wind of {self.speed}" + (f" ({self.height:g} m)" if self.height else "")
        return Sheet(title, columns, [[percent(self.recovery), *speeds, cell(self.weibull_k, ".2f")]], note)

    def month_sheet(self) -> Sheet:
        rows = [
            [one.month, str(one.n), percent(one.recovery), cell(one.mean, ".2f")] for one in self.by_month
        ]
        sheet = Sheet("By month", ["month", "n", "recovery", "mean m/s"], rows)
        return month_sheet(sheet, {one.month: one.recovery for one in self.by_month})

    def sector_sheet(self) -> Sheet:
        rows = [
            [
                f"{one.middle:g}",
                str(one.n),
                percent(one.frequency),
                *(cell(value, ".2f") for value in (one.mean, one.weibull_a, one.weibull_k)),
            ]
            for one in self.by_sector
        ]
        lacking = self.records.used - sum(one.n for one in self.by_sector)
        columns = ["middle °", "n", "frequency", "mean m/s", "Weibull A m/s", "k"]
        return Sheet(
            f"By sector of {self.direction}",
            columns,
            rows,
            f"{lacking} records have no direction." * (lacking > 0),
        )

    def _hour_sheet(self) -> Sheet:
        months = {
            calendar.month_abbr[at]: row for at, row in enumerate(self.month_by_hour, 1) if set(row) != {None}
        }
        rows = [[f"{hour:02}", *(cell(row[hour], ".1f") for row in months.values())] for hour in range(24)]
        return Sheet("Mean by hour and month, m/s", ["hour", *months], rows)


class WindStudy(Study):
    name, title = "wind", "Wind climate"

    def __init__(
        self,
        station: Station,
        selection: Selection = EVERYTHING,
        *,
        speed: str | None = None,
        direction: str | None = None,
        sectors: int = 12,
    ) -> None:
        super().__init__(station, selection)
        self.speed, self._sectors = need_channel(station, "wind_speed", speed), sectors
        self._direction = find_channel(station, "wind_direction", direction, height_of(station, self.speed))

    def run(self, records: Iterable[Record]) -> WindResult:
        rows = self._open(records)
        period, site, speeds = rows.period, self.station.site, rows.need(self.speed)
        directions = rows.optional(self._direction) if self._direction else np.full(len(period), np.nan)
        used = rows.finish()
        heights = period.heights(self.speed)[used]
        if len(moved := np.unique(heights[np.isfinite(heights)]).tolist()) > 1:
            rows.tally.warnings.append(f"{self.speed} has been at {' and '.join(f'{z:g}' for z in moved)} m.")
        speeds, middles, lengths = speeds[used], period.middles[used], (period.ends - period.starts)[used]
        months = middles.astype("datetime64[M]").astype(int) % 12
        hours = middles.astype("datetime64[h]").astype(int) % 24
        covered = np.bincount(months, lengths, 12)
        counted = covered >= min(SCRAP_OF_A_MONTH * 30 * DAY, covered.max())
        shape, scale = fit_weibull(speeds)
        return WindResult(
            records=rows.tally,
            speed=self.speed,
            direction=self._direction,
            height=known(heights[-1]),
            latitude=site.latitude,
            longitude=site.longitude,
            recovery=float(lengths.sum() / (period.ends[-1] - period.starts[0])),
            mean=float(speeds.mean()),
            mean_of_monthly_means=float(group_means(months, speeds, 12)[counted].mean()),
            calendar_months=int(counted.sum()),
            weibull_a=known(scale),
            weibull_k=known(shape),
            by_month=_by_month(period, used, speeds),
            month_by_hour=[
                list(map(known, row)) for row in group_means(months * 24 + hours, speeds, 288).reshape(12, 24)
            ],
            by_sector=_by_sector(sector_of(directions[used], self._sectors), speeds, self._sectors),
            turbulence=turbulence_by_speed(
                speeds,
                period.numbers(self.speed, "ti")[used],
                self.station.tables[self.table].every == 10 * MINUTE,
            ),
        )


def _by_month(period: Period, used: Mask, speeds: Floats) -> list[Month]:
    every = period.middles.astype("datetime64[M]")
    seen, months, lengths = np.unique(every), every[used], (period.ends - period.starts)[used]
    gaps = [
        np.arange(*pair) for pair in itertools.pairwise(seen) if pair[1] - pair[0] <= _LONGEST_LISTED_GAP + 1
    ]
    found = []
    for month in np.unique(np.concatenate([seen, *gaps])):
        inside, (start, end) = months == month, month_span(month, period.station.site.timezone)
        recovery = min(float(lengths[inside].sum() / (end - start)), 1.0)
        found.append(Month(str(month), int(inside.sum()), recovery, _mean(speeds[inside])))
    return found


def _by_sector(places: Ints, speeds: Floats, sectors: int) -> list[WindSector]:
    bins, total = np.floor(np.maximum(speeds, 0) + 0.5).astype(int), int((places >= 0).sum())
    found = []
    for sector in range(sectors if total else 0):
        inside = places == sector
        (shape, scale), n = fit_weibull(speeds[inside]), int(inside.sum())
        counts = np.bincount(bins[inside], minlength=max(_SPEED_BINS, bins.max() + 1)).tolist()
        middle, mean = sector * 360 / sectors, _mean(speeds[inside])
        found.append(WindSector(middle, n, n / total, mean, known(scale), known(shape), counts))
    return found


def _mean(speeds: Floats) -> float | None:
    return float(speeds.mean()) if len(speeds) else None
