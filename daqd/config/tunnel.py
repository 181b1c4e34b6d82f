"""The `tunnel` section, which makes a station file a bench file."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from daqd.config.instruments import Instrument
from daqd.config.laboratory import Customer, Laboratory, Limits, Reference
from daqd.errors import suggest
from daqd.measurements.units import conversion
from daqd.protocols.modbus import ModbusDriver
from daqd.schema import Duration, Name, NonNegative, Positive, Problem, Settings, Use
from daqd.times import MINUTE, SECOND

INPUTS = {
    "pitot": "differential_pressure",
    "temperature": "temperature",
    "pressure": "pressure",
    "humidity": "humidity",
    "wet_bulb": "temperature",
}
"""What a bench measures beside the cups, and the quantity of each."""

OUTPUTS = {
    "pulses": ("rotation", "Hz"),
    "tachometer": ("rotation", "Hz"),
    "voltage": ("voltage", "V"),
    "current": ("other", "mA"),
    "speed": ("wind_speed", "m/s"),
}
"""How an anemometer can be read: the quantity, and the unit on its certificate."""

_Factor = Annotated[float, Meta(ge=0.5, le=2)]
Register = Annotated[int, Meta(ge=0, le=65535)]


class Input(Settings, frozen=True, kw_only=True):
    """A channel's name, or `{typed: UNIT}`."""

    shorthand: ClassVar[str] = "channel"
    channel: Name | None = None
    """The channel that measures it."""
    typed: str | None = None
    """The operator types it in at each step, in this unit."""

    def problems(self) -> Iterator[Problem]:
        if bool(self.channel) == bool(self.typed):
            yield Problem((), "expected a channel's name, or {typed: UNIT}")


class Cup(Settings, frozen=True, kw_only=True):
    pulses: Input | None = None
    """Its pulses a second, from a counter."""
    tachometer: Input | None = None
    """In place of `pulses`: its revolutions a second."""
    voltage: Input | None = None
    """In place of `pulses`: its output in V."""
    current: Input | None = None
    """In place of `pulses`: its output in mA. A channel for it has `unit: mA`."""
    speed: Input | None = None
    """In place of `pulses`: the speed that it indicates."""
    pulses_per_revolution: Positive | None = None
    """Needed with a tachometer, because the mast will count pulses."""
    maker: str = ""
    """Named on the certificate."""
    model: str = ""
    """Its model."""
    serial_number: str = ""
    """`--serial` takes its place."""
    mounting_diameter: Positive | None = None
    """Of the tube that it stands on, in mm."""
    area: Positive | None = None
    """What it and its tube show to the flow, in m²."""
    reference: bool = False
    """The laboratory's own cup, whose results from run to run show the tunnel's drift."""

    @property
    def output(self) -> str:
        """The setting that reads it."""
        return next(key for key in OUTPUTS if getattr(self, key))

    @property
    def input(self) -> Input:
        given: Input = getattr(self, self.output)
        return given

    @property
    def quantity(self) -> str:
        return OUTPUTS[self.output][0]

    @property
    def unit(self) -> str:
        return OUTPUTS[self.output][1]

    @property
    def pulses_per_unit(self) -> float:
        """Turns its input into pulses a second."""
        return (self.tachometer and self.pulses_per_revolution) or 1.0

    def problems(self) -> Iterator[Problem]:
        if self.reference and not self.serial_number:
            yield Problem(
                (), "a reference cup needs its 'serial_number', by which its earlier runs are found"
            )
        if sum(bool(getattr(self, key)) for key in OUTPUTS) != 1:
            yield Problem((), f"expected one of {', '.join(map(repr, OUTPUTS))}")
        elif self.current and self.current.typed not in (None, "mA"):
            yield Problem(("current", "typed"), "expected mA")
        elif self.tachometer and not self.pulses_per_revolution:
            yield Problem((), "a tachometer needs 'pulses_per_revolution': the mast will count pulses")
        else:
            yield from _unit_problems(self.output, self.input, self.quantity)


class Factor(Settings, frozen=True, kw_only=True):
    shorthand: ClassVar[str] = "value"
    value: _Factor = 1.0
    """The factor."""
    uncertainty: NonNegative | None = None
    """Standard (k = 1)."""


class Blockage(Settings, frozen=True, kw_only=True):
    shorthand: ClassVar[str] = "value"
    value: _Factor | None = None
    """Default: 1 + blockage ratio / 4 in a closed section whose areas are given, and else 1."""
    uncertainty: NonNegative | None = None
    """Standard (k = 1)."""


