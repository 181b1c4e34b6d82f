"""A channel's `qc` and `exclude`."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec import field

from daqd.schema import Duration, Instant, Positive, Problem, Settings
from daqd.times import DAY, FOREVER, HOUR, MINUTE, SECOND

_SLOWEST_SPIKE_TEST = 10 * SECOND
"""Between samples further apart than this, weather can make any jump."""
_FEWEST_STUCK_SAMPLES = 6


class Limits(NamedTuple):
    """A channel's tests with their defaults filled in. None is no test."""

    spike: float | None = None
    rate: float | None = None
    stuck: int | None = None
    stale: int = FOREVER
    jitter: float = 0.0
    """How much a stuck sensor's readings may differ."""


_DEFAULTS = {
    "wind_speed": Limits(spike=20, rate=20, stuck=30 * MINUTE),
    "wind_direction": Limits(stuck=HOUR, jitter=0.5),  # a step of a 10-bit converter is 0.35°
    "wind_component": Limits(spike=20, stuck=30 * MINUTE),
    "temperature": Limits(spike=5, rate=5, stuck=3 * HOUR),
    "humidity": Limits(spike=30, rate=30, stuck=6 * HOUR),
    "pressure": Limits(spike=3, rate=3, stuck=6 * HOUR),
    "irradiance": Limits(stuck=HOUR),
}


class Quality(Settings, frozen=True, kw_only=True):
    """Limits are in standard units, and default by quantity. `false` turns a test off."""

    range: tuple[float, float] | None = None
    """Lowest and highest value to accept."""
    spike: Positive | bool = True
    """Reject a sample that is further than this above, or below, three of its four neighbours."""
    rate: Positive | bool = True
    """Flag a mean that changes by more than this in a minute."""
    stuck: Duration | bool = True
    """Flag a value that has not changed for this long, up to `1d`."""
    stale: Duration | None = None
    """Flag the channel when its last good value is older. Default: 4 times `every`, and at least 10s."""
    compare: bool | None = None
    """Check it against the station's other sensors, and the Sun. Default: all but a sonic temperature."""

    def limits(self, quantity: str, every: int) -> Limits:
        default = _DEFAULTS.get(quantity, Limits())
        usual_spike = default.spike if every <= _SLOWEST_SPIKE_TEST else None
        usual_stuck = default.stuck and min(max(default.stuck, _FEWEST_STUCK_SAMPLES * every), DAY)
        return Limits(
            usual_spike if self.spike is True else self.spike or None,
            default.rate if self.rate is True else self.rate or None,
            usual_stuck if self.stuck is True else self.stuck or None,
            self.stale or max(4 * every, 10 * SECOND),
            default.jitter,
        )

    def problems(self) -> Iterator[Problem]:
        if self.range and self.range[0] >= self.range[1]:
            yield Problem(("range",), "expected the lower limit first")
        # A restart reads this far back in the archive.
        for key, length in (("stuck", self.stuck), ("stale", self.stale or 0)):
            if length > DAY:
                yield Problem((key,), "expected 1d at most")


class Exclusion(Settings, frozen=True, kw_only=True):
    """A period whose samples are rejected as `excluded`."""

    start: Instant = field(name="from")
    """Its first instant."""
    end: Instant | None = field(name="to", default=None)
    """The first instant after it. Without one it goes on."""
    reason: str
    """Why. It is stored with the settings of the records."""

    def problems(self) -> Iterator[Problem]:
        if self.end is not None and self.end <= self.start:
            yield Problem(("to",), "expected a time after 'from'")
