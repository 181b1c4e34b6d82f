"""The study `solar`: a site's own coefficients, how well each model does, and a check of the pyranometer."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from daqd.analysis.channels import find_channel, find_derived, need_channel
from daqd.analysis.period import Period
from daqd.analysis.pyranometer import PyranometerCheck, check_pyranometer, clear_day_factors
from daqd.analysis.results import Result, Sheet, Tally, cell, known, known_scores
from daqd.analysis.rows import Rows
from daqd.analysis.study import EVERYTHING, Selection, Study, overridden
from daqd.config.tables import Calendar, Table
from daqd.derived.clear_sky import ClearSky
from daqd.derived.solar import COMPLETE, Solar, SolarDay
from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.records import Fields, Record
from daqd.physics.regression import fit_line
from daqd.physics.scores import score
from daqd.physics.solar import angstrom_coefficients, angstrom_prescott, hargreaves_samani
from daqd.station.settings import Station
from daqd.times import DAY, MINUTE, SECOND, to_datetime


class Day(Struct, frozen=True, kw_only=True):
    """A day, or the means of a month's days, with the fields of the derived type `solar`."""

    date: str
    h0: float
    day_length: float
    h: float | None = None
    sunshine: float | None = None
    temperature_range: float | None = None
    angstrom: float | None = None
    hargreaves: float | None = None
    a: float | None = None
    b: float | None = None
    t_min: float | None = None
    t_max: float | None = None
    complete: bool = True


class Model(Struct, frozen=True):
    model: str
    fitted: bool
    """To these same days. Otherwise it has the station file's coefficients, or the default ones."""
    coefficients: dict[str, float]
    scores: dict[str, float | None]

    def cells(self) -> list[str]:
        given = ", ".join(f"{name} {value:.3f}" for name, value in self.coefficients.items())
        label = f"{self.model}, {'fitted' if self.fitted else 'as set'}: {given or 'by latitude'}"
        scores = [
            cell(self.scores[key], ".2f" if key == "mpe" else ".3f")
            for key in ("mbe", "rmse", "mpe", "crm", "r")
        ]
        return [label, str(self.scores["n"]), *scores]


class Scatter(Struct, frozen=True):
    """y = slope × x + intercept"""

    x: str
    y: str
    slope: float
    intercept: float
    r2: float
    points: list[tuple[float, float]]

    def cells(self) -> list[str]:
        numbers = self.slope, self.intercept, math.copysign(math.sqrt(self.r2), self.slope), self.r2
        return [f"{self.y} against {self.x}", str(len(self.points)), *map(cell, numbers)]


class SolarResult(Result, frozen=True):
    records: Tally
    irradiance: str
    sunshine: str | None
    """None where sunshine is estimated from the pyranometer."""
    days: list[Day]
    months: list[Day]
    """The means of the complete days."""
    models: list[Model]
    pyranometer: PyranometerCheck | None
    monthly: bool
    """Whether `models` and `scatters` are of months, and not of days."""
    scatters: list[Scatter]

    def sheets(self) -> list[Sheet]:
        complete = sum(day.complete for day in self.days)
        rows = [[month.date, *(cell(value, ".2f") for value in _tabled(month))] for month in self.months]
        columns = [
            "month",
            "H0",
            "H",
            "H/H0",
            "N h",
            "n h",
            "n/N",
            "a",
            "b",
            "Tmin °C",
            "Tmax °C",
            "H1",
            "H2",
        ]
        key = "H is in MJ/m²: H0 above the atmosphere, H1 by angstrom and H2 by hargreaves, as set."
        count, fewest, unit = (len(self.months), 12, "months") if self.monthly else (complete, 30, "days")
        notes = [f"Under {fewest} {unit} are too few to trust a fit."] if count < fewest else []
        if not self.sunshine:
            notes.append("Sunshine is estimated from the same pyranometer, which flatters angstrom.")
        scores = ["model", "n", "MBE MJ/m²", "RMSE MJ/m²", "MPE %", "CRM", "r"]
        lines = [scatter.cells() for scatter in self.scatters]
        no_clear_day = Sheet("Pyranometer", [], [], "No day was clear enough to check it.")
        return [
            self.records.sheet(),
            Sheet(
                f"Daily means of {self.irradiance}",
                columns,
                rows,
                f"{complete} of {len(self.days)} days are complete. {key}",
            ),
            Sheet("Models", scores, [model.cells() for model in self.models], " ".join(notes)),
            *([Sheet("Straight lines", ["", "n", "slope", "intercept", "r", "r²"], lines)] if lines else []),
            self.pyranometer.sheet() if self.pyranometer else no_clear_day,
        ]


