"""Counts records by direction and speed."""

from typing import Any

import numpy as np

from daqd.measurements.columns import Columns

SECTORS = 16
SPEEDS = (0.5, 2.0, 4.0, 6.0, 9.0, 12.0, 16.0)
"""The lower limit of each class, in m/s. Under the first it is calm."""


class Rose:
    def __init__(self, direction: str, speed: str) -> None:
        self._direction, self._speed = direction, speed
        self.keys = (direction, "mean"), (speed, "mean")
        self._counts = np.zeros((len(SPEEDS), SECTORS), np.int64)
        self._calm = 0

    def add(self, columns: Columns) -> None:
        directions, speeds = columns.numbers(self._direction), columns.numbers(self._speed)
        self._calm += int((speeds < SPEEDS[0]).sum())
        windy = (speeds >= SPEEDS[0]) & ~np.isnan(directions)
        sectors = (directions[windy] * SECTORS / 360 + 0.5).astype(int) % SECTORS
        np.add.at(self._counts, (np.searchsorted(SPEEDS, speeds[windy], "right") - 1, sectors), 1)

    def as_json(self) -> dict[str, Any]:
        return {
            "direction": self._direction,
            "speed": self._speed,
            "speeds": SPEEDS,
            "counts": self._counts.tolist(),
            "calm": self._calm,
            "total": self._calm + int(self._counts.sum()),
        }
