"""Lays a new record over the stored one without losing what only the stored one knows."""

import bisect
from collections.abc import Iterable, Iterator, Mapping

from msgspec.structs import replace

from daqd.measurements.records import DAMAGED, Fields, Layout, Record
from daqd.station.settings import Station

_SILENCE = {"no_data", "stale", "clock_step", "clock_unsynced", "clock_corrected", "height_changed", DAMAGED}
"""The flags of a channel that had no reading at all, not even a rejected one."""


class Spans:
    """Stretches of time. Those no further apart than `slack` count as one."""

    def __init__(self, spans: Iterable[tuple[int, int]], slack: int = 0) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []
        for start, end in sorted(spans):
            if self._ends and start <= self._ends[-1] + slack:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(self._starts, self._ends, strict=True)

    def cover(self, start: int, end: int) -> bool:
        index = bisect.bisect_right(self._starts, start) - 1
        return index >= 0 and end <= self._ends[index]

    def touch(self, start: int, end: int) -> bool:
        index = bisect.bisect_right(self._ends, start)
        return index < len(self._starts) and self._starts[index] < end


class Merger:
    """`spans` has, for each instrument, the times for which the new records had all of its readings."""

    def __init__(self, station: Station, spans: Mapping[str, Spans]) -> None:
        self._station, self._spans = station, spans
        self._instruments = {name: station.instruments_of(name) for name in station.channels}
        self._inputs = {name: self._channels_of(name) for name in station.derived}
        self._layouts: dict[tuple[object, ...], tuple[Layout, Layout, Layout]] = {}
        self.fuller = 0
        """How many records kept a stored value, because the new one came of only a part of its window."""
        self.not_recomputed: set[str] = set()
        """Derived values that would need both stored and new inputs."""
        self.unread: set[str] = set()
        """Channels that kept stored values, because there was no reading for them."""
        self.foreign: set[str] = set()
        """Stored names that the station file no longer has."""
        self.stations: set[str] = set()
        """The ids of stored records, where the station file now has another."""

    def merge(self, new: Record, stored: Record | None) -> Record:
        if stored is None or stored.start != new.start:
            return new
        if stored.layout.station not in ("", new.layout.station):  # it keeps the id that it was made under
            self.stations.add(stored.layout.station)
        elif stored.values == new.values:
            return new
        foreign = stored.values.keys() - new.layout.series.keys()
        self.foreign |= foreign
        channels = [name for name in self._station.channels if name in stored.values]
        kept = {name for name in channels if self._keeps(name, new, stored.values[name])}
        unread = {name for name in kept if _is_silent(new.values.get(name))}
        self.unread |= unread
        self.fuller += kept != unread
        changed = {name for name in new.values.keys() - kept if new.values[name] != stored.values.get(name)}
        values = dict(new.values)
        for name in self._inputs.keys() & new.values.keys():
            if inputs_kept := self._inputs[name] & kept:
                if name in stored.values and not self._inputs[name] & changed:
                    kept.add(name)
                elif any(not _is_silent(stored.values[channel]) for channel in inputs_kept):
                    values[name] = {"flags": ["not_recomputed"]}
                    self.not_recomputed.add(name)
        kept |= foreign
        values |= {name: fields for name, fields in stored.values.items() if name in kept}
        return Record(new.table, new.start, new.end, values, self._layout(new.layout, stored.layout, kept))

    def _keeps(self, name: str, new: Record, stored: Fields) -> bool:
        fields = new.values.get(name)
        if _is_silent(stored) or not fields or _is_silent(fields):
            return not _is_silent(stored)
        spans = [self._spans[owner] for owner in self._instruments[name] if owner in self._spans]
        is_whole = all(span.cover(new.start, new.end) for span in spans)
        return not is_whole and bool(stored.get("coverage", 0) > fields["coverage"])

    def _channels_of(self, derived: str) -> set[str]:
        names = {use.name for use in self._station.derived[derived].uses()}
        return names.union(*map(self._channels_of, names & self._station.derived.keys()))

    def _layout(self, new: Layout, stored: Layout, kept: set[str]) -> Layout:
        key = (id(new), id(stored), frozenset(kept))
        if key not in self._layouts:
            series = new.series | {name: one for name, one in stored.series.items() if name in kept}
            self._layouts[key] = (
                Layout(new.settings, series, stored.station or new.station),
                new,
                stored,
            )  # held, so that their ids stay theirs
        return self._layouts[key][0]


def laid_over(under: Record, over: Record, names: Iterable[str]) -> Record:
    """`under`, with these names as `over` has them."""
    names = [name for name in names if name in over.values]
    series = under.layout.series | {name: over.layout.series[name] for name in names}
    layout = under.layout if series == under.layout.series else replace(under.layout, series=series)
    return replace(under, values=under.values | {name: over.values[name] for name in names}, layout=layout)


def rebased(new: Record, compared: Record | None, stored: Record | None) -> Record | None:
    """`new` was to replace `compared`, but another writer has stored its own. What that one changed stays."""
    if not stored or stored.start != new.start:
        return None
    before = compared.values if compared else {}
    theirs = [name for name, one in stored.values.items() if one != before.get(name) and not _is_silent(one)]
    return laid_over(new, stored, theirs)


def _is_silent(fields: Fields | None) -> bool:
    return not fields or ("no_data" in fields["flags"] and _SILENCE.issuperset(fields["flags"]))
