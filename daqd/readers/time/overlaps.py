"""Rows that share a time: what overlapping files hold twice, and what coarse timestamps run together."""

import itertools
from collections import Counter

import numpy as np

from daqd.measurements.arrays import Ints, Mask
from daqd.readers.time.sorting import Sorted


def without_repeats(rows: Sorted) -> Sorted:
    """For readings that may share a time: leaves out those that another pass has given already."""
    same_time = np.diff(rows.times) == 0
    overlaps = np.unique(rows.times[1:][same_time & (np.diff(rows.passes) != 0)])
    if not len(overlaps):
        return rows
    keep = np.ones(len(rows.times), bool)
    passes = rows.passes.tolist()
    keys = rows.values.tolist() if rows.values.ndim == 1 else [row.tobytes() for row in rows.values]
    starts, ends = rows.times.searchsorted(overlaps), rows.times.searchsorted(overlaps, "right")
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        kept: dict[object, int] = {}
        for _, one_pass in itertools.groupby(range(start, end), passes.__getitem__):
            seen = Counter[object]()
            for row in one_pass:
                seen[keys[row]] += 1
                if seen[keys[row]] > kept.get(keys[row], 0):
                    kept[keys[row]] = seen[keys[row]]
                else:
                    keep[row] = False
    return rows.pick(keep)


def spread(times: Ints, resolution: int) -> Ints:
    """For rising times that were cut to `resolution`: the rows that share one, evenly over that stretch."""
    _, firsts, groups, counts = np.unique(times, return_index=True, return_inverse=True, return_counts=True)
    shifts: Ints = (np.arange(len(times)) - firsts[groups]) * resolution // counts[groups]
    return times + shifts


def one_row_a_time(rows: Sorted) -> tuple[Sorted, Mask]:
    """Joins the rows of each time, each cell taking the last value given. Also says which were overruled."""
    is_last = np.append(np.diff(rows.times) > 0, True)
    if is_last.all():
        return rows, ~is_last
    groups = np.cumsum(is_last) - is_last
    joined = rows.pick(is_last)
    for column, values in enumerate(rows.values.T):
        given = np.flatnonzero(~np.isnan(values))
        last = given[np.diff(groups[given], append=-1) != 0]
        joined.values[groups[last], column] = values[last]
    # The same number comes out of two programs with different numbers of digits.
    agree = np.isclose(rows.values, joined.values[groups], rtol=1e-5, atol=0) | np.isnan(rows.values)
    return joined, ~np.all(agree, axis=1)
