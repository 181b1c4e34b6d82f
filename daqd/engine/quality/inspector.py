"""Runs the tests on each pane, puts stand-ins in place, and reports what begins and ends."""

import numpy as np

from daqd.derived.base import Recent
from daqd.engine.quality.choice import Choice
from daqd.engine.quality.comparisons import Comparisons
from daqd.engine.quality.persistence import RateTest, StuckTest
from daqd.engine.quality.sensors import COMPARED_OVER, Sensors
from daqd.engine.quality.verdicts import LASTING, Verdicts
from daqd.measurements import moments as m
from daqd.measurements.flags import Flag, flag_names
from daqd.measurements.moments import Moments
from daqd.measurements.records import Event
from daqd.station.settings import Station
from daqd.times import MINUTE, SECOND, format_duration

_QUIET = 10 * MINUTE
"""A fault is over once the channel has been free of it for this long."""
_FAILED = Flag.STUCK | Flag.ICING
MESSAGES = {
    Flag.SPIKE: "spikes are being rejected",
    Flag.RATE: "its value changed faster than weather does",
    Flag.STUCK: "its value does not change",
    Flag.DISAGREES: "it disagrees with the other sensors",
    Flag.FALLS_WITH_HEIGHT: "it reads much less wind than the anemometers below it",
    Flag.ICING: "it is probably iced",
    Flag.ABOVE_SUN: "it reads more than the Sun can give: check its calibration, the clock and the position",
    Flag.STAND_IN: "its stand-in is in use",
}
_REPORTED = sum(MESSAGES)


def quality_memory(station: Station) -> int:
    """How far back the tests look."""
    limits = [station.limits(name) for name in station.channels]
    longest = max(((limit.stuck or 0) + limit.stale for limit in limits), default=0)
    return longest + COMPARED_OVER + _QUIET + 2 * MINUTE


