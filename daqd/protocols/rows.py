"""From the cells that a protocol finds in a frame to values in standard units."""

import contextlib
import functools
import math
import re
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Self, TypeVar, cast

import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.flags import Flag
from daqd.measurements.units import conversion
from daqd.protocols.base import FRAGMENT, Codec, Decoded, Exchanges
from daqd.protocols.fields import Fault, Field, FieldDriver

T = TypeVar("T")
Cell = bytes | float | Flag
"""A field as sent: text, a number, or the protocol's own reason to reject it."""
Cells = Mapping[str, Cell]
"""By field. A unit code that follows its value is under `unit_key(field)`."""

_NUMBER_BYTES = b"0123456789+-.eE \t"
_NO_READING = re.compile(rb"[-+*/. ]*|[-+]?(?:nan|n/?a|null|none)", re.IGNORECASE)
_CALM = 0.5  # m/s: force 0 on Beaufort's scale
_HEX = re.compile(rb"(?:0[xX])?[0-9A-Fa-f]{1,13}")


class BadFrame(Exception):
    """Its text says what is wrong, for the user."""


def unit_key(field: str) -> str:
    return f"{field} unit"


def shown(data: bytes) -> str:
    """Bytes from a line, short and safe to print."""
    return repr(data[:60])[1:] + "..." * (len(data) > 60)


def decimal(text: bytes) -> float | Flag:
    if not text.strip(_NUMBER_BYTES):  # float() alone would take "inf" and "1_0"
        try:
            number = float(text)
        except ValueError:
            pass
        else:
            return number if math.isfinite(number) else Flag.RANGE
    if _NO_READING.fullmatch(text.strip()):
        return Flag.MISSING
    raise BadFrame(f"{shown(text)} is not a number")


def hexadecimal(text: bytes) -> float | Flag:
    if _HEX.fullmatch(text := text.strip()):
        return float(int(text, 16))
    if not text:
        return Flag.MISSING
    raise BadFrame(f"{shown(text)} is not a hexadecimal number")


def _code(cell: Cell) -> str:
    if isinstance(cell, bytes):
        return cell.strip().decode("latin-1")
    return "" if isinstance(cell, Flag) else f"{cell:.15g}"


def _by_code(entries: Mapping[str, T]) -> dict[str, T]:
    """A number is found however the driver spells it."""
    numbers = {}
    for code, entry in entries.items():
        with contextlib.suppress(ValueError):
            numbers[str(int(code, 16 if "x" in code.lower() else 10))] = entry
    return numbers | dict(entries)


def _scaled(number: float, scale: float) -> float:
    # 86 / 10 is 8.6, but 86 * 0.1 is not.
    if 1e-15 < abs(scale) < 1 and (divisor := 1 / scale).is_integer():
        return number / divisor
    return number * scale


