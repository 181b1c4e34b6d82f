"""What every reader of measurements gives."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daqd.measurements.arrays import Ints
from daqd.measurements.readings import Exchange

Stamp = Literal["start", "end"]


class Rows(NamedTuple):
    """A batch of a file's rows, in the file's order."""

    times: Ints
    lines: Ints
    values: NDArray[Any]
    """A row of numbers for each time or, from a capture, one object: the exchanges of a reading."""

    def pick(self, rows: Any) -> "Rows":
        return Rows(self.times[rows], self.lines[rows], self.values[rows])

    @staticmethod
    def of_readings(
        times: Sequence[int], lines: Sequence[int], readings: Sequence[tuple[Exchange, ...]]
    ) -> "Rows":
        return Rows(
            np.array(times, np.int64), np.array(lines, np.int64), np.fromiter(readings, object, len(readings))
        )
