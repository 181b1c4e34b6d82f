"""An instrument that is asked for its readings: the course of a poll, and what ails it."""

import math

from daqd.acquire.cadence import Cadence
from daqd.acquire.clock import Clock
from daqd.acquire.devices import GRACE, STRIKES, Device, Put
from daqd.acquire.faults import Fault, Report
from daqd.acquire.wire import ADAPTER_DELAY, Outcome
from daqd.config.instruments import Instrument
from daqd.measurements.readings import Exchange
from daqd.protocols.base import FRAGMENT, Conversation, Pause, Request
from daqd.protocols.stray import is_blank
from daqd.times import MILLISECOND, SECOND

_WAKING = 100 * MILLISECOND
"""What SDI-12 allows a sensor."""
_LOAD_SECONDS = 30.0
_TIME_TO_REOPEN = 12.0
_JUST_AFTER = 0.25
_FORGIVEN = 50


class Deafness:
    """Counts the requests just after a reply that an instrument misses, while it answers those that wait."""

    def __init__(self) -> None:
        self.missed = 0
        self._lasts = 0.0
        self._answered_since = 0

    def note(self, outcome: Outcome, gap: float) -> None:
        if outcome.kind == "reply":
            self._answered_since += 1
            if gap <= self._lasts or self._answered_since > _FORGIVEN:
                self.missed, self._lasts = 0, 0.0
        elif gap < _JUST_AFTER and self._answered_since and is_blank(outcome.data):
            self._lasts = min(self._lasts or math.inf, gap + ADAPTER_DELAY)
            self.missed, self._answered_since = self.missed + 1, 0


