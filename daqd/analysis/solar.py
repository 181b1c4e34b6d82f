"""The study `solar`: a site's own coefficients, how well each model does, and a check of the pyranometer."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from daqd.analysis.channels import find_channel, find_derived, need_channel
from daqd.analysis.pyranometer import PyranometerCheck, check_pyranometer, clear_day_factors
from daqd.analysis.results import Result, Sheet, Tally, cell, known, known_scores
from daqd.analysis.study import EVERYTHING, Selection, Study, overridden
from daqd.config.tables import Calendar, Table
from daqd.derived.clear_sky import ClearSky
from daqd.derived.inputs import Inputs, Undefined
from daqd.derived.solar import COMPLETE, Solar, SolarDay
from daqd.errors import InputError, suggest
from daqd.measurements.records import Fields, Record
from daqd.physics.regression import fit_line
from daqd.physics.scores import score
from daqd.physics.solar import angstrom_prescott, hargreaves_samani
from daqd.station.settings import Station
from daqd.times import DAY, MINUTE, SECOND, to_datetime

_FEW_DAYS = 30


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

    def sheets(self) -> list[Sheet]:
        complete = sum(day.complete for day in self.days)
        rows = [
            [month.date, *(cell(value, ".2f") for value in _numbers(month)[:-2])] for month in self.months
        ]
        columns = ["month", "H0 MJ/m²", "day h", "H MJ/m²", "sunshine h", "ΔT K"]
        notes = [f"Under {_FEW_DAYS} days are too few to trust a fit."] if complete < _FEW_DAYS else []
        if not self.sunshine:
            notes.append("Sunshine is estimated from the same pyranometer, which flatters angstrom.")
        scores = ["model", "n", "MBE MJ/m²", "RMSE MJ/m²", "MPE %", "CRM", "r"]
        no_clear_day = Sheet("Pyranometer", [], [], "No day was clear enough to check it.")
        return [
            self.records.sheet(),
            Sheet(
                f"Daily means of {self.irradiance}",
                columns,
                rows,
                f"{complete} of {len(self.days)} days are complete.",
            ),
            Sheet("Models", scores, [model.cells() for model in self.models], " ".join(notes)),
            self.pyranometer.sheet() if self.pyranometer else no_clear_day,
        ]


_NUMBERS = ("h0", "day_length", "h", "sunshine", "temperature_range", "angstrom", "hargreaves")


def _numbers(day: Day) -> list[float | None]:
    return [getattr(day, name) for name in _NUMBERS]


class _Row(NamedTuple):
    start: int
    end: int
    means: dict[str, tuple[float, float, float]]
    """Each channel's mean, the seconds that it stands for, and its count."""
    extremes: tuple[float, float] | None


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
        self._turbidity, self._monthly = turbidity or (sky or ClearSky(table="")).turbidity, monthly
        daily = Table(every=DAY)
        self._calendar = Calendar(daily, station.site.timezone)
        for problem in (
            *self._solar.problems(),
            *self._solar.station_problems(station.site, station.channels, daily),
        ):
            raise InputError(problem.message)

    def run(self, records: Iterable[Record]) -> SolarResult:
        tally, days, factors = Tally(self.table), [], {}
        rows = self._rows(records, tally, self._read)
        for slot, group in itertools.groupby(rows, lambda row: self._calendar.slot(row.start)):
            of_day = list(group)
            samples = self._samples(slot, of_day)
            days.append(self._day(samples, of_day))
            if found := clear_day_factors(samples.minutes[self._irradiance], samples.sky, self._turbidity):
                factors[days[-1].date] = found
        complete = [day for day in days if day.complete]
        months = [
            _mean_day(month, list(group))
            for month, group in itertools.groupby(complete, lambda day: day.date[:7])
        ]
        models = fit_models(
            months if self._monthly else complete, self._solar, self.station.site.latitude or 0.0
        )
        check = check_pyranometer(factors, self._turbidity)
        return SolarResult(tally, self._irradiance, self._solar.sunshine, days, months, models, check)

    def _read(self, inputs: Inputs) -> _Row:
        """Thin records count too, for as much as they cover: it is the day that must be complete."""
        record, solar, means = inputs.record, self._solar, {}
        for name in filter(None, (solar.irradiance, solar.sunshine, solar.temperature)):
            if "mean" in (fields := record.values.get(name, {})):
                inputs.note_doubts(name)
                seconds = fields["coverage"] * (record.end - record.start) / SECOND
                means[name] = _or_mean(fields, "positive_mean"), seconds, fields.get("n", math.nan)
        if not means:
            raise Undefined("missing_input")
        extremes = None
        if solar.temperature in means:
            fields = record.values[solar.temperature]
            extremes = _or_mean(fields, "min"), _or_mean(fields, "max")
        return _Row(record.start, record.end, means, extremes)

    def _samples(self, slot: int, rows: list[_Row]) -> SolarDay:
        start, end = self._calendar.start(slot), self._calendar.start(slot + 1)
        day = SolarDay(self._solar, self.station, start, end)
        for row in rows:
            for name in day.minutes.keys() & row.means.keys():
                length = max(round((row.end - row.start) / MINUTE), 1)
                day.add(name, (row.start + row.end) // 2, length, *row.means[name])
        return day

    def _day(self, samples: SolarDay, rows: list[_Row]) -> Day:
        out: Fields = {}
        samples.compute(out, [])
        thermometer, span = self._solar.temperature or "", None
        covered = sum(row.means[thermometer][1] for row in rows if row.extremes) * SECOND
        if covered >= COMPLETE * (samples.end - samples.start):
            span = float(np.ptp([row.extremes for row in rows if row.extremes])) or None
        return Day(
            date=to_datetime(samples.start, self.station.site.timezone).date().isoformat(),
            h0=samples.h0,
            day_length=samples.day_length,
            h=out.get("h"),
            sunshine=out.get("sunshine"),
            temperature_range=span,
            angstrom=known(out.get("angstrom", math.nan)),
            hargreaves=span and hargreaves_samani(samples.h0, span, self._solar.kr),
            complete=out["daylight_coverage"] >= COMPLETE,
        )


def _or_mean(fields: Fields, name: str) -> float:
    return float(fields[name if name in fields else "mean"])


def _mean_day(label: str, days: list[Day]) -> Day:
    columns = zip(*map(_numbers, days), strict=True)
    present = [[value for value in column if value is not None] for column in columns]
    means: Fields = {
        name: sum(some) / len(some) for name, some in zip(_NUMBERS, present, strict=True) if some
    }
    return Day(date=label, **means)


def fit_models(days: Sequence[Day], settings: Solar, latitude: float) -> list[Model]:
    """Both models, as set and as fitted. Days with under 1 MJ/m² above the atmosphere are mostly twilight."""
    table = np.array([_numbers(day)[:5] for day in days if day.h0 >= 1 and day.h is not None], dtype=float)
    h0, day_length, h, sunshine, span = table.reshape(-1, 5).T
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
