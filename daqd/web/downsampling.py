"""One field's values over time, thinned to what a chart can show."""

from typing import Any, NamedTuple

import numpy as np

from daqd.measurements.arrays import Floats, Ints
from daqd.measurements.columns import Columns, Words
from daqd.times import format_time


class Point(NamedTuple):
    time: int
    value: Any
    flags: list[str]


class Trace:
    """Takes records in order of time, with values `every` apart.
    Every point that it keeps is a stored value at its own time.

    Where (since, until] has room for over `points` records, it is cut into buckets that keep their lowest
    and highest value. Bearings and words have neither, so their buckets keep the first.
    """

    def __init__(
        self,
        table: str,
        name: str,
        field: str,
        *,
        every: int,
        bearing: bool,
        since: int,
        until: int,
        points: int,
    ) -> None:
        self.table, self.keys = table, ((name, field), (name, "flags"))
        self._thinned = (until - since) / every > points
        self._ordered = not bearing
        self._bucket_length = -((since - until) // (points // 2 if self._ordered else points))
        # A gap shorter than a bucket could not be seen, and marking each would undo the thinning.
        self._gap = max(every * 3 // 2, self._bucket_length if self._thinned else 0)
        self._since = since
        self._points: list[Point] = []
        self._open: tuple[Point, Point] | None = None
        self._bucket = self._last = 0

    def add(self, columns: Columns) -> None:
        if not (values := columns.values.get(self.keys[0])):
            return
        rows = np.flatnonzero(values.codes if isinstance(values, Words) else ~np.isnan(values.values))
        if self._thinned and len(rows):
            rows = rows[self._candidates(columns.ends[rows], columns.numbers(*self.keys[0])[rows])]
        flags = columns.words(*self.keys[1]).take(rows).tolist()
        for time, value, own in zip(
            columns.ends[rows].tolist(), values.take(rows).tolist(), flags, strict=True
        ):
            self._add(Point(time, value, own or []))

    def _candidates(self, times: Ints, numbers: Floats) -> Ints:
        """The first, the last, the lowest and the highest of each bucket: the others change nothing."""
        buckets = (times - self._since - 1) // self._bucket_length
        firsts = np.flatnonzero(np.diff(buckets, prepend=-1))
        lengths = np.diff(firsts, append=len(times))
        found = [firsts, firsts + lengths - 1]
        for extreme in (np.minimum, np.maximum):
            hits = np.flatnonzero(numbers == extreme.reduceat(numbers, firsts).repeat(lengths))
            found.append(hits[np.diff(buckets[hits], prepend=-1) > 0])
        return np.unique(np.concatenate(found))

    def as_json(self) -> dict[str, Any]:
        self._close_bucket()
        return {
            "table": self.table,
            "thinned": self._thinned,
            "time": [format_time(point.time) for point in self._points],
            "value": [point.value for point in self._points],
            "flags": [point.flags for point in self._points],
        }

    def _add(self, point: Point) -> None:
        bucket = (point.time - self._since - 1) // self._bucket_length if self._thinned else point.time
        if self._open and bucket == self._bucket:
            lowest, highest = self._open
            if self._ordered and not isinstance(point.value, str):
                self._open = (
                    point if point.value < lowest.value else lowest,
                    point if point.value > highest.value else highest,
                )
        else:
            self._close_bucket()
            if self._points and point.time - self._last > self._gap:
                self._points.append(Point((self._last + point.time) // 2, None, []))
            self._bucket, self._open = bucket, (point, point)
        self._last = point.time

    def _close_bucket(self) -> None:
        if self._open:
            self._points += sorted({point.time: point for point in self._open}.values())
            self._open = None
