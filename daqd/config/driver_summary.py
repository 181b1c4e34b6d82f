"""What `daqd drivers` and the catalogue page say about a driver."""

from pathlib import Path

from msgspec import Struct

from daqd.config.catalogue import catalogue, read_driver
from daqd.measurements.units import QUANTITIES
from daqd.protocols.base import About, Driver
from daqd.protocols.fields import FieldDriver
from daqd.times import SECOND


class FieldSummary(Struct):
    quantity: str
    unit: str
    description: str


class Summary(Struct):
    name: str
    title: str
    kind: str
    protocol: str
    polled: bool
    baud: int | None
    format: str | None
    address: str | None
    every: float | None
    """Seconds."""
    fields: dict[str, FieldSummary]
    evidence: str
    source: str
    notes: str

    @property
    def serial(self) -> str:
        return f"{self.baud or '?'} {self.format or '?'}" if self.baud or self.format else "unknown"

    @property
    def operation(self) -> str:
        """How it is read, in a phrase."""
        text = "polled" if self.polled else "sends by itself"
        text += f" every {self.every:g} s" if self.every else ""
        return text + (f", at address {self.address}" if self.address else "")


def summarise(name: str, driver: Driver) -> Summary:
    about = driver.about or About(title="")
    fields = {}
    for field, quantity in driver.quantities().items():
        fields[field] = FieldSummary(quantity, QUANTITIES[quantity].unit, "")
        if isinstance(driver, FieldDriver):
            described = driver.described()[field]
            fields[field] = FieldSummary(quantity, described.unit_as(field), described.description)
    try:
        polled = driver.codec(None).polled
    except ValueError:  # its request needs an address
        polled = True
    return Summary(
        name,
        about.title,
        about.kind,
        str(driver.__struct_config__.tag or type(driver).__name__),
        polled,
        driver.baud,
        driver.format,
        driver.address,
        driver.every / SECOND if driver.every else None,
        fields,
        about.evidence if driver.about else "",
        about.source,
        about.notes,
    )


def summaries() -> list[Summary]:
    """Of the whole catalogue, by kind and name."""
    found = [summarise(name, read_driver(name, Path())) for name in catalogue()]
    return sorted(found, key=lambda summary: summary.kind)
