"""The vocabulary that settings are declared in. `daqd.config.convert` reads YAML by these types.

A setting is a field of a `Settings` class, and the string under it is its text in the reference.
Fields may be `bool`, `int`, `float`, `str`, `bytes`, `Path`, `Literal`, tuples, dicts, other `Settings`,
`History`, unions of these that differ in YAML shape, and `Annotated` with the markers below or with
`msgspec.Meta` bounds.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, TypeVar

from msgspec import Meta, Struct

from daqd.times import FOREVER, MILLISECOND, parse_duration, parse_time

T = TypeVar("T")
Where = tuple[str | int, ...]
"""Keys and list positions that lead to a setting."""


class Problem(NamedTuple):
    where: Where
    message: str
    warning: bool = False


def within(where: Where, problems: Iterable[Problem]) -> list[Problem]:
    """The same problems, as seen from further out."""
    return [problem._replace(where=(*where, *problem.where)) for problem in problems]


class Use(NamedTuple):
    """A name that a setting refers to."""

    where: Where
    name: str
    kind: str | None
    """The quantity that a channel must have, the type that a derived value must have, or None."""
    needs_height: bool = False


class Settings(Struct, frozen=True):
    shorthand: ClassVar[str | None] = None
    """The setting that a lone word or number, in place of the whole mapping, stands for."""

    def problems(self) -> Iterator[Problem]:
        """Mistakes that the types of the single settings cannot show."""
        yield from ()


@dataclass(frozen=True)
class Parsed:
    """The setting is text, and `parse` gives its value or raises ValueError with a whole message."""

    label: str
    parse: Callable[[str], object]


@dataclass(frozen=True)
class Loaded:
    """The setting names a file. `load` gets the name and the folder to start from, and raises
    ValueError for a wrong name or InputError for a wrong file."""

    label: str
    load: Callable[[str, Path], object]
    names: Callable[[], Iterable[str]] = tuple
    """Those that an editor can offer."""


@dataclass(frozen=True)
class Tagged:
    """The mapping's `key` chooses its class, and is itself no field of that class."""

    key: str
    variants: Callable[[], Mapping[str, type[Settings]]]
    inherit: Callable[[dict[str, Any], Path], dict[str, Any]] | None = None
    """Given the YAML nodes of a mapping with `extends` and the folder, adds the inherited ones.
    Raises as `Loaded.load` does."""


@dataclass(frozen=True)
class History(Generic[T]):
    """A setting that changed over time. In YAML one value, or a list of entries with `since`."""

    entries: tuple[tuple[int, T], ...] = ()

    @staticmethod
    def always(value: Any) -> "History[Any]":
        return History(((-FOREVER, value),))

    def at(self, time: int) -> T | None:
        """The value in force at `time`; None before the first entry."""
        for since, value in reversed(self.entries):
            if since <= time:
                return value
        return None

    @property
    def values(self) -> list[T]:
        return [value for _, value in self.entries]

    @property
    def changes(self) -> list[int]:
        return [since for since, _ in self.entries if since != -FOREVER]

    def __bool__(self) -> bool:
        return bool(self.entries)


@dataclass(frozen=True, repr=False)
class Hidden:
    """Text that must reach no log or page."""

    text: str

    def __repr__(self) -> str:
        return "(hidden)"


def _parse_name(text: str) -> str:
    # Names become MQTT topics, InfluxDB tags, CSV columns and file names.
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", text):
        raise ValueError(
            "expected a name of up to 64 letters, digits, '_' and '-' that starts with neither of those two"
        )
    return text


def _parse_length(text: str) -> int:
    if (length := parse_duration(text)) < MILLISECOND:
        raise ValueError("expected a duration of at least 1ms")
    return length


def _parse_delay(text: str) -> int:
    if (length := parse_duration(text)) < 0:
        raise ValueError("expected a duration that is not negative")
    return length


Name = Annotated[str, Parsed("name", _parse_name)]
Duration = Annotated[int, Parsed("duration", _parse_length)]
Delay = Annotated[int, Parsed("duration or 0", _parse_delay)]
Offset = Annotated[int, Parsed("signed duration", parse_duration)]
Instant = Annotated[int, Parsed("time", parse_time)]
Secret = Annotated[Hidden, Parsed("secret", Hidden)]
Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
