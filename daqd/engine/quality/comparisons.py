"""Holds sensors against each other, and against the Sun."""

import itertools
import math

from daqd.config.tables import Calendar, Table
from daqd.engine.quality.cups import Cups
from daqd.engine.quality.sensors import COMPARED_OVER, FROST, Sensor, Sensors
from daqd.engine.quality.shadow import Shadows
from daqd.engine.quality.vanes import Vanes
from daqd.engine.quality.verdicts import Evidence, Verdicts, Window
from daqd.engine.windows import Runner
from daqd.measurements import moments as m
from daqd.measurements.flags import Flag
from daqd.measurements.moments import Moments
from daqd.station.settings import Station
from daqd.times import DAY, HOUR, MINUTE, SECOND

_ENOUGH, _ENOUGH_OF_A_MINUTE = 0.8 * COMPARED_OVER / SECOND, 30.0
_ICING_HUMIDITY, _THAW = 80.0, 5.0
_DRY_ADIABAT = 0.0098
_SUNNY_CLEARNESS, _SUNNY_IRRADIANCE, _SUNNY_RANGE = 0.6, 100.0, 10.0
_WHOLE_DAY = 0.9


class Comparisons:
    """Judges each pane by the ten minutes that end with it, and by the verdicts that stand."""

    def __init__(self, station: Station, sensors: Sensors, verdicts: Verdicts, pane_length: int) -> None:
        self._sensors, self._verdicts, self._pane_length = sensors, verdicts, pane_length
        self._shadows = Shadows(sensors, verdicts)
        self._cups, self._vanes = Cups(sensors, verdicts, self._shadows), Vanes(sensors, verdicts)
        self._recent, self._latest = Runner(COMPARED_OVER // pane_length), Runner(MINUTE // pane_length)
        self._values: dict[int, float] = {}
        """For cups and vanes: the last value, or NaN if it varied."""
        self._motionless: set[int] = set()
        self._days = Calendar(Table(every=DAY), station.site.timezone)
        self._day_end = 0
        self._signs: dict[tuple[int, int], set[bool]] = {}
        """For pairs of thermometers: whether Δθ has been positive today, and whether it has not."""

    def apply(self, start: int, pane: Moments) -> None:
        self._check_sun(start, pane)
        of = self._sensors.of
        wind, thermometers = of("wind_speed", start) + of("wind_direction", start), of("temperature", start)
        if len(wind) < 2 and len(thermometers) < 2 and not self._sensors.on_booms(start):
            return
        # A copy, since a stand-in may yet take a column's place.
        slot, kept = start // self._pane_length, Moments(pane.table.copy(), pane.flags)
        recent = Window(self._recent.push(slot, kept) or kept, _ENOUGH)
        minute = kept if self._pane_length == MINUTE else self._latest.push(slot, kept) or kept
        flags, counts = pane.flags.tolist(), pane.table[m.COUNT].tolist()
        thermometers = [sensor for sensor in thermometers if not flags[sensor.column] & Flag.STUCK]
        freezing = self._may_freeze(start, thermometers, recent.means, flags)
        latest = Window(minute, _ENOUGH_OF_A_MINUTE)
        self._note_motion(wind, latest, counts)
        evidence = Evidence(start, recent, latest, self._motionless, freezing)
        for column, flag in self._judge(wind, evidence, flags):
            if counts[column]:
                pane.flags[column] |= flag
        self._note_signs(start, thermometers, recent.means)

    def _judge(self, wind: list[Sensor], evidence: Evidence, flags: list[int]) -> list[tuple[int, int]]:
        for sensor in wind:
            if flags[sensor.column] & Flag.STUCK:
                self._verdicts.blame(sensor.column, Flag.STUCK)
                self._motionless.add(sensor.column)
        self._vanes.judge(evidence)
        shadowed = self._shadows.find(evidence)
        self._cups.judge(evidence)
        return [*self._verdicts.flags.items(), *((column, Flag.SHADOW) for column in shadowed)]

    def _note_motion(self, wind: list[Sensor], latest: Window, counts: list[float]) -> None:
        for sensor in wind:
            if counts[column := sensor.column]:
                before, self._values[column] = self._values.get(column), latest.only_value(column)
                (self._motionless.add if self._values[column] == before else self._motionless.discard)(column)

    def _may_freeze(
        self, time: int, thermometers: list[Sensor], means: list[float], flags: list[int]
    ) -> bool:
        temperatures = [means[at.column] for at in thermometers if not math.isnan(means[at.column])]
        if not temperatures or min(temperatures) > FROST:
            if temperatures and min(temperatures) > _THAW:
                self._verdicts.thaw()
            return False
        probes = [at.column for at in self._sensors.of("humidity", time) if not flags[at.column] & Flag.STUCK]
        return max((means[at] for at in probes if not math.isnan(means[at])), default=100) >= _ICING_HUMIDITY

    def one_signed(self, start: int, end: int, day: Moments) -> list[int]:
        """After a day: the thermometers whose Δθ should have changed sign, and did not."""
        whole = day.table[m.WEIGHT] * SECOND >= _WHOLE_DAY * (end - start)
        signs = {pair: signs for pair, signs in self._signs.items() if whole.take(pair).all()}
        raised = {above for _, above in self._signs}
        pairs = [pair for pair in signs if len(signs[pair]) == 1 and pair[0] not in raised]
        sound = {column for pair in signs if len(signs[pair]) == 2 for column in pair}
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
        return sorted({column for pair in pairs for column in pair} - sound) if sunny else []

    def _check_sun(self, start: int, pane: Moments) -> None:
        """By the "physically possible" limit of the Baseline Surface Radiation Network."""
        for column, *_ in self._sensors.of("irradiance", start):
            if (mean := pane.table[m.MEAN, column]) > 100:
                half = int(pane.table[m.WEIGHT, column] * SECOND) // 2
                suns = (self._sensors.sun(start + self._pane_length // 2 + lag) for lag in (0, half, -half))
                if all(sun and mean > 1.5 * sun[1] * sun[0] ** 1.2 + 100 for sun in suns):
                    pane.flags[column] |= Flag.ABOVE_SUN

    def _note_signs(self, start: int, thermometers: list[Sensor], means: list[float]) -> None:
        if start >= self._day_end:
            self._day_end, self._signs = self._days.start(self._days.slot(start) + 1), {}
        for below, above in itertools.permutations(thermometers, 2):
            if below.column in above.lower:
                rise = above.height - below.height
                difference = means[above.column] - means[below.column] + _DRY_ADIABAT * rise
                if not math.isnan(difference):
                    self._signs.setdefault((below.column, above.column), set()).add(difference > 0)
