"""`protocol: nmea`: NMEA 0183 sentences."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated

from msgspec import Meta, field

from daqd.measurements.flags import Flag
from daqd.protocols.base import Codec
from daqd.protocols.checksums import Checksum
from daqd.protocols.fields import Field, FieldName
from daqd.protocols.lines import LineCodec, LineDriver, Pattern, compile_pattern
from daqd.protocols.rows import BadFrame, Cell, Cells, shown, unit_key
from daqd.schema import Problem, Settings

_CHECKSUM = Checksum(type="xor", start=b"$", end=b"*")
_SENTENCE = re.compile(rb"[A-Z0-9]{4,}(?:,[ -~]*)?")
_VALID: tuple[list[bytes], ...] = ([], [b""], [b"A"], [b"00"])

Column = Annotated[int, Meta(ge=1)]


class Place(Settings, frozen=True, kw_only=True):
    """Where a value comes. Its unit code is in the next column."""

    sentence: str
    """Without the talker: `MWV`. A proprietary one in full: `PAMTT`."""
    column: Column | None = None
    """1 is the first after the sentence's name."""
    when: dict[Column, str] = field(default_factory=dict)
    """Only sentences with this text in these columns."""
    status: Column | None = None
    """The column that says `A`, or Gill's `00`, for valid. A sentence may leave it out."""
    transducer: str | None = None
    """In place of `column`, for XDR: the transducer's type letter."""
    id: Pattern | None = None
    """For XDR: what the whole of its id must match. Default: any."""
    same_id_as: str | None = None
    """For XDR: its id must be that of a transducer in the sentence with one of these type letters."""
    alone: bool = False
    """For XDR: it must be the only transducer in the sentence."""

    def problems(self) -> Iterator[Problem]:
        if (self.column is None) == (self.transducer is None):
            yield Problem((), "expected either 'column' or 'transducer'")


class NmeaField(Field, frozen=True, kw_only=True):
    places: tuple[Place, ...] | Place = field(name="from", default=())
    """Where it comes: one place, or a list, of which the first that is filled counts."""

    def problems(self) -> Iterator[Problem]:
        if bool(self.places) == bool(self.formula):
            yield Problem((), "expected either 'from' or 'formula'")


class NmeaDriver(LineDriver, frozen=True, kw_only=True, tag_field="protocol", tag="nmea"):
    """The address, if there is one, is the only talker to listen to."""

    units_follow_values = True

    fields: dict[FieldName, NmeaField]
    require_checksum: bool = True
    """`false` accepts sentences without one. A wrong one is still refused."""

    def described(self) -> Mapping[str, NmeaField]:
        return self.fields

    def codec(self, address: str | None) -> Codec:
        return NmeaCodec(self, address)


class NmeaCodec(LineCodec):
    marker = b"$"
    joiner = b"\n"

    def __init__(self, driver: NmeaDriver, address: str | None) -> None:
        super().__init__(driver, address)
        self._required = self.self_checking = driver.require_checksum
        self.names_sender = self.address is not None
        self._places: dict[bytes, list[tuple[str, Place]]] = {}
        for name, described in driver.fields.items():
            for place in [described.places] if isinstance(described.places, Place) else described.places:
                self._places.setdefault(place.sentence.encode(), []).append((name, place))

    def unwrap(self, line: bytes) -> bytes:
        if not _SENTENCE.fullmatch(data := _CHECKSUM.data(line, self._required)):
            raise BadFrame(f"not a sentence: {shown(line)}")
        return data

    def is_foreign(self, line: bytes) -> bool:
        return not line.rpartition(b"$")[2].startswith((self.address or "").encode())

    def parse(self, line: bytes) -> Cells:
        cells: dict[str, Cell] = {}
        for sentence in line.split(self.joiner):
            columns = sentence.split(b",")
            tag = columns[0]
            if self.is_foreign(tag):
                continue
            for name, place in self._places.get(tag if tag.startswith(b"P") else tag[2:], ()):
                if cells.get(name, b"") == b"" and (index := _locate(place, columns)):
                    status = columns[place.status : place.status + 1] if place.status else []
                    cells[name] = columns[index] if status in _VALID else Flag.FAULT
                    cells[unit_key(name)] = b"".join(columns[index + 1 : index + 2])
        return cells


def _locate(place: Place, columns: list[bytes]) -> int | None:
    """Raises BadFrame."""
    if max([place.column or 0, *place.when]) >= len(columns) or (place.transducer and len(columns) % 4 != 1):
        if place.transducer and len(columns) % 4 == 2 and not columns[-1]:
            return _locate(place, columns[:-1])
        if place.transducer and len(columns) == 4:  # a lone transducer may go without an id
            return _locate(place, [*columns, b""])
        raise BadFrame(f"the sentence is too short: {shown(b','.join(columns))}")
    if any(columns[index] != text.encode() for index, text in place.when.items()):
        return None
    if not place.transducer:
        return place.column
    groups = [(at + 1, columns[at].decode(), columns[at + 3]) for at in range(1, len(columns), 4)]
    siblings = [name for _, kind, name in groups if kind and kind in (place.same_id_as or "")]
    found = [
        index
        for index, kind, name in groups
        if kind == place.transducer
        and (not place.id or compile_pattern(place.id).fullmatch(name))
        and (not place.same_id_as or name in siblings)
        and (not place.alone or len(groups) == 1)
    ]
    return found[0] if len(found) == 1 else None  # of two that fit, either could be the wrong one
