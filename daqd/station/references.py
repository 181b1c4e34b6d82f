"""Checks that the sections of a station file fit together."""

import graphlib
from collections.abc import Collection, Iterator, Mapping

from daqd.config.instruments import instrument_problems
from daqd.derived import DERIVED_TYPES
from daqd.derived.alarm import Alarm
from daqd.errors import suggest
from daqd.schema import Problem, Use, Where, within
from daqd.station.settings import Station
from daqd.times import FOREVER, SECOND

LONGEST_CHAIN = 1000


def channel_graph(station: Station) -> dict[str, list[str]]:
    """The channels that each channel's samples are computed from."""
    graph = {}
    for name, channel in station.channels.items():
        used = [*(channel.formula.names if channel.formula else ()), *channel.best_of, channel.speed or ""]
        graph[name] = [other for other in used if other in station.channels]
    return graph


def derived_graph(station: Station) -> dict[str, list[str]]:
    """The derived values that each derived value is computed from."""
    return {
        name: [use.name for use in derived.uses() if use.name in station.derived]
        for name, derived in station.derived.items()
    }


class References:
    """`broken` has the entries left out for mistakes of their own: to refer to one is no second mistake."""

    def __init__(self, station: Station, broken: Collection[Where] = ()) -> None:
        self._station = station
        self._broken = broken

    def problems(self) -> Iterator[Problem]:
        station = self._station
        yield from within(("instruments",), instrument_problems(station.instruments))
        yield from (mistakes := [problem for name in station.channels for problem in self._channel(name)])
        for name, derived in station.derived.items():
            wrong = [*self._exists(("derived", name, "table"), derived.table, "tables", "table")]
            if isinstance(derived, Alarm):
                wrong += self._watched(("derived", name, "value"), *derived.value)
            else:
                wrong += [problem for use in derived.uses() for problem in self._use(("derived", name), use)]
            yield from wrong
            if not wrong and not self._broken:
                own = derived.station_problems(station.site, station.channels, station.tables[derived.table])
                yield from within(("derived", name), own)
        for name, output in station.outputs.items():
            for index, table in enumerate(output.tables or ()):
                yield from self._exists(("outputs", name, "tables", index), table, "tables", "table")
        yield from self._tunnel()
        if not station.tables and not self._broken:
            yield Problem(("tables",), "expected at least one table; leave the section out for the defaults")
        graph = channel_graph(station)
        yield from (cycles := list(_cycle("channels", graph)) or list(_long_chain(graph)))
        if not cycles and not self._broken and not mistakes:
            yield from self._stand_ins()
            yield from self._choices()
        yield from _cycle("derived", derived_graph(station))
        yield from self._collisions()

    def _tunnel(self) -> Iterator[Problem]:
        if tunnel := self._station.tunnel:
            wrong = [problem for use in tunnel.uses() for problem in self._use(("tunnel",), use)]
            yield from wrong
            if not wrong and not self._broken:
                yield from within(("tunnel",), tunnel.station_problems(self._station.instruments))

    def _channel(self, name: str) -> Iterator[Problem]:
        channel, where = self._station.channels[name], ("channels", name)
        for index, source in enumerate(channel.source.values):
            yield from self._field((*where, "from", *([index] if channel.source.changes else [])), source)
        for key, source in channel.companions.items():
            yield from self._field((*where, key), source)
        for used in channel.formula.names if channel.formula else ():
            if "." in used:
                yield from self._field((*where, "formula"), used)
            else:
                yield from self._sampled(where, Use(("formula",), used, None))
        for index, member in enumerate(channel.best_of):
            yield from self._sampled(where, Use(("best_of", index), member, channel.quantity))
        if channel.speed:
            yield from self._use(where, Use(("speed",), channel.speed, "wind_speed"))
        if channel.stand_in:
            yield from self._use(where, Use(("stand_in",), channel.stand_in, channel.quantity))

    def _sampled(self, owner: Where, use: Use) -> Iterator[Problem]:
        if (channel := self._station.channels.get(use.name)) and channel.best_of:
            message = f"'{use.name}' is chosen minute by minute, and has no samples: name its channels"
            yield Problem((*owner, *use.where), message)
        else:
            yield from self._use(owner, use)

    def _choices(self) -> Iterator[Problem]:
        station = self._station
        for name, channel in station.channels.items():
            intervals = {station.interval(member) for member in channel.best_of}
            if len(intervals) > 1 and max(intervals) > 10 * SECOND:
                message = "expected channels that are read equally often, or each at least every 10s"
                yield Problem(("channels", name, "best_of"), message)
            for index, member in enumerate(channel.best_of):
                yield from self._other_height(("channels", name, "best_of", index), name, member)

    def _other_height(self, where: Where, name: str, other: str) -> Iterator[Problem]:
        ours, theirs = (self._station.channels[each].height.at(FOREVER) for each in (name, other))
        if ours and theirs and abs(theirs - ours) > 0.05 * abs(ours):
            message = f"'{other}' is at {theirs:g} m, and its values are used as they are"
            yield Problem(where, message, warning=True)

    def _stand_ins(self) -> Iterator[Problem]:
        station = self._station
        for name, channel in station.channels.items():
            if other := channel.stand_in:
                where = ("channels", name, "stand_in")
                if other == name:
                    yield Problem(where, "expected another channel")
                elif station.interval(other) > max(station.interval(name), SECOND):
                    yield Problem(where, "expected a channel that is read as often, or once a second")
                else:
                    yield from self._other_height(where, name, other)

    def _field(self, where: Where, source: str) -> Iterator[Problem]:
        owner, _, field = source.partition(".")
        yield from self._exists(where, owner, "instruments", "instrument")
        if instrument := self._station.instruments.get(owner):
            offered = [driver.field_names() for driver in instrument.driver.values]
            known = [name for names in offered for name in names or ()]
            if None not in offered and field not in known:
                yield Problem(where, f"instrument '{owner}' has no field '{field}'{suggest(field, known)}")

    def _watched(self, where: Where, name: str, field: str) -> Iterator[Problem]:
        station = self._station
        if owner := station.channels.get(name) or station.derived.get(name):
            numbers = [field for field in owner.fields if field not in ("flags", "class", "state")]
            if field not in numbers:
                yield Problem(where, f"'{name}' has no number '{field}'{suggest(field, numbers)}")
        elif not {("channels", name), ("derived", name)} & set(self._broken):
            hint = suggest(name, [*station.channels, *station.derived])
            yield Problem(where, f"there is no channel or derived value '{name}'{hint}")

    def _use(self, owner: Where, use: Use) -> Iterator[Problem]:
        where, station = (*owner, *use.where), self._station
        section, noun = ("derived", "derived value") if use.kind in DERIVED_TYPES else ("channels", "channel")
        yield from self._exists(where, use.name, section, noun)
        if use.name not in getattr(station, section):
            return
        also = station.derived[use.name].serves_as if section == "derived" else ()
        if use.kind and use.kind not in (kind := station.kind_of(use.name), *also):
            yield Problem(where, f"expected a {use.kind} {noun}, but '{use.name}' is {kind}")
        elif use.needs_height and not station.channels[use.name].height:
            yield Problem(where, f"channel '{use.name}' needs a height")

    def _exists(self, where: Where, name: str, section: str, noun: str) -> Iterator[Problem]:
        known = getattr(self._station, section)
        if name not in known and (section, name) not in self._broken and (section,) not in self._broken:
            yield Problem(where, f"there is no {noun} '{name}'{suggest(name, known)}")

    def _collisions(self) -> Iterator[Problem]:
        station = self._station
        owners: dict[str, Where] = {}
        named = [("channels", name, channel.fields) for name, channel in station.channels.items()]
        named += [("derived", name, derived.fields) for name, derived in station.derived.items()]
        for section, name, fields in named:
            for column in (f"{name}_{field}" for field in fields):
                if (other := owners.setdefault(column, (section, name))) != (section, name):
                    yield Problem(
                        (section, name),
                        f"its column '{column}' is also one of {other[0]}.{other[1]}; rename one",
                    )
                    break


def _long_chain(graph: Mapping[str, list[str]]) -> Iterator[Problem]:
    lengths: dict[str, int] = {}
    for name in graphlib.TopologicalSorter(graph).static_order():
        lengths[name] = 1 + max((lengths[used] for used in graph[name]), default=0)
        if lengths[name] > LONGEST_CHAIN:
            message = f"it ends a chain of over {LONGEST_CHAIN:,} channels, each computed from the one before"
            yield Problem(("channels", name), message)
            return


def _cycle(section: str, graph: Mapping[str, list[str]]) -> Iterator[Problem]:
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        yield Problem((section, cycle[0]), f"it depends on itself, in a cycle: {' -> '.join(cycle)}")
