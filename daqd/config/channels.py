"""The `channels` section."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from msgspec import Meta, field, structs

from daqd.config.calibration import Calibration, Counter
from daqd.config.quality import Exclusion, Quality
from daqd.measurements.formula import Formula
from daqd.measurements.units import QUANTITIES, QuantityName, conversion
from daqd.schema import History, Name, NonNegative, Parsed, Problem, Settings


def _parse_source(text: str) -> str:
    if not all(text.partition(".")):
        raise ValueError("expected instrument.field")
    return text


Source = Annotated[str, Parsed("instrument.field", _parse_source)]


class Channel(Settings, frozen=True, kw_only=True):
    source: History[Source] = field(name="from", default=History())
    """The field that it reads, as `instrument.field`."""
    formula: Annotated[Formula, Parsed("formula", Formula)] | None = None
    """In place of `from`: arithmetic on fields and on other channels."""
    best_of: tuple[Name, ...] = ()
    """In place of `from`: whichever of these channels is healthy and out of the wake, or else their mean."""
    quantity: QuantityName = "other"
    """What it measures. This sets its unit, its fields and the defaults of its quality tests."""
    height: History[float] = History()
    """Metres above the ground."""
    boom: History[Annotated[float, Meta(ge=0, le=360)]] = History()
    """For a cup or vane: the bearing of its boom, seen from the mast. In the wake it is flagged `shadow`."""
    sentinels: tuple[float, ...] = ()
    """Inputs that mean no reading, before calibration."""
    counter: Counter | bool = False
    """The field is a running count."""
    calibration: History[Calibration] = History()
    """From the field's value to the channel's."""
    unit: str | None = None
    """The unit after calibration, if not the standard one. For the quantity `other`, a label."""
    zero_is_calm: bool = True
    """For wind speed: an input of exactly 0, as from a cup at rest, is 0 and not the calibration's offset."""
    calm: NonNegative = 0.0
    """For wind speed: lower speeds count as 0 m/s."""
    north: History[float] = History()
    """For wind direction: degrees to add, which is the true bearing of the vane's zero mark."""
    speed: Name | None = None
    """For wind direction: the speed channel that tells calms and weights the vector mean."""
    std: Source | None = None
    """The field with a logger's own standard deviation."""
    min: Source | None = None
    """The field with a logger's own minimum."""
    max: Source | None = None
    """The field with a logger's own maximum."""
    qc: Quality = Quality()
    """The quality tests."""
    stand_in: Name | None = None
    """The channel whose statistics take this one's place in the minutes when it has failed."""
    exclude: tuple[Exclusion, ...] = ()
    """Periods to leave out."""

    @property
    def standard_unit(self) -> str:
        return QUANTITIES[self.quantity].unit or self.unit or ""

    @property
    def limits(self) -> tuple[float, float]:
        """The range that it accepts."""
        if self.quantity == "wind_direction" and (self.formula or self.calibration or self.unit):
            return self.qc.range or (-360, 720)  # arithmetic on an angle may leave the circle
        return self.qc.range or QUANTITIES[self.quantity].plausible

    @property
    def used_fields(self) -> list[str]:
        """Each `instrument.field` that it reads at any time."""
        in_formula = [name for name in self.formula.names if "." in name] if self.formula else []
        return [*self.source.values, *self.companions.values(), *in_formula]

    @property
    def companions(self) -> dict[str, str]:
        """The logger's own statistics that it reads, as setting to field."""
        given = {"std": self.std, "min": self.min, "max": self.max}
        return {key: source for key, source in given.items() if source}

    @property
    def fields(self) -> tuple[str, ...]:
        """Every field that its records can have, in column order."""
        if self.quantity == "wind_direction":
            vector = ("vector_mean", "vector_speed") if self.speed else ()
            return ("mean", "std", "circstd", *vector, "n", "coverage", "flags")
        extra = {"wind_speed": ("ti", "gust"), "rain": ("sum",), "irradiance": ("positive_mean",)}.get(
            self.quantity, ()
        )
        return ("mean", "std", "min", "max", *extra, "n", "coverage", "flags")

    def problems(self) -> Iterator[Problem]:
        if self.best_of:
            yield from self._best_of_problems()
            return
        if bool(self.source) == bool(self.formula):
            yield Problem((), "expected either 'from' or 'formula', or else 'best_of'")
        if self.boom and self.quantity not in ("wind_speed", "wind_direction"):
            yield Problem(("boom",), "only a channel with quantity: wind_speed or wind_direction takes this")
        if self.formula and not self.formula.names:
            yield Problem(("formula",), "expected at least one field or channel in it")
        try:
            conversion(self.quantity, self.unit)
        except ValueError as error:
            yield Problem(("unit",), str(error))
        for key, quantity in (
            ("north", "wind_direction"),
            ("speed", "wind_direction"),
            ("calm", "wind_speed"),
        ):
            if getattr(self, key) and self.quantity != quantity:
                yield Problem((key,), f"only a channel with quantity: {quantity} takes this")
        if self.quantity == "wind_direction":
            for key in ("spike", "rate"):
                if not isinstance(getattr(self.qc, key), bool):
                    yield Problem(("qc", key), "a direction may jump, and has no such test")
        in_metres_a_second = self.quantity == "wind_speed" and self.unit in (None, "m/s")
        if not in_metres_a_second and any(entry.of_anemometer for entry in self.calibration.values):
            yield Problem(("calibration",), "it gives m/s: expected quantity: wind_speed and no unit")
        for key, source in self.companions.items():
            owners = {name.partition(".")[0] for name in (source, *self.source.values)}
            if self.formula or self.counter or len(owners) > 1:
                yield Problem(
                    (key,), "expected 'from' to name the same instrument, and no formula or counter"
                )

    def _best_of_problems(self) -> Iterator[Problem]:
        if len(set(self.best_of)) < max(len(self.best_of), 2):
            yield Problem(("best_of",), "expected two or more channels, each once")
        for setting in structs.fields(self):
            given = getattr(self, setting.name) != setting.default
            if given and setting.name not in ("best_of", "quantity", "height", "stand_in"):
                yield Problem((setting.encode_name,), "set this on the channels that 'best_of' chooses from")


def with_inherited(channels: Mapping[str, Channel]) -> dict[str, Channel]:
    """Each `best_of` channel takes from its sensors what it measures, and which fields it has."""
    completed = dict(channels)
    for name, channel in channels.items():
        if members := [channels[member] for member in channel.best_of if member in channels]:
            first = members[0]
            shared = [
                key for key in ("std", "min", "max", "speed") if all(getattr(one, key) for one in members)
            ]
            completed[name] = structs.replace(
                channel,
                quantity=first.quantity if channel.quantity == "other" else channel.quantity,
                height=channel.height or first.height,
                unit=first.unit if first.quantity == "other" else None,
                **{key: getattr(first, key) for key in shared},
            )
    return completed
