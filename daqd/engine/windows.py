"""Gathers panes into one table's windows."""

from datetime import tzinfo

from daqd.config.tables import Calendar, Table
from daqd.measurements.moments import Moments, merge
from daqd.times import FOREVER


class Runner:
    """The moments of the last `size` slots, for three merges a slot whatever the size (van Herk, 1992).

    Slots fall into blocks of `size`, and a window is the end of one block with the start of the next. The
    blocks are fixed by the clock, so a restart adds the same numbers in the same order.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._block = -FOREVER
        self._slots: list[Moments | None] = []
        self._block_start: Moments | None = None
        self._previous_ends: list[Moments | None] = []

    def push(self, slot: int, moments: Moments | None) -> Moments | None:
        block, position = divmod(slot, self._size)
        if block != self._block:
            ends: list[Moments | None] = [None] * (self._size + 1)
            if block == self._block + 1:
                for index in range(self._size - 1, 0, -1):
                    ends[index] = merge(self._slots[index], ends[index + 1])
            self._block, self._previous_ends = block, ends
            self._slots, self._block_start = [None] * self._size, None
        self._slots[position] = moments
        self._block_start = merge(self._block_start, moments)
        return merge(self._previous_ends[position + 1], self._block_start)


class Windows:
    """A window with no sample in it is skipped, so a long gap costs nothing and makes no records."""

    def __init__(self, table: Table, zone: tzinfo) -> None:
        self._calendar = Calendar(table, zone)
        self._runner = Runner(self._calendar.slots_in_window)
        self._slot = self._last_filled = 0
        self._open: Moments | None = None
        self.next_end = FOREVER

    def add(self, pane_start: int, moments: Moments) -> None:
        """The windows that end at or before `pane_start` must have been closed."""
        if self.next_end == FOREVER:
            self._slot = self._calendar.slot(pane_start)
            self.next_end = self._calendar.start(self._slot + 1)
        self._open, self._last_filled = merge(self._open, moments), self._slot

    def close(self, for_good: bool) -> tuple[int, Moments | None]:
        """The start and the moments of the window that ends at `next_end`."""
        start = self._calendar.window_start(self._slot)
        moments = self._runner.push(self._slot, self._open)
        self._slot, self._open = self._slot + 1, None
        still_seen = self._slot - self._last_filled < self._calendar.slots_in_window
        self.next_end = self._calendar.start(self._slot + 1) if still_seen and not for_good else FOREVER
        return start, moments
