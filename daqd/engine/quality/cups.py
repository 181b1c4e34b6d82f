"""Judges each anemometer by its twin at the same height, by the other levels and by the weather."""

import math

from daqd.engine.quality.sensors import AT_REST, FRESH_WIND, Sensor, Sensors
from daqd.engine.quality.shadow import Shadows
from daqd.engine.quality.verdicts import Evidence, Verdicts
from daqd.measurements.flags import Flag

# A cup is slow if it has less than a share of its twin's wind, and lacks more than a difference in m/s.
_SLOW = 0.7, 1.0
"""A mast's own shadow can take a quarter of the wind from one of a pair."""
_SLOW_IN_WAKE = 0.65, 1.0
_SLOW_IN_FREE_WIND = 0.85, 0.5
"""For a cup that is known to be clear of the wake."""
_SLOW_AT_ONCE = 0.5, 2.0
"""Over one minute, so that a sudden failure spoils no more than that."""
_STANDING_WIND = 1.0
_FALLING_SHARE, _FALLING_WIND = 0.7, 4.0
_LAGGING_SHARE = 0.5
"""Of what the steepest shear leaves of the wind above."""
_ICED_SHARE, _ICING_WIND = 0.5, 2.0
_FREE_SHARE, _FREE_IN_WAKE, _FREE_WIND = 0.9, 0.8, 1.0
_STEEPEST_SHEAR = 0.5
_DECISIVE = 0.1


def is_far_behind(ours: float, theirs: float) -> bool:
    """Whether a cup has less of its twin's wind than any wake or gust explains."""
    return ours < theirs * _SLOW_AT_ONCE[0] and ours < theirs - _SLOW_AT_ONCE[1]


