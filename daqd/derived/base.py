"""The shape that every type of derived value has: its settings, and its computation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from daqd.config.channels import Channel
from daqd.config.site import Site
from daqd.config.tables import Table
from daqd.derived.inputs import Inputs
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.moments import Moments
from daqd.measurements.records import Event, Fields, Record
from daqd.schema import Fraction, Name, Problem, Settings, Use
from daqd.times import FOREVER


class Derived(Settings, frozen=True, kw_only=True):
    units: ClassVar[dict[str, str]] = {}
    """Every field of the type but `flags`, in column order, with its unit."""

    serves_as: ClassVar[tuple[str, ...]] = ()
    """Other types in whose place a setting may name it."""

    table: Name
    """The table whose records get its fields."""
    min_coverage: Fraction = 0.8
    """Input with less coverage is refused."""

    @property
    def fields(self) -> tuple[str, ...]:
        """Every field that it can give, in column order, `flags` last."""
        lacking = self._lacking()
        return (*(field for field in self.units if field not in lacking), "flags")

    def _lacking(self) -> set[str]:
        """The fields that these settings can never give."""
        return set()

    def uses(self) -> Iterator[Use]:
        raise NotImplementedError

    def station_problems(
        self, site: Site, channels: Mapping[str, Channel], table: Table
    ) -> Iterator[Problem]:
        """Mistakes that show only beside the rest of the file. Called once all that it uses is in order."""
        yield from ()

    def _named(self, key: str, kind: str | None, needs_height: bool = False) -> Iterator[Use]:
        """The name or names in a setting, if it holds any."""
        value = getattr(self, key)
        if isinstance(value, str):
            yield Use((key,), value, kind, needs_height)
        elif isinstance(value, tuple):
            for index, name in enumerate(value):
                yield Use((key, index), name, kind, needs_height)

    def _at_most_one(self, *keys: str) -> Iterator[Problem]:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            yield Problem((given[1],), f"expected either '{given[0]}' or '{given[1]}'")


def site_problems(site: Site, *keys: str) -> Iterator[Problem]:
    if lacking := [f"'{key}'" for key in keys if getattr(site, key) is None]:
        yield Problem((), f"this needs {' and '.join(lacking)} in the station section")


def level_problems(
    key: str, names: Sequence[str], channels: Mapping[str, Channel], floor: float = 0.0
) -> Iterator[Problem]:
    """Judges the present heights. A record from a time when they were unfit is flagged instead."""
    heights = [channels[name].height.at(FOREVER) or 0.0 for name in names]
    if len(set(names)) < len(names):
        yield Problem((key,), "expected each channel once")
    elif len(set(heights)) < 2:
        yield Problem((key,), "expected channels at two or more different heights")
    elif min(heights) <= floor:
        ground = f"the displacement height of {floor:g} m" if floor else "the ground"
        yield Problem((key,), f"channel '{names[heights.index(min(heights))]}' is not above {ground}")


class ChannelSamples(NamedTuple):
    """NaN is a rejected sample."""

    times: Ints
    values: Floats
    every: int

    def joined(self, later: "ChannelSamples", since: int, at: int) -> "ChannelSamples":
        """These from `since` up to `at`, and the later ones from there on."""
        if first := later.times.searchsorted(at):
            later = ChannelSamples(later.times[first:], later.values[first:], later.every)
        if not len(self.times) or self.times[-1] < since:
            return later
        old = slice(*self.times.searchsorted((since, at)))
        times = np.append(self.times[old], later.times)
        return ChannelSamples(times, np.append(self.values[old], later.values), later.every)


class StationSettings(Protocol):
    """The sections of the station file that a computation may read."""

    @property
    def site(self) -> Site: ...
    @property
    def channels(self) -> Mapping[str, Channel]: ...
    @property
    def tables(self) -> Mapping[str, Table]: ...
    @property
    def derived(self) -> Mapping[str, Derived]: ...
    def interval(self, channel: str) -> int: ...


Recent = Callable[[str], Iterator[Record]]
"""A table's stored records, newest first."""


S = TypeVar("S", bound=Derived)


class Computation(Generic[S]):
    def __init__(self, name: str, settings: S, station: StationSettings, recent: Recent) -> None:
        self.name = name
        self.settings = settings
        self.station = station
        self.recent = recent
        self.events: list[Event] = []
        """What it has to report; taken away after each record."""

    @property
    def sampled(self) -> tuple[str, ...]:
        """The channels whose samples `observe_samples` is to be shown."""
        return ()

    def observe_samples(self, start: int, end: int, samples: Mapping[str, ChannelSamples]) -> None:
        """Like `observe`, for what moments cannot tell."""

    def observe(self, start: int, moments: Moments) -> None:
        """Shown every pane, for what a record's own statistics cannot tell. A restart shows them again."""

    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        """Fills `out` and `flags` for one record, or as far as it gets before `Undefined`."""
        raise NotImplementedError


class DerivedType(NamedTuple):
    """What a type's module gives as `TYPE`."""

    settings: type[Derived]
    computation: type[Computation[Any]]
