"""Keeps a fault that comes and goes from filling the log, the store and the outputs."""

from dataclasses import dataclass

from msgspec.structs import replace

from daqd.measurements.records import Event
from daqd.times import MINUTE

BURST = 20
PACE = 5 * MINUTE


@dataclass
class _Allowance:
    time: int
    left: float = BURST
    held: Event | None = None
    skipped: int = 0

    def top_up(self, time: int) -> None:
        self.left = min(self.left + max(time - self.time, 0) / PACE, BURST)
        self.time = time


class EventLimiter:
    """Lets through BURST events of one kind and source at once, and then one each PACE.

    The newest is only delayed, never dropped, so the last word on a source is always its present state.
    """

    def __init__(self) -> None:
        self._sources: dict[str, dict[str, _Allowance]] = {}

    def admit(self, event: Event) -> list[Event]:
        kinds = self._sources.setdefault(event.source, {})
        allowance = kinds.setdefault(event.kind, _Allowance(event.time))
        allowance.top_up(event.time)
        allowance.skipped += allowance.held is not None
        allowance.held = event
        return _release(kinds) if allowance.left >= 1 else []

    def due(self, now: int | None) -> list[Event]:
        """The delayed events whose turn has come; without a time, all of them."""
        events = []
        for kinds in self._sources.values():
            waiting = [allowance for allowance in kinds.values() if allowance.held]
            if now is not None:
                for allowance in waiting:
                    allowance.top_up(now)
            if any(now is None or allowance.left >= 1 for allowance in waiting):
                events += _release(kinds)
        return events


def _release(kinds: dict[str, _Allowance]) -> list[Event]:
    """A source's events go together, so that a recovery cannot overtake its fault."""
    events = []
    for allowance in kinds.values():
        if event := allowance.held:
            if count := allowance.skipped:
                message = f"{event.message} (and {count} more like it)"
                event = replace(event, message=message, details={**event.details, "skipped": count})
            events.append(event)
            allowance.left, allowance.held, allowance.skipped = max(allowance.left - 1, 0), None, 0
    return sorted(events, key=lambda event: event.time)
