"""The study `shadow`: where the mast's wake lies, from the ratio of two anemometers by direction."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from daqd.analysis.channels import height_of, need_channel, sensors
from daqd.analysis.grouping import group_means, sector_of
from daqd.analysis.period import FAILED, Period
from daqd.analysis.results import Result, Sheet, Tally, cell, known, percent
from daqd.analysis.study import EVERYTHING, Selection, Study
from daqd.engine.quality.sensors import paired
from daqd.engine.quality.shadow import off_wake
from daqd.errors import InputError
from daqd.measurements.arrays import Floats
from daqd.measurements.records import Record
from daqd.station.settings import Station

STEP = 5
"""Degrees in a sector."""
_SECTORS = 360 // STEP
_FEWEST = 3
_FLANK = np.arange(5, 10)
"""Sectors from a wake's middle, in which the wind is free again."""
_SHALLOWEST = 0.015
_UNSEEN_SIDE = 0.95
"""Where no wind has come from one side, the ratio there is taken to be as low as offsets make it."""
_TOLERANCE, _TOLERANCE_IF_PARTLY_SEEN = 15, 45
_WORST_OFFSET = 0.04
"""Calibrations and the flow around a mast explain less."""
_BAR = 15

Verdict = Literal["proposed", "agrees", "looks_wrong", "partly_seen", "no_wake", "no_data"]


class Wake(Struct, frozen=True):
    direction: float
    """Where the wind comes from."""
    width: float
    """Degrees over which the loss is a quarter of its most."""
    loss: float
    """The share of the wind, at its most."""
    whole: bool
    """The wind has come from both of its slopes. If not, its middle may lie beyond `direction`."""


class Cup(Struct, frozen=True):
    channel: str
    wake: Wake | None
    boom: float | None
    """As given."""
    found_boom: float | None
    verdict: Verdict

    def cells(self) -> list[str]:
        wake = self.wake
        found = [f"{wake.direction:.0f}", f"{wake.width:.0f}", percent(wake.loss)] if wake else ["-"] * 3
        booms = [cell(self.found_boom, ".0f"), cell(self.boom, "g")]
        return [self.channel, *found, *booms, self.verdict.replace("_", " ")]


class Pair(Struct, frozen=True):
    height: float
    cups: tuple[Cup, Cup]
    ratios: list[float | None]
    """The mean of the first cup's speed over the second's, in sectors of 5° with middles from 0."""
    counts: list[int]
    offset: float | None
    """How much more the first cup reads in free wind: the median of the sectors, if a third are known."""

    @property
    def label(self) -> str:
        return " ÷ ".join(cup.channel for cup in self.cups)


class ShadowResult(Result, frozen=True):
    records: Tally
    direction: str
    pairs: list[Pair]
    settings: dict[str, dict[str, float | list[str]]]
    """What to add to `channels`."""

    def sheets(self) -> list[Sheet]:
        return [self.records.sheet(), self._plot(), *self.findings()]

    def complaints(self) -> list[str]:
        return [
            f"The boom of {cup.channel} looks wrong: it is given as {cup.boom:g}°, but the wake shows "
            f"{cup.found_boom:.0f}°. Or the north of {self.direction} is wrong, or cables are swapped."
            for pair in self.pairs
            for cup in pair.cups
            if cup.verdict == "looks_wrong"
        ] + [
            f"{pair.label} is {1 + pair.offset:.2f} also in free wind: one of the two is worn, or has a "
            "wrong calibration."
            for pair in self.pairs
            if pair.offset and abs(pair.offset) > _WORST_OFFSET
        ]

    def findings(self) -> list[Sheet]:
        columns = ["anemometer", "wake from °", "width °", "loss", "boom found °", "boom given °", "verdict"]
        rows = [cup.cells() for pair in self.pairs for cup in pair.cups]
        notes = self.complaints()
        if any(cup.verdict == "partly_seen" for pair in self.pairs for cup in pair.cups):
            notes.append("Where the wind has come from only one side of a wake, the boom found is rough.")
        sheets = [Sheet("Wakes", columns, rows, "\n".join(notes))]
        lines = [
            f"  {name}: {{{'' if 'best_of' in given else '..., '}{key}: {value}}}".replace("'", "")
            for name, given in self.settings.items()
            for key, value in given.items()
        ]
        return sheets + [Sheet("Proposed for 'channels'", [], [], "\n".join(lines))] * bool(lines)

    def _plot(self) -> Sheet:
        widest = max([0.05, *(abs(ratio - 1) for pair in self.pairs for ratio in pair.ratios if ratio)])
        rows = [
            [str(sector * STEP), *(_bar(pair.ratios[sector], widest) for pair in self.pairs)]
            for sector in range(_SECTORS)
            if any(pair.ratios[sector] for pair in self.pairs)
        ]
        note = "To the left the first cup is slower, and to the right the second."
        return Sheet(
            f"Ratio by sector of {self.direction}",
            ["from °", *(pair.label for pair in self.pairs)],
            rows,
            note,
        )


