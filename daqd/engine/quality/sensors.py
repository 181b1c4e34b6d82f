"""Which sensors stand where, and what the weather lets them read."""

import math
from collections import defaultdict
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from daqd.measurements import moments as m
from daqd.measurements.moments import Moments
from daqd.physics.sun import extraterrestrial_irradiance, solar_zenith
from daqd.station.settings import Station
from daqd.times import FOREVER, MINUTE, SECOND

COMPARED_OVER = 10 * MINUTE
AT_REST = 0.5
"""m/s. A cup that stands still reads its calibration's offset, which is less than this."""
FRESH_WIND = 3.0
FROST = 2.0
"""°C at a thermometer, at which a sensor aloft may freeze."""
_PAIRED_HEIGHTS = 1.05
_VANE_THRESHOLD = 1.0
_WITNESS_HEIGHTS = 5
"""An anemometer up to this many times as high as another cannot have wind while that has none."""
_SATURATED = 95.0
_DARK = 10.0
_DAYLIGHT = 0.35
"""The cosine of the zenith angle above which no sky is dark."""


class Sensor(NamedTuple):
    column: int
    height: float
    """NaN where it is not given, and so is `boom`."""
    boom: float
    twins: tuple[int, ...]
    """The others of its kind at its height."""
    lower: tuple[int, ...]
    cups: tuple[int, ...]
    """The anemometers that tell whether there is wind at it, the nearest first."""
    vanes: tuple[int, ...]
    """The nearest first."""
    logs_deviation: bool


def paired(one: float, other: float) -> bool:
    """Whether two heights count as one."""
    return one <= other * _PAIRED_HEIGHTS and other <= one * _PAIRED_HEIGHTS


def comparable(station: Station) -> set[str]:
    """The channels that are sensors to hold against the others of their quantity.

    A sonic temperature is kelvins off the air's. Its field's name shows it, or a `flux` that takes it.
    """
    fluxes = (derived for name, derived in station.derived.items() if station.kind_of(name) == "flux")
    sonic = {use.name for flux in fluxes for use in flux.uses() if use.where == ("temperature",)}
    for name, channel in station.channels.items():
        fields = (field.partition(".")[2].casefold() for field in channel.used_fields)
        if channel.quantity == "temperature" and any("sonic" in field for field in fields):
            sonic.add(name)
    return {
        name
        for name, channel in station.channels.items()
        if not channel.best_of and (name not in sonic if channel.qc.compare is None else channel.qc.compare)
    }


class Sensors:
    def __init__(self, station: Station, doubted: Container[int]) -> None:
        self._site, self._doubted = station.site, doubted
        self._channels = list(station.channels.values())
        self._columns = {name: column for column, name in enumerate(station.channels)}
        self._comparable = {self._columns[name] for name in comparable(station)}
        histories = [history for channel in self._channels for history in (channel.height, channel.boom)]
        self._moves = sorted({since for history in histories for since in history.changes})
        self._valid = range(0)
        self._all: list[Sensor] = []
        self._on_booms: list[Sensor] = []
        self._by_quantity: dict[str, list[Sensor]] = {}

    def of(self, quantity: str, time: int) -> list[Sensor]:
        """Those that may be compared with others, but for any in the ground."""
        self._move_to(time)
        return self._by_quantity.get(quantity, [])

    def on_booms(self, time: int) -> list[Sensor]:
        self._move_to(time)
        return self._on_booms

    def _move_to(self, time: int) -> None:
        if time in self._valid:
            return
        self._valid = range(
            max((move for move in self._moves if move <= time), default=-FOREVER),
            min((move for move in self._moves if move > time), default=FOREVER),
        )
        heights = [_or_nan(channel.height.at(time)) for channel in self._channels]
        compared: dict[str, list[int]] = defaultdict(list)
        for column, channel in enumerate(self._channels):
            if column in self._comparable and (not heights[column] <= 0 or channel.quantity == "irradiance"):
                compared[channel.quantity].append(column)
        self._all = [self._sensor(column, time, heights, compared) for column in range(len(heights))]
        self._on_booms = [sensor for sensor in self._all if not math.isnan(sensor.boom)]
        self._by_quantity = {kind: [self._all[at] for at in columns] for kind, columns in compared.items()}

    def _sensor(self, column: int, time: int, heights: list[float], compared: dict[str, list[int]]) -> Sensor:
        channel, height = self._channels[column], heights[column]

        def nearest_first(quantity: str) -> list[int]:
            distances = np.abs(np.subtract([heights[at] for at in compared[quantity]], height))
            return [compared[quantity][index] for index in distances.argsort(kind="stable")]

        peers = [at for at in compared[channel.quantity] if at != column and column in self._comparable]
        cups = [at for at in nearest_first("wind_speed") if at != column and column in self._comparable]
        if channel.quantity != "wind_direction" or not math.isnan(height):
            cups = [at for at in cups if heights[at] <= height * _WITNESS_HEIGHTS]
        own = (
            (self._channels[self._columns[channel.speed]].best_of or [channel.speed]) if channel.speed else []
        )
        return Sensor(
            column,
            height,
            _or_nan(channel.boom.at(time)),
            twins=tuple(at for at in peers if paired(height, heights[at])),
            lower=tuple(at for at in peers if heights[at] * _PAIRED_HEIGHTS < height),
            cups=(*(self._columns[name] for name in own), *cups),
            vanes=tuple(nearest_first("wind_direction")),
            logs_deviation=bool(channel.std),
        )

    def sun(self, time: int) -> tuple[float, float] | None:
        """The cosine of its zenith angle, 0 at night, and its irradiance above the air."""
        latitude, longitude, seconds = self._site.latitude, self._site.longitude, time / SECOND
        if latitude is None or longitude is None:
            return None
        cosine = float(np.cos(np.radians(solar_zenith(seconds, latitude, longitude))))
        return max(cosine, 0.0), extraterrestrial_irradiance(seconds)

    def explains_constant(self, column: int, value: float, jitters: bool, time: int, pane: Moments) -> bool:
        """A true calm, saturated air and a dark night are not stuck."""
        match self._channels[column].quantity:
            case "wind_speed":
                return value <= AT_REST and max(self._winds(column, time, pane), default=0) < FRESH_WIND
            case "wind_direction":  # in light air even a free vane may hardly move
                wind = max(self._winds(column, time, pane)[:2], default=np.inf)
                return wind < (FRESH_WIND if jitters else _VANE_THRESHOLD)
            case "humidity":
                return value >= _SATURATED
            case "pressure":  # some barometers resolve no more
                return value == round(value)
            case "irradiance":
                sun = self.sun(time) if column in self._comparable else None
                return value <= _DARK and (sun is None or sun[0] < _DAYLIGHT)
        return False

    def _winds(self, column: int, time: int, pane: Moments) -> list[float]:
        self._move_to(time)
        cups = [at for at in self._all[column].cups if at not in self._doubted]
        return [pane.table[m.MEAN, at] for at in cups if pane.table[m.COUNT, at]]


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value
