"""What an output has yet to deliver, and in which order.

Only the cursor is saved. So what went ahead of it is sent once more after a restart.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from daqd.measurements.records import Event, Record

EVENTS = ""
"""The stream of events. Each table is a stream too, under its name."""
PRESENT = 100
"""How many of the newest positions may go ahead of the others."""


def stream_of(item: Record | Event) -> str:
    return item.table if isinstance(item, Record) else EVENTS


@dataclass(eq=False)
class Stretch:
    """The positions after `position`, up to `until`."""

    position: int
    until: int | None = None
    last_taken: int = 0
    """The position of the last item for this output, or where the stretch began."""

    def __post_init__(self) -> None:
        self.last_taken = self.position


@dataclass(eq=False)
class Denial:
    """A stream that the server does not allow, which waits while the others go on."""

    stretch: Stretch
    reason: str
    pause: float = 0.0
    retry_at: float = 0.0


class Backlog:
    def __init__(self, cursor: int) -> None:
        self.head = Stretch(cursor)
        self.passed: list[Stretch] = []
        self.denied: dict[str, Denial] = {}

    @property
    def cursor(self) -> int:
        waiting = (denial.stretch for denial in self.denied.values())
        return min(stretch.position for stretch in (self.head, *self.passed, *waiting))

    def skip_to_present(self, last_position: int) -> None:
        if last_position - self.head.position > 2 * PRESENT:
            self.passed.append(Stretch(self.head.position, last_position - PRESENT))
            self.head = Stretch(last_position - PRESENT)

    def due(self, now: float) -> Iterator[tuple[Stretch, str | None]]:
        """The most urgent first, each with the one stream that it is for, if any."""
        yield self.head, None
        for stretch in self.passed[::-1]:
            yield stretch, None
        for stream, denial in list(self.denied.items()):
            if now >= denial.retry_at:
                denial.stretch.until = self.head.position
                yield denial.stretch, stream

    def finish(self, stretch: Stretch) -> None:
        self.passed = [other for other in self.passed if other is not stretch]
        self.denied = {stream: one for stream, one in self.denied.items() if one.stretch is not stretch}