class _Reader:
    """One field's steps."""

    def __init__(self, name: str, field: Field) -> None:
        self.name = name
        self._field = field
        self._parse = hexadecimal if getattr(field, "type", None) == "hex" else decimal
        quantity = field.quantity_as(name)
        self._codes = _by_code(field.codes or {})
        self._units = _by_code(
            {code: conversion(quantity, unit) for code, unit in (field.units or {}).items()}
        )
        self._unit = conversion(quantity, field.unit)
        self._unit_key = field.unit_from or unit_key(name)
        self._scales = field.scale != 1 or bool(field.offset or field.scale_from)
        self._screens = bool(field.sentinels or field.mask or field.codes)
        converts = self._scales or bool(self._units) or self._unit != (1, 0)
        self.plain = self._parse is decimal and not (self._screens or converts)

    def read(self, cell: Cell, cells: Cells, values: Mapping[str, float]) -> float | Flag:
        field = self._field
        if isinstance(cell, bytes):
            if self._codes and not field.mask and (word := _code(cell)) in self._codes:
                return self._convert(self._codes[word], cells, values)
            cell = self._parse(cell)
        if type(cell) is Flag:
            return Flag.CALM if field.calm_if_empty is True and cell is Flag.MISSING else cell
        if self.plain:
            return cell
        if self._screens:
            # The tolerance lets a 32-bit -999.9 match, but not the neighbours of a large whole number.
            if any(abs(cell - mark) <= min(abs(mark) * 1e-7, 0.5) for mark in field.sentinels):
                return Flag.SENTINEL
            if field.mask:
                cell = (int(cell) & field.mask) // (field.mask & -field.mask)
            if field.codes:
                if _code(cell) not in self._codes:
                    raise BadFrame(f"'{self.name}' holds the unknown code {_code(cell)}")
                cell = self._codes[_code(cell)]
        return self._convert(cell, cells, values)

    def _convert(self, number: float, cells: Cells, values: Mapping[str, float]) -> float | Flag:
        field = self._field
        if self._scales:
            if field.scale_from:
                factor = values.get(field.scale_from, Flag.MISSING)
                if type(factor) is Flag:
                    return factor
                number = _scaled(number, factor)
            number = _scaled(number, field.scale) + field.offset
        unit = self._units.get(self._unit_code(cells, values)) if self._units else self._unit
        return _scaled(number, unit.scale) + unit.offset if unit else Flag.FAULT

    def _unit_code(self, cells: Cells, values: Mapping[str, float]) -> str:
        return _code(values[self._unit_key] if self._unit_key in values else cells.get(self._unit_key, b""))


def _is_calm(speed: float | Flag) -> bool:
    return type(speed) is not Flag and speed < _CALM


def _fault_test(fault: Fault) -> Callable[[float], bool]:
    if fault.bits:
        mask = sum({1 << bit for bit in fault.bits})
        return lambda status: not math.isfinite(status) or bool(int(status) & mask)
    if fault.bad:
        return frozenset(fault.bad).__contains__
    return lambda status: status not in fault.good