class Inspector:
    def __init__(self, station: Station, pane_length: int, recent: Recent | None = None) -> None:
        self._station, self._recent = station, recent
        self._pane_length, self._names = pane_length, list(station.channels)
        limits = [station.limits(name) for name in self._names]
        self._verdicts = Verdicts()
        self._sensors = sensors = Sensors(station, self._verdicts.flags)
        self._comparisons = Comparisons(station, sensors, self._verdicts, pane_length)
        self.choices = [
            Choice(station, name) for name, channel in station.channels.items() if channel.best_of
        ]
        self._tests = (RateTest(limits), StuckTest(limits, sensors.explains_constant), self._comparisons)
        self._stand_ins = [
            (column, self._names.index(channel.stand_in), station.interval(name))
            for column, (name, channel) in enumerate(station.channels.items())
            if channel.stand_in
        ]
        self._stale_after = np.array([limit.stale for limit in limits])
        self._last_good = np.full(len(limits), np.nan)
        owners = [set(station.instruments_of(name)) for name in self._names]
        self._same_instrument = np.array([[ours <= theirs for theirs in owners] for ours in owners])
        self._faults: dict[tuple[int, Flag], int] = {}
        """By column and kind: when it was last seen."""
        self._stale: set[int] = set()
        self.events: list[Event] = []

    def inspect(self, start: int, pane: Moments) -> None:
        """Adds flags to the pane, which must be later than all before it."""
        if np.isnan(self._last_good[0]):
            self._last_good[:] = start
            self._recall(start)
        for test in self._tests:
            test.apply(start, pane)
        end = start + self._pane_length
        for choice in self.choices:
            choice.fill(end, pane, self._last_good)
        np.fmax(self._last_good, pane.table[m.LAST_TIME], out=self._last_good)
        self._report_stale(end, pane)
        if self._stand_ins:
            self._stand_in(end, pane)
        self._report_flags(end, pane)

    def inspect_day(self, start: int, end: int, day: Moments) -> Moments:
        """The day's moments, with the flag that only a whole day can show."""
        columns = self._comparisons.one_signed(start, end, day)
        flags = day.flags.copy()
        flags[columns] |= Flag.DTHETA_ONE_SIGN
        for column in columns:
            message = "Δθ kept one sign through a sunny day: compare the thermometers side by side"
            self._suspect(end, column, "dtheta_one_sign", message)
        return Moments(day.table, flags)

    def _recall(self, start: int) -> None:
        """Verdicts can be older than what a restart reads again, so they come from the last stored record."""
        wind = self._sensors.of("wind_speed", start) + self._sensors.of("wind_direction", start)
        if not self._recent or len(wind) < 2:
            return
        tables = sorted(
            (table.length < MINUTE, table.length, name) for name, table in self._station.tables.items()
        )
        before = (record for *_, table in tables for record in self._recent(table) if record.end <= start)
        if record := next(before, None):
            for column, *_ in wind:
                stored = record.values.get(self._names[column], {}).get("flags", ())
                lasting = [name for name in flag_names(LASTING) if name in stored]
                self._verdicts.blame(column, sum(Flag[name.upper()] for name in lasting))

    def _stand_in(self, end: int, pane: Moments) -> None:
        table, flags = pane.table.copy(), pane.flags.copy()  # a stand-in's stand-in is not used
        weights = table[m.WEIGHT] + table[m.CALM_WEIGHT]
        failed = self._verdicts.failed.union(np.flatnonzero(flags & _FAILED).tolist())
        for column, other, every in self._stand_ins:
            due = table[m.SEEN, column] or end - self._last_good[column] > every
            thin = due and weights[column] < min(weights[other], self._pane_length / SECOND) / 2
            if (thin or column in failed) and weights[other] and other not in failed:
                pane.table[:, column] = table[:, other]
                pane.flags[column] = flags[column] & ~Flag.SHADOW | flags[other] | Flag.STAND_IN

    def _report_stale(self, end: int, pane: Moments) -> None:
        overdue = end - self._last_good > self._stale_after
        for column in sorted(self._stale):
            if pane.table[m.COUNT, column] and not overdue[column]:
                self._stale.remove(column)
                self._recovered(end, column, "stale")
        if overdue.any():
            # An instrument that is silent or garbled has its own event, and needs none for each channel.
            talking = (pane.table[m.SEEN] > 0) & ((pane.table[m.COUNT] > 0) | (pane.flags != Flag.BAD_FRAME))
            lacking = overdue & (pane.table[m.COUNT] == 0) & (pane.flags & Flag.EXCLUDED == 0)
            for column in np.flatnonzero(lacking & (self._same_instrument @ talking)).tolist():
                if column not in self._stale:
                    self._stale.add(column)
                    reasons = ", ".join(flag_names(int(pane.flags[column]))) or "no samples"
                    length = format_duration(int(self._stale_after[column]))
                    self._suspect(end, column, "stale", f"no good value for over {length} ({reasons})")

    def _report_flags(self, end: int, pane: Moments) -> None:
        for column in np.flatnonzero(pane.flags & _REPORTED).tolist():
            for flag, message in MESSAGES.items():
                if pane.flags[column] & flag:
                    if (column, flag) not in self._faults:
                        self._suspect(end, column, flag.name.lower(), message)
                    self._faults[column, flag] = end
        for (column, flag), last_seen in sorted(self._faults.items()):
            if end - last_seen >= _QUIET and pane.table[m.COUNT, column]:
                del self._faults[column, flag]
                self._recovered(end, column, flag.name.lower())

    def _suspect(self, time: int, column: int, flag: str, message: str) -> None:
        self.events.append(
            Event(time, "warning", "channel_suspect", self._names[column], message, {"flag": flag})
        )

    def _recovered(self, time: int, column: int, flag: str) -> None:
        message = f"no longer flagged {flag}"
        self.events.append(
            Event(time, "info", "channel_recovered", self._names[column], message, {"flag": flag})
        )
