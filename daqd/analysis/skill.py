"""The study `skill`: each method of `extrapolate`, scored against a level that was measured."""

import contextlib
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from daqd.analysis.channels import find_derived, height_of, levels, need_channel, usual_profile
from daqd.analysis.results import Result, Sheet, Tally, cell, known, known_scores
from daqd.analysis.study import EVERYTHING, Selection, Study, derive
from daqd.derived.base import Derived
from daqd.derived.extrapolate import Extrapolate
from daqd.derived.inputs import Inputs, Undefined
from daqd.derived.stability import Stability
from daqd.engine.deriver import Deriver
from daqd.errors import InputError
from daqd.measurements.arrays import Floats
from daqd.measurements.records import Record
from daqd.physics.profiles import fit_profile
from daqd.physics.scores import score
from daqd.station.settings import Station


class Trial(Struct, frozen=True):
    method: str
    settings: dict[str, float | str]
    """What else the `extrapolate` value takes. `measured` stands for a `stability` or `profile` value."""
    independent: bool
    """False if the level to be predicted had a part in the prediction."""
    scores: dict[str, float | None]
    common_rmse: float | None
    """Over the records for which every method has a number."""

    def cells(self) -> list[str]:
        shown = [
            f"{key} {value if isinstance(value, str) else f'{value:.3g}'}"
            for key, value in self.settings.items()
        ]
        label = f"{self.method}{'' if self.independent else '*'} ({', '.join(shown)})"
        errors = [cell(self.scores[key]) for key in ("mbe", "error_std", "rmse")]
        bias = self.scores["mpe"]
        percents = [cell(bias and -bias, ".1f"), cell(self.scores["percent_std"], ".1f")]
        return [
            label,
            str(self.scores["n"]),
            *errors,
            *percents,
            cell(self.scores["skill"], ".4f"),
            cell(self.common_rmse),
        ]


class SkillResult(Result, frozen=True):
    records: Tally
    speed: str
    target: str
    height: float
    methods: list[Trial]
    """The best first."""
    common: int

    def sheets(self) -> list[Sheet]:
        columns = ["method", "n", "error m/s", "±", "RMSE", "error %", "±", "skill", "common RMSE"]
        note = f"Errors are predicted less measured. {self.common} records are common to all."
        if not all(trial.independent for trial in self.methods):
            note += f"\n* Made with the help of {self.target} itself, so it will do worse at another height."
        title = f"{self.target} ({self.height:g} m) from {self.speed}"
        return [self.records.sheet(), Sheet(title, columns, [trial.cells() for trial in self.methods], note)]


