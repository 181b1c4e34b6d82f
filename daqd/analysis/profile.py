"""The study `profile`: shear, roughness and turbulence, overall and by sector, month and stability."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from daqd.analysis.channels import find_channel, find_derived, levels, usual_profile
from daqd.analysis.results import Result, Sheet, Tally, cell, known, median_cells, roughness_cell
from daqd.analysis.study import EVERYTHING, Selection, Study, overridden
from daqd.derived.episode import Spread
from daqd.derived.inputs import Inputs, Undefined
from daqd.derived.profile import Profile, fitted_profile
from daqd.derived.stability import Stability
from daqd.errors import InputError
from daqd.measurements.arrays import Floats
from daqd.measurements.records import Record
from daqd.physics.profiles import ProfileFit, alpha_from_roughness, fit_profile
from daqd.physics.regression import fit_line
from daqd.physics.stability import CLASSES
from daqd.station.settings import Station
from daqd.times import to_datetime

_ROUGHNESS_RANGE = (0.001, 5.0)
"""Where Counihan's relation holds. Beyond it, a nearly flat profile's z₀ of 1e-100 m would rule any fit."""


class Group(Struct, frozen=True):
    label: str
    """For a sector, its middle in degrees."""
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
            ("By month", "month", self.by_month),
            ("By stability", "class", self.by_stability),
        ):
            if groups:
                sheets.append(Sheet(title, [column, *columns], [group.cells() for group in groups]))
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


class _Row(NamedTuple):
    heights: list[float]
    speeds: list[float]
    fit: ProfileFit
    ti: float | None
    sector: float | None
    month: str
    stability: int | None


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
        min_speed: float | None = None,
    ) -> None:
        super().__init__(station, selection)
        usual = usual_profile(station)
        if not usual:
            raise InputError("this study needs wind speed channels at two or more heights")
        speeds = levels(station, "wind_speed", speeds or usual.speeds)
        self._profile: Profile = overridden(usual, speeds=speeds, min_speed=min_speed)
        self._with_derived({"*profile": self._profile})
        self._direction, self._width = find_channel(station, "wind_direction", direction), 360 / sectors
        if stability := find_derived(station, Stability):
            self._derived["*stability"] = overridden(stability, density=1.2)  # the class needs no density

    def run(self, records: Iterable[Record]) -> ProfileResult:
        tally = Tally(self.table)
        rows = list(self._rows(records, tally, self._read))
        low, high = _ROUGHNESS_RANGE
        rough = [(row.fit.alpha, row.fit.z0, row.fit.ustar) for row in rows if low <= row.fit.z0 <= high]
        alpha, z0, ustar = np.array(rough).reshape(-1, 3).T
        return ProfileResult(
            records=tally,
            channels=list(self._profile.speeds),
            heights=_usual_heights(rows),
            direction=self._direction,
            overall=self._group("all", rows),
            by_sector=self._groups(rows, lambda row: row.sector, "{:g}".format),
            by_month=self._groups(rows, lambda row: row.month, str),
            by_stability=self._groups(rows, lambda row: row.stability, CLASSES.__getitem__),
            alpha_z0=fit_alpha_z0(alpha, z0),
            z0_ustar=fit_z0_ustar(z0, ustar),
            published_rmse={
                name: math.sqrt(((alpha_from_roughness(z0, name) - alpha) ** 2).mean())
                for name in (("bora", "counihan") if rough else ())
            },
        )

    def _read(self, inputs: Inputs) -> _Row:
        fit, names = fitted_profile(self._profile, inputs), self._profile.speeds
        sector, stability = None, inputs.derived_fields("*stability").get("class")
        with contextlib.suppress(Undefined):
            if self._direction:
                sector = (inputs.value(self._direction) + self._width / 2) % 360 // self._width * self._width
        return _Row(
            [inputs.height(name) for name in names],
            [inputs.value(name) for name in names],
            fit,
            inputs.optional(names[-1], "ti"),
            sector,
            f"{to_datetime(inputs.record.start, self.station.site.timezone):%Y-%m}",
            CLASSES.index(stability) if stability else None,
        )

    def _groups(
        self, rows: list[_Row], key: Callable[[_Row], Any], label: Callable[[Any], str]
    ) -> list[Group]:
        groups = defaultdict(list)
        for row in rows:
            groups[key(row)].append(row)
        groups.pop(None, None)
        return [self._group(label(found), groups[found]) for found in sorted(groups)]

    def _group(self, label: str, rows: list[_Row]) -> Group:
        speeds = np.mean([row.speeds for row in rows], axis=0).tolist()
        mean = fit_profile(_usual_heights(rows), speeds, displacement=self._profile.zero_plane())
        alpha, alpha_r2, z0, ustar, log_r2 = np.array([row.fit for row in rows]).T
        intensities = [row.ti for row in rows if row.ti is not None]
        return Group(
            label,
            len(rows),
            speeds,
            known(mean.alpha),
            known(mean.z0),
            _spread(alpha, alpha_r2),
            _spread(z0, log_r2),
            _spread(ustar, log_r2),
            float(np.mean(intensities)) if intensities else None,
        )


def _usual_heights(rows: list[_Row]) -> list[float]:
    """Where a boom has moved, the mean wind is that at the geometric mean of its heights."""
    heights: list[float] = np.exp(np.log([row.heights for row in rows]).mean(axis=0)).round(6).tolist()
    return heights


def _spread(values: Floats, r2: Floats) -> Spread | None:
    defined = np.isfinite(values)
    return Spread.of(values[defined].tolist(), r2[defined & np.isfinite(r2)].tolist())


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
    line = fit_line((1 / ustar).tolist(), np.log(z0).tolist())
    if len(z0) < 3 or not abs(line.intercept) < 700:
        return None
    return Relation(len(z0), math.exp(line.intercept), -line.slope, known(line.r2))