class Polled(Device):
    def __init__(self, name: str, instrument: Instrument, clock: Clock, put: Put, report: Report) -> None:
        super().__init__(name, instrument, clock, put, report)
        self.cadence = Cadence(instrument.interval, clock)
        self.due = self.cadence.due
        """When it next wants the bus: for a poll, or to go on after a pause."""
        self.failures = 0
        """Polls in a row that ended without a reply."""
        self.unanswered = 0
        self.tried_at = self.fully_tried_at = -math.inf
        self.request: Request | None = None
        """The next one, or the one that is out. While there is one, it keeps the bus."""
        self.repeats = 0
        """How often that request has gone out in vain: in this poll, or at the end of the last."""
        wake = self.manners.wake
        self._wake = Request(wake, lambda _: None, 0, _WAKING) if wake else None
        self.lead = self.party.pause + (self.party.pause + _WAKING / SECOND) * bool(wake)
        """The most seconds from its turn to its first request."""
        self._asked_at = -math.inf
        self._talk: Conversation | None = None
        self._exchanges: list[Exchange] = []
        self.answered = False
        """Some request of its last poll, or of this one, was answered."""
        self._failed = self._silent = self._was_answered = False
        self.deafness = Deafness()
        self._skipped = self._polls = 0
        self._counted_at = clock.monotonic()
        self._overload: Fault | None = None

    @property
    def is_failing(self) -> bool:
        return self.failures > 0 and not self._talk

    @property
    def _needs_pause(self) -> bool:
        missed = self.deafness.missed
        return missed >= STRIKES or bool(missed and self.failures and self.answered)

    def is_silent(self, since: float, now: float) -> bool:
        given_up = self.is_failing or self.failures >= STRIKES
        return given_up and not self._was_answered and self.tried_at >= since and not self.party.lateness

    def can_spare_port(self, now: float) -> bool:
        return not self._talk and self.due - now > min(_TIME_TO_REOPEN, self.every / 2)

    def on_open(self, now: float) -> None:
        super().on_open(now)
        if now > self.cadence.due:
            self.missed += self.cadence.advance(now) + 1
        self.due = self.cadence.due

    def on_close(self) -> None:
        if self._talk:
            self.missed += 1
        self._reset()

    def proceed(self, now: float) -> None:
        """Starts the poll that is due, or goes on after a pause."""
        if self._talk:
            self._step(b"", now)
            return
        passed = self.cadence.advance(now)
        self.missed += passed
        if not self.failures:
            self._skipped += passed
            self._polls += 1
        self.tried_at, self.answered, self.repeats = now, False, 0
        self._talk = self.codec.poll()
        if self._wake:
            self.request = self._wake
        else:
            self._step(None, now)

    def on_sent(self, now: float) -> None:
        if not self._exchanges:
            self._asked_at = now

    def may_repeat(self, got: bytes, *, dropped: bool = False) -> bool:
        """`dropped`: the connection ended under the request, which earns it one more try."""
        request = self.request
        assert request
        return (
            self.repeats < self.manners.retries + dropped
            and request.repeatable
            and bool(request.data and request.reply_size)
            and is_blank(got.removeprefix(request.data))
        )

    def conclude(self, outcome: Outcome, now: float) -> None:
        assert self.request
        if self.request is self._wake:
            self._step(None, now)
            return
        self.deafness.note(outcome, self.party.gap)
        self._failed |= outcome.kind in ("timeout", "unsafe")
        self.answered |= outcome.kind == "reply"
        if outcome.kind == "unsafe":
            self._exchanges = [(FRAGMENT, outcome.data)]
            self._finish(now)
        else:
            self._exchanges.append((self.request.data, outcome.data))
            self._step(outcome.data, now)

    def _step(self, reply: bytes | None, now: float) -> None:
        assert self._talk
        try:
            step = next(self._talk) if reply is None else self._talk.send(reply)
        except StopIteration:
            self._finish(now)
            return
        if isinstance(step, Pause):
            self.request, self.due = None, now + step.duration / SECOND
        else:
            self.request, self.repeats = step, 0
            self.party.addressed &= step.addressed

    def _finish(self, now: float) -> None:
        self._silent = not any(reply for _, reply in self._exchanges)
        if self._silent:
            self.missed += 1
            self.unanswered += 1
        else:
            self._deliver(tuple(self._exchanges), round((now - self._asked_at) * SECOND))
            self.heard_at = now
        self._was_answered = self.answered or not self._failed
        if self._was_answered:
            self.answers, self.answered_at = self.answers + 1, now
        self.failures = self.failures + 1 if self._failed else 0
        self._reset()

    def _reset(self) -> None:
        self._talk = self.request = None
        self._exchanges, self._failed = [], False
        self.due = self.cadence.due

    def _missing(self, now: float) -> int:
        return self.cadence.passed(now)

    def explain(self) -> Fault:
        party = self.party
        if party.echo_missing:
            return Fault("echo", "echo_mismatch", "'echo' is set, but its requests do not come back")
        if party.echoed:
            message = "its requests come back, so local echo is the likely cause: set 'echo: true'"
            return Fault("echo", "echo_mismatch", message)
        if party.lateness > party.timeout:
            message = f"it answers too late, after {party.lateness * 1000:.0f} ms; raise 'timeout'"
            return Fault("late", "instrument_late", message)
        if self._needs_pause:
            remedy = "lengthen its 'pause'" if party.pause else "give it a 'pause', such as 100ms"
            remedy += ", or shorten 'timeout' so that its retries find time" * bool(self.manners.retries)
            message = f"it answers, but not to a request just after a reply; {remedy}"
            return Fault("hurried", "instrument_hurried", message)
        if self._silent:
            return Fault("silent", "instrument_silent", f"no reply; {self._advice()}{self._manners_advice()}")
        return self._bad_frames()

    def _manners_advice(self) -> str:
        if self.frames >= STRIKES:
            return ""
        sleeps = "; one that sleeps needs 'wake' or 'retries'" * (not self._wake)
        return sleeps + "; on a shared line it may need a 'pause'" * (self.party.gap < _JUST_AFTER)

    def _diagnose(self, now: float) -> Fault | None:
        overdue = self.failures and now - self.heard_at > STRIKES * self.every + GRACE
        never = self.failures and not self.frames and self.every > GRACE
        if overdue or never or max(self.failures, self.deafness.missed) >= STRIKES:
            return self.explain()
        return super()._diagnose(now) or self._overloaded(now)

    def _overloaded(self, now: float) -> Fault | None:
        if now - self._counted_at >= _LOAD_SECONDS and (wanted := self._polls + self._skipped) >= 10:
            message = (
                f"{self._skipped} of its last {wanted} polls were left out, as the bus was busy;"
                " raise the baud rate or lengthen 'every'"
            )
            self._overload = (
                Fault("behind", "bus_overloaded", message) if self._skipped > wanted / 4 else None
            )
            self._counted_at, self._polls, self._skipped = now, 0, 0
        return self._overload
