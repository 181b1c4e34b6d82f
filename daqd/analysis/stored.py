"""One table's records over a period, read a column at a time so that a year of minutes fits in memory."""

from collections import OrderedDict
from collections.abc import Callable, Collection

import numpy as np

from daqd.errors import InputError
from daqd.measurements.arrays import Floats
from daqd.measurements.columns import Columns, Key, Words

Read = Callable[[Collection[Key]], Columns]

_MOST_BYTES = 56e6
"""Where all the fields take more than this, only those last used are kept, in half as much."""


class StoredColumns:
    def __init__(self, read: Read, keys: Collection[Key]) -> None:
        """`keys` are the fields that may be asked for. Any other reads as absent."""
        self._read, self._keys = read, keys
        self.times = read(())
        self._numbers = OrderedDict[Key, Floats]()
        self._flags: dict[str, Words] = {}
        fits = 8 * len(self.times) * len(keys) <= _MOST_BYTES
        self._room = len(keys) if fits else max(int(_MOST_BYTES / 16 / len(self.times)), 2)
        if fits and len(self.times):
            self._load(keys)

    def numbers(self, name: str, field: str) -> Floats:
        if (key := (name, field)) not in self._keys:
            return np.full(len(self.times), np.nan)
        if key not in self._numbers:
            self._load([key])
        self._numbers.move_to_end(key)
        return self._numbers[key]

    def flags(self, name: str) -> Words:
        if name not in self._flags:
            self._load([(name, "flags")])
        return self._flags[name]

    def _load(self, keys: Collection[Key]) -> None:
        columns = self._read(keys)
        # A running daemon adds records meanwhile.
        first = int(columns.ends.searchsorted(self.times.ends[0]))
        columns = columns.take(slice(first, first + len(self.times)))
        if not np.array_equal(columns.ends, self.times.ends):
            raise InputError("the records changed while they were being read; try again")
        for name, field in keys:
            if field == "flags":
                codes, words = columns.words(name, field)
                self._flags[name] = Words(codes.astype(np.min_scalar_type(len(words))), words)
            else:
                self._numbers[name, field] = columns.numbers(name, field)
        while len(self._numbers) > self._room:
            self._numbers.popitem(last=False)
