"""Narrows a period down to the records that a study uses, and accounts for the rest."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from daqd.analysis.conditions import Condition
from daqd.analysis.derived import DerivedColumns
from daqd.analysis.period import ABSENT, SHADOWED, SUSPECT, UNEQUAL_SHARE, Period
from daqd.analysis.results import Tally
from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Mask
from daqd.measurements.flags import DOUBTS
from daqd.times import format_time

_WORTH_A_WARNING = 0.02
"""A share of the records, and of the mean wind."""


class Rows:
    """Read what the study needs, leave out what it cannot use, and then `finish`.

    Every array has a place for each record of the period. A record is counted under its first reason.
    """

    def __init__(
        self, period: Period, derived: DerivedColumns, conditions: Sequence[Condition], skip_suspect: bool
    ) -> None:
        if not len(period):
            raise InputError(f"the table '{period.table}' has no records in that time")
        self.period, self._derived = period, derived
        self._conditions, self._skip_suspect = conditions, skip_suspect
        start, end = format_time(int(period.starts[0])), format_time(int(period.ends[-1]))
        self.tally = Tally(period.table, start, end, read=len(period))
        self.kept = np.ones(len(period), bool)
        self._suspect = np.zeros(len(period), bool)
        self._lost_to_doubt = np.zeros(len(period), bool)
        self._channels: dict[str, None] = {}

    def need(self, name: str, field: str = "mean") -> Floats:
        """Leaves out the records that lack it, or have too little of it."""
        values = self.period.numbers(name, field)
        self.note_doubts(name)
        self.leave_out("missing_input", np.isnan(values))
        self.leave_out("low_coverage", self.period.thin(name))
        return values

    def optional(self, name: str, field: str = "mean") -> Floats:
        """Costs no record: it is NaN where it is absent or thin or, with `--skip-suspect`, suspect."""
        self._channels[name] = None
        values = self.period.usable(name, field, self._skip_suspect)
        self._suspect |= self.period.suspect(name) & ~np.isnan(values)
        return values

    def note_doubts(self, name: str) -> None:
        """For a channel that is read from `period` directly."""
        self._channels[name] = None
        self._suspect |= self.period.suspect(name)

    def derived(self, name: str, field: str) -> Floats:
        """Of a value that the study has included. Leaves out the records that lack it."""
        values = self._derived.columns.numbers(name, field)
        self._suspect |= self._derived.columns.flagged(name, {"suspect_input"})
        self.leave_out(f"no_{field}", np.isnan(values))
        return values

    def leave_out(self, reason: str, where: Mask) -> None:
        """A dead cup's calm is no calm, so suspect records are counted as `suspect` whatever the reason."""
        self._lost_to_doubt |= self.kept & where & self._suspect
        self._drop("suspect", where & self._suspect)
        self._drop(reason, where)

    def finish(self) -> Mask:
        """Applies `--where` and `--skip-suspect`, completes the tally, and gives the records used."""
        for condition in self._conditions:
            values = (self.derived if condition.is_derived else self.need)(condition.name, condition.field)
            self._drop(f"not ({condition.text})", ~condition.holds(values))
        if self._skip_suspect:
            self.leave_out("suspect", self._suspect)
        tally, kept = self.tally, self.kept
        tally.used, tally.suspect = int(kept.sum()), int((kept & self._suspect).sum())
        if not tally.used:
            doubts = self._doubts(self._lost_to_doubt).items()
            why = tally.reasons() + "".join(
                f"; {name} is flagged {', '.join(flags)}" for name, flags in doubts
            )
            raise InputError(f"none of the {tally.read} records of '{tally.table}' is usable: {why}")
        tally.doubts = self._doubts(self._lost_to_doubt | (kept & self._suspect))
        for name in self._channels:
            self._describe(name)
        tally.warnings += bias_warnings(self.period, kept, self._lost_to_doubt)
        return kept

    def _drop(self, reason: str, where: Mask) -> None:
        if count := int((self.kept & where).sum()):
            self.tally.left_out[reason] = self.tally.left_out.get(reason, 0) + count
            self.kept = self.kept & ~where

    def _doubts(self, rows: Mask) -> dict[str, dict[str, int]]:
        found = {
            name: {flag: n for flag, n in self.period.flag_counts(name, rows).most_common() if flag in DOUBTS}
            for name in self._channels
        }
        return {name: flags for name, flags in found.items() if flags}

    def _describe(self, name: str) -> None:
        period, tally = self.period, self.tally
        channel = period.station.channels[name]
        rows = self.kept & (period.ranks(name) < (SUSPECT if self._skip_suspect else ABSENT))
        if channel.best_of:
            tally.sensors[name] = sensors_used(period, name, rows)
        if channel.quantity == "wind_direction":
            if stuck := int((self.kept & ~rows & period.flagged(name, {"stuck"})).sum()):
                tally.warnings.append(f"{stuck} records have no direction, as {name} was stuck.")
        elif shadowed := int((rows & (period.ranks(name) == SHADOWED)).sum()):
            tally.shadowed[name] = shadowed
        if channel.best_of and period.lacks_booms(name) and not tally.unknown_booms:
            rule = f"a cup that reads {1 - UNEQUAL_SHARE:.0%} under its twin is passed over".replace(
                "%", " %"
            )
            outcome = rule if "/" in name else "a cup in the mast's wake counts"
            tally.unknown_booms = f"With no 'boom' given, {outcome}: 'daqd analyse shadow' finds the booms."


def sensors_used(period: Period, name: str, rows: Mask) -> dict[str, int]:
    """How many of these records a choice took from each sensor, and from the mean of several (`a+b`)."""
    used = period.used(name)
    codes = sum(mask[rows].astype(np.int64) << bit for bit, mask in enumerate(used.values()))
    counts = Counter(
        dict(zip(*(part.tolist() for part in np.unique(codes, return_counts=True)), strict=True))
    )
    return {
        "+".join(member for bit, member in enumerate(used) if code >> bit & 1): count
        for code, count in counts.most_common()
    }


def bias_warnings(period: Period, kept: Mask, lost: Mask) -> list[str]:
    """Whether the records that were lost to doubt had another wind than the rest, by a sound anemometer."""
    if lost.sum() < _WORTH_A_WARNING * (kept | lost).sum() or not lost.any():
        return []
    share = f"{100 * lost.sum() / (kept | lost).sum():.0f} % of the records are left out as suspect"
    cups = [name for name, channel in period.station.channels.items() if channel.quantity == "wind_speed"]
    sound = {name: period.ranks(name) < SUSPECT for name in cups}
    seen = {name: min(rows[lost].mean(), rows[kept].mean()) for name, rows in sound.items()}
    witness = max(seen, key=seen.__getitem__, default="")
    if not witness or seen[witness] < 0.5:
        return [f"{share}, and no sound sensor shows whether the rest are typical."]
    speeds = period.numbers(witness)
    rest, whole = (float(speeds[rows & sound[witness]].mean()) for rows in (kept, kept | lost))
    if abs(rest - whole) <= _WORTH_A_WARNING / 2 * whole:
        return []
    speeds_seen = f"{witness} has {rest:.2f} m/s in them, but {whole:.2f} m/s in all"
    return [f"{share}, and the rest are biased: {speeds_seen}."]
