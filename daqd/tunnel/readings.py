"""What the bench reads, whether from a channel or from the operator."""

import logging
import math

import numpy as np

from daqd.config.tunnel import INPUTS, Input, Tunnel
from daqd.errors import RunError
from daqd.measurements.units import QUANTITIES, conversion
from daqd.physics.air import STANDARD_DENSITY, WET_BULB_FORMULAE
from daqd.tunnel.gauges import Gauges, now
from daqd.tunnel.measured import Pitot
from daqd.tunnel.operator import Operator
from daqd.tunnel.runfile import Air

log = logging.getLogger(__name__)

Window = tuple[float, float]

_LABELS = {
    "temperature": "Air temperature",
    "pressure": "Barometer",
    "humidity": "Humidity",
    "wet_bulb": "Wet bulb",
}
_BATCHES = 10


def standard_error(readings: list[float]) -> float | None:
    """Of their mean. From the means of a few batches, since a rotor's successive readings are alike."""
    if len(readings) < 2:
        return None
    means = [batch.mean() for batch in np.array_split(np.array(readings), min(len(readings), _BATCHES))]
    return float(np.std(means, ddof=1)) / math.sqrt(len(means))


class Readings:
    def __init__(self, tunnel: Tunnel, pitot: Pitot, gauges: Gauges, operator: Operator) -> None:
        self._tunnel, self._pitot, self._gauges, self._operator = tunnel, pitot, gauges, operator
        self.zero, self.density = 0.0, STANDARD_DENSITY
        """The latest of each, for the speed of the moment."""

    def speed(self, reading: float) -> float:
        return self._pitot.speed(reading - self.zero, self.density)

    def present_speed(self) -> float | None:
        reading = self._gauges.latest(self._tunnel.pitot.channel)
        return None if reading is None else self.speed(reading)

    def reading_for(self, speed: float) -> str:
        """What the manometer shows at that speed, for an operator who has to find it."""
        unit = self._tunnel.pitot.typed or "Pa"
        reading = self.density * speed**2 / 2 / self._pitot.gain + self.zero
        return f"{reading / conversion(INPUTS['pitot'], unit).scale:.4g} {unit}"

    def halves(self, channel: str, window: Window) -> tuple[float, float] | None:
        """The means over the two halves of the window."""
        start, end = window
        first = self._gauges.mean(channel, start, (start + end) / 2)
        second = self._gauges.mean(channel, (start + end) / 2, end)
        return None if first is None or second is None else (first, second)

    def speed_change(self, window: Window, target: float) -> float | None:
        """From the first half of the window to the second. A cup stands in for a manometer that is typed."""
        channel = self._tunnel.flow_channel
        if not channel or not (means := self.halves(channel, window)):
            return None
        if self._tunnel.pitot.channel:
            return self.speed(means[1]) - self.speed(means[0])
        return target * (means[1] - means[0]) / max(means) if max(means) > 0 else 0.0

    def measured(self, window: Window) -> dict[str, float]:
        """Each channel's mean. One too slow to have a sample in the window gives its latest."""
        means = {}
        for use in self._tunnel.uses():
            mean = self._gauges.mean(use.name, *window)
            if mean is None and use.where[0] in _LABELS:
                mean = self._gauges.latest(use.name)
            if mean is not None:
                means[use.name] = mean
        return means

    async def manometer(self, means: dict[str, float], label: str = "Manometer") -> float:
        return await self._value(self._tunnel.pitot, label, INPUTS["pitot"], means)

    async def frequency(self, name: str, means: dict[str, float]) -> float:
        """The cup's output, in the unit of its certificate."""
        cup = self._tunnel.cups[name]
        label = f"{cup.output.capitalize()} of {name}"
        return await self._value(cup.input, label, cup.quantity, means) * cup.pulses_per_unit

    def scatter(self, name: str, window: Window) -> list[float]:
        """The readings behind the output that `frequency` has just given."""
        cup = self._tunnel.cups[name]
        values = (
            self._gauges.values(cup.input.channel, *window) if cup.input.channel else self._operator.readings
        )
        return [value * cup.pulses_per_unit for value in values]

    async def air(self, means: dict[str, float] | None = None) -> Air:
        means = means or self.measured((now() - 1, math.inf))
        inputs = {key: given for key, given in self._tunnel.inputs.items() if key in _LABELS}
        while True:
            values = {
                key: await self._value(given, _LABELS[key], INPUTS[key], means, may_keep=True)
                for key, given in inputs.items()
            }
            if (wet := values.pop("wet_bulb", None)) is not None:
                formula = WET_BULB_FORMULAE[self._tunnel.formulae]
                values["humidity"] = formula(values["temperature"], wet, values["pressure"])
            air = Air(**values)
            if air.humidity <= QUANTITIES["humidity"].plausible[1] and air.density > 0:
                self.density = air.density
                return air
            problem = f"a wet bulb of {wet:g} °C" if wet is not None else f"{air.humidity:g} % humidity"
            problem += f" is impossible at {air.temperature:g} °C and {air.pressure:g} hPa"
            if not any(given.typed for given in inputs.values()):
                raise RunError(problem)
            log.warning("%s", problem)

    async def _value(
        self, given: Input, label: str, quantity: str, means: dict[str, float], *, may_keep: bool = False
    ) -> float:
        if given.typed:
            return await self._operator.read(label, quantity, given.typed, may_keep=may_keep)
        if given.channel not in means:
            raise RunError(f"channel '{given.channel}' gave no value while it was averaged")
        return means[given.channel]
