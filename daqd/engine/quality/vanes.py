"""Judges each vane by the others, and by whether it swings in a wind."""

import itertools
import math

from daqd.engine.quality.sensors import Sensor, Sensors
from daqd.engine.quality.verdicts import Evidence, Verdicts

_FROZEN_SWING, _FREE_SWING = 0.5, 2.0
"""Degrees. On a still night a free vane can swing by less than one."""
_ICING_WIND, _FREE_WIND = 2.0, 1.0
_APART, _TOGETHER, _STEADY_WIND = 45.0, 30.0, 4.0
"""Degrees, and the speed from which the wind no longer turns that much with height."""


class Vanes:
    def __init__(self, sensors: Sensors, verdicts: Verdicts) -> None:
        self._sensors, self._verdicts = sensors, verdicts

    def judge(self, evidence: Evidence) -> None:
        vanes, verdicts = self._sensors.of("wind_direction", evidence.time), self._verdicts
        directions = {vane.column: evidence.recent.direction(vane.column) for vane in vanes}
        for vane in vanes:
            column = vane.column
            if column in verdicts.flags and self._swings_freely(vane, directions, evidence):
                verdicts.clear(column)
            if evidence.freezing and evidence.recent.swing(vane) < _FROZEN_SWING:
                verdicts.blame(column, 0, iced=self._wind(vane, evidence) >= _ICING_WIND)
        for pair in itertools.combinations(vanes, 2):
            one, other = (vane.column for vane in pair)
            if (
                _angle(directions[one], directions[other]) > _APART
                and verdicts.failed.isdisjoint((one, other))
                and all(self._wind(vane, evidence) >= _STEADY_WIND for vane in pair)
            ):
                wrong = self._wrong_one(pair, directions, evidence)
                iced = evidence.freezing and wrong in evidence.motionless
                verdicts.settle({one, other}, wrong, iced, evidence.motionless)

    def _wind(self, vane: Sensor, evidence: Evidence) -> float:
        """At the nearest trusted anemometer; NaN if there is none."""
        speeds = evidence.recent.means
        known = (speeds[at] for at in vane.cups if at not in self._verdicts.flags)
        return next((speed for speed in known if not math.isnan(speed)), math.nan)

    def _swings_freely(self, vane: Sensor, directions: dict[int, float], evidence: Evidence) -> bool:
        column = vane.column
        if column in evidence.motionless or evidence.recent.swing(vane) < _FREE_SWING:
            return False
        others = [at for at in directions if at != column and at not in self._verdicts.failed]
        angles = [
            angle for at in others if not math.isnan(angle := _angle(directions[column], directions[at]))
        ]
        if not angles:
            return not math.isnan(directions[column])
        # In light air the directions wander, and agree by chance.
        return min(angles) <= _TOGETHER and not self._wind(vane, evidence) < _FREE_WIND

    def _wrong_one(
        self, pair: tuple[Sensor, Sensor], directions: dict[int, float], evidence: Evidence
    ) -> int | None:
        one, other = (vane.column for vane in pair)
        frozen = evidence.motionless if evidence.freezing else ()
        still = [
            vane.column
            for vane in pair
            if vane.column in frozen or evidence.recent.swing(vane) < _FROZEN_SWING
        ]
        if len(still) == 1:
            return still[0]
        rest = [directions[at] for at in directions.keys() - {one, other} - self._verdicts.failed]
        ours, theirs = (
            sum(_angle(directions[at], third) <= _TOGETHER for third in rest) for at in (one, other)
        )
        return None if ours == theirs else one if ours < theirs else other


def _angle(one: float, other: float) -> float:
    return abs((one - other + 180) % 360 - 180)
