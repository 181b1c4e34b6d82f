"""Finds the channels and derived values that a study works on."""

from collections.abc import Sequence
from typing import TypeVar

from daqd.derived.base import Derived
from daqd.derived.profile import Profile
from daqd.errors import InputError, suggest
from daqd.station.settings import Station
from daqd.times import FOREVER, MINUTE

D = TypeVar("D", bound=Derived)


def choose_table(station: Station, name: str | None) -> str:
    """By default the one nearest to ten minutes."""
    blocks = {name: table.every for name, table in station.tables.items() if table.length == table.every}
    if name is not None and name not in station.tables:
        raise InputError(f"there is no table '{name}'{suggest(name, blocks)}")
    if not blocks or (name is not None and name not in blocks):
        raise InputError("a study needs a table with no window, whose records do not overlap")
    return name or min(blocks, key=lambda name: max(blocks[name] / (10 * MINUTE), 10 * MINUTE / blocks[name]))


def height_of(station: Station, name: str) -> float:
    return station.channels[name].height.at(FOREVER) or 0.0


def of_quantity(station: Station, quantity: str) -> list[str]:
    return [name for name, channel in station.channels.items() if channel.quantity == quantity]


def find_channel(
    station: Station, quantity: str, given: str | None = None, height: float = 1e6
) -> str | None:
    """The one given, or else the first of those nearest to `height`: by default the highest."""
    names = of_quantity(station, quantity)
    if given is not None and given not in names:
        raise InputError(f"there is no {quantity} channel '{given}'{suggest(given, names)}")
    return given or min(names, key=lambda name: abs(height_of(station, name) - height), default=None)


def need_channel(station: Station, quantity: str, given: str | None = None) -> str:
    if name := find_channel(station, quantity, given):
        return name
    raise InputError(f"this study needs a channel with quantity: {quantity}")


def find_derived(station: Station, kind: type[D], given: str | None = None) -> D | None:
    """The one given, or else the station's first of that type."""
    found = {name: value for name, value in station.derived.items() if isinstance(value, kind)}
    if given is not None and given not in found:
        raise InputError(f"there is no {kind.__name__.lower()} value '{given}'{suggest(given, found)}")
    return found[given] if given else next(iter(found.values()), None)


def levels(station: Station, quantity: str, given: Sequence[str] = ()) -> tuple[str, ...]:
    """From the lowest up: those given, or else the first channel at each height."""
    first = {height_of(station, name): name for name in reversed(of_quantity(station, quantity))}
    names = [need_channel(station, quantity, name) for name in given]
    names = names or [name for height, name in first.items() if height > 0]
    return tuple(sorted(names, key=lambda name: height_of(station, name)))


def usual_profile(station: Station) -> Profile | None:
    """The station's own, or else one over all its levels."""
    speeds = levels(station, "wind_speed")
    return find_derived(station, Profile) or (Profile(table="", speeds=speeds) if len(speeds) > 1 else None)