class Sweep(Settings, frozen=True, kw_only=True):
    """Evenly spaced speeds: every other one on the way up, and the rest on the way down."""

    low: Positive = 4.0
    """The lowest speed, in m/s."""
    high: Positive = 16.0
    """The highest speed, in m/s."""
    points: Annotated[int, Meta(ge=4, le=200)] = 13
    """How many speeds."""

    def problems(self) -> Iterator[Problem]:
        if self.low >= self.high:
            yield Problem(("high",), "expected more than 'low'")


class FanCommand(Settings, frozen=True, kw_only=True):
    """A Modbus holding register to write, or text to send."""

    register: Register | None = None
    """Its address on the wire, from 0. It is written with function 6."""
    value: Register | None = None
    """What `start` or `stop` writes to the register."""
    text: bytes | None = None
    """In `set`, `<value>` stands for the set point."""
    expect: bytes | None = None
    """The reply that confirms the text. Default: none is awaited."""

    def problems(self) -> Iterator[Problem]:
        if (self.register is None) == (self.text is None):
            yield Problem((), "expected either 'register' or 'text'")


class Fan(Settings, frozen=True, kw_only=True):
    instrument: Name
    """The fan's drive."""
    set: FanCommand
    """Sends the set point, which is in the drive's own units. A set point of 0 must stop the fan."""
    max: Positive
    """No higher set point is ever sent."""
    decimals: Annotated[int, Meta(ge=0, le=6)] = 0
    """Of a set point that is sent as text."""
    start: FanCommand | None = None
    """For a drive that needs a run command."""
    stop: FanCommand | None = None
    """Sent as well as the set point 0."""

    def problems(self) -> Iterator[Problem]:
        if self.set.text is not None and b"<value>" not in self.set.text:
            yield Problem(("set", "text"), "expected <value> where the set point goes")
        if self.set.register is not None and (self.max > 65535 or self.decimals):
            yield Problem(("max",), "a register holds whole numbers up to 65535")
        for key, command in (("start", self.start), ("stop", self.stop)):
            if command and command.register is not None and command.value is None:
                yield Problem((key,), "expected the 'value' to write")


