"""A period's columns, read in one pass. What is too much for memory waits in a temporary file."""

import tempfile
import weakref
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from daqd.measurements.arrays import Floats
from daqd.measurements.columns import Columns, Key, Words, joined

_MOST_BYTES = 48_000_000
_ROWS_AT_ONCE = 4000


class StoredColumns:
    def __init__(self, chunks: Iterable[Columns], keys: Collection[Key]) -> None:
        """A field that is not among `keys` reads as absent."""
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES, prefix="daqd-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._pieces: dict[Key, list[tuple[int, int | float]]] = defaultdict(list)
        """Each piece's length, and its place in the file or, as a float, its only value."""
        times, flags = [], []
        for batch in _batches(chunks):
            for key in keys:
                if key[1] != "flags":
                    self._pieces[key].append((len(batch), self._put(batch.numbers(*key))))
            times.append(Columns(batch.starts, batch.ends, batch.layouts, batch.layout_codes, {}))
            flags.append({name: _lean(batch.words(name, field)) for name, field in keys if field == "flags"})
        self.times = joined(times)
        self._flags = {
            name: _joined_flags([each.pop(name) for each in flags])
            for name in list(flags[0] if flags else ())
        }

    def _put(self, values: Floats) -> int | float:
        if (values == values[0]).all() or np.isnan(values).all():
            return float(values[0])
        place = self._file.tell()
        self._file.write(np.ascontiguousarray(values, float).data)
        return place

    def numbers(self, name: str, field: str) -> Floats:
        values, first = np.full(len(self.times), np.nan), 0
        for length, place in self._pieces.get((name, field), ()):
            if isinstance(place, float):
                values[first : first + length] = place
            else:
                self._file.seek(place)
                self._file.readinto(values[first : first + length].data)
            first += length
        return values

    def flags(self, name: str) -> Words:
        return self._flags.get(name) or Words(np.zeros(len(self.times), np.int64), [None])


def _batches(chunks: Iterable[Columns]) -> Iterator[Columns]:
    waiting: list[Columns] = []
    for chunk in filter(len, chunks):
        waiting.append(chunk)
        if sum(map(len, waiting)) >= _ROWS_AT_ONCE:
            yield joined(waiting)
            waiting = []
    if waiting:
        yield joined(waiting)


def _lean(flags: Words) -> Words:
    return Words(flags.codes.astype(np.min_scalar_type(len(flags.words))), flags.words)


def _joined_flags(parts: list[Words]) -> Words:
    codes: dict[tuple[str, ...] | None, int] = {None: 0}
    recoded = [
        np.array(
            [codes.setdefault(None if word is None else tuple(word), len(codes)) for word in part.words]
        )[part.codes]
        for part in parts
    ]
    return _lean(Words(np.concatenate(recoded), [None if word is None else list(word) for word in codes]))
