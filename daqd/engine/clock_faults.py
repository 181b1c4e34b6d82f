"""Remembers when the clock could not be trusted."""

from daqd.measurements.flags import Flag
from daqd.measurements.readings import ClockStep, Mark


class ClockFaults:
    def __init__(self) -> None:
        self._periods: list[tuple[int, int, int]] = []
        self._state = self._since = 0
        """The flags that apply now, and since when."""

    def note(self, mark: Mark | ClockStep) -> None:
        if isinstance(mark, ClockStep):
            if mark.time < mark.before:
                self._periods.append((mark.time, mark.before + 1, Flag.CLOCK_STEP))
            else:  # nothing was recorded in between, but a running window may span it all
                self._periods += [(time, time + 1, Flag.CLOCK_STEP) for time in (mark.before, mark.time)]
        elif mark.kind in ("synced", "unsynced"):
            state = Flag.CLOCK_UNSYNCED * (mark.kind == "unsynced") | Flag.CLOCK_CORRECTED * mark.corrected
            if state == self._state:
                self._since = min(self._since, mark.time)
                return
            if self._state:
                self._periods.append((self._since, mark.time, self._state))
            self._state, self._since = state, mark.time

    def start_afresh(self, time: int) -> None:
        """After a large step back, what was noted was about another time."""
        self._periods, self._since = [(time, time + 1, Flag.CLOCK_STEP)], time

    def flags(self, start: int, end: int) -> int:
        bits = self._state if self._since < end else 0
        for since, until, flag in self._periods:
            if since < end and until > start:
                bits |= flag
        return bits

    def forget_before(self, time: int) -> None:
        self._periods = [period for period in self._periods if period[1] > time]