_NUMBERS = (
    "h0",
    "day_length",
    "h",
    "sunshine",
    "temperature_range",
    "angstrom",
    "hargreaves",
    "a",
    "b",
    "t_min",
    "t_max",
)


def _numbers(day: Day) -> list[float | None]:
    return [getattr(day, name) for name in _NUMBERS]


def _tabled(day: Day) -> list[float | None]:
    clearness = day.h and day.h0 and day.h / day.h0
    fraction = day.sunshine and day.day_length and day.sunshine / day.day_length
    measured = [day.h0, day.h, clearness, day.day_length, day.sunshine, fraction]
    return [*measured, day.a, day.b, day.t_min, day.t_max, day.angstrom, day.hargreaves]


class SolarStudy(Study):
    name, title = "solar", "Sunshine and irradiation"

    def __init__(
        self,
        station: Station,
        selection: Selection = EVERYTHING,
        *,
        irradiance: str | None = None,
        temperature: str | None = None,
        sunshine: str | None = None,
        turbidity: float | None = None,
        monthly: bool = False,
    ) -> None:
        super().__init__(station, selection)
        own, sky = find_derived(station, Solar) or Solar(table=""), find_derived(station, ClearSky)
        if sunshine and sunshine not in station.channels:
            raise InputError(f"there is no channel '{sunshine}'{suggest(sunshine, station.channels)}")
        self._irradiance = need_channel(station, "irradiance", irradiance or own.irradiance)
        temperature = find_channel(station, "temperature", temperature or own.temperature, height=2)
        self._solar = overridden(own, irradiance=self._irradiance, temperature=temperature, sunshine=sunshine)
        self._turbidity, self._monthly = (
            turbidity or (sky or ClearSky(table="")).turbidity,
            monthly or own.monthly,
        )
        self._latitude = station.site.latitude or 0.0
        daily = Table(every=DAY)
        self._calendar = Calendar(daily, station.site.timezone)
        for problem in (
            *self._solar.problems(),
            *self._solar.station_problems(station.site, station.channels, daily),
        ):
            raise InputError(problem.message)

    def run(self, records: Iterable[Record]) -> SolarResult:
        rows, solar = self._open(records), self._solar
        period = rows.period
        read = {
            name: _read(rows, name) for name in (solar.irradiance, solar.sunshine, solar.temperature) if name
        }
        rows.leave_out("missing_input", ~np.logical_or.reduce([one.seconds > 0 for one in read.values()]))
        used, days, factors = np.flatnonzero(rows.finish()), [], {}
        while len(used):
            slot = self._calendar.slot(int(period.starts[used[0]]))
            samples = SolarDay(
                solar, self.station, self._calendar.start(slot), self._calendar.start(slot + 1)
            )
            count = used.searchsorted(period.starts.searchsorted(samples.end))
            of_day, used = used[:count], used[count:]
            for name in samples.minutes:
                _fill(samples, name, period, read[name], of_day)
            days.append(self._day(samples, read.get(solar.temperature or ""), of_day))
            if found := clear_day_factors(samples.minutes[self._irradiance], samples.sky, self._turbidity):
                factors[days[-1].date] = found
        complete = [day for day in days if day.complete]
        months = [
            _mean_day(month, list(group))
            for month, group in itertools.groupby(complete, lambda day: day.date[:7])
        ]
        fitted = months if self._monthly else complete
        return SolarResult(
            *(rows.tally, self._irradiance, solar.sunshine, days, months),
            models=fit_models(fitted, solar, self._latitude),
            pyranometer=check_pyranometer(factors, self._turbidity),
            monthly=self._monthly,
            scatters=scatters(fitted),
        )

    def _day(self, samples: SolarDay, thermometer: "_Readings | None", rows: Ints) -> Day:
        out: Fields = {}
        samples.compute(out, [])
        solar, extremes = self._solar, {}
        if thermometer and thermometer.seconds[rows].sum() * SECOND >= COMPLETE * (
            samples.end - samples.start
        ):
            low, high = float(np.nanmin(thermometer.low[rows])), float(np.nanmax(thermometer.high[rows]))
            if high > low:
                estimate = hargreaves_samani(samples.h0, high - low, solar.kr)
                extremes = {
                    "t_min": low,
                    "t_max": high,
                    "temperature_range": high - low,
                    "hargreaves": estimate,
                }
        a, b = solar.a, solar.b
        if a is None and "sunshine" in out and samples.day_length:
            a, b = angstrom_coefficients(min(out["sunshine"] / samples.day_length, 1.0), self._latitude)
        return Day(
            date=to_datetime(samples.start, self.station.site.timezone).date().isoformat(),
            h0=samples.h0,
            day_length=samples.day_length,
            h=out.get("h"),
            sunshine=out.get("sunshine"),
            angstrom=known(out.get("angstrom", math.nan)),
            a=a,
            b=b,
            complete=out["daylight_coverage"] >= COMPLETE,
            **extremes,
        )


