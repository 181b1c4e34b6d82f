"""What was measured on one cup, wherever it came from. Certificates store it, so only add to it."""

from msgspec import Struct

from daqd.config.tunnel import Cup, Factor, Limits
from daqd.physics.air import pitot_pressure, pitot_speed
from daqd.station.settings import Station


class Pitot(Struct, frozen=True, kw_only=True):
    """The corrections to a Pitot tube's reading, and what is known of their errors."""

    manometer_accuracy: float = 0.0
    blockage: Factor = Factor()
    tunnel_factor: Factor = Factor()
    pitot_factor: Factor = Factor()
    density_uncertainty: float = 0.0

    @property
    def gain(self) -> float:
        """The dynamic pressure at the cups for a reading of 1 Pa."""
        return pitot_pressure(1.0, self.blockage.value, self.tunnel_factor.value, self.pitot_factor.value)

    def speed(self, reading: float, density: float) -> float:
        return pitot_speed(self.gain * max(reading, 0.0), density)


class Facility(Struct, frozen=True, kw_only=True):
    laboratory: str = ""
    customer: str = ""
    tunnel: str = ""
    simulated: bool = False
    pitot: Pitot | None = None
    width: float | None = None
    field_density_uncertainty: float = 0.03
    limits: Limits = Limits()


class Item(Struct, frozen=True, kw_only=True):
    maker: str = ""
    model: str = ""
    serial_number: str = ""
    mounting_diameter: float | None = None
    pulses_per_revolution: float | None = None


class Point(Struct, frozen=True, kw_only=True, omit_defaults=True):
    step: int
    frequency: float
    """Hz of pulses"""
    speed: float
    density: float | None = None
    temperature: float | None = None
    pressure: float | None = None
    humidity: float | None = None
    u_speed: float | None = None
    """Where its source states one. It takes the place of the Pitot tube's budget."""
    unsteadiness: float | None = None
    """How much the speed changed from the first half of the average to the second, in m/s."""


class Measured(Struct, frozen=True, kw_only=True):
    id: str
    date: str
    facility: Facility
    item: Item
    points: list[Point]
    """In the order in which they were taken."""
    zeros: list[float] = []
    """What the manometer read in still air, in Pa."""
    missing_steps: list[int] = []
    notes: list[str] = []


def facility_of(station: Station) -> Facility:
    tunnel = station.tunnel
    assert tunnel
    return Facility(
        laboratory=tunnel.laboratory,
        customer=tunnel.customer,
        tunnel=station.site.name or station.site.id,
        simulated=tunnel.simulated,
        pitot=Pitot(**{key: getattr(tunnel, key) for key in Pitot.__struct_fields__}),
        width=tunnel.width,
        field_density_uncertainty=tunnel.field_density_uncertainty,
        limits=tunnel.limits,
    )


def item_of(cup: Cup) -> Item:
    return Item(**{key: getattr(cup, key) for key in Item.__struct_fields__})
