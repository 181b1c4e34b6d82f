"""The bench's channels as they come in. Times here are the event loop's, which no clock step can move."""

import asyncio
import itertools
import statistics
from collections import deque
from collections.abc import Iterable

from daqd.errors import RunError
from daqd.measurements.records import LiveValue
from daqd.station.settings import Station
from daqd.times import SECOND


def now() -> float:
    return asyncio.get_running_loop().time()


class Gauges:
    def __init__(self, station: Station) -> None:
        tunnel = station.tunnel
        assert tunnel
        names = {use.name for use in tunnel.uses()}
        self._overdue = {name: (station.interval(name) + tunnel.timeout) / SECOND for name in names}
        self._memory = (2 * tunnel.settle + tunnel.average + tunnel.timeout) / SECOND
        self._samples: dict[str, deque[tuple[float, float]]] = {name: deque() for name in names}
        self._rejected: dict[str, tuple[str, ...]] = {}
        self._opened = now()

    def put(self, values: Iterable[LiveValue], wall_time: int) -> None:
        arrival = now()
        for live in values:
            if (samples := self._samples.get(live.channel)) is None:
                continue
            if live.value is None:
                self._rejected[live.channel] = live.flags
                continue
            self._rejected.pop(live.channel, None)
            samples.append((arrival - max(wall_time - live.time, 0) / SECOND, live.value))
            while len(samples) > 1 and samples[0][0] < arrival - self._memory:
                samples.popleft()

    def latest(self, name: str | None) -> float | None:
        return self._samples[name][-1][1] if name and self._samples[name] else None

    def mean(self, name: str, start: float, end: float) -> float | None:
        return statistics.fmean(values) if (values := self.values(name, start, end)) else None

    def values(self, name: str, start: float, end: float) -> list[float]:
        recent = itertools.takewhile(lambda sample: sample[0] >= start, reversed(self._samples[name]))
        return [value for time, value in recent if time < end]

    def require(self, names: Iterable[str]) -> None:
        """Raises RunError if one of these channels is lost."""
        for name in names:
            samples = self._samples[name]
            silence = now() - (samples[-1][0] if samples else self._opened)
            if silence > self._overdue[name]:
                flags = self._rejected.get(name)
                why = (
                    f"its readings are rejected ({', '.join(flags)})" if flags else "its instrument is silent"
                )
                raise RunError(f"channel '{name}' has given no value for {silence:.0f} s: {why}")