class _Candidate(NamedTuple):
    method: str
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
        roughness: float | None = None,
        displacement: float | None = None,
        ratio: float | None = None,
        min_speed: float = 1.0,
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
        self._profile, self._stability = profile, find_derived(station, Stability)
        self._displacement = (
            (self._stability or profile).zero_plane() if displacement is None else displacement
        )
        self._roughness, self._ratio, self._min_speed = roughness, ratio, min_speed
        helpers = (*self._stability.speeds, *self._stability.temperatures) if self._stability else ()
        self._channels = list(dict.fromkeys((self._speed, self._target, *self._others, *helpers)))

    def _apart(self, names: Iterable[str]) -> tuple[str, ...]:
        """Those at other heights than the target."""
        return tuple(name for name in names if height_of(self.station, name) != self._height)

    def _nearest(self, names: Iterable[str]) -> str:
        return min(names, key=lambda name: abs(height_of(self.station, name) - self._height))

    def _spans_levels(self, names: Iterable[str]) -> bool:
        return len({height_of(self.station, name) for name in names}) > 1

    def run(self, records: Iterable[Record]) -> SkillResult:
        tally = Tally(self.table)
        rows = list(self._rows(records, tally, self._read))
        means = dict(zip(self._channels, np.array([row for _, row in rows]).T, strict=True))
        candidates = self._candidates(means)
        predictions, observed = self._predict(candidates, rows), means[self._target]
        scored = np.isfinite(predictions).any(axis=1)
        common = np.isfinite(predictions[scored]).all(axis=0)
        trials = [
            Trial(
                method,
                {key: "measured" if isinstance(value, str) else value for key, value in settings.items()},
                independent,
                known_scores(score(predicted, observed)),
                known(score(predicted[common], observed[common]).rmse),
            )
            for (method, settings, independent), predicted in zip(candidates, predictions, strict=True)
        ]
        trials.sort(
            key=lambda trial: (not trial.independent, trial.common_rmse is None, trial.common_rmse or 0)
        )
        return SkillResult(tally, self._speed, self._target, self._height, trials, int(common.sum()))

    def _read(self, inputs: Inputs) -> tuple[Record, list[float]]:
        """The record without its values, of which a year's would fill a small computer, and the means."""
        inputs.value(self._target)
        if inputs.value(self._speed) <= self._min_speed:
            raise Undefined("calm")
        if inputs.height(self._target) != self._height:
            raise Undefined("height_changed")
        means = [math.nan] * len(self._channels)
        for index, name in enumerate(self._channels):
            with contextlib.suppress(Undefined):
                means[index] = inputs.value(name)
        return replace(inputs.record, values={}), means

    def _candidates(self, means: dict[str, Floats]) -> list[_Candidate]:
        d = {"displacement": self._displacement} if self._displacement else {}
        fitted_ratio = float(means[self._target].sum() / means[self._speed].sum())
        found = [_Candidate("ratio", {"ratio": self._ratio or fitted_ratio}, bool(self._ratio))]
        held_out = self._spans_levels(self._others)
        alpha, roughness = self._mean_profile(
            self._others if held_out else (self._speed, self._target), means
        )
        surface_known, roughness = held_out or bool(self._roughness), self._roughness or roughness
        if self._roughness or math.isfinite(alpha):
            shape = {"roughness": self._roughness} if self._roughness else {"alpha": alpha}
            found.append(_Candidate("power", shape, surface_known))
        surface = {"roughness": roughness, **d}
        if roughness > 0:
            found += [_Candidate(method, surface, surface_known) for method in ("log", "fixed", "heuristic")]
        if held_out:
            found += [_Candidate(method, {"profile": "*profile"}, True) for method in ("power", "log")]
        if stability := self._stability:
            apart = self._spans_levels(self._apart(stability.speeds)) or self._target not in stability.speeds
            found.append(_Candidate("drag", {"stability": "*stability"}, apart))
            # The stability's own displacement and the one given: two of the six methods of Durre and Beer.
            for displacement in sorted({stability.zero_plane(), self._displacement}) if roughness > 0 else ():
                own = {"displacement": displacement} if displacement or stability.zero_plane() else {}
                settings = {"stability": "*stability", "roughness": roughness, **own}
                found.append(_Candidate("similarity", settings, apart and surface_known))
        return found

    def _mean_profile(self, names: tuple[str, ...], means: dict[str, Floats]) -> tuple[float, float]:
        """Its α and z₀."""
        speeds = np.array([means[name] for name in names])
        whole = speeds[:, np.isfinite(speeds).all(axis=0)]
        if not whole.size:
            return math.nan, math.nan
        heights = [height_of(self.station, name) for name in names]
        fit = fit_profile(heights, whole.mean(axis=1).tolist(), displacement=self._displacement)
        return fit.alpha, fit.z0

    def _predict(self, candidates: list[_Candidate], rows: list[tuple[Record, list[float]]]) -> Floats:
        """A row for each candidate, with NaN where it gives no number."""
        derived: dict[str, Derived] = {}
        if self._spans_levels(self._others):
            derived["*profile"] = replace(self._profile, table=self.table, speeds=self._others)
        if stability := self._stability:
            apart = self._apart(stability.speeds)
            speeds = apart if self._spans_levels(apart) else stability.speeds
            derived["*stability"] = replace(stability, table=self.table, speeds=speeds, density=None)
        for index, (method, settings, _) in enumerate(candidates):
            derived[f"*{index}"] = Extrapolate(
                table=self.table, speed=self._speed, height=self._height, **{"method": method, **settings}
            )
        deriver = Deriver(replace(self.station, derived=derived))
        predictions = np.empty((len(candidates), len(rows)))
        for column, (bare, means) in enumerate(rows):
            named = zip(self._channels, means, strict=True)
            values = {name: {"mean": mean, "coverage": 1.0} for name, mean in named if not math.isnan(mean)}
            derive(deriver, replace(bare, values=values))
            predictions[:, column] = [
                values[f"*{index}"].get("speed", math.nan) for index in range(len(candidates))
            ]
        return predictions
