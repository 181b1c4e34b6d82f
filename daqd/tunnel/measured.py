"""What was measured on one cup, wherever it came from. Certificates store it, so only add to it."""

import numpy as np
from msgspec import Struct

from daqd.config.laboratory import Limits, Reference
from daqd.config.tunnel import Cup, Factor, Tunnel
from daqd.measurements.arrays import Mask
from daqd.physics.air import blockage_factor, pitot_pressure, pitot_speed
from daqd.station.settings import Station

MIDDLE_SPEED = 10.0
"""m/s: where a calibration's uncertainty and a tunnel's drift are judged."""


class Pitot(Struct, frozen=True, kw_only=True):
    """The corrections to a Pitot tube's reading, and what is known of their errors."""

    manometer_accuracy: float = 0.0
    blockage: Factor = Factor()
    tunnel_factor: Factor = Factor()
    pitot_factor: Factor = Factor()
    density_uncertainty: float | None = None
    manometer_percent: float | None = None
    temperature_uncertainty: float | None = None
    pressure_uncertainty: float | None = None
    humidity_uncertainty: float | None = None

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
    laboratory_address: str = ""
    accreditation: str = ""
    calibrated_by: str = ""
    approved_by: str = ""
    customer_address: str = ""
    order: str = ""
    references: tuple[Reference, ...] = ()
    section: str | None = None
    area: float | None = None
    blocked_area: float | None = None
    time_base_ppm: float | None = None
    meter_percent: float | None = None
    formulae: str = "accurate"

    @property
    def blockage_ratio(self) -> float | None:
        return self.blocked_area / self.area if self.area and self.blocked_area else None


class Item(Struct, frozen=True, kw_only=True):
    maker: str = ""
    model: str = ""
    serial_number: str = ""
    mounting_diameter: float | None = None
    pulses_per_revolution: float | None = None
    unit: str = "Hz"
    """Of its output."""
    area: float | None = None
    reference: bool = False


class Point(Struct, frozen=True, kw_only=True, omit_defaults=True):
    step: int
    frequency: float
    """The output, in the item's unit: by default Hz of pulses."""
    speed: float
    density: float | None = None
    temperature: float | None = None
    pressure: float | None = None
    humidity: float | None = None
    u_speed: float | None = None
    """Where its source states one. It takes the place of the Pitot tube's budget."""
    unsteadiness: float | None = None
    """How much the speed changed from the first half of the average to the second, in m/s."""
    u_frequency: float | None = None
    """Of the output's mean: from the scatter of its readings, or as the source states it."""
    average: float | None = None
    """Seconds"""

    @property
    def has_air(self) -> bool:
        return self.temperature is not None and self.pressure is not None


class ReferenceRun(Struct, frozen=True):
    """The line of the reference cup in one run."""

    id: str
    date: str
    slope: float
    offset: float
    drift: float = 0.0
    """How much more it gives, in m/s, for the output that meant `MIDDLE_SPEED` in the first run."""


class Stated(Struct, frozen=True):
    """The line that was printed on a certificate which is being refitted."""

    slope: float
    offset: float
    contradiction: str | None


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
    reference_runs: list[ReferenceRun] = []
    """Oldest first, and this run last."""
    stated: Stated | None = None

    @property
    def rising(self) -> Mask:
        """The first point goes the way of the second."""
        speed = [point.speed for point in self.points]
        return np.diff(speed, prepend=2 * speed[0] - speed[1]) > 0

    @property
    def stated_uncertainties(self) -> list[float]:
        """Of the reference speed, if every point has one. An uncertainty of 0 is none."""
        stated = [point.u_speed for point in self.points if point.u_speed]
        return stated if len(stated) == len(self.points) else []

    @property
    def unstated(self) -> list[str]:
        """The parts of the reference speed that have no uncertainty."""
        if self.stated_uncertainties:
            return []
        if not (pitot := self.facility.pitot):
            return ["reference speed"]
        air = (pitot.temperature_uncertainty, pitot.pressure_uncertainty, pitot.humidity_uncertainty)
        stated = {
            "manometer": pitot.manometer_accuracy or pitot.manometer_percent,
            "blockage factor": pitot.blockage.uncertainty,
            "tunnel factor": pitot.tunnel_factor.uncertainty,
            "Pitot factor": pitot.pitot_factor.uncertainty,
            "density": pitot.density_uncertainty or (all(air) and any(p.has_air for p in self.points)),
        }
        return [name for name, value in stated.items() if not value]


def facility_of(station: Station) -> Facility:
    tunnel = station.tunnel
    assert tunnel
    return Facility(
        laboratory=tunnel.laboratory.name,
        laboratory_address=tunnel.laboratory.address,
        accreditation=tunnel.laboratory.accreditation,
        calibrated_by=tunnel.laboratory.calibrated_by,
        approved_by=tunnel.laboratory.approved_by,
        customer=tunnel.customer.name,
        customer_address=tunnel.customer.address,
        order=tunnel.customer.order,
        references=tunnel.references,
        tunnel=station.site.name or station.site.id,
        simulated=tunnel.simulated,
        pitot=pitot_of(tunnel),
        section=tunnel.section,
        area=tunnel.area,
        blocked_area=tunnel.blocked_area,
        time_base_ppm=tunnel.time_base_ppm,
        meter_percent=tunnel.meter_percent,
        formulae=tunnel.formulae,
        width=tunnel.width,
        field_density_uncertainty=tunnel.field_density_uncertainty,
        limits=tunnel.limits,
    )


def pitot_of(tunnel: Tunnel) -> Pitot:
    kf = tunnel.blockage.value
    if kf is None and tunnel.section == "closed" and tunnel.area and tunnel.blocked_area:
        kf = blockage_factor(tunnel.blocked_area / tunnel.area)
    settings = {key: getattr(tunnel, key) for key in Pitot.__struct_fields__}
    settings["blockage"] = Factor(value=kf or 1.0, uncertainty=tunnel.blockage.uncertainty)
    return Pitot(**settings)


def item_of(cup: Cup) -> Item:
    return Item(**{key: getattr(cup, key) for key in Item.__struct_fields__})
