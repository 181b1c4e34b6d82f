"""`protocol: labelled`: lines of `label= value unit`, in any order."""

import re
from collections.abc import Iterable, Iterator, Mapping

from daqd.protocols.base import Codec
from daqd.protocols.checksums import Checksum
from daqd.protocols.fields import Field, FieldName
from daqd.protocols.lines import LineCodec, LineDriver, Pattern, compile_pattern
from daqd.protocols.rows import BadFrame, Cells, shown, unit_key
from daqd.schema import Problem

_ITEM = re.compile(
    rb"""(?<![^\s>,;]) ([A-Za-z]\w*) \s*=\s* ([-+]?[0-9.*]++(?:[eE][-+]?[0-9]+)?)
    (?: \s* (?![A-Za-z]\w*\s*=) ([A-Za-z%'\xb0\xc2][^\s=,;]*+) )? (?=\s|$|[,;](?![0-9]))""",
    re.VERBOSE,
)


class LabelledField(Field, frozen=True, kw_only=True):
    shorthand = "label"

    label: str | tuple[str, ...] = ()
    """What stands before its `=`; or a list of them, of which the first that is in the line counts."""

    @property
    def labels(self) -> tuple[str, ...]:
        return (self.label,) if isinstance(self.label, str) else self.label

    def problems(self) -> Iterator[Problem]:
        if bool(self.label) == bool(self.formula):
            yield Problem((), "expected either 'label' or 'formula'")


class LabelDriver(LineDriver, frozen=True, kw_only=True):
    units_follow_values = True

    fields: dict[FieldName, LabelledField]
    """With `units`, the code is the text after the value."""

    def described(self) -> Mapping[str, LabelledField]:
        return self.fields


class LabelCodec(LineCodec):
    def __init__(self, driver: LabelDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self._names = {
            label.encode(): (name, rank)
            for name, field in driver.fields.items()
            for rank, label in enumerate(field.labels)
        }

    def named(self, items: Iterable[tuple[bytes, bytes, bytes]], line: bytes) -> Cells:
        """From each item's label, value and unit code."""
        found = {}
        for label, value, unit in items:
            if place := self._names.get(label):
                if place in found:
                    raise BadFrame(f"'{label.decode()}' comes twice: {shown(line)}")
                found[place] = value, unit
        cells = {}
        for (name, _), (value, unit) in sorted(found.items(), reverse=True):
            cells[name], cells[unit_key(name)] = value, unit
        return cells


class LabelledDriver(LabelDriver, frozen=True, kw_only=True, tag_field="protocol", tag="labelled"):
    checksum: Checksum | None = None
    require_checksum: bool = True
    """`false` accepts frames whose checksum a recorder has cut off. A wrong one is still refused."""
    unlabelled: Pattern | None = None
    """What the whole of a line without labels must match, with a named group for each field in it. Each value
    is in the first of its field's `units`."""

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        for name in compile_pattern(self.unlabelled).groupindex if self.unlabelled else ():
            if name not in self.fields:
                yield Problem(("unlabelled",), f"there is no field '{name}'")

    def codec(self, address: str | None) -> Codec:
        return LabelledCodec(self, address)


class LabelledCodec(LabelCodec):
    def __init__(self, driver: LabelledDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self._checksum, self._required = driver.checksum, driver.require_checksum
        self.marker = driver.checksum.start if driver.checksum else b""
        self.self_checking = all(field.units or field.formula for field in driver.fields.values())
        self.self_checking &= not driver.unlabelled
        self._unlabelled = compile_pattern(driver.unlabelled) if driver.unlabelled else None
        self._first_units = {
            unit_key(name): next(iter(field.units)).encode("latin-1", "replace")
            for name, field in driver.fields.items()
            if field.units
        }

    def unwrap(self, line: bytes) -> bytes:
        return self._checksum.data(line, self._required) if self._checksum else line

    def parse(self, line: bytes) -> Cells:
        if self._unlabelled and (match := self._unlabelled.fullmatch(line)):
            return self._first_units | {name: text for name, text in match.groupdict().items() if text}
        items = _ITEM.findall(line)
        if not items or len(items) != line.count(b"="):
            raise BadFrame(f"expected items such as T= 21.5 'C: {shown(line)}")
        if not (cells := self.named(items, line)):
            raise BadFrame(f"it has none of the driver's labels: {shown(line)}")
        return cells
