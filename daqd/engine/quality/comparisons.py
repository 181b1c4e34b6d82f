"""Holds sensors against each other, and against the Sun."""

import itertools
import math

from daqd.config.tables import Calendar, Table
from daqd.engine.quality.sensors import AT_REST, Sensor, Sensors
from daqd.engine.windows import Runner
from daqd.measurements import moments as m
from daqd.measurements.flags import Flag
from daqd.measurements.moments import Moments
from daqd.physics.direction import yamartino_std
from daqd.station.settings import Station
from daqd.times import DAY, HOUR, MINUTE, SECOND

COMPARED_OVER = 10 * MINUTE
_ENOUGH = 0.8 * COMPARED_OVER / SECOND

_PAIRED_HEIGHTS = 1.05
_PAIR_SHARE, _PAIR_DIFFERENCE = 0.7, 1.0
"""A mast's own shadow can take a quarter of the wind from one of a pair."""
_FALLING_SHARE, _FALLING_WIND = 0.7, 4.0
_ICING_TEMPERATURE, _ICING_HUMIDITY, _ICING_WIND = 2.0, 80.0, 2.0
_ICED_SHARE, _FROZEN_VANE = 0.5, 1.0
_DRY_ADIABAT = 0.0098
_SUNNY_CLEARNESS, _SUNNY_IRRADIANCE, _SUNNY_RANGE = 0.6, 100.0, 10.0
_WHOLE_DAY = 0.9