class Cups:
    def __init__(self, sensors: Sensors, verdicts: Verdicts, shadows: Shadows) -> None:
        self._sensors, self._verdicts, self._shadows = sensors, verdicts, shadows

    def judge(self, evidence: Evidence) -> None:
        cups = self._sensors.of("wind_speed", evidence.time)
        for cup in cups:
            if cup.column in self._verdicts.flags and self._turns_freely(cup, cups, evidence):
                self._verdicts.clear(cup.column)
        for cup in cups:
            if cup.lower:
                self._against_lower(cup, cups, evidence)
        for cup in cups:
            for twin in cup.twins:
                if twin not in self._verdicts.failed and self._is_slow(cup.column, twin, evidence):
                    wrong = self._wrong_one(cup, twin, cups, evidence)
                    iced = evidence.freezing and wrong == cup.column
                    self._verdicts.settle({cup.column, twin}, wrong, iced, evidence.motionless)
        for cup in cups:
            if not cup.lower:
                self._against_higher(cup, cups, evidence)
            if evidence.freezing:
                self._verdicts.blame(cup.column, 0, iced=self._is_frozen(cup, evidence))

    def _turns_freely(self, cup: Sensor, cups: list[Sensor], evidence: Evidence) -> bool:
        column, speeds = cup.column, evidence.recent.means
        speed = speeds[column]
        if not speed > AT_REST or (
            column in evidence.motionless and self._verdicts.flags[column] & Flag.STUCK
        ):
            return False
        share = _FREE_IN_WAKE if self._shadows.lately(column) else _FREE_SHARE
        if twins := [at for at in cup.twins if at not in self._verdicts.failed and speeds[at] > AT_REST]:
            theirs = max(speeds[at] for at in twins)
            return speed >= _FREE_WIND and share * theirs <= speed <= theirs / _SLOW[0]
        if plausible := self._plausible(cup, cups, speeds, {column}):
            return speed >= _FREE_WIND and share * plausible[0] <= speed <= plausible[1] / _SLOW[0]
        return True

    def _against_lower(self, cup: Sensor, cups: list[Sensor], evidence: Evidence) -> None:
        speeds, doubted = evidence.recent.means, self._verdicts.flags
        turning = [at for at in cup.lower if speeds[at] > AT_REST and at not in doubted]
        # Against the slowest, so that one cup that over-reads does not condemn all above it.
        below = min([speeds[at] for at in turning], default=0.0)
        if below >= _FALLING_WIND and speeds[cup.column] < below * _FALLING_SHARE:
            above = [other.column for other in cups if turning[0] in other.lower]
            outvoting = [at for at in above if AT_REST < speeds[at] < below * _FALLING_SHARE]
            # Ice can slow several cups at once, and little else can.
            if len(turning) == 1 and len(outvoting) == len(above) > 1 and not evidence.freezing:
                self._verdicts.blame(turning[0], Flag.DISAGREES)
            else:
                self._verdicts.blame(cup.column, Flag.FALLS_WITH_HEIGHT, evidence.freezing)

    def _against_higher(self, cup: Sensor, cups: list[Sensor], evidence: Evidence) -> None:
        """At the lowest level, where the wind may be much less than above."""
        speeds, doubted = evidence.recent.means, self._verdicts.flags
        above = [
            other
            for other in cups
            if cup.column in other.lower
            and other.column in cup.cups
            and other.column not in doubted
            and speeds[other.column] > AT_REST
        ]
        if above and all(
            speeds[other.column] >= _FALLING_WIND
            and speeds[cup.column]
            < speeds[other.column] * (cup.height / other.height) ** _STEEPEST_SHEAR * _LAGGING_SHARE
            for other in above
        ):
            self._verdicts.blame(cup.column, Flag.DISAGREES, evidence.freezing)

    def _is_slow(self, column: int, twin: int, evidence: Evidence) -> bool:
        ours, theirs = evidence.recent.means[column], evidence.recent.means[twin]
        share, difference = _SLOW
        if self._shadows.lately(column):
            share, difference = _SLOW_IN_WAKE
        elif theirs >= FRESH_WIND and self._shadows.is_clear(column):
            share, difference = _SLOW_IN_FREE_WIND
        if ours < theirs * share and ours < theirs - difference:
            return True
        if evidence.freezing and column in evidence.motionless and ours <= AT_REST < _STANDING_WIND < theirs:
            return True
        return is_far_behind(evidence.latest.means[column], evidence.latest.means[twin])

    def _wrong_one(self, slow: Sensor, fast: int, cups: list[Sensor], evidence: Evidence) -> int | None:
        column, speeds = slow.column, evidence.latest.means
        if column in self._verdicts.failed:
            return column
        if speeds[column] <= AT_REST:
            rest = [speeds[cup.column] for cup in cups if cup.column not in (column, fast)]
            calm = len(rest) > 1 and all(speed <= AT_REST for speed in rest) and not evidence.freezing
            return fast if calm else column
        if plausible := self._plausible(slow, cups, speeds, {column, fast}):
            low, high = plausible
            ours, theirs = (
                math.log(max(low / speeds[at], speeds[at] / high, 1)) if speeds[at] > 0 else math.nan
                for at in (column, fast)
            )
            if abs(ours - theirs) > _DECISIVE:
                return column if ours > theirs else fast
        if evidence.motionless & {column, fast} == {fast}:
            return None
        # Ice slows a cup, and the wake can only have slowed the faster one.
        return column if evidence.freezing or self._shadows.lately(fast) else None

    def _plausible(
        self, cup: Sensor, cups: list[Sensor], speeds: list[float], without: set[int]
    ) -> tuple[float, float] | None:
        """The speeds at its height that the nearest trusted levels below and above allow."""
        others = [
            (other.height, speeds[other.column])
            for other in cups
            if speeds[other.column] > AT_REST
            and other.column not in without
            and other.column not in self._verdicts.flags
        ]
        # Of twins the faster counts, as wake and wear only slow a cup.
        below = max((level for level in others if level[0] <= cup.height), default=None)
        above = max(
            (level for level in others if level[0] > cup.height), key=lambda at: (-at[0], at[1]), default=None
        )
        ranges = [
            sorted((speed, speed * (cup.height / height) ** _STEEPEST_SHEAR))
            for height, speed in filter(None, (below, above))
        ]
        if not ranges:
            return None
        low, high = sorted((max(low for low, _ in ranges), min(high for _, high in ranges)))
        return low, high

    def _is_frozen(self, cup: Sensor, evidence: Evidence) -> bool:
        """By the other levels, for a cup that has no turning twin to be judged by."""
        speeds, doubted = evidence.recent.means, self._verdicts.flags
        winds = {at: speeds[at] for at in cup.cups if at not in doubted and speeds[at] >= 0}
        if not winds or any(winds.get(twin, 0) > AT_REST for twin in cup.twins):
            return False
        speed = speeds[cup.column]
        below = min((winds[at] for at in cup.lower if winds.get(at, 0) > AT_REST), default=0)
        if below >= _ICING_WIND and speed < below * _ICED_SHARE:
            return True
        # On a still night the wind can die out within a few levels.
        nearest = next((wind for at, wind in winds.items() if at not in cup.twins), 0)
        return speed <= AT_REST and (nearest >= _ICING_WIND or max(winds.values()) >= FRESH_WIND)
