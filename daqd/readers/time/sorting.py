"""Sorts the rows of any number of files by time, on disk, so that memory does not grow with them."""

import pickle
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from daqd.measurements.arrays import Ints
from daqd.readers.rows import Rows
from daqd.readers.text.file import scratch_file
from daqd.times import FOREVER


class Sorted(NamedTuple):
    """One instrument's rows, by time."""

    times: Ints
    files: Ints
    """Positions in `Spool.paths`."""
    passes: Ints
    """Changes where a file's time goes back or a new file begins. Two passes may overlap."""
    lines: Ints
    values: NDArray[Any]

    def pick(self, rows: Any) -> "Sorted":
        return Sorted(*(column[rows] for column in self))


class _Run(NamedTuple):
    first: int
    position: int
    instrument: str


class Spool:
    def __init__(self) -> None:
        self.paths: list[Path] = []
        self._reach: list[int] = []
        """Each file's latest time."""
        self.extents: dict[str, dict[int, tuple[int, int]]] = defaultdict(dict)
        """For each instrument and file, the first time and the last."""
        self._file = scratch_file()
        self._runs: list[_Run] = []
        self._pass = 0
        self._previous: dict[str, tuple[int, int]] = {}
        """For each instrument, the time and the pass of its last row in the present file."""

    def close(self) -> None:
        self._file.close()

    def begin_file(self, path: Path) -> None:
        self.paths.append(path)
        self._reach.append(-FOREVER)
        self._previous.clear()

    def add(self, instrument: str, rows: Rows) -> None:
        if not len(rows.times):
            return
        last_time, last_pass = self._previous.get(instrument, (FOREVER, 0))
        turns = np.flatnonzero(rows.times < np.append(last_time, rows.times[:-1])).tolist()
        numbers = [last_pass, *range(self._pass + 1, self._pass + 1 + len(turns))]
        passes = np.repeat(numbers, np.diff([0, *turns, len(rows.times)]))
        self._pass += len(turns)
        self._previous[instrument] = int(rows.times[-1]), int(passes[-1])
        run = Sorted(rows.times, np.full(len(passes), len(self.paths) - 1), passes, rows.lines, rows.values)
        if passes[-1] != passes[0]:
            run = run.pick(np.argsort(rows.times, kind="stable"))
        self._reach[-1] = max(self._reach[-1], int(run.times[-1]))
        first, last = self.extents[instrument].get(len(self.paths), (FOREVER, -FOREVER))
        self.extents[instrument][len(self.paths)] = (
            min(first, int(run.times[0])),
            max(last, int(run.times[-1])),
        )
        self._runs.append(_Run(int(run.times[0]), self._file.seek(0, 2), instrument))
        pickle.dump([*map(_pack, run[:-1]), run.values], self._file, pickle.HIGHEST_PROTOCOL)

    def merged(self) -> Iterator[tuple[dict[str, Sorted], int, float]]:
        """Batches by instrument, each with the time that all later rows reach, and the fraction done.

        Among rows of one time, those of the file that goes on the longest come last.
        """
        by_reach = sorted(range(len(self.paths)), key=lambda file: (self._reach[file], self.paths[file]))
        ranks = np.argsort(by_reach)
        runs = sorted(self._runs)
        waiting: dict[str, list[Sorted]] = defaultdict(list)
        for done, run in enumerate(runs, 1):
            self._file.seek(run.position)
            waiting[run.instrument].append(Sorted(*map(_unpack, pickle.load(self._file))))
            horizon = runs[done].first if done < len(runs) else FOREVER
            if horizon > run.first:
                batch = {name: _take(parts, horizon, ranks) for name, parts in waiting.items()}
                yield {name: rows for name, rows in batch.items() if rows}, horizon, done / len(runs)


def _pack(column: Ints) -> Ints | tuple[int, int, int]:
    """Evenly spaced numbers, as most times and line numbers are, as the first, the step and how many."""
    steps = column[1:] - column[:-1]
    return (
        (int(column[0]), int(steps[0]), len(column)) if len(steps) and np.all(steps == steps[0]) else column
    )


def _unpack(column: NDArray[Any] | tuple[int, int, int]) -> NDArray[Any]:
    if not isinstance(column, tuple):
        return column
    first, step, count = column
    return np.arange(first, first + step * count, step) if step else np.full(count, first)


def _take(parts: list[Sorted], horizon: int, ranks: Ints) -> Sorted | None:
    """Removes the rows before `horizon` from `parts`."""
    cuts = [(part, part.times.searchsorted(horizon)) for part in parts]
    due = [part.pick(np.s_[:cut]) for part, cut in cuts if cut]
    parts[:] = [part.pick(np.s_[cut:]) for part, cut in cuts if cut < len(part.times)]
    if len(due) < 2:
        return due[0] if due else None
    rows = Sorted(*map(np.concatenate, zip(*due, strict=True)))
    return rows.pick(np.lexsort((rows.lines, ranks[rows.files], rows.times)))