class Comparisons:
    """Judges each pane by the means of the ten minutes that end with it."""

    def __init__(self, station: Station, sensors: Sensors, pane_length: int) -> None:
        self._sensors, self._pane_length = sensors, pane_length
        self._runner = Runner(COMPARED_OVER // pane_length)
        self._days = Calendar(Table(every=DAY), station.site.timezone)
        self._day_end = 0
        self._signs: dict[tuple[int, int], set[bool]] = {}
        """For pairs of thermometers: whether Δθ has been positive today, and whether it has not."""

    def apply(self, start: int, pane: Moments) -> None:
        self._check_sun(start, pane)
        of = self._sensors.of
        cups, vanes, thermometers = (
            of("wind_speed", start),
            of("wind_direction", start),
            of("temperature", start),
        )
        if len(cups) + len(vanes) < 2 and len(thermometers) < 2:
            return
        # A copy, since a stand-in may yet take a column's place.
        recent = self._runner.push(start // self._pane_length, Moments(pane.table.copy(), pane.flags))
        assert recent
        rows = zip(recent.table[m.MEAN].tolist(), recent.table[m.WEIGHT].tolist(), strict=True)
        means = [mean if weight >= _ENOUGH else math.nan for mean, weight in rows]
        found = self._compare_cups(cups, means)
        if self._may_freeze(start, means):
            found += [(column, Flag.ICING) for column in self._frozen(start, means, recent)]
        for column, flag in found:
            if pane.table[m.COUNT, column]:
                pane.flags[column] |= flag
        self._note_signs(start, thermometers, means)

    def one_signed(self, start: int, end: int, day: Moments) -> list[int]:
        """After a day: the thermometers whose Δθ should have changed sign, and did not."""
        whole = day.table[m.WEIGHT] * SECOND >= _WHOLE_DAY * (end - start)
        pairs = [pair for pair, signs in self._signs.items() if len(signs) == 1 and whole.take(pair).all()]
        if end != self._day_end or not pairs:
            return []
        lit = [sensor.column for sensor in self._sensors.of("irradiance", start) if whole[sensor.column]]
        suns = [sun for time in range(start + HOUR // 2, end, HOUR) if (sun := self._sensors.sun(time))]
        if lit and suns:
            above_air = sum(cosine * irradiance for cosine, irradiance in suns) / len(suns)
            sunny = day.table[m.MEAN].take(lit).max() >= max(_SUNNY_CLEARNESS * above_air, _SUNNY_IRRADIANCE)
        else:
            lowest = pairs[0][0]
            sunny = day.table[m.HIGHEST, lowest] + day.table[m.MINUS_LOWEST, lowest] >= _SUNNY_RANGE
        return sorted({column for pair in pairs for column in pair}) if sunny else []

    def _check_sun(self, start: int, pane: Moments) -> None:
        """By the "physically possible" limit of the Baseline Surface Radiation Network."""
        for column, _ in self._sensors.of("irradiance", start):
            if (mean := pane.table[m.MEAN, column]) > 100:
                half = int(pane.table[m.WEIGHT, column] * SECOND) // 2
                suns = (self._sensors.sun(start + self._pane_length // 2 + lag) for lag in (0, half, -half))
                if all(sun and mean > 1.5 * sun[1] * sun[0] ** 1.2 + 100 for sun in suns):
                    pane.flags[column] |= Flag.ABOVE_SUN

    def _compare_cups(self, cups: list[Sensor], means: list[float]) -> list[tuple[int, Flag]]:
        found = []
        for cup in cups:
            speed, lower = means[cup.column], []
            for other in cups:
                theirs = means[other.column]
                if other.height * _PAIRED_HEIGHTS < cup.height:
                    lower += [theirs] * (theirs > AT_REST)
                elif _paired(cup, other) and speed < min(theirs * _PAIR_SHARE, theirs - _PAIR_DIFFERENCE):
                    found += [(cup.column, Flag.DISAGREES), (other.column, Flag.DISAGREES)]
            # Against the slowest, so that one cup that over-reads does not condemn all above it.
            if lower and min(lower) >= _FALLING_WIND and speed < min(lower) * _FALLING_SHARE:
                found.append((cup.column, Flag.FALLS_WITH_HEIGHT))
        return found

    def _may_freeze(self, time: int, means: list[float]) -> bool:
        if not any(means[at] <= _ICING_TEMPERATURE for at, _ in self._sensors.of("temperature", time)):
            return False
        known = [means[at] for at, _ in self._sensors.of("humidity", time) if not math.isnan(means[at])]
        return max(known, default=100) >= _ICING_HUMIDITY

    def _frozen(self, time: int, means: list[float], recent: Moments) -> list[int]:
        def windy(column: int) -> bool:
            return any(means[other] >= _ICING_WIND for other in self._sensors.witnesses(column, time))

        cups, frozen = self._sensors.of("wind_speed", time), []
        for cup in cups:
            speed = means[cup.column]
            peers = [means[other.column] for other in cups if other.height <= cup.height * _PAIRED_HEIGHTS]
            slowed = any(peer >= _ICING_WIND and speed < peer * _ICED_SHARE for peer in peers)
            if slowed or (speed <= AT_REST and windy(cup.column)):
                frozen.append(cup.column)
        for column, _ in self._sensors.of("wind_direction", time):
            moments = recent.table[:, column].tolist()
            spread_known = moments[m.COUNT] > 1 or moments[m.INNER_WEIGHT]
            if moments[m.WEIGHT] >= _ENOUGH and spread_known and windy(column):
                resultant = math.hypot(moments[m.SINE], moments[m.COSINE]) / moments[m.WEIGHT]
                frozen += [column] * (yamartino_std(resultant) < _FROZEN_VANE)
        return frozen

    def _note_signs(self, start: int, thermometers: list[Sensor], means: list[float]) -> None:
        if start >= self._day_end:
            self._day_end, self._signs = self._days.start(self._days.slot(start) + 1), {}
        levels = sorted((sensor.height, sensor.column) for sensor in thermometers if sensor.height > 0)
        for (low, below), (high, above) in itertools.product(levels[:1], levels[1:]):
            difference = means[above] - means[below] + _DRY_ADIABAT * (high - low)
            if high > low * _PAIRED_HEIGHTS and not math.isnan(difference):
                self._signs.setdefault((below, above), set()).add(difference > 0)


def _paired(one: Sensor, other: Sensor) -> bool:
    return one.height <= other.height * _PAIRED_HEIGHTS and other.height <= one.height * _PAIRED_HEIGHTS
