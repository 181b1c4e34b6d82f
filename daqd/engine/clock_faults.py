"""Remembers when the clock could not be trusted."""

from daqd.measurements.flags import Flag
from daqd.measurements.readings import ClockStep, Mark
from daqd.times import FOREVER


class ClockFaults:
    def __init__(self) -> None:
        self._periods: list[tuple[int, int, Flag]] = []
        self._unsynced_since = FOREVER

    def note(self, mark: Mark | ClockStep) -> None:
        if isinstance(mark, ClockStep):
            if mark.time < mark.before:
                self._periods.append((mark.time, mark.before + 1, Flag.CLOCK_STEP))
            else:  # nothing was recorded in between, but a running window may span it all
                self._periods += [(time, time + 1, Flag.CLOCK_STEP) for time in (mark.before, mark.time)]
        elif mark.kind == "unsynced":
            self._unsynced_since = min(self._unsynced_since, mark.time)
        elif mark.kind == "synced" and self._unsynced_since < FOREVER:
            self._periods.append((self._unsynced_since, mark.time, Flag.CLOCK_UNSYNCED))
            self._unsynced_since = FOREVER

    def start_afresh(self, time: int) -> None:
        """After a large step back, what was noted was about another time."""
        self._periods = [(time, time + 1, Flag.CLOCK_STEP)]
        if self._unsynced_since < FOREVER:
            self._unsynced_since = time

    def flags(self, start: int, end: int) -> int:
        bits = int(Flag.CLOCK_UNSYNCED) if self._unsynced_since < end else 0
        for since, until, flag in self._periods:
            if since < end and until > start:
                bits |= flag
        return bits

    def forget_before(self, time: int) -> None:
        self._periods = [period for period in self._periods if period[1] > time]
