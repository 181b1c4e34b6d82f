"""The study `variability`: how the deviations of wind and power grow with their means."""

import math
from collections.abc import Iterable

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from daqd.analysis.bootstrap import Convergence, Terms, convergence, cube_terms, real_samples, samples_needed
from daqd.analysis.channels import best_at, find_channel, height_of, need_channel, sensors
from daqd.analysis.fits import fit_lines
from daqd.analysis.results import Result, Sheet, Tally, cell, known
from daqd.analysis.study import EVERYTHING, Selection, Study
from daqd.measurements.arrays import Floats
from daqd.measurements.records import Record
from daqd.station.settings import Station
from daqd.times import DAY, format_time

_GOOD_R2 = 0.5
_FEWEST_RECORDS = 30
_USUAL_SAMPLES = DAY


class Bin(Struct, frozen=True):
    n: int
    mean: float
    std: float
    """The mean of the records' deviations."""


class Whole(Struct, frozen=True):
    """A channel over the whole time, as one series of samples."""

    source: str
    """`records`, with normal gusts in each, or the real samples since a time."""
    n: int
    terms: Terms | None
    """Only for wind."""
    samples_needed: int | None
    convergence: Convergence | None

    def cells(self) -> list[str]:
        steady, *others = astuple(self.terms) if self.terms else (0.0, 0.0, 0.0)
        terms = [f"{term:z.2f} ({100 * term / steady:z.0f} %)" if steady else "-" for term in others]
        return [str(self.n), cell(self.samples_needed, ".0f"), cell(steady or None, ".2f"), *terms]


class Law(Struct, frozen=True):
    """σ = c × mean^a, fitted to the records' logarithms."""

    channel: str
    n: int
    c: float | None
    a: float | None
    r2: float | None
    good: bool
    """If not, use `bins`."""
    bins: list[Bin]
    samples_needed: int | None
    """For a mean within the tolerance. None where that takes more than 25,000."""
    whole: list[Whole]

    def sheet(self, unit: str) -> Sheet:
        rows = [
            [
                cell(each.mean, ".2f"),
                str(each.n),
                cell(each.std),
                cell(each.std / each.mean),
                cell(self._at(each.mean)),
            ]
            for each in self.bins
        ]
        return Sheet(
            f"{self.channel} in bins", [f"mean {unit}", "n", f"σ {unit}", "σ/mean", "σ by the law"], rows
        )

    def _at(self, mean: float) -> float | None:
        return None if self.c is None or self.a is None else self.c * math.pow(mean, self.a)


class VariabilityResult(Result, frozen=True):
    records: Tally
    tolerance: float
    speed: Law | None
    power: Law | None

    def sheets(self) -> list[Sheet]:
        laws = [(law, unit) for law, unit in ((self.speed, "m/s"), (self.power, "kW")) if law]
        rows = [[law.channel, str(law.n), cell(law.c, ".4g"), cell(law.a), cell(law.r2)] for law, _ in laws]
        poor = [f"The law fits {law.channel} poorly: use its bins." for law, _ in laws if not law.good]
        overview = Sheet("σ = C × mean^a", ["channel", "n", "C", "a", "r²"], rows, "\n".join(poor))
        rows = [[f"{law.channel}, {one.source}", *one.cells()] for law, _ in laws for one in law.whole]
        note = (
            f"With that many independent samples, 95 % of means stay within {100 * self.tolerance:g} %. "
            "The last three add up to the mean of v³, in m³/s³."
        )
        whole = Sheet(
            "As one series", ["", "n", "samples needed", "V³", "3 V σ²", "third moment"], rows, note
        )
        return [self.records.sheet(), overview, whole, *(law.sheet(unit) for law, unit in laws)]


class VariabilityStudy(Study):
    name, title = "variability", "Variability of wind and power"

    def __init__(
        self,
        station: Station,
        selection: Selection = EVERYTHING,
        *,
        speed: str | None = None,
        power: str | None = None,
        min_speed: float = 3.0,
        tolerance: float = 0.05,
        samples: int | None = None,
    ) -> None:
        super().__init__(station, selection)
        self._speed = need_channel(station, "wind_speed", speed or speed_with_deviation(station, self.table))
        self._power = find_channel(station, "power", power)
        self._min_speed, self._tolerance = min_speed, tolerance
        self._samples = _USUAL_SAMPLES if samples is None else samples

    def run(self, records: Iterable[Record]) -> VariabilityResult:
        rows = self._open(records)
        period, speed, std = rows.period, rows.need(self._speed), rows.period.numbers(self._speed, "std")
        rows.leave_out("no_std", np.isnan(std))
        series = {self._speed: (speed, std)}
        if self._power:
            series[self._power] = rows.optional(self._power), period.numbers(self._power, "std")
        used = rows.finish()
        since = int(period.ends[used][-1]) - self._samples
        samples = real_samples(period, used, list(series), since)
        start = format_time(int(period.starts[used & (period.starts >= since)][0])) if samples else ""
        laws = {}
        for name, (means, stds) in series.items():
            present = used & np.isfinite(means) & np.isfinite(stds)
            laws[name] = self._law(name, means[present], stds[present], samples.get(name), start)
        return VariabilityResult(rows.tally, self._tolerance, laws[self._speed], laws.get(self._power or ""))

    def _whole(self, channel: str, source: str, means: Floats, stds: Floats) -> Whole:
        needed = samples_needed(means, stds, self._tolerance)
        terms = cube_terms(means, stds) if channel == self._speed else None
        return Whole(source, len(means), terms, needed, convergence(means, stds, needed) if needed else None)

    def _law(
        self, channel: str, means: Floats, stds: Floats, samples: Floats | None, start: str
    ) -> Law | None:
        lowest = self._min_speed if channel == self._speed else 0.0
        fit = (means > lowest) & (stds > 0)
        if not fit.any():
            return None
        wholes = [self._whole(channel, "records", means, stds)]
        if samples is not None:
            wholes.append(self._whole(channel, f"samples since {start}", samples, np.zeros(len(samples))))
        width = 1.0 if channel == self._speed else 10 ** math.floor(math.log10(means.max() / 3))
        means, stds = means[fit], stds[fit]
        slope, intercept, r2 = map(float, fit_lines(np.log(means), np.log(stds)))
        places = np.floor(means / width + 0.5)
        bins = [
            Bin(int(inside.sum()), float(means[inside].mean()), float(stds[inside].mean()))
            for inside in (places == place for place in np.unique(places))
        ]
        c, a = (math.exp(intercept), slope) if abs(slope) < 10 else (None, None)
        good = c is not None and r2 >= _GOOD_R2 and len(means) >= _FEWEST_RECORDS
        return Law(channel, len(means), c, a, known(r2), good, bins, wholes[0].samples_needed, wholes)


def speed_with_deviation(station: Station, table: str) -> str | None:
    """The best of the highest anemometers whose records can have a deviation."""
    names = [
        name
        for name in sensors(station, "wind_speed")
        if station.channels[name].std or station.interval(name) < station.tables[table].every
    ]
    highest = max(names, key=lambda name: height_of(station, name), default=None)
    return highest and best_at(station, highest)
