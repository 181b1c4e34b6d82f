"""Turns a part's changes of state into events, however fast it flaps."""

from collections.abc import Callable
from typing import Any, NamedTuple

from daqd.acquire.clock import Clock
from daqd.measurements.records import Event

Report = Callable[[Event], None]

_BURST = 10
_SECONDS_PER_EVENT = 600.0


class Fault(NamedTuple):
    state: str
    """A change of this word makes an event."""
    kind: str
    """That of its event."""
    message: str


class FaultReporter:
    """After a burst it makes one event in ten minutes, and the last one always tells the present state."""

    def __init__(self, clock: Clock, report: Report, recovery: tuple[str, str]) -> None:
        self._clock, self._report, self._recovery = clock, report, recovery
        self._present: str | None = None
        self._reported: str | None = None
        self._changes = 0
        self._credit = float(_BURST)
        self._credited_at = clock.monotonic()

    def update(self, fault: Fault | None, source: str, **details: Any) -> None:
        """To be called at each change, and now and then without one."""
        if (state := fault and fault.state) != self._present:
            self._present = state
            self._changes += 1
        if not self._changes:
            return
        now = self._clock.monotonic()
        self._credit = min(_BURST, self._credit + (now - self._credited_at) / _SECONDS_PER_EVENT)
        self._credited_at = now
        # A recovery is never held back, so that no alarm stands longer than its cause.
        if self._credit < 1 and (fault or not self._reported):
            return
        event, message = (fault.kind, fault.message) if fault else self._recovery
        if self._changes > 1:
            message += f" (it has come and gone: {self._changes} changes since the last event)"
        self._report(
            Event(self._clock.now(), "warning" if fault else "info", event, source, message, details)
        )
        self._credit -= 1
        self._reported, self._changes = state, 0
