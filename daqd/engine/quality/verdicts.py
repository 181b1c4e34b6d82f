"""What is held against each cup and vane, and the evidence that it is judged on."""

import math
from typing import NamedTuple

from daqd.engine.quality.sensors import Sensor
from daqd.measurements import moments as m
from daqd.measurements.flags import Flag
from daqd.measurements.moments import Moments

LASTING = Flag.STUCK | Flag.ICING | Flag.DISAGREES | Flag.FALLS_WITH_HEIGHT
_FEWEST_FOR_A_SWING = 6


class Verdicts:
    """A verdict stands until there is evidence that its fault has ended."""

    def __init__(self) -> None:
        self.flags: dict[int, int] = {}
        """By column. A sensor that is not here is trusted."""
        self.failed: set[int] = set()
        """Those known to be wrong. The others in `flags` disagree, and nothing says which is right."""

    def blame(self, column: int, flags: int, iced: bool = False) -> None:
        """A sensor that failed in the warm is not called iced when the cold comes."""
        if iced and column not in self.failed:
            flags |= Flag.ICING
        if flags:
            self.flags[column] = self.flags.get(column, 0) | flags
            self.failed.add(column)

    def settle(self, pair: set[int], wrong: int | None, iced: bool, motionless: set[int]) -> None:
        """Of two that disagree. A value can repeat by chance, so it clears the other only meanwhile."""
        if wrong is None:
            doubted = pair & motionless or pair
            self.flags |= dict.fromkeys(doubted - self.failed, Flag.DISAGREES)
        else:
            doubted = {wrong}
            self.blame(wrong, Flag.DISAGREES, iced)
        for column in pair - doubted - self.failed:
            self.clear(column)

    def clear(self, column: int) -> None:
        self.flags.pop(column, None)
        self.failed.discard(column)

    def thaw(self) -> None:
        for column, flags in list(self.flags.items()):
            self.flags[column] = flags & ~Flag.ICING
            if flags == Flag.ICING:
                self.clear(column)


class Window:
    """Each column's statistics over some minutes. They are NaN for one with under `enough` seconds."""

    def __init__(self, moments: Moments, enough: float) -> None:
        self._rows, self._enough = moments.table.tolist(), enough
        rows = zip(self._rows[m.MEAN], self._rows[m.WEIGHT], strict=True)
        self.means: list[float] = [mean if weight >= enough else math.nan for mean, weight in rows]

    def direction(self, column: int) -> float:
        if self._rows[m.WEIGHT][column] < self._enough:
            return math.nan
        return math.degrees(math.atan2(self._rows[m.SINE][column], self._rows[m.COSINE][column]))

    def swing(self, vane: Sensor) -> float:
        """Its standard deviation in degrees, exact where it is small. A few lone samples do not show it."""
        rows, column = self._rows, vane.column
        weight = rows[m.WEIGHT][column]
        logged = vane.logs_deviation and rows[m.INNER_WEIGHT][column]
        if weight < self._enough or not (logged or rows[m.COUNT][column] >= _FEWEST_FOR_A_SWING):
            return math.nan
        return math.degrees(
            math.acos(min(math.hypot(rows[m.SINE][column], rows[m.COSINE][column]) / weight, 1))
        )

    def only_value(self, column: int) -> float:
        """NaN unless it gave one value throughout."""
        rows = self._rows
        value: float = rows[m.HIGHEST][column]
        return value if value + rows[m.MINUS_LOWEST][column] + rows[m.INNER][column] == 0 else math.nan


class Evidence(NamedTuple):
    time: int
    recent: Window
    """The last ten minutes."""
    latest: Window
    """The last minute, or a logger's last row."""
    motionless: set[int]
    """The cups and vanes whose value has not changed since the pane before."""
    freezing: bool