def _bar(ratio: float | None, widest: float) -> str:
    length = round(_BAR * ((ratio or 1) - 1) / widest)
    return f"{'#' * -length:>{_BAR}}|{'#' * length:<{_BAR}} {cell(ratio):>5}"


class ShadowStudy(Study):
    name, title = "shadow", "Mast shadow"

    def __init__(
        self,
        station: Station,
        selection: Selection = EVERYTHING,
        *,
        speeds: Sequence[str] = (),
        direction: str | None = None,
        min_speed: float = 3.0,
    ) -> None:
        super().__init__(station, selection)
        if speeds and (len(speeds) != 2 or speeds[0] == speeds[1]):
            raise InputError("expected --speeds to name two different anemometers")
        named = [need_channel(station, "wind_speed", name) for name in speeds]
        cups = sorted(sensors(station, "wind_speed"), key=lambda name: -height_of(station, name))
        self._pairs = [
            pair
            for pair in itertools.combinations(named or cups, 2)
            if named or (height_of(station, pair[0]) and paired(*(height_of(station, name) for name in pair)))
        ]
        if not self._pairs:
            raise InputError("this study needs two anemometers at one height, or --speeds")
        self._direction, self._min_speed = need_channel(station, "wind_direction", direction), min_speed

    def run(self, records: Iterable[Record]) -> ShadowResult:
        rows = self._open(records)
        period, sectors, ratios = rows.period, sector_of(rows.need(self._direction), _SECTORS), []
        for pair in self._pairs:
            first, second = (
                np.where(period.ranks(name) < FAILED, rows.optional(name), np.nan) for name in pair
            )
            fit = (np.minimum(first, second) > self._min_speed) & (
                period.starts >= self._last_move(period, pair)
            )
            ratios.append(first / np.where(fit, second, np.nan))
        rows.leave_out("calm", np.all([np.isnan(ratio) for ratio in ratios], axis=0))
        used, pairs = rows.finish(), []
        rows.tally.shadowed.clear()
        for (first_name, second_name), ratio in zip(self._pairs, ratios, strict=True):
            counts = np.bincount(sectors[used & np.isfinite(ratio)], minlength=_SECTORS)
            means = group_means(sectors[used], ratio[used], _SECTORS)
            firm, end = np.where(counts >= _FEWEST, means, np.nan), int(period.ends[-1]) - 1
            cups = self._cup(first_name, firm, end), self._cup(second_name, 1 / firm, end)
            height, other_height = (height_of(self.station, name) for name in (first_name, second_name))
            comparable = paired(height, other_height) and np.isfinite(firm).sum() >= _SECTORS / 3
            offset = float(np.nanmedian(firm)) - 1 if comparable else None
            pairs.append(Pair(height, cups, list(map(known, means)), counts.tolist(), offset))
        return ShadowResult(rows.tally, self._direction, pairs, self._settings(pairs))

    def _last_move(self, period: Period, pair: Sequence[str]) -> int:
        """Records from before a boom was turned show another wake."""
        moves = (since for name in pair for since in self.station.channels[name].boom.changes)
        return max((since for since in moves if since < period.ends[-1]), default=int(period.starts[0]))

    def _cup(self, name: str, ratios: Floats, time: int) -> Cup:
        wake, boom = find_wake(ratios), self.station.channels[name].boom.at(time)
        if not wake:
            bearings = np.arange(0.0, 360, STEP)
            behind = ratios if boom is None else ratios[off_wake(np.full(_SECTORS, boom), bearings) <= 45]
            return Cup(name, None, boom, None, "no_wake" if np.isfinite(behind).all() else "no_data")
        found = round(wake.direction + 180) % 360
        off = 0.0 if boom is None else off_wake(boom, wake.direction)
        if off > (_TOLERANCE if wake.whole else _TOLERANCE_IF_PARTLY_SEEN):
            return Cup(name, wake, boom, found, "looks_wrong")
        verdict: Verdict = "partly_seen" if not wake.whole else "proposed" if boom is None else "agrees"
        return Cup(name, wake, boom, found, verdict)

    def _settings(self, pairs: list[Pair]) -> dict[str, dict[str, float | list[str]]]:
        channels = self.station.channels
        settings: dict[str, dict[str, float | list[str]]] = {}
        chosen = {member for name in channels if "/" not in name for member in channels[name].best_of}
        for pair in pairs:
            for cup in pair.cups:
                if cup.found_boom is not None and (cup.boom is None or cup.verdict == "looks_wrong"):
                    settings[cup.channel] = {"boom": cup.found_boom}
            names = [cup.channel for cup in pair.cups]
            if chosen.isdisjoint(names) and paired(*(height_of(self.station, name) for name in names)):
                name = _common_start(*names).rstrip("_-") or "best"
                while name in channels or name in settings or name in self.station.derived:
                    name += "_best"
                settings[name] = {"best_of": names}
        return settings


