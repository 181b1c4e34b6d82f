"""Which sensors stand where, and what the weather lets them read."""

from typing import NamedTuple

import numpy as np

from daqd.measurements import moments as m
from daqd.measurements.moments import Moments
from daqd.physics.sun import extraterrestrial_irradiance, solar_zenith
from daqd.station.settings import Station
from daqd.times import FOREVER, SECOND

AT_REST = 0.5
"""m/s. A cup that stands still reads its calibration's offset, which is less than this."""
_VANE_THRESHOLD = 1.0
_FRESH_WIND = 3.0
_WITNESS_HEIGHTS = 5
"""An anemometer up to this many times as high as another cannot have wind while that has none."""
_SATURATED = 95.0
_DARK = 10.0
_DAYLIGHT = 0.35
"""The cosine of the zenith angle above which no sky is dark."""


class Sensor(NamedTuple):
    column: int
    height: float
    """NaN where it is not given."""


class Sensors:
    def __init__(self, station: Station) -> None:
        self._site = station.site
        self._channels = list(station.channels.values())
        self._columns = {name: column for column, name in enumerate(station.channels)}
        self._moves = sorted({since for channel in self._channels for since in channel.height.changes})
        self._valid = range(0)
        self._by_quantity: dict[str, list[Sensor]] = {}

    def of(self, quantity: str, time: int) -> list[Sensor]:
        """Those that may be compared with others, but for any in the ground."""
        if time not in self._valid:
            self._valid = range(
                max((move for move in self._moves if move <= time), default=-FOREVER),
                min((move for move in self._moves if move > time), default=FOREVER),
            )
            self._by_quantity = {}
            for column, channel in enumerate(self._channels):
                height = channel.height.at(time)
                if channel.qc.compare and (height is None or height > 0 or channel.quantity == "irradiance"):
                    sensor = Sensor(column, np.nan if height is None else height)
                    self._by_quantity.setdefault(channel.quantity, []).append(sensor)
        return self._by_quantity.get(quantity, [])

    def witnesses(self, column: int, time: int) -> list[int]:
        """The anemometers that tell whether there is wind at this sensor."""
        channel, cups = self._channels[column], self.of("wind_speed", time)
        own = [self._columns[channel.speed]] if channel.speed else []
        if not channel.qc.compare:
            return own
        height = channel.height.at(time)
        if height is None and channel.quantity == "wind_direction":
            return own or [cup.column for cup in cups]
        near = [cup.column for cup in cups if cup.height <= (height or 0) * _WITNESS_HEIGHTS]
        return [*own, *(other for other in near if other != column)]

    def sun(self, time: int) -> tuple[float, float] | None:
        """The cosine of its zenith angle, 0 at night, and its irradiance above the air."""
        latitude, longitude, seconds = self._site.latitude, self._site.longitude, time / SECOND
        if latitude is None or longitude is None:
            return None
        cosine = float(np.cos(np.radians(solar_zenith(seconds, latitude, longitude))))
        return max(cosine, 0.0), extraterrestrial_irradiance(seconds)

    def explains_constant(self, column: int, value: float, time: int, pane: Moments) -> bool:
        """A true calm, saturated air and a dark night are not stuck."""
        match self._channels[column].quantity:
            case "wind_speed":
                return value <= AT_REST and max(self._winds(column, time, pane), default=0) < _FRESH_WIND
            case "wind_direction":
                return max(self._winds(column, time, pane), default=np.inf) < _VANE_THRESHOLD
            case "humidity":
                return value >= _SATURATED
            case "pressure":  # some barometers resolve no more
                return value == round(value)
            case "irradiance":
                sun = self.sun(time) if self._channels[column].qc.compare else None
                return value <= _DARK and (sun is None or sun[0] < _DAYLIGHT)
        return False

    def _winds(self, column: int, time: int, pane: Moments) -> list[float]:
        table = pane.table
        return [table[m.MEAN, other] for other in self.witnesses(column, time) if table[m.COUNT, other]]
