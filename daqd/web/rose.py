"""Counts records by direction and speed."""

import bisect
from collections.abc import Iterable
from typing import Any

from daqd.measurements.records import Record

SECTORS = 16
SPEEDS = (0.5, 2.0, 4.0, 6.0, 9.0, 12.0, 16.0)
"""The lower limit of each class, in m/s. Under the first it is calm."""


class Rose:
    def __init__(self, direction: str, speed: str) -> None:
        self._direction, self._speed = direction, speed
        self._counts = [[0] * SECTORS for _ in SPEEDS]
        self._calm = 0

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            direction = record.values.get(self._direction, {}).get("mean")
            self.count(direction, record.values.get(self._speed, {}).get("mean"))

    def count(self, direction: float | None, speed: float | None) -> None:
        if speed is not None and speed < SPEEDS[0]:
            self._calm += 1
        elif speed is not None and direction is not None:
            sector = int(direction * SECTORS / 360 + 0.5) % SECTORS
            self._counts[bisect.bisect_right(SPEEDS, speed) - 1][sector] += 1

    def as_json(self) -> dict[str, Any]:
        return {
            "direction": self._direction,
            "speed": self._speed,
            "speeds": SPEEDS,
            "counts": self._counts,
            "calm": self._calm,
            "total": self._calm + sum(map(sum, self._counts)),
        }
