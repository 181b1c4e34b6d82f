"""The study `variability`: how the deviations of wind and power grow with their means."""

import contextlib
import math
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from daqd.analysis.channels import find_channel, height_of, need_channel, of_quantity
from daqd.analysis.results import Result, Sheet, Tally, cell, known
from daqd.analysis.study import EVERYTHING, Selection, Study
from daqd.derived.inputs import Inputs, Undefined
from daqd.measurements.arrays import Floats
from daqd.measurements.records import Record
from daqd.physics.regression import fit_line
from daqd.station.settings import Station

_GOOD_R2 = 0.5
_FEWEST_RECORDS = 30
_RUNS = 1000
_LONGEST_RUN = 100_000


class Bin(Struct, frozen=True):
    n: int
    mean: float
    std: float
    """The mean of the records' deviations."""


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
        rows = [
            [
                law.channel,
                str(law.n),
                cell(law.c, ".4g"),
                cell(law.a),
                cell(law.r2),
                cell(law.samples_needed, ".0f"),
            ]
            for law, _ in laws
        ]
        note = f"With that many independent samples, 95 % of means stay within {100 * self.tolerance:g} %."
        note += "".join(
            f"\nThe law fits {law.channel} poorly: use its bins." for law, _ in laws if not law.good
        )
        overview = Sheet("σ = C × mean^a", ["channel", "n", "C", "a", "r²", "samples needed"], rows, note)
        return [self.records.sheet(), overview, *(law.sheet(unit) for law, unit in laws)]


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
    ) -> None:
        super().__init__(station, selection)
        self._speed = need_channel(station, "wind_speed", speed or speed_with_deviation(station, self.table))
        self._power = find_channel(station, "power", power)
        self._min_speed, self._tolerance = min_speed, tolerance

    def run(self, records: Iterable[Record]) -> VariabilityResult:
        tally = Tally(self.table)
        speed, speed_std, power, power_std = np.array(list(self._rows(records, tally, self._read))).T
        of_speed, of_power = self._law(self._speed, speed, speed_std, self._min_speed, 1.0), None
        if self._power and (power > 0).any():
            width = 10 ** math.floor(math.log10(np.nanmax(power) / 3))
            of_power = self._law(self._power, power, power_std, 0.0, width)
        return VariabilityResult(tally, self._tolerance, of_speed, of_power)

    def _read(self, inputs: Inputs) -> list[float]:
        row = [inputs.value(self._speed), inputs.optional(self._speed, "std"), math.nan, math.nan]
        if row[1] is None:
            raise Undefined("no_std")
        with contextlib.suppress(Undefined):
            if self._power:
                row[2:] = inputs.value(self._power), inputs.value(self._power, "std")
        return [math.nan if value is None else value for value in row]

    def _law(self, channel: str, means: Floats, stds: Floats, lowest: float, width: float) -> Law | None:
        present = np.isfinite(means)
        needed = samples_needed(means[present], stds[present], self._tolerance)
        fit = (means > lowest) & (stds > 0)
        if not fit.any():
            return None
        means, stds = means[fit], stds[fit]
        line = fit_line(np.log(means).tolist(), np.log(stds).tolist())
        places = np.floor(means / width + 0.5)
        bins = [
            Bin(int(inside.sum()), float(means[inside].mean()), float(stds[inside].mean()))
            for inside in (places == place for place in np.unique(places))
        ]
        c, a = (math.exp(line.intercept), line.slope) if abs(line.slope) < 10 else (None, None)
        good = c is not None and line.r2 >= _GOOD_R2 and len(means) >= _FEWEST_RECORDS
        return Law(channel, len(means), c, a, known(line.r2), good, bins, needed)


def speed_with_deviation(station: Station, table: str) -> str | None:
    """The highest anemometer whose records can have a deviation."""
    names = [
        name
        for name in of_quantity(station, "wind_speed")
        if station.channels[name].std or station.interval(name) < station.tables[table].every
    ]
    return max(names, key=lambda name: height_of(station, name), default=None)


def samples_needed(means: Floats, stds: Floats, tolerance: float) -> int | None:
    """From how many samples on a shuffled series' running mean stays within `tolerance`, 95 times in 100.

    Records keep no samples, so each one drawn is a record's mean plus a normal gust of that record's σ.
    """
    whole = float(means.mean())
    if not whole > 0:
        return None
    # Four times the answer that theory expects, so that no late excursion is missed.
    length = 20 * (means.var() + (stds**2).mean()) / (tolerance * whole) ** 2 + 10
    if length > _LONGEST_RUN:
        return None
    generator, counts, needed = np.random.default_rng(0), np.arange(1, int(length)), []
    for _ in range(_RUNS):
        drawn = generator.integers(len(means), size=len(counts))
        running = (means[drawn] + stds[drawn] * generator.standard_normal(len(counts))).cumsum() / counts
        needed.append(counts[abs(running - whole) > tolerance * whole].max(initial=0) + 1)
    return math.ceil(float(np.quantile(needed, 0.95)))
