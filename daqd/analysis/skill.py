"""The study `skill`: each method of `extrapolate`, scored against a level that was measured."""

import functools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from daqd.analysis.channels import height_of, levels, need_channel, usual_profile
from daqd.analysis.derived import find_stability
from daqd.analysis.fits import Profiles, fit_lines, unfit
from daqd.analysis.period import Period
from daqd.analysis.predictions import Layer, Shear, Wind
from daqd.analysis.results import Result, Sheet, Tally, cell, known, known_scores
from daqd.analysis.rows import Rows
from daqd.analysis.study import EVERYTHING, Selection, Study
from daqd.derived.extrapolate import Extrapolate
from daqd.derived.stability import Stability
from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Mask
from daqd.measurements.records import Record
from daqd.physics.constants import KAPPA
from daqd.physics.extrapolation import DAYTIME_DRAG, DAYTIME_INV_L
from daqd.physics.profiles import fit_profile
from daqd.physics.scores import score
from daqd.physics.similarity import FLUX_PROFILES, omega_m
from daqd.station.settings import Station

Scored = dict[str, float | None]

_SCORES = ["n", "error m/s", "±", "RMSE", "error %", "±", "skill"]


def _cells(scores: Scored) -> list[str]:
    errors = [cell(scores[key]) for key in ("mbe", "error_std", "rmse")]
    percents = [cell(scores["mpe"] and -scores["mpe"], ".1f"), cell(scores["percent_std"], ".1f")]
    return [str(scores["n"]), *errors, *percents, cell(scores["skill"], ".4f")]


class Trial(Struct, frozen=True):
    method: str
    settings: dict[str, float | str]
    """What else the `extrapolate` value takes. `measured` stands for the name of a derived value."""
    independent: bool
    """False if the level to be predicted had a part in the prediction."""
    scores: Scored
    common_rmse: float | None
    """Over the records for which every method has a number."""
    days: dict[str, Scored]
    """By date, if they were asked for."""

    @property
    def label(self) -> str:
        shown = [
            f"{key} {value if isinstance(value, str) else f'{value:.3g}'}"
            for key, value in self.settings.items()
        ]
        return f"{self.method}{'' if self.independent else '*'} ({', '.join(shown)})"


class SkillResult(Result, frozen=True):
    records: Tally
    speed: str
    target: str
    height: float
    methods: list[Trial]
    """The best first."""
    common: int
    stability: str | None

    def sheets(self) -> list[Sheet]:
        note = f"Errors are predicted less measured. {self.common} records are common to all."
        note += f" The stability is that of {self.stability}." if self.stability else ""
        for trial in self.methods:
            if trial.method == "regression" and trial.scores["r"] is not None:
                note += f" The regression has r² {trial.scores['r'] ** 2:.3f}."
        if not all(trial.independent for trial in self.methods):
            note += f"\n* Made with the help of {self.target} itself, so it will do worse at another height."
        title = f"{self.target} ({self.height:g} m) from {self.speed}"
        rows = [[trial.label, *_cells(trial.scores), cell(trial.common_rmse)] for trial in self.methods]
        daily = [
            Sheet(trial.label, ["day", *_SCORES], [[day, *_cells(one)] for day, one in trial.days.items()])
            for trial in self.methods
            if trial.days
        ]
        return [self.records.sheet(), Sheet(title, ["method", *_SCORES, "common RMSE"], rows, note), *daily]


class _Candidate(NamedTuple):
    method: Any
    settings: dict[str, Any]
    independent: bool


