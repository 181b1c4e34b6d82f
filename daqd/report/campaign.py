"""The period that a report covers, and the choices that hold for all of its cards."""

import time

import numpy as np

from daqd.analysis.channels import best_at, height_of, of_quantity, sensors
from daqd.analysis.period import ABSENT, SUSPECT, Period
from daqd.errors import InputError
from daqd.measurements.arrays import Floats, Mask
from daqd.times import DAY, SECOND, to_datetime

_FURTHEST = 366 * DAY
"""A bound that lies further than this from the records means "all of them", and no outage."""
MOST_DAYS = 800
"""A chart of more days than this takes several together."""


class Campaign:
    """Without `since` or `until` it reaches as far as the records do. The future is no gap."""

    def __init__(self, period: Period, since: int | None, until: int | None, skip_suspect: bool) -> None:
        if not len(period):
            asked = (since, until) != (None, None)
            raise InputError(f"table {period.table} has no records{' in that period' * asked}")
        self.period, self.station, self.skip_suspect = period, period.station, skip_suspect
        first, last = int(period.starts[0]), int(period.ends[-1])
        self.since = min(since, first) if since is not None and first - since <= _FURTHEST else first
        self.until = last
        if until is not None and until - last <= _FURTHEST:
            self.until = max(min(until, time.time_ns() // 1000), last)
        self.names = [name for name in self.station.channels if "/" not in name]
        self._lengths = (period.ends - period.starts).astype(float)

    def column(self, name: str, field: str = "mean") -> Floats:
        """NaN where the value is absent or left out."""
        return self.period.usable(name, field, self.skip_suspect)

    def best(self, quantity: str) -> list[str]:
        """At each height that has a usable record, highest first. Those set apart or failing come last."""
        station, chosen = self.station, sensors(self.station, quantity)
        names = [name for name in of_quantity(station, quantity) if np.isfinite(self.column(name)).any()]
        names.sort(key=lambda name: (name not in chosen, -height_of(station, name)))
        apart = {best_at(station, name): name not in chosen for name in reversed(names)}
        levels = dict.fromkeys(best_at(station, name) for name in names)
        return sorted(levels, key=lambda name: (apart[name], self.is_failing(name)))

    def is_failing(self, name: str) -> bool:
        """Whether it is absent or suspect in most records."""
        return bool((self.period.ranks(name) >= SUSPECT).mean() > 0.5)

    def height(self, name: str) -> str:
        """In the order that it had them."""
        heights = self.period.heights(name)[self.period.ranks(name) < ABSENT]
        heights = heights[np.isfinite(heights)]
        had = dict.fromkeys(heights[np.diff(heights, prepend=np.nan) != 0].tolist())
        return " → ".join(f"{height:g}" for height in had) + " m" if had else ""

    def label(self, name: str) -> str:
        return " · ".join(filter(None, (name, self.height(name))))

    def local(self, instant: int) -> str:
        return f"{to_datetime(instant // SECOND * SECOND, self.station.site.timezone):%Y-%m-%d %H:%M:%S}"

    def share(self, weights: Floats | Mask) -> float:
        """The share of the whole period that the records make up, each counted with its weight."""
        return float(np.nansum(weights * self._lengths)) / (self.until - self.since)