def _common_start(one: str, other: str) -> str:
    return next(one[:length] for length in range(len(one), -1, -1) if other.startswith(one[:length]))


def find_wake(ratios: Floats) -> Wake | None:
    """The deepest dip of a cup's ratio to its twin. It must lie under the ratio on both of its sides.

    So neither an offset between the cups nor the flow around the mast, which is broad, passes for a wake.
    """
    free = np.full(_SECTORS, np.nan)
    for sector in np.flatnonzero(np.isfinite(ratios)).tolist():
        sides = [ratios.take(sector + side * _FLANK, mode="wrap") for side in (-1, 1)]
        free[sector] = min(np.nanmedian(side) if np.isfinite(side).any() else _UNSEEN_SIDE for side in sides)
    losses = np.nan_to_num(1 - ratios / free)
    # Beside a wake's deepest sector there is loss too, and beside a stray one there is none.
    deepest = int((losses + np.minimum(np.roll(losses, 1), np.roll(losses, -1))).argmax())
    offsets = np.arange(-_FLANK[-1], _FLANK[-1] + 1)
    nearby = ratios.take(deepest + offsets, mode="wrap")
    if losses[deepest] < _SHALLOWEST:
        return None
    seen = [
        np.nanmedian(side)
        for side in (nearby[: len(_FLANK)], nearby[-len(_FLANK) :])
        if np.isfinite(side).any()
    ]
    around = 1 - nearby / min(seen, default=1.0)
    most = around[_FLANK[-1]]
    runs = np.cumsum(outside := ~(around >= most / 4))
    inside = (runs == runs[_FLANK[-1]]) & ~outside
    if inside.sum() < 2:
        return None
    whole = all((around[offsets * side > 0] < 0.7 * most).any() for side in (-1, 1))
    middle = deepest + whole * float(np.average(offsets[inside], weights=around[inside]))
    return Wake(middle * STEP % 360, float(inside.sum() * STEP), float(around[inside].max()), whole)
