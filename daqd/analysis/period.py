"""A table's records over a period as arrays, in which a choice of sensors reads like one channel."""

import functools
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from daqd.analysis.channels import SAME_LEVEL, find_channel, height_of, same_level, with_choices
from daqd.analysis.stored import StoredColumns
from daqd.engine.quality.choice import DRAWBACKS
from daqd.engine.quality.shadow import HALF_WAKE, off_wake
from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.columns import Columns, Key, Numbers, Values, Words, chunks_from
from daqd.measurements.records import Record
from daqd.station.settings import Station
from daqd.times import FOREVER, MINUTE, SECOND, to_datetime

SHADOWED, SUSPECT, FAILED, THIN, ABSENT = range(1, 6)
"""A sensor's ranks, of which the first three are those of `DRAWBACKS`. 0 is the best."""
UNEQUAL_SHARE, UNEQUAL_WIND = 0.97, 3.0
"""Where no `boom` tells which of a pair is in the wake, a cup with less of its twin's wind is passed over."""


class Period:
    """Arrays have a place for each record, oldest first, and NaN for what is absent. Do not write to them."""

    def __init__(self, station: Station, table: str, chunks: Iterable[Columns]) -> None:
        """The chunks need the fields of `stored_keys`."""
        self.station, self.table = with_choices(station), table
        series = station.series(table, FOREVER)
        self._stored = StoredColumns((chunk.under(series) for chunk in chunks), stored_keys(station, table))
        self.starts: Ints = self._stored.times.starts
        self.ends: Ints = self._stored.times.ends
        self._ranks: dict[str, NDArray[np.int8]] = {}
        self._used: dict[str, dict[str, Mask]] = {}
        self.files: Sequence[str] | None = None
        """Those that were replayed, in which a study can find the samples. None: the raw archive."""
        self.derived: dict[str, Columns] = {}
        """The stored fields of some derived values, each over the records of its own table."""

    @classmethod
    def of(cls, station: Station, table: str, records: Iterable[Record]) -> "Period":
        if isinstance(records, Period):
            return records
        return cls(station, table, chunks_from(records, stored_keys(station, table)))

    def __len__(self) -> int:
        return len(self.ends)

    def __iter__(self) -> Iterator[Record]:
        keys = [(name, field) for name, channel in self.station.channels.items() for field in channel.fields]
        return self.columns(keys).records(self.table)

    @functools.cached_property
    def middles(self) -> NDArray[np.datetime64]:
        """The middle of each record, on the station's clocks."""
        middles = (self.starts + self.ends) // 2
        quarters, places = np.unique(middles // (15 * MINUTE), return_inverse=True)
        zone = self.station.site.timezone
        offsets = [to_datetime(quarter * 15 * MINUTE, zone).utcoffset() for quarter in quarters.tolist()]
        local: NDArray[np.datetime64] = (middles // SECOND).astype("datetime64[s]") + np.array(
            offsets, "timedelta64[s]"
        )[places]
        return local

    def numbers(self, name: str, field: str = "mean") -> Floats:
        """A vane has none while it is stuck."""
        channel = self.station.channels[name]
        if not channel.best_of:
            values = self._stored.numbers(name, field)
            if channel.quantity == "wind_direction" and field not in ("coverage", "n"):
                return np.where(self._stuck(name), np.nan, values)
            return values
        bearing = channel.quantity == "wind_direction" and field in ("mean", "vector_mean")
        chosen = _mean(
            ((self.numbers(member, field), used) for member, used in self.used(name).items()), bearing
        )
        return chosen if "/" in name else np.where(self._has(name), self._stored.numbers(name, field), chosen)

    def usable(self, name: str, field: str = "mean", skip_suspect: bool = False) -> Floats:
        """Without the records that have less than the table's `min_coverage`."""
        return np.where(
            self.ranks(name) < (SUSPECT if skip_suspect else THIN), self.numbers(name, field), np.nan
        )

    def heights(self, name: str) -> Floats:
        channel = self.station.channels[name]
        heights = self._stored.times.heights(name)
        for member in channel.best_of:
            heights = np.where(np.isnan(heights), self._stored.times.heights(member), heights)
        return heights

    def flags(self, name: str) -> Words:
        """Of a choice, those of the first sensor in use."""
        if not self.station.channels.get(name) or not self.station.channels[name].best_of:
            return self._stored.flags(name)
        codes, words = np.zeros(len(self), np.int64), [None]
        own = {} if "/" in name else {name: self._has(name)}
        for member, used in [*reversed(self.used(name).items()), *own.items()]:
            theirs = self._stored.flags(member)
            codes[used] = theirs.codes[used].astype(np.int64) + len(words)
            words += theirs.words
        return Words(codes, words)

    def flagged(self, name: str, flags: Collection[str]) -> Mask:
        return _flagged(self.flags(name), flags)

    def flag_counts(self, name: str, rows: Mask | slice = slice(None)) -> Counter[str]:
        codes, words = self.flags(name)
        counts = Counter[str]()
        for word, count in zip(words, np.bincount(codes[rows]).tolist(), strict=False):
            counts.update(dict.fromkeys(word if word and count else (), count))
        return counts

    def thin(self, name: str) -> Mask:
        """Whether a record has less than the table's `min_coverage`."""
        return self.numbers(name, "coverage") < self.station.tables[self.table].min_coverage

    def suspect(self, name: str) -> Mask:
        """Whether a quality test doubts the value, however thin the record."""
        doubted: Mask = self.flagged(name, DRAWBACKS[1]) | (self.ranks(name) == FAILED)
        return doubted

    def ranks(self, name: str) -> NDArray[np.int8]:
        if name not in self._ranks:
            ranks, flags = np.zeros(len(self), np.int8), self.flags(name)
            ranks[self._in_wake(name)] = SHADOWED
            for rank, drawbacks in enumerate(DRAWBACKS, SHADOWED):
                ranks[_flagged(flags, drawbacks)] = rank
            if not self.station.channels[name].best_of:
                ranks[self._stuck(name)] = FAILED
            ranks[self.thin(name)] = THIN
            ranks[np.isnan(self.numbers(name))] = ABSENT
            self._ranks[name] = ranks
        return self._ranks[name]

    def used(self, name: str) -> dict[str, Mask]:
        """For a choice: the records in which each of its sensors counts."""
        if name not in self._used:
            members = self.station.channels[name].best_of
            scores = np.array([self._score(name, member) for member in members])
            used = scores == scores.min(axis=0)
            if "/" in name and self.lacks_booms(name):
                speeds = np.where(used, [self.numbers(member) for member in members], np.nan)
                fastest = np.fmax.reduce(speeds)
                used &= ~((speeds < UNEQUAL_SHARE * fastest) & (fastest >= UNEQUAL_WIND))
            self._used[name] = dict(zip(members, used, strict=True))
        return self._used[name]

    def lacks_booms(self, name: str) -> bool:
        channel = self.station.channels[name]
        booms = [self.station.channels[member].boom for member in channel.best_of]
        return channel.quantity == "wind_speed" and not all(booms)

    def columns(self, keys: Iterable[Key], rows: Mask | slice = slice(None)) -> Columns:
        """For code that takes records: `columns(keys).records(table)`."""
        times = self._stored.times.take(rows)
        values: dict[Key, Values] = {
            (name, field): (
                self.flags(name) if field == "flags" else Numbers(self.numbers(name, field))
            ).take(rows)
            for name, field in keys
        }
        choices = {
            name: channel.best_of for name, channel in self.station.channels.items() if channel.best_of
        }
        layouts = []
        for layout in times.layouts:
            lent = {
                name: layout.series[one]
                for name in choices
                for one in choices[name][::-1]
                if one in layout.series
            }
            layouts.append(replace(layout, series=lent | layout.series))
        return Columns(times.starts, times.ends, layouts, times.layout_codes, values)

    def _score(self, name: str, member: str) -> Ints:
        """Lower is better. A vane in the wake still beats one at another height."""
        station, ranks = self.station, self.ranks(member).astype(np.int64)
        members = station.channels[name].best_of
        level = members.index(same_level(station, member, members)[0]) if "/" in name else 0
        if "/" in name and station.channels[name].quantity == "wind_speed":
            heights = self.heights(name)
            ranks[abs(self.heights(member) - heights) > SAME_LEVEL * heights] = (
                ABSENT + 1
            )  # before it was moved
        scores: Ints = np.maximum(ranks, SHADOWED) * 2 * len(members) + 2 * level + (ranks == SHADOWED)
        return scores

    def _has(self, name: str) -> Mask:
        """Records from before a `best_of` was set lack it."""
        return np.not_equal(self._stored.flags(name).codes, 0)

    def _stuck(self, name: str) -> Mask:
        """With hindsight, from when the value stopped changing. A stand-in's values are not stuck."""
        flags = self._stored.flags(name)
        stuck = _flagged(flags, {"stuck"}) & ~_flagged(flags, {"stand_in"})
        if not stuck.any():
            return stuck
        changes = abs(np.diff(self._stored.numbers(name, "mean"), prepend=np.nan))
        runs = np.cumsum(~(changes <= self.station.limits(name).jitter))
        whole_runs: Mask = np.greater(np.bincount(runs, stuck)[runs], 0)
        return whole_runs

    def _in_wake(self, name: str) -> Mask:
        """By today's `boom`, which the records may be older than."""
        channel, booms = self.station.channels[name], np.full(len(self), np.nan)
        if channel.best_of:
            shadowed: Mask = np.logical_or.reduce(
                [used & (self.ranks(one) == SHADOWED) for one, used in self.used(name).items()]
            )
            return shadowed
        vane = find_channel(self.station, "wind_direction", height=height_of(self.station, name))
        if not (channel.boom and channel.quantity == "wind_speed" and vane):
            return np.zeros(len(self), bool)
        for since, boom in channel.boom.entries:
            booms[self.starts >= since] = boom
        return off_wake(booms, self.usable(vane, skip_suspect=True)) <= HALF_WAKE


def stored_keys(station: Station, table: str) -> set[Key]:
    """The channels' fields, and of the derived values the flags, as studies compute the rest again."""
    keys = {(name, field) for name, channel in station.channels.items() for field in channel.fields}
    flags = {(name, "flags") for name, derived in station.derived.items() if derived.table == table}
    # Only a channel of no known quantity can be a total, for which the count matters.
    counts = {(name, "n") for name, channel in station.channels.items() if channel.quantity != "other"}
    return {key for key in (keys | flags) - counts if "/" not in key[0]}


def _flagged(flags: Words, names: Collection[str]) -> Mask:
    return np.array([any(flag in names for flag in word or ()) for word in flags.words])[flags.codes]


def _mean(parts: Iterable[tuple[Floats, Mask]], bearing: bool) -> Floats:
    """Of those that count. Bearings are averaged the short way round."""
    mean, count = np.zeros(1), np.zeros(1, np.int8)
    for values, used in parts:
        counts = used & ~np.isnan(values)
        count = count + counts
        change = np.where(count > 1, (values - mean + 180) % 360 - 180, values) if bearing else values - mean
        mean = np.where(counts, mean + change / np.maximum(count, 1), mean)
    return np.where(count > 0, mean % 360 if bearing else mean, np.nan)
