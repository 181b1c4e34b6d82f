"""Finds the channels and derived values that a study works on.

Where several sensors can serve, a study takes the best of them record by record. Such a choice is named
`a/b`, unless the station file has a `best_of` channel for it.
"""

from collections.abc import Sequence
from typing import TypeVar

from msgspec.structs import replace

from daqd.config.channels import Channel, with_inherited
from daqd.derived.base import Derived
from daqd.derived.profile import Profile
from daqd.engine.quality.sensors import comparable
from daqd.errors import InputError, suggest
from daqd.station.settings import Station
from daqd.times import FOREVER, MINUTE

D = TypeVar("D", bound=Derived)

SAME_LEVEL = 0.025
"""Heights that differ by this share have the same wind, to about half a percent."""


def choose_table(station: Station, name: str | None) -> str:
    """By default the one nearest to ten minutes."""
    blocks = {name: table.every for name, table in station.tables.items() if table.length == table.every}
    if name is not None and name not in station.tables:
        raise InputError(f"there is no table '{name}'{suggest(name, blocks)}")
    if not blocks or (name is not None and name not in blocks):
        raise InputError("a study needs a table with no window, whose records do not overlap")
    return name or min(blocks, key=lambda name: max(blocks[name] / (10 * MINUTE), 10 * MINUTE / blocks[name]))


def height_of(station: Station, name: str) -> float:
    return station.channels[name.partition("/")[0]].height.at(FOREVER) or 0.0


def of_quantity(station: Station, quantity: str) -> list[str]:
    return [
        name for name, channel in station.channels.items() if channel.quantity == quantity and "/" not in name
    ]


def sensors(station: Station, quantity: str) -> list[str]:
    """Those that a study chooses from: none that is set apart or made of others, if it can help it."""
    names, compared = of_quantity(station, quantity), comparable(station)

    def is_sensor(name: str) -> bool:
        formula = station.channels[name].formula
        return name in compared and set(names).isdisjoint(formula.names if formula else ())

    return list(filter(is_sensor, names)) or names


def same_level(station: Station, name: str, others: Sequence[str]) -> list[str]:
    height = height_of(station, name)
    return [
        other
        for other in others
        if other == name or (height > 0 and abs(height_of(station, other) - height) <= SAME_LEVEL * height)
    ]


def best_at(station: Station, name: str) -> str:
    """For a cup, the best at its height. For a vane the same, or else the best of the nearest other level."""
    quantity = station.channels[name].quantity
    candidates = sensors(station, quantity)
    if name not in candidates or quantity not in ("wind_speed", "wind_direction"):
        return name
    members = same_level(station, same_level(station, name, candidates)[0], candidates)
    members = members if name in members else [name]
    if quantity == "wind_direction":
        members = sorted(
            candidates, key=lambda other: abs(height_of(station, other) - height_of(station, name))
        )
    for own in of_quantity(station, quantity):
        chosen = set(station.channels[own].best_of)
        if chosen == set(members) or (
            quantity == "wind_speed" and len(chosen) > 1 and chosen <= set(members)
        ):
            return own
    return "/".join(members)


def with_choices(station: Station) -> Station:
    """With a channel for each choice that `best_at` can give."""
    names = [best_at(station, name) for name in station.channels if "/" not in name]
    choices = {name: Channel(best_of=tuple(name.split("/"))) for name in names if "/" in name}
    return replace(station, channels=with_inherited(station.channels | choices))


def find_channel(
    station: Station, quantity: str, given: str | None = None, height: float = 1e6
) -> str | None:
    """The one given, or else the best of those nearest to `height`: by default the highest."""
    names = of_quantity(station, quantity)
    if given is not None:
        if given not in names and given not in [best_at(station, name) for name in names]:
            raise InputError(f"there is no {quantity} channel '{given}'{suggest(given, names)}")
        return given
    nearest = min(
        sensors(station, quantity), key=lambda name: abs(height_of(station, name) - height), default=None
    )
    return nearest and best_at(station, nearest)


def need_channel(station: Station, quantity: str, given: str | None = None, height: float = 1e6) -> str:
    if name := find_channel(station, quantity, given, height):
        return name
    raise InputError(f"this study needs a channel with quantity: {quantity}")


def find_derived(station: Station, kind: type[D], given: str | None = None) -> D | None:
    """The one given, or else the station's first of that type."""
    found = {name: value for name, value in station.derived.items() if isinstance(value, kind)}
    if given is not None and given not in found:
        raise InputError(f"there is no {kind.__name__.lower()} value '{given}'{suggest(given, found)}")
    return found[given] if given else next(iter(found.values()), None)


def levels(station: Station, quantity: str, given: Sequence[str] = ()) -> tuple[str, ...]:
    """From the lowest up: those given, or else the best at each height."""
    best = {height_of(station, name): best_at(station, name) for name in reversed(sensors(station, quantity))}
    names = [need_channel(station, quantity, name) for name in given]
    names = names or list(dict.fromkeys(name for height, name in best.items() if height > 0))
    return tuple(sorted(names, key=lambda name: height_of(station, name)))


def usual_profile(station: Station) -> Profile | None:
    """The station's own, with the best sensor at each of its heights, or else one over all the levels."""
    if own := find_derived(station, Profile):
        speeds = tuple(dict.fromkeys(best_at(station, name) for name in own.speeds))
        return replace(own, speeds=speeds) if len(speeds) > 1 else own
    speeds = levels(station, "wind_speed")
    return Profile(table="", speeds=speeds) if len(speeds) > 1 else None
