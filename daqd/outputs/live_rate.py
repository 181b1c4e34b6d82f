"""Thins live values to one a channel in each interval."""

from daqd.measurements.records import LiveValue


class LiveRateLimiter:
    def __init__(self, every: int) -> None:
        self._every = every
        self._due: dict[str, int] = {}

    def select(self, samples: list[LiveValue]) -> list[LiveValue]:
        if not self._every:
            return samples
        newest = {sample.channel: sample for sample in samples}
        return [sample for sample in newest.values() if self._take(sample)]

    def _take(self, sample: LiveValue) -> bool:
        due = self._due.get(sample.channel)
        if due is not None and 0 < due - sample.time <= 2 * self._every:
            return False
        if due is None or abs(due - sample.time) >= self._every:  # the first, or after a gap or a clock step
            # Half an interval out of step with the samples, so that jitter drops none that come at this pace.
            due = sample.time - self._every // 2
        self._due[sample.channel] = due + self._every
        return True