class _Readings(NamedTuple):
    means: Floats
    seconds: Floats
    """How long each record's mean stands for: 0 where there is none."""
    counts: Floats
    low: Floats
    high: Floats


def _read(rows: Rows, name: str) -> _Readings:
    """Thin records count too, for as much as they cover: it is the day that must be complete."""
    period, means = rows.period, rows.period.numbers(name)
    rows.note_doubts(name)

    def or_mean(field: str) -> Floats:
        values = period.numbers(name, field)
        return np.where(np.isnan(values), means, values)

    seconds = np.where(
        np.isnan(means), 0, period.numbers(name, "coverage") * (period.ends - period.starts) / SECOND
    )
    return _Readings(
        or_mean("positive_mean"), seconds, period.numbers(name, "n"), or_mean("min"), or_mean("max")
    )


def _fill(day: SolarDay, name: str, period: Period, readings: _Readings, rows: Ints) -> None:
    rows = rows[readings.seconds[rows] > 0]
    lengths = np.round((period.ends[rows] - period.starts[rows]) / MINUTE).clip(1)
    for length in np.unique(lengths).tolist():
        alike = rows[lengths == length]
        middles = (period.starts[alike] + period.ends[alike]) // 2
        day.add(
            name, middles, int(length), readings.means[alike], readings.seconds[alike], readings.counts[alike]
        )


def _mean_day(label: str, days: list[Day]) -> Day:
    columns = zip(*map(_numbers, days), strict=True)
    present = [[value for value in column if value is not None] for column in columns]
    means: Fields = {
        name: sum(some) / len(some) for name, some in zip(_NUMBERS, present, strict=True) if some
    }
    return Day(date=label, **means)


def _lit(days: Sequence[Day]) -> Floats:
    """A row for each of `_NUMBERS`. Days with under 1 MJ/m² above the atmosphere are mostly twilight."""
    table = np.array([_numbers(day) for day in days if day.h0 >= 1 and day.h is not None], dtype=float)
    return table.reshape(-1, len(_NUMBERS)).T


def scatters(days: Sequence[Day]) -> list[Scatter]:
    """Those of Nnabuenyi et al.'s Figures 2 to 6 that the days allow."""
    h0, day_length, h, sunshine, span, angstrom, hargreaves, *_ = _lit(days)
    axes = {"H/H0": h / h0, "n/N": np.minimum(sunshine / day_length, 1), "√ΔT": np.sqrt(span)}
    axes |= {"H": h, "H1": angstrom, "H2": hargreaves}
    found = []
    for y, x in (("H/H0", "n/N"), ("H/H0", "√ΔT"), ("H1", "H"), ("H2", "H"), ("H2", "H1")):
        both = np.isfinite(axes[x] + axes[y])
        xs, ys = axes[x][both].tolist(), axes[y][both].tolist()
        if len(xs) > 2 and (line := fit_line(xs, ys)).r2 >= 0:
            found.append(Scatter(x, y, *line, list(zip(xs, ys, strict=True))))
    return found


def fit_models(days: Sequence[Day], settings: Solar, latitude: float) -> list[Model]:
    """Both models, as set and as fitted."""
    h0, day_length, h, sunshine, span, *_ = _lit(days)
    clearness, fraction, root = h / h0, np.minimum(sunshine / day_length, 1), np.sqrt(span)
    models = []

    def add(model: str, fitted: bool, **coefficients: float) -> None:
        if model == "angstrom":
            predicted = angstrom_prescott(h0, fraction, latitude, **coefficients)
        else:
            predicted = hargreaves_samani(h0, span, **coefficients)
        models.append(Model(model, fitted, coefficients, known_scores(score(predicted, h))))

    if (sunny := np.isfinite(fraction)).any():
        add(
            "angstrom",
            False,
            **({} if settings.a is None or settings.b is None else {"a": settings.a, "b": settings.b}),
        )
        line = fit_line(fraction[sunny].tolist(), clearness[sunny].tolist())
        if sunny.sum() > 2 and math.isfinite(line.slope):
            add("angstrom", True, a=line.intercept, b=line.slope)
    if (ranged := root > 0).any():
        add("hargreaves", False, kr=settings.kr)
        if ranged.sum() > 2:
            add("hargreaves", True, kr=float(root[ranged] @ clearness[ranged] / span[ranged].sum()))
    return models
