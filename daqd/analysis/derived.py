"""Computes derived values again for a period, by the code that the daemon uses."""

import functools
import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from daqd.analysis.grouping import group_means
from daqd.analysis.period import Period
from daqd.engine.deriver import Deriver
from daqd.errors import InputError, suggest
from daqd.measurements.arrays import Ints
from daqd.measurements.columns import Columns, Key, Numbers, Values, Words, chunks_from, joined
from daqd.measurements.records import Record
from daqd.station.settings import Station

if TYPE_CHECKING:
    from daqd.derived.flux.settings import Flux
    from daqd.derived.stability import Stability

log = logging.getLogger(__name__)


def measured_values(station: Station) -> list[str]:
    """Those made from samples, which records do not keep."""
    return [name for name in station.derived if station.kind_of(name) == "flux"]


def find_stability(station: Station, given: str | None) -> "tuple[str | None, Stability | Flux | None]":
    """The value given, or else the first that is a `stability` or serves as one, with its name."""
    found = [
        name
        for name, value in station.derived.items()
        if "stability" in (station.kind_of(name), *value.serves_as)
    ]
    if given is not None and given not in found:
        raise InputError(f"there is no stability or flux value '{given}'{suggest(given, found)}")
    name = given or next(iter(found), None)
    return name, cast("Stability | Flux | None", station.derived.get(name or ""))


class DerivedColumns:
    """Of the station's derived values, which must all be in the period's table.

    A measured value is not computed: each record takes the stored one whose window holds its middle.
    """

    def __init__(self, period: Period, station: Station) -> None:
        self._period, self._station = period, station
        self._measured = measured_values(station)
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
        for name in self._measured:
            inputs.values |= self._stored(name, (inputs.starts + inputs.ends) // 2)
        if len(self._measured) == len(self._station.derived):
            return inputs
        deriver = Deriver(self._station, given=self._measured)

        def records() -> Iterator[Record]:
            for record in inputs.records(self._period.table):
                for event in deriver.apply([record]):
                    if event.kind == "derived_failed":
                        log.warning("%s %s", event.source, event.message)
                yield record

        return joined(chunks_from(records(), wanted))

    def _stored(self, name: str, times: Ints) -> dict[Key, Values]:
        if not (stored := self._period.derived.get(name)):
            return {}
        rows = stored.ends.searchsorted(times, "right").clip(max=len(stored) - 1)
        held = (stored.starts[rows] <= times) & (times < stored.ends[rows])
        return {
            key: Words(np.where(held, one.codes[rows], 0), one.words)
            if isinstance(one, Words)
            else Numbers(np.where(held, one.values[rows], np.nan), one.whole)
            for key, one in stored.values.items()
        }
