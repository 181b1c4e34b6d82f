"""The study `profile`: shear, roughness and turbulence, overall and in groups of records."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct

from daqd.analysis.channels import find_channel, levels, usual_profile
from daqd.analysis.derived import find_stability
from daqd.analysis.distributions import Distribution, distribution_sheets, distributions
from daqd.analysis.fits import Profiles, fit_lines, some_of, unfit
from daqd.analysis.grouping import month_coverage, month_sheet, sector_of
from daqd.analysis.period import Period
from daqd.analysis.results import Result, Sheet, Tally, cell, known, median_cells, roughness_cell
from daqd.analysis.study import EVERYTHING, Selection, Study, overridden
from daqd.derived.episode import Spread
from daqd.derived.profile import Profile
from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Mask
from daqd.measurements.records import Record
from daqd.physics.profiles import alpha_from_roughness, fit_profile
from daqd.physics.stability import CLASSES
from daqd.station.settings import Station

_ROUGHNESS_RANGE = (0.001, 5.0)
"""Where Counihan's relation holds. Beyond it, a nearly flat profile's z₀ of 1e-100 m would rule any fit."""
_GRID = np.geomspace(*_ROUGHNESS_RANGE, 10_000)
_TI_STEP, _LAST_TI = 0.02, 0.3


class Group(Struct, frozen=True):
    label: str
    """For a sector, its middle in degrees. For turbulence, the least intensity."""
    n: int
    speeds: list[float]
    """The mean at each level."""
    mean_alpha: float | None
    """Of the mean profile."""
    mean_z0: float | None
    alpha: Spread | None
    z0: Spread | None
    ustar: Spread | None
    ti: float | None
    """The mean at the top level."""

    def cells(self) -> list[str]:
        of_records = [
            *median_cells(self.alpha, self.z0, self.ustar),
            cell(self.alpha.std if self.alpha else None),
        ]
        of_mean = [cell(self.mean_alpha), roughness_cell(self.mean_z0)]
        return [self.label, str(self.n), cell(self.speeds[-1], ".2f"), cell(self.ti), *of_records, *of_mean]


class Relation(Struct, frozen=True):
    n: int
    a: float
    b: float
    r2: float | None


class ProfileResult(Result, frozen=True):
    records: Tally
    channels: list[str]
    heights: list[float]
    direction: str | None
    overall: Group
    by_sector: list[Group]
    by_month: list[Group]
    by_stability: list[Group]
    alpha_z0: Relation | None
    """α = a/(1 + b log₁₀ z₀)"""
    z0_ustar: Relation | None
    """z₀ = a exp(−b/u*)"""
    published_rmse: dict[str, float]
    """Of α by each published relation, over the records of `alpha_z0`."""
    month_coverage: dict[str, float]
    """The share of each month that has records, used or not."""
    displacement: float
    stability: str | None
    by_turbulence: list[Group]
    distributions: dict[str, Distribution]
    points: dict[str, list[float]]
    """The `alpha`, `z0` and `ustar` of some of the records of `alpha_z0`."""

    def sheets(self) -> list[Sheet]:
        columns = ["n", "U m/s", "TI", "α", "z0 m", "u* m/s", "σ(α)", "α of mean", "z0 of mean"]
        where = ", ".join(f"{name} ({z:g} m)" for name, z in zip(self.channels, self.heights, strict=True))
        note = "α, z0 and u* are medians of the records' fits. U and TI are means at the top level."
        sheets = [
            self.records.sheet(),
            Sheet(f"Profile of {where}", ["", *columns], [self.overall.cells()], note),
        ]
        for title, column, groups in (
            (f"By sector of {self.direction}", "middle °", self.by_sector),
            (f"By stability of {self.stability}", "class", self.by_stability),
            ("By turbulence intensity", "from", self.by_turbulence),
        ):
            if groups:
                sheets.append(Sheet(title, [column, *columns], [group.cells() for group in groups]))
        months = Sheet("By month", ["month", *columns], [group.cells() for group in self.by_month])
        sheets.insert(2 + bool(self.by_sector), month_sheet(months, self.month_coverage))
        sheets += distribution_sheets("Distributions", self.distributions)
        fits = {"α = a/(1 + b log10 z0)": self.alpha_z0, "z0 = a exp(−b/u*)": self.z0_ustar}
        rows = [
            [law, str(fit.n), cell(fit.a, ".5g"), cell(fit.b, ".5g"), cell(fit.r2)]
            for law, fit in fits.items()
            if fit
        ]
        if rows:
            errors = ", ".join(f"{name} {error:.4f}" for name, error in self.published_rmse.items())
            note = f"For 0.001 ≤ z0 ≤ 5 m. RMS error of α by the published relations: {errors}."
            sheets.append(Sheet("Relations", ["law", "n", "a", "b", "r²"], rows, note))
        return sheets


class ProfileStudy(Study):
    name, title = "profile", "Wind profile"

    def __init__(
        self,
        station: Station,
        selection: Selection = EVERYTHING,
        *,
        speeds: Sequence[str] = (),
        direction: str | None = None,
        sectors: int = 12,
        stability: str | None = None,
        min_speed: float | None = None,
    ) -> None:
        super().__init__(station, selection)
        usual = usual_profile(station)
        if not usual:
            raise InputError("this study needs wind speed channels at two or more heights")
        speeds = levels(station, "wind_speed", speeds or usual.speeds)
        self._profile: Profile = overridden(usual, speeds=speeds, min_speed=min_speed)
        self._with_derived({"*profile": self._profile})
        self._direction, self._sectors = find_channel(station, "wind_direction", direction), sectors
        self._stability_name, self._stability = find_stability(station, stability)

    def run(self, records: Iterable[Record]) -> ProfileResult:
        rows, names = self._open(records), self._profile.speeds
        period = rows.period
        for name in names:
            rows.need(name)
        for reason, where in unfit(period, self._profile).items():
            rows.leave_out(reason, where)
        direction = rows.optional(self._direction) if self._direction else np.full(len(period), np.nan)
        used = rows.finish()
        direction = direction[used]
        profiles = Profiles(period, self._profile, used)
        rough = (profiles.z0 >= _ROUGHNESS_RANGE[0]) & (profiles.z0 <= _ROUGHNESS_RANGE[1])
        alpha, z0, ustar = profiles.alpha[rough], profiles.z0[rough], profiles.ustar[rough]
        sectors, months = sector_of(direction, self._sectors), period.middles[used].astype("datetime64[M]")
        classes = self._classes(period, used)
        steps = np.floor(np.minimum(profiles.ti, _LAST_TI) / _TI_STEP + 1e-9)
        return ProfileResult(
            records=rows.tally,
            channels=list(names),
            heights=profiles.usual_heights(slice(None)),
            direction=self._direction,
            overall=self._group("all", profiles, slice(None)),
            by_sector=[
                self._group(f"{sector * 360 / self._sectors:g}", profiles, sectors == sector)
                for sector in np.unique(sectors[sectors >= 0]).tolist()
            ],
            by_month=[self._group(str(month), profiles, months == month) for month in np.unique(months)],
            by_stability=[self._group(one, profiles, classes[one]) for one in CLASSES if one in classes],
            alpha_z0=fit_alpha_z0(alpha, z0),
            z0_ustar=fit_z0_ustar(z0, ustar),
            published_rmse={
                name: math.sqrt(
                    ((np.interp(z0, _GRID, alpha_from_roughness(_GRID, name)) - alpha) ** 2).mean()
                )
                for name in (("bora", "counihan") if rough.any() else ())
            },
            month_coverage=month_coverage(period),
            displacement=self._profile.zero_plane(),
            stability=self._stability_name,
            by_turbulence=[
                self._group(f"{step * _TI_STEP:.2f}", profiles, steps == step)
                for step in np.unique(steps[steps >= 0]).tolist()
            ],
            distributions=distributions(profiles),
            points={"alpha": some_of(alpha), "z0": some_of(z0), "ustar": some_of(ustar)},
        )

    def _classes(self, period: Period, used: Mask) -> dict[str, Mask]:
        if not (self._stability and self._stability_name):
            return {}
        columns, blocks = self._stability_of(period, self._stability_name, self._stability)
        codes, words = columns.words(self._stability_name, "class")
        found = {word: codes[blocks[used]] == code for code, word in enumerate(words)}
        return {word: rows for word, rows in found.items() if rows.any()}

    def _group(self, label: str, profiles: Profiles, rows: Mask | slice) -> Group:
        speeds = [float(level[rows].mean()) for level in profiles.speeds]
        mean = fit_profile(profiles.usual_heights(rows), speeds, displacement=self._profile.zero_plane())
        intensities = profiles.ti[rows][np.isfinite(profiles.ti[rows])]
        return Group(
            label,
            len(profiles.alpha[rows]),
            speeds,
            known(mean.alpha),
            known(mean.z0),
            *profiles.spreads(rows),
            float(intensities.mean()) if len(intensities) else None,
        )


def fit_alpha_z0(alpha: Floats, z0: Floats) -> Relation | None:
    """Least squares in α. The law is a straight line in 1/α, which Gauss-Newton steps refit."""
    if len(alpha) < 3 or not np.ptp(z0) > 1e-9 or not np.ptp(alpha) > 1e-9:
        return None
    terms, model = np.column_stack([np.ones_like(z0), np.log10(z0)]), alpha
    for _ in range(10):
        line = np.linalg.lstsq(terms * model[:, None] ** 2, 2 * model - alpha)[0]
        if not (line[0] > 0 and (terms @ line > 0).all()):
            return None
        model = 1 / (terms @ line)
    r2 = 1 - ((model - alpha) ** 2).mean() / alpha.var()
    return Relation(len(alpha), float(1 / line[0]), float(line[1] / line[0]), known(r2))


def fit_z0_ustar(z0: Floats, ustar: Floats) -> Relation | None:
    """Least squares of ln z₀ on 1/u*."""
    if len(z0) < 3:
        return None
    slope, intercept, r2 = map(float, fit_lines(1 / ustar, np.log(z0)))
    return Relation(len(z0), math.exp(intercept), -slope, known(r2)) if abs(intercept) < 700 else None
