"""A table's records over a period, as arrays."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.flags import DOUBTS
from daqd.measurements.records import Record
from daqd.station.settings import Station
from daqd.times import SECOND, to_datetime

_FIELDS = ("mean", "min", "max", "gust", "ti", "sum")


class Period:
    """Without `since` or `until` it reaches as far as the records do."""

    def __init__(
        self,
        station: Station,
        table: str,
        records: Iterable[Record],
        since: int | None,
        until: int | None,
        skip_suspect: bool,
    ) -> None:
        self.station, self.table, self.skip_suspect = station, table, skip_suspect
        self.flags: dict[str, Counter[str]] = defaultdict(Counter)
        """For each channel and derived value, how many records have each flag."""
        self.heights: dict[str, dict[float, None]] = defaultdict(dict)
        """Each channel's heights, in the order that it had them."""
        self._columns = {
            (name, field): array("d")
            for name in station.channels
            for field in (*_FIELDS, "coverage", "suspect")
        }
        starts, ends = array("q"), array("q")
        for record in records:
            starts.append(record.start)
            ends.append(record.end)
            self._add(record)
        if not ends:
            raise InputError(
                f"table {table} has no records{' in that period' * ((since, until) != (None, None))}"
            )
        self.starts: Ints = np.array(starts)
        self.ends: Ints = np.array(ends)
        self.since = starts[0] if since is None else min(since, starts[0])
        self.until = ends[-1] if until is None else until
        middles = [self.local(time) for time in ((self.starts + self.ends) // 2).tolist()]
        self.middles = np.array(middles, dtype="datetime64[s]")
        """The middle of each record, on the station's clocks."""

    def _add(self, record: Record) -> None:
        for name, fields in record.values.items():
            if fields["flags"]:
                self.flags[name].update(fields["flags"])
        for name in self.station.channels:
            fields = record.values.get(name, {})
            self._columns[name, "coverage"].append(fields.get("coverage", 0.0))
            flags = fields.get("flags", ())
            suspect = not DOUBTS.isdisjoint(flags)
            self._columns[name, "suspect"].append(suspect)
            usable = {} if "low_coverage" in flags or (suspect and self.skip_suspect) else fields
            for field in _FIELDS:
                self._columns[name, field].append(usable.get(field, math.nan))
            if "mean" in fields and (height := record.layout.series[name].height) is not None:
                self.heights[name][height] = None

    def column(self, name: str, field: str = "mean") -> Floats:
        """NaN where the value is absent or left out. `coverage` and `suspect` (0 or 1) are always there."""
        return np.frombuffer(self._columns[name, field])

    def channels(self, quantity: str) -> list[str]:
        """Those with a usable record, highest first."""
        names = [
            name
            for name, channel in self.station.channels.items()
            if channel.quantity == quantity and np.isfinite(self.column(name)).any()
        ]
        return sorted(names, key=lambda name: -max(self.heights[name], default=-math.inf))

    def height(self, name: str) -> str:
        return " → ".join(f"{height:g}" for height in self.heights[name]) + " m" if self.heights[name] else ""

    def label(self, name: str) -> str:
        return " · ".join(filter(None, (name, self.height(name))))

    def local(self, time: int) -> str:
        return f"{to_datetime(time // SECOND * SECOND, self.station.site.timezone):%Y-%m-%d %H:%M:%S}"

    def share(self, weights: Floats) -> float:
        """The share of the whole period that the records make up, each counted with its weight."""
        return float(weights @ (self.ends - self.starts)) / (self.until - self.since)
