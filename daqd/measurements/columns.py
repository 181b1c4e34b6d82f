"""Records side by side: one array for each field."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from daqd.measurements.arrays import Floats, Ints, Mask
from daqd.measurements.records import Fields, Layout, Record, Series

Key = tuple[str, str]
"""A channel or derived value, and one of its fields."""
Rows = Ints | Mask | slice

_CHUNK = 500
_NO_FIELDS: Fields = {}


class Numbers(NamedTuple):
    values: Floats
    """NaN where the field is absent."""
    whole: bool = False
    """In records they are ints."""

    def take(self, rows: Rows) -> "Numbers":
        return Numbers(self.values[rows], self.whole)

    def tolist(self) -> list[Any]:
        kind = int if self.whole else float
        return [None if math.isnan(value) else kind(value) for value in self.values.tolist()]


class Words(NamedTuple):
    """Text, lists of flags, or whatever else is no plain number."""

    codes: Ints
    words: list[Any]
    """What each code stands for. The first is None, for an absent field."""

    def take(self, rows: Rows) -> "Words":
        return Words(self.codes[rows], self.words)

    def tolist(self) -> list[Any]:
        return [self.words[code] for code in self.codes.tolist()]


Values = Numbers | Words


class Columns:
    """Some fields of one table's records, oldest first. A field that was not asked for reads as absent."""

    def __init__(
        self, starts: Ints, ends: Ints, layouts: list[Layout], layout_codes: Ints, values: dict[Key, Values]
    ) -> None:
        self.starts, self.ends, self.values = starts, ends, values
        self.layouts, self.layout_codes = layouts, layout_codes
        """Record i has `layouts[layout_codes[i]]`. Some of the layouts may be unused."""

    def __len__(self) -> int:
        return len(self.ends)

    def numbers(self, name: str, field: str = "mean") -> Floats:
        """NaN where the field is absent. Do not write to the array."""
        values = self.values.get((name, field))
        if isinstance(values, Words):
            table = [word if isinstance(word, int | float) else math.nan for word in values.words]
            return np.array(table, float)[values.codes]
        return values.values if values else np.full(len(self), math.nan)

    def words(self, name: str, field: str) -> Words:
        values = self.values.get((name, field))
        return _as_words(values) if values else Words(np.zeros(len(self), np.int64), [None])

    def texts(self, name: str, field: str) -> NDArray[np.object_]:
        """None where the field is absent. Flags are joined by commas."""
        codes, words = self.words(name, field)
        return np.array([",".join(word) if isinstance(word, list) else word for word in words], object)[codes]

    def present(self, name: str) -> Mask:
        """Which records have this name at all. This and the next two need its field `flags`."""
        return np.not_equal(self.words(name, "flags").codes, 0)

    def flagged(self, name: str, flags: Collection[str]) -> Mask:
        """Which records have any of these flags."""
        codes, words = self.words(name, "flags")
        return np.array([any(flag in flags for flag in word or ()) for word in words])[codes]

    def flag_counts(self, name: str) -> Counter[str]:
        codes, words = self.words(name, "flags")
        counts = Counter[str]()
        for word, count in zip(words, np.bincount(codes).tolist(), strict=False):
            counts.update(dict.fromkeys(word if word and count else (), count))
        return counts

    def heights(self, name: str) -> Floats:
        """The height that each record was made under, or NaN."""
        heights = [one.series[name].height if name in one.series else None for one in self.layouts]
        return np.array(heights, float)[self.layout_codes]

    def used_layouts(self) -> list[Layout]:
        """Newest first."""
        lasts = np.flatnonzero(np.diff(self.layout_codes, append=-1))
        return [self.layouts[code] for code in dict.fromkeys(self.layout_codes[lasts[::-1]].tolist())]

    def take(self, rows: Rows) -> "Columns":
        values = {key: one.take(rows) for key, one in self.values.items()}
        return Columns(self.starts[rows], self.ends[rows], self.layouts, self.layout_codes[rows], values)

    def under(self, series: Mapping[str, Series]) -> "Columns":
        """Without the values that were made when their name stood for another quantity or unit."""
        values = dict(self.values)
        for name, wanted in series.items():
            other = [not one.series.get(name, wanted).means_the_same(wanted) for one in self.layouts]
            if any(other):
                rows = np.array(other)[self.layout_codes]
                values |= {key: _blanked(one, rows) for key, one in values.items() if key[0] == name}
        return Columns(self.starts, self.ends, self.layouts, self.layout_codes, values)

    def records(self, table: str) -> Iterator[Record]:
        """With only the fields that were asked for, which is quicker than whole records."""
        for first in range(0, len(self), _CHUNK):
            part = self.take(slice(first, first + _CHUNK))
            rows: list[dict[str, Fields]] = [{} for _ in range(len(part))]
            for (name, field), values in part.values.items():
                for row, value in zip(rows, values.tolist(), strict=True):
                    if value is not None:
                        row.setdefault(name, {})[field] = value.copy() if type(value) is list else value
            layouts = [self.layouts[code] for code in part.layout_codes.tolist()]
            yield from map(
                Record, itertools.repeat(table), part.starts.tolist(), part.ends.tolist(), rows, layouts
            )