class SkillStudy(Study):
    name, title = "skill", "Skill of the extrapolation methods"

    def __init__(
        self,
        station: Station,
        selection: Selection = EVERYTHING,
        *,
        speed: str | None = None,
        target: str | None = None,
        stability: str | None = None,
        roughness: float | None = None,
        displacement: float | None = None,
        ratio: float | None = None,
        drag: float | None = None,
        inv_l: float | None = None,
        min_speed: float = 1.0,
        daily: bool = False,
    ) -> None:
        super().__init__(station, selection)
        if not (profile := usual_profile(station)):
            raise InputError("this study needs wind speed channels at two or more heights")
        mast = levels(station, "wind_speed", profile.speeds)
        free = [name for name in mast if name != speed]
        self._target = need_channel(station, "wind_speed", target or free[-1 if len(mast) > 2 else 0])
        self._height = height_of(station, self._target)
        self._others = self._apart(mast)
        self._speed = need_channel(station, "wind_speed", speed or self._nearest(self._others))
        if self._speed == self._target or not (self._height > 0 and height_of(station, self._speed) > 0):
            raise InputError("expected two different channels, each with a height")
        self._profile = replace(profile, speeds=self._others)
        self._stability_name, self._stability = find_stability(station, stability)
        if isinstance(own := self._stability, Stability):
            roughness, apart = roughness or own.roughness, self._apart(own.speeds)
            if self._spans_levels(apart) or (apart and own.roughness):
                self._stability = replace(own, speeds=apart)
        self._displacement = (
            (self._stability or profile).zero_plane() if displacement is None else displacement
        )
        self._roughness, self._ratio, self._drag, self._inv_l = roughness, ratio, drag, inv_l
        self._min_speed, self._daily = min_speed, daily

    def _apart(self, names: Iterable[str]) -> tuple[str, ...]:
        """Those at other heights than the target."""
        return tuple(name for name in names if height_of(self.station, name) != self._height)

    def _nearest(self, names: Iterable[str]) -> str:
        return min(names, key=lambda name: abs(height_of(self.station, name) - self._height))

    def _spans_levels(self, names: Iterable[str]) -> bool:
        return len({height_of(self.station, name) for name in names}) > 1

    def run(self, records: Iterable[Record]) -> SkillResult:
        rows = self._open(records)
        period, observed, speeds = rows.period, rows.need(self._target), rows.need(self._speed)
        rows.leave_out("calm", speeds <= self._min_speed)
        rows.leave_out("height_changed", period.heights(self._target) != self._height)
        whole = self._whole(rows, self._others)
        own = self._stability if isinstance(self._stability, Stability) else None
        sound = self._whole(rows, (use.name for use in own.uses() if use.kind != "air") if own else ())
        used = rows.finish()
        shear, layer = self._shear(period, used, whole), self._layer(period, used, sound)
        wind, observed = Wind(speeds[used], period.heights(self._speed)[used], shear, layer), observed[used]
        held_out = self._spans_levels(self._others)
        names, among = (self._others, used & whole) if held_out else ((self._speed, self._target), used)
        candidates = [
            *self._empirical(wind.speed, observed),
            *self._physical(*self._mean_profile(period, names, among), held_out),
        ]
        trials, common = self._trials(candidates, wind, observed, period.middles[used])
        return SkillResult(
            rows.tally, self._speed, self._target, self._height, trials, common, self._stability_name
        )

    def _whole(self, rows: Rows, names: Iterable[str]) -> Mask:
        """The records that have all of these channels."""
        whole = np.ones(len(rows.period), bool)
        for name in names:
            whole &= np.isfinite(rows.optional(name))
        return whole

    def _shear(self, period: Period, used: Mask, whole: Mask) -> Shear | None:
        if not self._spans_levels(self._others):
            return None
        alpha, z0 = np.full((2, int(used.sum())), np.nan)
        fitted = used & whole & ~np.logical_or.reduce(list(unfit(period, self._profile).values()))
        if fitted.any():
            profiles = Profiles(period, self._profile, fitted)
            alpha[fitted[used]], z0[fitted[used]] = profiles.alpha, profiles.z0
        return Shear(alpha, z0, self._profile.zero_plane())

    def _layer(self, period: Period, used: Mask, sound: Mask) -> Layer | None:
        if not (stability := self._stability) or not (name := self._stability_name):
            return None
        columns, blocks = self._stability_of(period, name, stability)
        if self._skip_suspect:
            sound = sound & ~columns.flagged(name, {"suspect_input"})[blocks]
        inv_l = np.where(sound, columns.numbers(name, "inv_l")[blocks], np.nan)
        top = functools.reduce(np.maximum, map(period.heights, stability.speeds))
        return Layer(
            *(inv_l[used], columns.numbers(name, "drag")[blocks[used]], top[used]),
            *(stability.zero_plane(), stability.kappa, FLUX_PROFILES[stability.constants]),
        )

    def _mean_profile(self, period: Period, names: tuple[str, ...], rows: Mask) -> tuple[float, float]:
        """Its α and z₀."""
        if not rows.any():
            return math.nan, math.nan
        heights = [height_of(self.station, name) for name in names]
        means = [float(period.numbers(name)[rows].mean()) for name in names]
        fit = fit_profile(heights, means, displacement=self._displacement)
        return fit.alpha, fit.z0

    def _empirical(self, speeds: Floats, observed: Floats) -> list[_Candidate]:
        ratio = self._ratio or float(observed.sum() / speeds.sum())
        found = [_Candidate("ratio", {"ratio": ratio}, bool(self._ratio))]
        slope, offset, _ = map(float, fit_lines(speeds, observed))
        if len(speeds) > 2 and slope > 0:
            found.append(_Candidate("regression", {"slope": slope, "offset": offset}, False))
        return found

    def _physical(self, alpha: float, roughness: float, held_out: bool) -> list[_Candidate]:
        d = {"displacement": self._displacement} if self._displacement else {}
        fixed = {} if self._inv_l is None else {"inv_l": self._inv_l}
        surface_known, roughness = held_out or bool(self._roughness), self._roughness or roughness
        found = []
        if self._roughness or math.isfinite(alpha):
            shape = {"roughness": self._roughness} if self._roughness else {"alpha": alpha}
            found.append(_Candidate("power", shape, surface_known))
        surface = {"roughness": roughness, **d}
        if roughness > 0:
            methods = {"log": surface, "fixed": surface | fixed, "heuristic": surface}
            found += [_Candidate(method, settings, surface_known) for method, settings in methods.items()]
        if drag := self._drag or self._daytime_drag():
            found.append(_Candidate("drag", {"drag": drag, **fixed, **d}, True))
        if held_out:
            found += [_Candidate(method, {"profile": "measured"}, True) for method in ("power", "log")]
        if stability := self._stability:
            apart = not isinstance(stability, Stability) or stability.speeds == self._apart(stability.speeds)
            # The stability's own displacement and the one given: Tables 1 and 2 of Durre and Beer.
            for displacement in sorted({stability.zero_plane(), self._displacement}):
                own = {"displacement": displacement} if displacement or stability.zero_plane() else {}
                found.append(_Candidate("drag", {"stability": "measured", **own}, apart))
                if roughness > 0:
                    settings = {"stability": "measured", "roughness": roughness, **own}
                    found.append(_Candidate("similarity", settings, apart and surface_known))
        return found

    def _daytime_drag(self) -> float | None:
        """Durre and Beer's, carried from their 10 m to the level that is started from."""
        start = height_of(self.station, self._speed) - self._displacement
        rise = omega_m(10 - self._displacement, start, DAYTIME_INV_L if self._inv_l is None else self._inv_l)
        wind_over_ustar = 1 / math.sqrt(DAYTIME_DRAG) + rise / KAPPA
        return round(wind_over_ustar**-2, 9) if wind_over_ustar > 1 else None

    def _trials(
        self, candidates: list[_Candidate], wind: Wind, observed: Floats, times: Any
    ) -> tuple[list[Trial], int]:
        """Also how many records they have in common. Predictions are made twice, to hold one at a time."""
        methods = [
            Extrapolate(table="", speed=self._speed, height=self._height, method=method, **settings)
            for method, settings, _ in candidates
        ]
        common = np.ones(len(observed), bool)
        for method in methods:
            if (given := np.isfinite(wind.extrapolated(method))).any():
                common &= given
        dates, firsts = np.unique(times.astype("datetime64[D]"), return_index=True)
        days = list(zip(map(str, dates), map(slice, firsts, [*firsts[1:], None]), strict=True)) * self._daily
        trials = []
        for candidate, method in zip(candidates, methods, strict=True):
            predicted = wind.extrapolated(method)
            overall = known_scores(score(predicted, observed))
            by_day = {day: known_scores(score(predicted[part], observed[part])) for day, part in days}
            shared = known(score(predicted[common], observed[common]).rmse)
            trials.append(Trial(*candidate, overall, shared, by_day))
        trials.sort(key=lambda one: (not one.independent, one.common_rmse is None, one.common_rmse or 0))
        return trials, int(common.sum())
