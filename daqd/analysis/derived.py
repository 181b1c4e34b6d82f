"""Computes derived values again for a period, by the code that the daemon uses."""

import functools
import logging
from collections.abc import Iterator

import numpy as np

from daqd.analysis.grouping import group_means
from daqd.analysis.period import Period
from daqd.engine.deriver import Deriver
from daqd.measurements.arrays import Ints
from daqd.measurements.columns import Columns, Key, Numbers, chunks_from, joined
from daqd.measurements.records import Record
from daqd.station.settings import Station

log = logging.getLogger(__name__)


class DerivedColumns:
    """Of the station's derived values, which must all be in the period's table."""

    def __init__(self, period: Period, station: Station) -> None:
        self._period, self._station = period, station
        uses = (use.name for derived in station.derived.values() for use in derived.uses())
        self._channels = [name for name in dict.fromkeys(uses) if name in station.channels]

    @functools.cached_property
    def columns(self) -> Columns:
        station = self._station
        inputs = [(name, field) for name in self._channels for field in station.channels[name].fields]
        wanted = [(name, field) for name, derived in station.derived.items() for field in derived.fields]
        return self._computed(self._period.columns(inputs), wanted)

    def over(self, length: int, wanted: list[Key]) -> tuple[Columns, Ints]:
        """From the channels' means over blocks of this length. Also gives each record's block."""
        period = self._period
        firsts = np.diff(period.starts // length, prepend=period.starts[0] // length - 1) != 0
        blocks, means = np.cumsum(firsts) - 1, period.columns((), firsts)
        for name in self._channels:
            values = period.usable(name)
            means.values[name, "mean"] = Numbers(group_means(blocks, values, len(means)))
            means.values[name, "coverage"] = Numbers(
                group_means(blocks, np.isfinite(values) * 1.0, len(means))
            )
        return self._computed(means, wanted), blocks

    def _computed(self, inputs: Columns, wanted: list[Key]) -> Columns:
        deriver = Deriver(self._station)

        def records() -> Iterator[Record]:
            for record in inputs.records(self._period.table):
                derive(deriver, record)
                yield record

        return joined(chunks_from(records(), wanted))


def derive(deriver: Deriver, record: Record) -> None:
    for event in deriver.apply([record]):
        if event.kind == "derived_failed":
            log.warning("%s %s", event.source, event.message)