def values_of(cells: Sequence[Any]) -> Values:
    """None is an absent field."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {float} or (kinds == {int} and all(abs(cell) < 2**53 for cell in set(cells) if cell)):
        return Numbers(np.array(cells, float), whole=kinds == {int})
    return _words_of(cells)


def columns_from(records: Sequence[Record], fields: Iterable[Key] | None = None) -> Columns:
    """Without `fields`, all that the records have."""
    layouts = {id(record.layout): record.layout for record in records}
    codes = {key: code for code, key in enumerate(layouts)}
    if fields is None:
        shapes = {(name, *one): None for record in records for name, one in record.values.items()}
        fields = dict.fromkeys((name, field) for name, *names in shapes for field in names)
    by_name: dict[str, list[Fields]] = {}
    values = {}
    for name, field in fields:
        if name not in by_name:
            by_name[name] = [record.values.get(name, _NO_FIELDS) for record in records]
        values[name, field] = values_of([one.get(field) for one in by_name[name]])
    return Columns(
        np.array([record.start for record in records], np.int64),
        np.array([record.end for record in records], np.int64),
        list(layouts.values()),
        np.array([codes[id(record.layout)] for record in records], np.int64),
        values,
    )


def chunks_from(records: Iterable[Record], fields: Collection[Key] | None = None) -> Iterator[Columns]:
    remaining = iter(records)
    while chunk := list(itertools.islice(remaining, _CHUNK)):
        yield columns_from(chunk, fields)


def joined(chunks: Iterable[Columns]) -> Columns:
    parts = list(chunks) or [columns_from([])]
    if len(parts) == 1:
        return parts[0]
    layouts = {id(layout): layout for part in parts for layout in part.layouts}
    codes = {key: code for code, key in enumerate(layouts)}
    recoded = [np.array([codes[id(one)] for one in part.layouts], np.int64) for part in parts]
    return Columns(
        np.concatenate([part.starts for part in parts]),
        np.concatenate([part.ends for part in parts]),
        list(layouts.values()),
        np.concatenate([new[part.layout_codes] for new, part in zip(recoded, parts, strict=True)]),
        {
            key: _joined([part.values.get(key) or absent(len(part)) for part in parts])
            for key in dict.fromkeys(key for part in parts for key in part.values)
        },
    )


def absent(count: int) -> Numbers:
    return Numbers(np.full(count, math.nan))


def _joined(parts: list[Values]) -> Values:
    numbers = [part for part in parts if isinstance(part, Numbers)]
    kinds = {part.whole for part in numbers}
    if len(kinds) > 1:
        kinds = {part.whole for part in numbers if not np.isnan(part.values).all()}
    if len(numbers) == len(parts) and len(kinds) <= 1:
        return Numbers(np.concatenate([part.values for part in numbers]), True in kinds)
    worded = [_as_words(part) for part in parts]
    codes, words = _words_of([word for part in worded for word in part.words])
    firsts = itertools.accumulate((len(part.words) for part in worded), initial=0)
    return Words(
        np.concatenate([codes[first + part.codes] for first, part in zip(firsts, worded, strict=False)]),
        words,
    )


def _words_of(cells: Sequence[Any]) -> Words:
    codes = {b"null": 0}
    found = [codes.setdefault(text, len(codes)) for text in map(msgspec.json.encode, cells)]
    return Words(np.array(found, np.int64), list(map(msgspec.json.decode, codes)))


def _as_words(values: Values) -> Words:
    return values if isinstance(values, Words) else _words_of(values.tolist())


def _blanked(values: Values, rows: Mask) -> Values:
    if isinstance(values, Words):
        return Words(np.where(rows, 0, values.codes), values.words)
    return Numbers(np.where(rows, math.nan, values.values), values.whole)
