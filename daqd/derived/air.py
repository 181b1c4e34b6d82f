"""`type: air`: the state of the air."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.base import Computation, Derived, DerivedType
from daqd.derived.inputs import Inputs, Undefined, if_possible
from daqd.measurements.records import Fields
from daqd.measurements.units import QUANTITIES
from daqd.physics import air
from daqd.schema import Name, Problem, Use

DENSITIES = (0.3, 2.0)
"""The plausible range, in kg/m³."""


Density = Annotated[float, Meta(ge=DENSITIES[0], le=DENSITIES[1])]


class Air(Derived, frozen=True, kw_only=True):
    """Density, dew point and potential temperature, and the humidity from a wet bulb."""

    units: ClassVar[dict[str, str]] = {
        "density": "kg/m³",
        "dew_point": "°C",
        "humidity": "%",
        "potential_temperature": "°C",
    }

    temperature: Name
    """The air temperature channel."""
    pressure: Name | None = None
    """The pressure channel, not reduced to sea level. Default: the standard pressure at the station's
    elevation, flagged."""
    humidity: Name | None = None
    """The humidity channel. With neither this nor `wet_bulb`, the air is taken as dry."""
    wet_bulb: Name | None = None
    """In place of `humidity`: the temperature channel of a ventilated wet bulb."""
    height: Annotated[float, Meta(gt=0, le=500)] | None = None
    """Where the density is wanted, such as a hub, in metres. Default: at the thermometer."""
    formulae: Literal["accurate", "paper"] = "accurate"
    """For `wet_bulb`: `paper` takes the rough vapour pressure of Guerrero-Villar et al."""

    def _lacking(self) -> set[str]:
        return set() if self.wet_bulb else {"humidity"} if self.humidity else {"humidity", "dew_point"}

    def uses(self) -> Iterator[Use]:
        yield from self._named("temperature", "temperature", needs_height=self.height is not None)
        yield from self._named("pressure", "pressure")
        yield from self._named("humidity", "humidity")
        yield from self._named("wet_bulb", "temperature")

    def problems(self) -> Iterator[Problem]:
        yield from self._at_most_one("humidity", "wet_bulb")
        if self.wet_bulb == self.temperature:
            yield Problem(("wet_bulb",), "expected another channel than 'temperature'")

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        if not self.pressure and site.elevation is None:
            message = "the density needs 'pressure' here, or 'elevation' in the station section"
            yield Problem((), message, warning=bool(self.humidity))


class AirComputation(Computation[Air]):
    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        settings = self.settings
        temperature, humidity = inputs.value(settings.temperature), None
        if settings.humidity:
            with if_possible(flags):
                humidity = inputs.value(settings.humidity)
                out["dew_point"] = air.dew_point(temperature, humidity)
        pressure = self._pressure_at_thermometer(temperature, inputs, flags)
        if settings.wet_bulb:
            with if_possible(flags):
                humidity = self._from_wet_bulb(temperature, inputs.value(settings.wet_bulb), pressure, flags)
                out["humidity"], out["dew_point"] = humidity, air.dew_point(temperature, humidity)
        if humidity is None and (settings.humidity or settings.wet_bulb):
            flags.append("assumed_dry")
        out["potential_temperature"] = air.potential_temperature(temperature, pressure)
        if settings.height:
            rise = settings.height - inputs.height(settings.temperature)
            cooling = air.STANDARD_LAPSE_RATE * rise
            pressure = air.pressure_above(pressure, temperature - cooling / 2, rise)
            temperature -= cooling
        out["density"] = air.air_density(temperature, pressure, min(humidity or 0.0, 100))

    def _pressure_at_thermometer(self, temperature: float, inputs: Inputs, flags: list[str]) -> float:
        series, barometer = inputs.record.layout.series, self.settings.pressure
        if barometer:
            pressure, level = inputs.value(barometer), series[barometer].height
        elif (elevation := self.station.site.elevation) is not None:
            pressure, level = air.standard_pressure(elevation), 0.0
            flags.append("pressure_assumed")
        else:
            raise Undefined("no_pressure")
        height = series[self.settings.temperature].height
        if level is None or height is None:
            return pressure
        return air.pressure_above(pressure, temperature, height - level)

    def _from_wet_bulb(self, temperature: float, wet_bulb: float, pressure: float, flags: list[str]) -> float:
        humidity = air.WET_BULB_FORMULAE[self.settings.formulae](temperature, wet_bulb, pressure)
        if not humidity <= QUANTITIES["humidity"].plausible[1]:
            raise Undefined("bad_wet_bulb")
        if wet_bulb <= 0:
            flags.append("beyond_theory")
        return min(humidity, 100.0)


TYPE = DerivedType(Air, AirComputation)
