"""The study `power-curve`: a turbine's curve by the method of bins of IEC 61400-12-1, with a band of ±σP."""

import contextlib
import math
from collections.abc import Iterable
from typing import cast

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from daqd.analysis.channels import find_channel, find_derived, height_of, need_channel, of_quantity
from daqd.analysis.power_coefficient import Coefficient, Rotor, coefficient_sheet
from daqd.analysis.results import Result, Sheet, Tally, cell, known
from daqd.analysis.rows import Rows
from daqd.analysis.study import EVERYTHING, Selection, Study
from daqd.derived.air import DENSITIES, Air
from daqd.derived.power import Power
from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Floats
from daqd.measurements.records import Record
from daqd.physics.air import STANDARD_DENSITY
from daqd.physics.calibration import DoubleCalibration
from daqd.physics.direction import in_sector
from daqd.physics.power import Turbine, power_std
from daqd.station.settings import Station
from daqd.times import FOREVER

_FIRM = 3
"""Records in a bin: the standard's half hour."""


class PowerBin(Struct, frozen=True):
    centre: float
    n: int
    speed: float
    """The mean normalised speed, m/s."""
    power: float
    """kW"""
    power_std: float | None
    """The sample deviation of the records' mean powers."""
    band: float | None
    """σP, the deviation of power inside a record."""
    cp: Coefficient | None = None


class PowerCurveResult(Result, frozen=True):
    records: Tally
    speed: str
    power: str
    density: str | float | None
    reference_density: float | None
    """None where the speeds are not normalised."""
    band_from: str | None
    """`power` for that channel's own deviation, and `speed` for the wind's deviation through this curve."""
    bins: list[PowerBin]
    diameter: float | None

    def sheets(self) -> list[Sheet]:
        rows = [
            [
                f"{each.centre:g}",
                str(each.n),
                cell(each.speed),
                *(cell(kw, ".1f") for kw in (each.power, each.power_std, each.band)),
            ]
            for each in self.bins
        ]
        density = (
            f"Speeds are normalised to {self.reference_density:g} kg/m³."
            if self.reference_density
            else "Speeds are not normalised: give --density."
        )
        band = {
            "power": "σP is as measured inside the records.",
            "speed": "σP follows from the wind's deviation and this curve.",
            None: "There is no σP without a deviation of power or wind.",
        }[self.band_from]
        coefficients = {each.centre: each.cp for each in self.bins if each.cp}
        columns = ["bin", "n", "speed m/s", "power kW", "scatter kW", "±σP kW"]
        return [
            self.records.sheet(),
            Sheet(f"{self.power} against {self.speed}", columns, rows, f"{density} {band}"),
            *([coefficient_sheet(self.diameter, coefficients)] if self.diameter else []),
        ]


