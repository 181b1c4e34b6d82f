"""`type: alarm`: a user's threshold."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from daqd.derived.base import Computation, Derived, DerivedType
from daqd.derived.inputs import Inputs
from daqd.measurements.records import Event, Fields, Record
from daqd.schema import Delay, Fraction, NonNegative, Parsed, Problem, Use
from daqd.times import SECOND


def _parse_value(text: str) -> tuple[str, str]:
    name, _, field = text.partition(".")
    if not name or not field:
        raise ValueError("expected a name and one of its fields, such as ws10.gust")
    return name, field


class Alarm(Derived, frozen=True, kw_only=True):
    """Makes an event when a value passes a threshold, and another when it comes back."""

    units: ClassVar[dict[str, str]] = {"active": "", "pending": "s"}

    value: Annotated[tuple[str, str], Parsed("name.field", _parse_value)]
    """The field of a channel or of a derived value to watch."""
    above: float | None = None
    """Raise it over this."""
    below: float | None = None
    """Raise it under this."""
    hysteresis: NonNegative = 0.0
    """How far the value must come back past the threshold to clear it."""
    hold: Delay = 0
    """How long every record must call for a change, to raise it or to clear it."""
    level: Literal["info", "warning", "error"] = "warning"
    """The level of the event that raises it."""
    min_coverage: Fraction = 0.0
    """Input with less coverage changes nothing."""

    def uses(self) -> Iterator[Use]:
        yield Use(("value",), self.value[0], None)

    def problems(self) -> Iterator[Problem]:
        if self.above is None and self.below is None:
            yield Problem((), "expected 'above', 'below' or both")
        elif (
            self.above is not None
            and self.below is not None
            and not self.clears((self.above + self.below) / 2)
        ):
            yield Problem((), "it could never clear: expected 'above' over 'below' by twice the hysteresis")

    def raises(self, value: float, margin: float = 0.0) -> bool:
        high = self.above is not None and value > self.above - margin
        return high or (self.below is not None and value < self.below + margin)

    def clears(self, value: float) -> bool:
        return not self.raises(value, self.hysteresis)


class AlarmComputation(Computation[Alarm]):
    """All of its state is in its own last fields, so it goes on from the store after a restart."""

    _last: tuple[int, Fields] | None = None

    def compute(self, inputs: Inputs, out: Fields, flags: list[str]) -> None:
        alarm, record = self.settings, inputs.record
        every = self.station.tables[alarm.table].every
        last_end, last = self._last or self._stored(record)
        self._last = record.end, out
        active = bool(last.get("active"))
        out["active"], out["pending"] = float(active), 0.0
        name, field = alarm.value
        value = inputs.derived(name, field) if name in self.station.derived else inputs.value(name, field)
        if not (alarm.clears(value) if active else alarm.raises(value)):
            return
        unbroken = record.end - last_end < 1.5 * every  # a day may have 25 hours
        pending = every / SECOND + (last.get("pending", 0.0) if unbroken else 0.0)
        if round(pending * SECOND) < alarm.hold:
            out["pending"] = pending
        else:
            out["active"] = float(not active)
            self.events.append(self._event(record.end, value, raised=not active))

    def _stored(self, record: Record) -> tuple[int, Fields]:
        earlier = next((old for old in self.recent(record.table) if old.end < record.end), None)
        return (earlier.end, earlier.values.get(self.name, {})) if earlier else (record.end, {})

    def _event(self, time: int, value: float, raised: bool) -> Event:
        alarm = self.settings
        message = f"{'.'.join(alarm.value)} is {value:.5g}"
        if not raised:
            return Event(time, "info", "alarm_cleared", self.name, f"cleared: {message}", {"value": value})
        high = alarm.above is not None and value > alarm.above
        message += f", above {alarm.above:g}" if high else f", below {alarm.below:g}"
        return Event(time, alarm.level, "alarm_raised", self.name, message, {"value": value})


TYPE = DerivedType(Alarm, AlarmComputation)
