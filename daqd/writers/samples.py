"""Samples as CSV."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from daqd.engine.samples import Samples
from daqd.measurements.flags import flag_names
from daqd.writers.text import csv_cell


def samples_csv(
    names: Sequence[str], units: Sequence[str] | None, batches: Iterable[Samples]
) -> Iterator[str]:
    """A cell is empty where there is no sample, or a rejected one. The last column says why."""
    yield ",".join(["time", *names, "flags"]) + "\r\n"
    if units:
        yield ",".join(["UTC", *map(csv_cell, units), ""]) + "\r\n"
    for samples in batches:
        times = np.datetime_as_string(samples.times.astype("datetime64[us]"), timezone="UTC").tolist()
        columns = [[f"{x:z.7g}" if x == x else "" for x in column] for column in samples.values.T.tolist()]
        flags = [""] * len(times)
        for row in np.flatnonzero(samples.flags.any(axis=1)).tolist():
            found = zip(names, samples.flags[row].tolist(), strict=True)
            flags[row] = " ".join(f"{name}:{flag}" for name, bits in found for flag in flag_names(bits))
        yield "".join(",".join(cells) + "\r\n" for cells in zip(times, *columns, flags, strict=True))