class RowCodec(Codec):
    """A protocol has only to find the cells; the driver's fields and faults say what they mean."""

    def __init__(self, driver: FieldDriver, address: str | None) -> None:
        self.address = driver.checked_address(address)
        self._at_address = functools.lru_cache(maxsize=8)(driver.codec)
        self.fields = driver.field_names()
        self.start = tuple(map(self.addressed, driver.start))
        described = driver.described()
        self._formulae = [(name, field.formula) for name, field in described.items() if field.formula]
        cleared = driver.cleared()
        sources = (used for name, formula in self._formulae if name in cleared for used in formula.names)
        self.clearing = frozenset([*cleared, *sources])
        self._calm = {name for name, field in described.items() if field.calm_if_empty}
        self._calm_by = [
            (name, speed)
            for name, field in described.items()
            if isinstance(speed := field.calm_if_empty, str)
        ]
        statuses = {fault.field for fault in driver.faults}
        inputs = [used for _, formula in self._formulae for used in formula.names]
        self._columns = list(dict.fromkeys([*self.fields, *inputs, *(name for name, _ in self._formulae)]))
        factors = {field.scale_from for field in described.values()}
        checked = {name for name, field in described.items() if field.mask or field.codes}
        self._fallbacks = [(name, field.otherwise) for name, field in described.items() if field.otherwise]
        wanted = {*self._columns, *statuses, *factors, *checked}
        wanted.update(other for _, other in (*self._fallbacks, *self._calm_by))
        self._stand_ins = [
            (self._columns.index(name), self._columns.index(other))
            for name, other in self._fallbacks
            if described[other].formula and name in self._columns
        ]
        # Those that other fields draw on come first.
        names = sorted(described, key=lambda name: (bool(described[name].units), name not in factors))
        self._readers = [_Reader(name, described[name]) for name in names if name in wanted]
        spared = {*statuses, driver.sequence and driver.sequence.field}
        self._faults = [
            (fault.field, _fault_test(fault), fault.rejects or [n for n in described if n not in spared])
            for fault in driver.faults
        ]
        self.plain = not (self._faults or self._formulae) and all(reader.plain for reader in self._readers)
        """Every field is a decimal number that is taken as it is."""

    @abstractmethod
    def cells(self, exchanges: Exchanges) -> Cells:
        """The fields that a reading carries. Raises BadFrame."""

    def address_in(self, request: bytes) -> str | None:
        """The address that an archived request was sent to, where `cells` depends on it."""
        return None

    def addressed(self, template: bytes) -> bytes:
        return template.replace(b"{address}", (self.address or "").encode())

    def decode(self, readings: Sequence[Exchanges]) -> Decoded:
        columns, nan = self._columns, math.nan
        numbers: list[float] = []
        flags = np.zeros((len(readings), len(columns)), np.int64)
        bad, error = 0, ""
        for index, exchanges in enumerate(readings):
            try:
                values = self._values(exchanges)
            except BadFrame as reason:
                bad, error, values = bad + 1, str(reason), {}
                flags[index] = Flag.BAD_FRAME
            row = [values.get(name, nan) for name in columns]
            if Flag in map(type, row):
                flags[index] = [value if type(value) is Flag else 0 for value in row]
                row = [nan if type(value) is Flag else value for value in row]
            numbers += row
        table = np.array(numbers, float).reshape(flags.shape)
        if self._formulae:
            self._compute(table, flags)
            table, flags = table[:, : len(self.fields)].copy(), flags[:, : len(self.fields)].copy()
        return Decoded(table, flags, bad, error)

    def _values(self, exchanges: Exchanges) -> dict[str, float]:
        if not exchanges or exchanges[0][0] == FRAGMENT:
            raise BadFrame(f"not a whole frame: {shown(b''.join(reply for _, reply in exchanges))}")
        codec = self
        # The instrument may have been given another address since the reading was archived.
        if exchanges[0][0] and (asked := self.address_in(exchanges[0][0])) not in (None, self.address):
            with contextlib.suppress(ValueError):
                codec = cast(Self, self._at_address(asked))
        return self.interpret(codec.cells(exchanges))

    def interpret(self, cells: Cells) -> dict[str, float]:
        """Each field's value, or the `Flag` that rejects it. Raises BadFrame."""
        values: dict[str, float] = {}
        for reader in self._readers:
            if (cell := cells.get(reader.name)) is not None:
                values[reader.name] = reader.read(cell, cells, values)
        for name, other in self._fallbacks:
            if values.get(name) is Flag.SENTINEL and other in values:
                values[name] = values[other]
        for name, speed in self._calm_by:
            if values.get(name) is Flag.MISSING and _is_calm(values.get(speed, Flag.MISSING)):
                values[name] = Flag.CALM
        rejected = [
            names
            for name, is_fault, names in self._faults
            if name in values and (type(values[name]) is Flag or is_fault(values[name]))
        ]
        for names in rejected:
            values.update((name, Flag.FAULT) for name in names if name in values)
        return values

    def _compute(self, table: Floats, flags: Ints) -> None:
        for name, formula in self._formulae:
            used = [self._columns.index(name) for name in formula.names]
            inputs = table[:, used]
            result = formula(dict(zip(formula.names, inputs.T, strict=True)))
            absent = np.isnan(inputs).any(axis=1)
            failed = ~np.isfinite(result) & ~absent
            column = self._columns.index(name)
            table[:, column] = np.where(absent | failed, np.nan, result)
            reason = Flag.CALM if name in self._calm else Flag.FORMULA
            flags[:, column] = np.bitwise_or.reduce(flags[:, used], axis=1) | failed * reason
        for column, other in self._stand_ins:
            absent = np.isnan(table[:, column]) & (flags[:, column] == 0)
            table[absent, column], flags[absent, column] = table[absent, other], flags[absent, other]
