"""The part of a driver file that all protocols share: what its fields mean, and when they are faulty."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, ClassVar, TypeVar

from msgspec import Meta

from daqd.errors import suggest
from daqd.measurements.formula import Formula
from daqd.measurements.units import QUANTITIES, QuantityName, conversion
from daqd.protocols.base import Driver
from daqd.schema import Parsed, Problem, Settings, within

_USUAL_QUANTITIES: dict[str, QuantityName] = {
    "speed": "wind_speed",
    "direction": "wind_direction",
    "temperature": "temperature",
    "humidity": "humidity",
    "pressure": "pressure",
    "irradiance": "irradiance",
}
_RAIN = re.compile(r"(?i)(?<![a-z])(?:rain|precip)")


def parse_field_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,63}", text):
        raise ValueError("expected a name of up to 64 letters, digits, '_' and '-'")
    return text


FieldName = Annotated[str, Parsed("name", parse_field_name)]


class Field(Settings, frozen=True, kw_only=True):
    """Its steps come in this order: sentinels, mask, codes, scale and offset, unit."""

    description: str = ""
    quantity: QuantityName | None = None
    """What it measures. Default: by its name, if that is `speed`, `direction`, `temperature`, `humidity`,
    `pressure` or `irradiance`; else `other`."""
    indirect: bool = False
    """It has the units of its quantity but is no reading of it: a signed wind component, a running total."""
    sentinels: tuple[float, ...] = ()
    """Numbers that the instrument sends in place of a reading."""
    mask: Annotated[int, Meta(gt=0)] | None = None
    """Keep only these bits, shifted down: with `0x30` the value is 0 to 3."""
    codes: dict[str, float] | None = None
    """The value for each word or whole number that it can hold. Any other makes the frame bad."""
    scale: float = 1.0
    """value = number × scale + offset"""
    scale_from: str | None = None
    """Another field to multiply by, such as a scale register with `codes`."""
    offset: float = 0.0
    unit: str | None = None
    """The unit that the instrument sends, if not the standard one. For the quantity `other`, a label."""
    units: dict[str, str] | None = None
    """Where the frame names the unit: the unit for each code. Any other code rejects the value."""
    unit_from: str | None = None
    """The field that holds that code."""
    otherwise: str | None = None
    """The field to take when this one holds a sentinel; or one with a `formula`, to take when the frame does
    not carry this one."""
    calm_if_empty: bool | FieldName = False
    """An empty field, or a formula with no result, means calm, as with a sonic's direction. With the name of
    a speed, an empty field means calm only while that is under 0.5 m/s."""
    formula: Annotated[Formula, Parsed("formula", Formula)] | None = None
    """It is not in the frame, but computed from fields that are, in their standard units."""

    def quantity_as(self, name: str) -> QuantityName:
        return self.quantity or _USUAL_QUANTITIES.get(name, "other")

    def unit_as(self, name: str) -> str:
        """The unit of its decoded values."""
        return QUANTITIES[self.quantity_as(name)].unit or self.unit or ""


F = TypeVar("F", bound=Field)


def listed_fields(fields: tuple[str, ...] | dict[str, F], plain: F) -> dict[str, F]:
    """Fields that were given by name alone get the `plain` settings."""
    return fields if isinstance(fields, dict) else dict.fromkeys(fields, plain)


def repeated(names: Iterable[str]) -> Iterator[Problem]:
    for name, count in Counter(iter(names)).items():
        if count > 1 and name != "_":
            yield Problem(("fields",), f"'{name}' is given twice")


class Fault(Settings, frozen=True, kw_only=True):
    """A state of a status field in which values are rejected. An empty status counts as that state."""

    field: str
    """The status field."""
    bits: tuple[Annotated[int, Meta(ge=0, le=52)], ...] = ()
    """A fault when any of these bits is set; 0 is the lowest."""
    bad: tuple[int, ...] = ()
    """A fault when it has one of these values."""
    good: tuple[int, ...] = ()
    """A fault unless it has one of these values."""
    rejects: tuple[str, ...] = ()
    """The fields to reject. Default: all but the status fields."""

    def problems(self) -> Iterator[Problem]:
        if sum(map(bool, (self.bits, self.bad, self.good))) != 1:
            yield Problem((), "expected one of 'bits', 'bad' and 'good'")


class FieldDriver(Driver, frozen=True, kw_only=True):
    """A driver whose frames hold named fields. Those whose names start with `_` are for its own use."""

    units_follow_values: ClassVar[bool] = False
    """The protocol itself finds each value's unit code, so `units` needs no `unit_from`."""

    faults: tuple[Fault, ...] = ()
    """When to reject values."""
    clears: tuple[str, ...] | None = None
    """The fields that the instrument clears when they are read: no request for one is repeated. Default:
    those of rain, by their name, their quantity or their channel's, but for running totals."""

    def described(self) -> Mapping[str, Field]:
        """Every field, in order."""
        raise NotImplementedError

    def field_names(self) -> tuple[str, ...]:
        return tuple(name for name in self.described() if not name.startswith("_"))

    def quantities(self) -> dict[str, QuantityName]:
        fields = {name: self.described()[name] for name in self.field_names()}
        return {name: "other" if f.indirect else f.quantity_as(name) for name, f in fields.items()}

    def cleared(self) -> tuple[str, ...]:
        """`clears`, with the default as far as the driver can tell."""
        if self.clears is not None:
            return self.clears
        direct = {name: field for name, field in self.described().items() if not field.indirect}
        return tuple(name for name, field in direct.items() if _RAIN.search(field.quantity or name))

    def problems(self) -> Iterator[Problem]:
        fields = self.described()
        if not self.field_names():
            yield Problem(("fields",), "expected at least one field")
        sent = [name for name, field in fields.items() if not field.formula]
        for name, field in fields.items():
            yield from within(("fields", name), self._field_problems(name, field, sent))
        for index, fault in enumerate(self.faults):
            yield from _unknown(("faults", index, "field"), fault.field, sent)
            for name in fault.rejects:
                yield from _unknown(("faults", index, "rejects"), name, sent)
        for name in self.clears or ():
            yield from _unknown(("clears",), name, list(fields))
        if self.sequence:
            yield from _unknown(("sequence", "field"), self.sequence.field, list(self.field_names()))
        try:
            self.checked_address(None)
        except ValueError as error:
            if self.address is not None:
                yield Problem(("address",), str(error))

    def checked_address(self, address: str | None) -> str | None:
        """The address to use, as the protocol writes it. Raises ValueError."""
        return self.address if address is None else address

    def _field_problems(self, name: str, field: Field, sent: list[str]) -> Iterator[Problem]:
        quantity = field.quantity_as(name)
        units = [("unit", field.unit), *(("units", unit) for unit in (field.units or {}).values())]
        for key, unit in units:
            try:
                conversion(quantity, unit)
            except ValueError as error:
                yield Problem((key,), str(error))
        if quantity == "other" and not field.quantity and (field.unit or field.units):
            yield Problem((), "a unit needs a quantity; with 'quantity: other' it is only a label")
        if field.unit and field.units:
            yield Problem(("units",), "expected either 'unit' or 'units'")
        if bool(field.units) != bool(field.unit_from) and not (field.units and self.units_follow_values):
            yield Problem((), "expected both 'units' and 'unit_from', or neither")
        others = [other for other in sent if other != name]
        for key in ("unit_from", "scale_from"):
            if used := getattr(field, key):
                yield from _unknown((key,), used, others)
        if isinstance(speed := field.calm_if_empty, str):  # a driver that extends another may drop the speed
            yield from (each._replace(warning=True) for each in _unknown(("calm_if_empty",), speed, others))
        if field.otherwise:
            yield from _unknown(("otherwise",), field.otherwise, [n for n in self.described() if n != name])
        if field.scale_from in others and self.described()[field.scale_from].scale_from:
            yield Problem(("scale_from",), "expected a field that has no 'scale_from' of its own")
        if field.formula:
            for used in field.formula.names:
                yield from _unknown(("formula",), used, others)
            steps = (field.mask, field.codes, field.scale_from, field.offset, field.units)
            if any(steps) or field.scale != 1 or (field.unit and quantity != "other"):
                yield Problem(("formula",), "a formula gives the final value, in the standard unit")
            if not field.formula.names:
                yield Problem(("formula",), "expected at least one field in it")


def _unknown(where: tuple[str | int, ...], name: str, known: list[str]) -> Iterator[Problem]:
    if name not in known:
        yield Problem(where, f"the frame has no field '{name}'{suggest(name, known)}")
