"""The `instruments` section."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from msgspec.structs import replace

from daqd.config.catalogue import DriverSetting
from daqd.config.channels import Channel
from daqd.config.ports import DEFAULT_BAUD, DEFAULT_FORMAT, Line, PortName, Rs485, is_raw, network_address
from daqd.protocols.base import Baud, Codec, Driver, Request, Retries, SerialFormat
from daqd.protocols.fields import FieldDriver
from daqd.schema import Delay, Duration, History, Offset, Problem, Settings
from daqd.times import FOREVER, SECOND

_TURNAROUND = 0.002  # seconds; hardly any instrument starts its reply sooner


class Instrument(Settings, frozen=True, kw_only=True):
    driver: History[DriverSetting]
    """A name from the catalogue, a driver file, a driver written in place, or `file`."""
    port: PortName | None = None
    """A device, `socket://HOST:PORT`, `rfc2217://HOST:PORT`, `udp://HOST:PORT`, or `listen://HOST:PORT` for a
    device that dials in. Instruments that name one port share it as a bus. Without one, the instrument is
    for replay."""
    baud: Baud | None = None
    """The port's baud rate. Default: the driver's, else 9600."""
    format: SerialFormat | None = None
    """The port's data bits, parity and stop bits, such as `8E1`. Default: the driver's, else `8N1`."""
    echo: bool | None = None
    """Each request comes back ahead of its reply, as on some two-wire adapters. Default: false."""
    rs485: bool | Rs485 | None = None
    """Have the kernel switch an RS-485 transmitter with RTS. USB adapters do so by themselves. Default:
    false."""
    dtr: bool | None = None
    """The level of the port's DTR. Default: the driver's, else on."""
    rts: bool | None = None
    """The level of the port's RTS. Default: the driver's, else on."""
    address: str | None = None
    """Its address on the bus. Default: the driver's."""
    every: Duration | None = None
    """The poll interval or, for a talker, how often to expect it. Default: the driver's, else 1s."""
    timeout: Duration | None = None
    """How long it may take to answer, beside the bytes' time on the wire. Default: the driver's."""
    start: tuple[bytes, ...] = ()
    """Commands to send after the driver's own when the port opens, and again when it has fallen silent."""
    pause: Delay | None = None
    """The silence on the line before each request to it. Default: the driver's, else 3.5 characters."""
    retries: Retries | None = None
    """How often to repeat a request that got nothing, unless it clears a total. Default: the driver's, which
    is 2 for SDI-12 and otherwise 0."""
    wake: bytes | None = None
    """Sent 100 ms before each poll. Any answer is dropped. Default: the driver's."""
    warm_up: Delay | None = None
    """Readings this soon after a start or a silence are rejected. Default: the driver's, else none."""
    stamp: Literal["start", "end"] | None = None
    """Each reading is a mean over `every`, and its time is this end of that interval."""
    clock_offset: Offset = 0
    """Added to the times of its readings: `-40s` for a logger whose clock is 40 s fast."""
    grid: Duration | None = None
    """Interpolate its channels onto the multiples of this interval."""
    sentinels: tuple[float, ...] = ()
    """Numbers that mean no reading, in any of its fields."""

    @property
    def interval(self) -> int:
        """`every`, with its defaults."""
        return self.every or self.driver.values[-1].every or SECOND

    def driver_at(self, time: int) -> Driver:
        """Before its history begins, as when the clock is wrong, the first."""
        return self.driver.at(time) or self.driver.values[0]

    def codec(self, driver: Driver) -> Codec:
        """For one of the drivers in its history."""
        return driver.codec(self.address)

    def problems(self) -> Iterator[Problem]:
        for driver in self.driver.values:
            try:
                if driver.field_names() is not None:
                    self.codec(driver)
            except ValueError as error:
                yield Problem(("address",), str(error))
        if self.port and self.driver.values[-1].field_names() is None:
            yield Problem(("port",), "the 'file' driver is for replay, and reads no port")
        if self.rs485 and self.port and network_address(self.port):
            yield Problem(("rs485",), "this is for local ports; set RS-485 up on the serial server")
        for key in ("dtr", "rts"):
            if getattr(self, key) is not None and is_raw(self.port):
                yield Problem((key,), "only a local port or rfc2217:// can set this")
        if self.rs485 and self.rts is not None:
            yield Problem(("rts",), "with 'rs485' the kernel switches RTS")

    def manners(self, driver: Driver) -> "Manners":
        return Manners(
            driver.pause if self.pause is None else self.pause,
            driver.retries if self.retries is None else self.retries,
            driver.wake if self.wake is None else self.wake,
        )


class Manners(NamedTuple):
    pause: int
    retries: int
    wake: bytes


def with_clearing(
    instruments: Mapping[str, Instrument], channels: Mapping[str, Channel]
) -> dict[str, Instrument]:
    """A channel of rain that is no counter shows that its field is cleared as it is read."""
    rain = {
        field
        for channel in channels.values()
        if channel.quantity == "rain" and not channel.counter
        for field in channel.used_fields
    }

    def marked(name: str, driver: Driver) -> Driver:
        fields = [field for field in driver.field_names() or () if f"{name}.{field}" in rain]
        if fields and isinstance(driver, FieldDriver) and driver.clears is None:
            return replace(driver, clears=tuple(dict.fromkeys([*driver.cleared(), *fields])))
        return driver

    return {
        name: replace(each, driver=History(tuple((at, marked(name, one)) for at, one in each.driver.entries)))
        for name, each in instruments.items()
    }


