"""Wall times to UTC, through the changes to summer time and back."""

from collections.abc import Iterable, Iterator
from datetime import timezone, tzinfo

import numpy as np

from daqd.measurements.arrays import Ints
from daqd.readers.rows import Rows
from daqd.readers.settings import RepeatedHour
from daqd.readers.text.file import TextFile
from daqd.readers.time.cells import UNKNOWN
from daqd.readers.time.timestamps import offset_of, wall_datetime
from daqd.readers.undecided import UndecidedError
from daqd.times import HOUR, MINUTE

_STEP = 15 * MINUTE
"""Clocks change only at multiples of this."""


class LocalTime:
    def __init__(self, zone: tzinfo, repeated: RepeatedHour | None, file: TextFile) -> None:
        self._zone, self._repeated, self._file = zone, repeated, file
        self._trend = 0
        """Negative where the newest rows come first."""

    def to_utc(self, batches: Iterable[tuple[Rows, Ints]]) -> Iterator[Rows]:
        """Takes rows with wall times, and the offsets of those that give their own."""
        held: list[tuple[Rows, Ints, Ints]] = []
        last = None
        for rows, given in batches:
            if isinstance(self._zone, timezone):  # its clock never changes
                offset = offset_of(wall_datetime(0).replace(tzinfo=self._zone))
                yield rows._replace(times=rows.times - np.where(given == UNKNOWN, offset, given))
                continue
            first, second = (np.where(given == UNKNOWN, self._offsets(rows.times, f), given) for f in (0, 1))
            self._trend += int(
                np.sign(np.diff(rows.times, prepend=rows.times[0] if last is None else last)).sum()
            )
            last = rows.times[-1]
            held.append((rows, first, second))
            # Only the whole of a repeated hour shows where the clock went back.
            if first[-1] <= second[-1]:
                yield self._resolve(held)
                held = []
        if held:
            yield self._resolve(held)

    def _offsets(self, walls: Ints, fold: int) -> Ints:
        steps, places = np.unique(walls // _STEP * _STEP, return_inverse=True)
        moments = (wall_datetime(step).replace(tzinfo=self._zone, fold=fold) for step in steps.tolist())
        return np.array(list(map(offset_of, moments)), np.int64)[places]

    def _resolve(self, held: list[tuple[Rows, Ints, Ints]]) -> Rows:
        batches, firsts, seconds = zip(*held, strict=True)
        rows = Rows(*map(np.concatenate, zip(*batches, strict=True)))
        offsets, later = np.concatenate(firsts), np.concatenate(seconds)
        keep = offsets >= later
        if not keep.all():
            what = f"row(s) in the hour that {self._zone} leaps over (no summer time? set a fixed 'timezone')"
            self._file.skip(int(rows.lines[~keep][0]), what, int((~keep).sum()))
        twice = np.flatnonzero(offsets > later)
        apart = (np.diff(twice) > 1) | (abs(np.diff(rows.times[twice])) > 2 * HOUR)
        for group in np.split(twice, np.flatnonzero(apart) + 1) if len(twice) else ():
            group = group if self._trend >= 0 else group[::-1]
            if (turn := self._turn(rows.pick(group))) is None:
                keep[group] = False
            else:
                offsets[group[turn:]] = later[group[turn:]]
        rows = rows._replace(times=rows.times - offsets)
        return rows if keep.all() else rows.pick(keep)

    def _turn(self, rows: Rows) -> int | None:
        """How many of a repeated hour's rows belong to its first pass. None to leave them all out."""
        steps = np.diff(rows.times)
        back = np.flatnonzero(steps <= 0 if len(steps) == 1 else steps < 0)
        if len(back) == 1:
            return int(back[0]) + 1
        line = int(rows.lines.min())
        if self._repeated is None:
            raise UndecidedError(
                f"{self._file.path}:{line}: {wall_datetime(int(rows.times[0]))} came twice in {self._zone}, "
                "and the order of the rows does not show which is meant; set 'repeated_hour' in the driver "
                "to first, second or skip or, for a logger without summer time, a 'timezone' such as UTC+1",
                repeated_hour="skip",
            )
        if self._repeated == "skip":
            self._file.skip(line, "row(s) in autumn's repeated hour", len(rows.times))
            return None
        return len(rows.times) if self._repeated == "first" else 0