class PowerCurveStudy(Study):
    name, title = "power-curve", "Power curve"

    def __init__(
        self,
        station: Station,
        selection: Selection = EVERYTHING,
        *,
        speed: str | None = None,
        power: str | None = None,
        density: str | None = None,
        reference_density: float = STANDARD_DENSITY,
        width: float = 0.5,
        min_count: int = 1,
        direction: str | None = None,
        sector: tuple[float, float] | None = None,
        diameter: float | None = None,
        speed_uncertainty: float | None = None,
        power_uncertainty: float | None = None,
        density_uncertainty: float = 0.03,
    ) -> None:
        super().__init__(station, selection)
        own = find_derived(station, Power)
        self._power = need_channel(station, "power", power)
        self._speed = need_channel(station, "wind_speed", speed or (own.speed if own else None))
        self._density = self._find_density(density or (own.density if own else None))
        self._reference, self._width, self._min_count = reference_density, width, min_count
        self._direction = find_channel(station, "wind_direction", direction, height_of(station, self._speed))
        self._sector = sector
        if sector and not self._direction:
            raise InputError("a sector needs a channel with quantity: wind_direction")
        self._rotor = None
        if diameter := diameter or (own.diameter if own else None):
            u_speed = self._certified() if speed_uncertainty is None else speed_uncertainty
            self._rotor = Rotor(diameter, reference_density, density_uncertainty, u_speed, power_uncertainty)

    def _find_density(self, given: str | float | None) -> str | float | None:
        airs = [name for name, value in self.station.derived.items() if isinstance(value, Air)]
        names = [*airs, *of_quantity(self.station, "other")]
        if (given := given or next(iter(airs), None)) is None:
            return None
        if isinstance(given, str) and given in names:
            self._include(given)
            return given
        with contextlib.suppress(ValueError):
            if DENSITIES[0] <= float(given) <= DENSITIES[1]:
                return float(given)
        hint = suggest(str(given), names)
        raise InputError(f"expected kg/m³, an air value or a channel as density, got '{given}'{hint}")

    def run(self, records: Iterable[Record]) -> PowerCurveResult:
        rows = self._open(records)
        tally, (speed, speed_std, power, own_std) = rows.tally, self._read(rows)
        places = np.floor(speed / self._width + 0.5)
        masks = {place: places == place for place in np.unique(places).tolist()}
        if thin := sum(int(inside.sum()) for inside in masks.values() if inside.sum() < self._min_count):
            tally.used, tally.left_out["thin_bin"] = tally.used - thin, thin
        masks = {place: inside for place, inside in masks.items() if inside.sum() >= self._min_count}
        points = [(float(speed[inside].mean()), float(power[inside].mean())) for inside in masks.values()]
        counts = [int(inside.sum()) for inside in masks.values()]
        if np.isfinite(own_std).any():
            band_from, bands = "power", [_rms(own_std[inside]) for inside in masks.values()]
        else:
            bands = _bands_from_wind(points, counts, [_rms(speed_std[inside]) for inside in masks.values()])
            band_from = "speed" if np.isfinite(bands).any() else ""
        bins = [
            PowerBin(
                round(place * self._width, 9),
                n,
                *point,
                float(power[inside].std(ddof=1)) if n > 1 else None,
                known(band),
            )
            for (place, inside), n, point, band in zip(masks.items(), counts, points, bands, strict=True)
        ]
        reference = self._reference if self._density else None
        return PowerCurveResult(
            *(tally, self._speed, self._power, self._density, reference, band_from or None),
            bins=list(map(self._with_coefficient, bins)),
            diameter=self._rotor.diameter if self._rotor else None,
        )

    def _read(self, rows: Rows) -> list[Floats]:
        """Of the records used: the normalised speed, its deviation, the power and its deviation."""
        speed, power, density = (
            rows.need(self._speed),
            rows.need(self._power),
            self._density or self._reference,
        )
        if isinstance(density, str):
            densities = rows.derived(density, "density") if density in self._derived else rows.need(density)
            rows.leave_out("bad_density", (densities < DENSITIES[0]) | (densities > DENSITIES[1]))
        else:
            densities = np.full(len(speed), density)
        if self._sector:
            inside = np.asarray(in_sector(cast(float, rows.need(self._direction or "")), *self._sector))
            rows.leave_out("outside_sector", ~inside)
        used, scale = rows.finish(), np.cbrt(densities / self._reference)
        stds = [rows.period.numbers(name, "std") for name in (self._speed, self._power)]
        return [values[used] for values in (speed * scale, stds[0] * scale, power, stds[1])]

    def _with_coefficient(self, one: PowerBin) -> PowerBin:
        error = one.power_std and one.power_std / math.sqrt(one.n)
        return replace(one, cp=self._rotor.coefficient(one.speed, one.power, error)) if self._rotor else one

    def _certified(self) -> DoubleCalibration | None:
        calibration = self.station.channels[self._speed].calibration.at(FOREVER)
        return calibration.certificate.double if calibration and calibration.certificate else None


def _rms(values: Floats) -> float:
    values = values[np.isfinite(values)]
    return math.sqrt((values**2).mean()) if len(values) else math.nan


def _bands_from_wind(points: list[tuple[float, float]], counts: list[int], stds: list[float]) -> list[float]:
    try:
        turbine = Turbine.from_curve([point for point, n in zip(points, counts, strict=True) if n >= _FIRM])
    except ValueError:
        return [math.nan] * len(points)
    return [
        power_std(turbine, speed, std) if turbine.cut_in <= speed <= turbine.cut_out else math.nan
        for (speed, _), std in zip(points, stds, strict=True)
    ]