def by_port(instruments: Mapping[str, Instrument], time: int) -> dict[str, dict[str, Instrument]]:
    """The instruments that are read from each port at `time`."""
    ports: dict[str, dict[str, Instrument]] = {}
    for name, instrument in instruments.items():
        if instrument.port and instrument.driver_at(time).field_names() is not None:
            ports.setdefault(instrument.port, {})[name] = instrument
    return ports


def line_of(sharing: Mapping[str, Instrument], time: int) -> Line:
    """The settings of the port that these instruments share."""
    wishes = (next(iter(_wishes(sharing, key, time).values()), None) for key in _SHARED)
    baud, form, echo, rs485, dtr, rts = wishes
    asks = any(
        str(each.port).startswith("udp:") and each.codec(each.driver_at(time)).polled
        for each in sharing.values()
    )
    rs485 = Rs485() if rs485 is True else rs485 or None
    return Line(baud or DEFAULT_BAUD, form or DEFAULT_FORMAT, bool(echo), rs485, dtr, rts, asks)


def is_addressed(codec: Codec) -> bool:
    """Whether a polled instrument's replies name their sender."""
    first = next(codec.poll(), None)
    return isinstance(first, Request) and first.addressed


def instrument_problems(instruments: Mapping[str, Instrument]) -> Iterator[Problem]:
    """Mistakes among instruments, such as on a shared port. Paths start at the instrument's name."""
    devices: dict[str, str] = {}
    for port, sharing in by_port(instruments, FOREVER).items():
        first = next(iter(sharing))
        if (other := devices.setdefault(os.path.realpath(port), first)) != first:
            yield Problem((first, "port"), f"this is the port of '{other}' by another name; use one name")
        codecs = {name: each.codec(each.driver_at(FOREVER)) for name, each in sharing.items()}
        yield from _disagreements(sharing)
        yield from _confusions(codecs)
        yield from _idle_manners(sharing, codecs)
        yield from _overload(sharing, codecs)


_SHARED = ("baud", "format", "echo", "rs485", "dtr", "rts")


def _wishes(sharing: Mapping[str, Instrument], key: str, time: int) -> dict[str, Any]:
    """What the instruments set for the port or, if none does, what their drivers do."""
    drivers = {name: instrument.driver_at(time) for name, instrument in sharing.items()}
    for owners in (sharing, drivers):
        values = {name: getattr(owner, key, None) for name, owner in owners.items()}
        if given := {name: value for name, value in values.items() if value is not None}:
            return given
    return {}


def _disagreements(sharing: Mapping[str, Instrument]) -> Iterator[Problem]:
    for key in _SHARED:
        wishes = _wishes(sharing, key, FOREVER)
        first = next(iter(wishes), "")
        for name, value in wishes.items():
            if value == wishes[first]:
                continue
            if getattr(sharing[name], key) is None:
                yield Problem(
                    (name, "port"),
                    f"its factory {key} is {value}, but '{first}' on the same port has {wishes[first]};"
                    f" set both instruments alike, and give '{key}'",
                )
            else:
                yield Problem((name, key), f"'{first}' on the same port has another '{key}'; a port has one")


def _confusions(codecs: Mapping[str, Codec]) -> Iterator[Problem]:
    talker = next((name for name, codec in codecs.items() if not codec.polled), None)
    askers: dict[bytes, str] = {}
    for name, codec in codecs.items():
        if not codec.polled:
            continue
        first = next(codec.poll(), None)
        if isinstance(first, Request) and (twin := askers.setdefault(first.data, name)) != name:
            yield Problem(
                (name, "address"),
                f"'{twin}' on the same port is sent the same request; give each its own address",
                warning=codec.fields != codecs[twin].fields,  # two drivers may read one instrument
            )
        if talker:
            harmless = is_addressed(codec)
            risk = "collide with" if harmless else "be taken for"
            message = (
                f"'{talker}' sends without being polled on the same port, and its frames can {risk} replies"
            )
            yield Problem((name, "port"), message, warning=harmless)


def _idle_manners(sharing: Mapping[str, Instrument], codecs: Mapping[str, Codec]) -> Iterator[Problem]:
    for name, codec in codecs.items():
        for key in ("retries", "wake"):
            if getattr(sharing[name], key) and not codec.polled:
                yield Problem(
                    (name, key), "it is not polled, so this does nothing; see 'start'", warning=True
                )
        if sharing[name].retries and codec.polled and codec.clearing:
            message = f"the request that clears '{min(codec.clearing)}' is never repeated"
            yield Problem((name, "retries"), message, warning=True)


def _overload(sharing: Mapping[str, Instrument], codecs: Mapping[str, Codec]) -> Iterator[Problem]:
    first, instrument = next(iter(sharing.items()))
    if is_raw(instrument.port) and not any(each.baud for each in sharing.values()):
        return  # there may be no serial line at all
    line = line_of(sharing, FOREVER)
    pauses = {name: each.manners(each.driver_at(FOREVER)).pause for name, each in sharing.items()}
    load = sum(
        (((out + back) * line.character + line.silence + _TURNAROUND) * SECOND + pauses[name])
        / sharing[name].interval
        for name, codec in codecs.items()
        for out, back in codec.traffic()
    )
    if load > 1:
        yield Problem(
            (first, "port"),
            f"at {line.baud} baud the bus cannot carry the polls of {', '.join(sharing)}: they need"
            f" {load:.0%} of its time; raise 'baud' or lengthen 'every'",
            warning=True,
        )