class Tunnel(Settings, frozen=True, kw_only=True):
    laboratory: Laboratory = Laboratory()
    """Who issues the certificate."""
    customer: Customer = Customer()
    """Who gets it."""
    references: tuple[Reference, ...] = ()
    """The instruments through which the calibration is traceable."""
    simulated: bool = False
    """The instruments are simulated, and the certificate says so."""
    cups: Annotated[dict[Name, Cup], Meta(min_length=1)]
    """The anemometers in the run. Each gets its own certificate."""
    pitot: Input
    """The Pitot tube's manometer."""
    temperature: Input
    """Of the air in the tunnel."""
    pressure: Input
    """The barometer."""
    humidity: Input | None = None
    """Relative humidity."""
    wet_bulb: Input | None = None
    """In place of `humidity`."""
    formulae: Literal["accurate", "paper"] = "accurate"
    """For `wet_bulb`: `paper` takes the rough vapour pressure of Guerrero-Villar et al."""
    fan: Fan | None = None
    """Without it, the operator sets the fan at a prompt."""
    max_speed: Positive = 20.0
    """m/s. A higher speed ends the run and stops the fan."""
    speeds: Sweep | Annotated[tuple[Positive, ...], Meta(min_length=4)] = Sweep()
    """A sweep, or the speeds in m/s in the order to take them."""
    settle: Duration = 10 * SECOND
    """The length of the two successive means that show the flow to be steady."""
    average: Duration = 30 * SECOND
    """How long each point is averaged."""
    patience: Duration = 10 * MINUTE
    """How long to wait for steady flow before giving up."""
    timeout: Duration = 5 * SECOND
    """A channel whose reading is overdue by this is lost, which ends the run."""
    manometer_accuracy: NonNegative
    """± Pa, taken as a rectangular distribution."""
    manometer_percent: NonNegative | None = None
    """± % of the reading, on top of `manometer_accuracy`."""
    time_base_ppm: NonNegative | None = None
    """± parts in a million of the clock that counts the pulses, rectangular."""
    meter_percent: NonNegative | None = None
    """± % of the reading of the meter for a voltage or a current, rectangular."""
    area: Positive | None = None
    """Of the test section, in m²."""
    section: Literal["closed", "open"] = "closed"
    """Whether the test section has walls."""
    blockage: Blockage = Blockage()
    """kf: the speed at the cups over that in the empty tunnel."""
    tunnel_factor: Factor = Factor()
    """kc: the dynamic pressure at the cups over that at the Pitot tube."""
    pitot_factor: Factor = Factor()
    """Ch: the Pitot tube's head coefficient."""
    temperature_uncertainty: NonNegative | None = None
    """K (k = 1). This and the next two are carried into the density."""
    pressure_uncertainty: NonNegative | None = None
    """hPa (k = 1)."""
    humidity_uncertainty: NonNegative | None = None
    """Points of relative humidity (k = 1), also where that comes from a wet bulb."""
    density_uncertainty: NonNegative | None = None
    """Of the air in the tunnel, in kg/m³ (k = 1): in place of those three, or for what they leave out."""
    field_density_uncertainty: NonNegative = 0.03
    """Of the air at a mast, in kg/m³ (k = 1), for the certificate's power-density figures."""
    width: Positive = 1.0
    """Of the test section, in m: the length in the Reynolds number."""
    limits: Limits = Limits()
    """What a calibration must meet to pass."""

    @property
    def inputs(self) -> dict[str, Input]:
        return {key: given for key in INPUTS if (given := getattr(self, key))}

    @property
    def flow_channel(self) -> str | None:
        """The channel that shows whether the flow is steady: the manometer's, or else a cup's."""
        # A current's live zero would hide a change of speed.
        inputs = [self.pitot, *(cup.input for cup in self.cups.values() if not cup.current)]
        return next((given.channel for given in inputs if given.channel), None)

    @property
    def blocked_area(self) -> float | None:
        """Of all the cups together, if each has one."""
        areas = [cup.area for cup in self.cups.values() if cup.area]
        return sum(areas) if len(areas) == len(self.cups) else None

    @property
    def targets(self) -> list[float]:
        """The speed of each step."""
        if not isinstance(self.speeds, Sweep):
            return list(self.speeds)
        low, high, points = self.speeds.low, self.speeds.high, self.speeds.points
        speeds = [low + (high - low) * index / (points - 1) for index in range(points)]
        return speeds[::2] + speeds[1::2][::-1]

    def uses(self) -> Iterator[Use]:
        for key, given in self.inputs.items():
            if given.channel:
                yield Use((key,), given.channel, INPUTS[key])
        for name, cup in self.cups.items():
            if cup.input.channel:
                yield Use(("cups", name, cup.output), cup.input.channel, cup.quantity)

    def problems(self) -> Iterator[Problem]:
        if bool(self.humidity) == bool(self.wet_bulb):
            yield Problem((), "expected either 'humidity' or 'wet_bulb'")
        if sum(cup.reference for cup in self.cups.values()) > 1:
            yield Problem(("cups",), "expected at most one reference cup")
        if self.area and (self.blocked_area or 0) >= self.area / 2:
            yield Problem(("area",), "the cups would block half of this or more: give all areas in m²")
        if self.fan and self.pitot.typed:
            yield Problem(("fan",), "daqd drives a fan only while it can read the Pitot tube itself")
        if max(self.targets) >= self.max_speed:
            yield Problem(("speeds",), f"expected speeds below 'max_speed', which is {self.max_speed:g}")
        for key, given in self.inputs.items():
            yield from _unit_problems(key, given, INPUTS[key])

    def station_problems(self, instruments: Mapping[str, Instrument]) -> Iterator[Problem]:
        if self.fan and self.fan.instrument not in instruments:
            hint = suggest(self.fan.instrument, instruments)
            yield Problem(("fan", "instrument"), f"there is no instrument '{self.fan.instrument}'{hint}")
        elif self.fan and not instruments[self.fan.instrument].port:
            yield Problem(("fan", "instrument"), f"instrument '{self.fan.instrument}' needs a port")
        elif self.fan:
            is_modbus = isinstance(instruments[self.fan.instrument].driver.values[-1], ModbusDriver)
            for key in ("set", "start", "stop"):
                if (command := getattr(self.fan, key)) and (command.text is None) != is_modbus:
                    wanted = (
                        "'register' for a Modbus instrument"
                        if is_modbus
                        else "'text', or a Modbus instrument"
                    )
                    yield Problem(("fan", key), f"expected {wanted}")


def _unit_problems(key: str, given: Input, quantity: str) -> Iterator[Problem]:
    try:
        conversion(quantity, given.typed)
    except ValueError as error:
        yield Problem((key, "typed"), str(error))
