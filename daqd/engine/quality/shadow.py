"""Tells which sensors stand in the mast's wake."""

import math
from typing import TypeVar

from daqd.engine.quality.sensors import COMPARED_OVER, Sensors
from daqd.engine.quality.verdicts import Evidence, Verdicts
from daqd.measurements.arrays import Floats
from daqd.times import FOREVER

HALF_WAKE = 30.0
"""Degrees on either side of the wind that blows through the mast and along the boom."""
_SHADOWED_SHARE, _SHADOWED_WIND = 0.95, 2.0

Angles = TypeVar("Angles", float, Floats)


def off_wake(boom: Angles, direction: Angles) -> Angles:
    """Degrees between the wind's direction and the one that puts this boom behind the mast."""
    return abs((direction - boom) % 360 - 180)


class Shadows:
    def __init__(self, sensors: Sensors, verdicts: Verdicts) -> None:
        self._sensors, self._verdicts = sensors, verdicts
        self._time = 0
        self._last: dict[int, int] = {}
        self._directed: set[int] = set()

    def find(self, evidence: Evidence) -> list[int]:
        self._time, self._directed, found = evidence.time, set(), []
        speeds, doubted = evidence.recent.means, self._verdicts.flags
        for sensor in self._sensors.on_booms(evidence.time):
            column = sensor.column
            directions = (
                window.direction(vane)
                for vane in sensor.vanes
                if vane not in doubted
                for window in (evidence.latest, evidence.recent)
            )
            if (direction := next((one for one in directions if not math.isnan(one)), None)) is not None:
                self._directed.add(column)
                if off_wake(sensor.boom, direction) <= HALF_WAKE:
                    found.append(column)
                    self._last[column] = evidence.time
            elif column not in doubted and any(  # with no vane to ask, the slower of a pair
                speeds[twin] >= _SHADOWED_WIND and speeds[column] < speeds[twin] * _SHADOWED_SHARE
                for twin in sensor.twins
                if twin not in doubted
            ):
                found.append(column)
        return found

    def lately(self, column: int) -> bool:
        """Whether a vane has put it in the wake within the time that sensors are compared over."""
        return self._time - self._last.get(column, -FOREVER) < COMPARED_OVER

    def is_clear(self, column: int) -> bool:
        return column in self._directed and not self.lately(column)
