"""The instruments on a bus: what each is doing, its counts, and what ails it."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from daqd.acquire.cadence import Cadence
from daqd.acquire.clock import Clock
from daqd.acquire.display import show_bytes
from daqd.acquire.faults import Fault, FaultReporter, Report
from daqd.acquire.wire import Outcome, Party
from daqd.config.instruments import Instrument, is_addressed
from daqd.measurements.readings import Exchange
from daqd.protocols.base import FRAGMENT, Conversation, Exchanges, Framer, Pause, Request
from daqd.times import SECOND, format_time

Put = Callable[[str, Exchanges], None]

_STRIKES = 3
"""This many failures in a row are a fault."""
_RESTART_EVERY = 10.0
_INSPECT_EVERY = 10.0
_GRACE = 2.0
_LOAD_SECONDS = 30.0
_WIRING = "check its power, wiring, address, baud rate and format"
_SETTINGS = "check the driver, the baud rate and the format"


class Device:
    def __init__(self, name: str, instrument: Instrument, clock: Clock, put: Put, report: Report) -> None:
        driver = instrument.driver_at(clock.now())
        self.name = name
        self.codec = instrument.codec(driver)
        self.every = instrument.interval / SECOND
        self.party = Party(
            instrument.address or driver.address,
            self.codec.polled and is_addressed(self.codec),
            (instrument.timeout or driver.timeout) / SECOND,
        )
        self.start = (*self.codec.start, *instrument.start)
        self.started_at = -math.inf
        self.frames = self.missed = 0
        guessed = not (driver.baud or instrument.baud or str(instrument.port).startswith("socket://"))
        self._baud_hint = " (the driver knows no factory baud rate: give 'baud')" if guessed else ""
        self.fault: Fault | None = None
        self._clock, self._put = clock, put
        self._recent: deque[Exchanges] = deque(maxlen=_STRIKES)
        self.heard_at = clock.monotonic()
        self._inspected_at = -math.inf
        self._garbled = False
        self._faults = FaultReporter(clock, report, ("instrument_back", "it is being read again"))

    def wants_start(self, now: float) -> bool:
        silent = self.fault is not None and now - self.started_at > _RESTART_EVERY
        return bool(self.start) and (silent or self.started_at == -math.inf)

    def on_open(self, now: float) -> None:
        self.started_at = -math.inf

    def on_close(self) -> None:
        raise NotImplementedError

    def explain(self) -> Fault:
        """The likely reason that it gives no values."""
        raise NotImplementedError

    def review(self, now: float) -> None:
        """Every few seconds, while the port is open."""
        self.fault = self._diagnose(now)
        self._faults.update(self.fault, self.name)

    def health(self, now: float) -> dict[str, Any]:
        binary = self.codec.binary
        heard = self._clock.now() - round((now - self.heard_at) * 1000) * 1000
        return {
            "state": self.fault.state if self.fault else "ok" if self.frames else "waiting",
            "problem": self.fault and self.fault.message,
            "frames": self.frames,
            "missed": self.missed + self._missing(now),
            "late": self.party.late,
            "last_frame": format_time(heard - heard % 1000) if self.frames else None,
            "recent": [
                {
                    "request": show_bytes(request, binary and request != FRAGMENT),
                    "reply": show_bytes(reply, binary),
                }
                for reading in self._recent
                for request, reply in reading
            ],
        }

    def _missing(self, now: float) -> int:
        """Readings that have been missed, and are not yet in `missed`."""
        raise NotImplementedError

    def _diagnose(self, now: float) -> Fault | None:
        # Decoding is the engine's job: a sample is enough to tell that nothing makes sense.
        if self._garbled or self.frames <= 2 * _STRIKES or now - self._inspected_at > _INSPECT_EVERY:
            self._inspected_at = now
            self._garbled = self.codec.decode(list(self._recent)).bad == _STRIKES
        return self.explain() if self._garbled else None

    def _advice(self) -> str:
        was_read = self.frames >= _STRIKES and not self._garbled
        return _WIRING if was_read else _WIRING + self._baud_hint

    def _bad_frames(self) -> Fault:
        error = self.codec.decode(list(self._recent)).last_error or "they are not finished"
        return Fault("garbled", "instrument_garbled", f"its frames are bad ({error}); {_SETTINGS}")

    def _deliver(self, reading: Exchanges) -> None:
        self._put(self.name, reading)
        self._recent.append(reading)
        self.frames += 1


def make_device(name: str, instrument: Instrument, clock: Clock, put: Put, report: Report) -> Device:
    kind = Polled if instrument.codec(instrument.driver_at(clock.now())).polled else Talker
    return kind(name, instrument, clock, put, report)


class Talker(Device):
    _framer: Framer | None = None
    _listening_since = -math.inf

    def on_open(self, now: float) -> None:
        super().on_open(now)
        self._listening_since = now

    def on_close(self) -> None:
        framer, self._framer = self._framer, None
        for reading in framer.flush() if framer else ():
            self._deliver(reading)

    def explain(self) -> Fault:
        return self._bad_frames() if self._recent else self._no_frames()

    def hear(self, data: bytes, now: float, midstream: bool) -> int:
        """Returns the number of frames."""
        if self._framer is None:
            self._framer = self.codec.framer(midstream)
        if readings := self._framer.feed(data):
            if now - self.heard_at > 1.5 * self.every:
                self.missed += max(0, self._missing(now) + 1 - len(readings))
            self.heard_at = now
            for reading in readings:
                self._deliver(reading)
        return len(readings)

    def _missing(self, now: float) -> int:
        gap = now - self.heard_at
        return round(gap / self.every) - 1 if gap > 1.5 * self.every + 0.1 else 0

    def _diagnose(self, now: float) -> Fault | None:
        since = self.heard_at if self.fault else max(self.heard_at, self._listening_since)
        return self._no_frames() if now - since > _STRIKES * self.every + _GRACE else super()._diagnose(now)

    def _no_frames(self) -> Fault:
        return Fault("silent", "instrument_silent", f"it sends no frames; {self._advice()}")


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
        self._talk: Conversation | None = None
        self._exchanges: list[Exchange] = []
        self.answered = False
        """Some request of its last poll, or of this one, was answered."""
        self._failed = self._silent = False
        self._skipped = self._polls = 0
        self._counted_at = clock.monotonic()
        self._overload: Fault | None = None

    @property
    def is_failing(self) -> bool:
        return self.failures > 0 and not self._talk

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
        self.tried_at, self.answered = now, False
        self._talk = self.codec.poll()
        self._step(None, now)

    def conclude(self, outcome: Outcome, now: float) -> None:
        assert self.request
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
            self.request = step
            self.party.addressed &= step.addressed

    def _finish(self, now: float) -> None:
        self._silent = not any(reply for _, reply in self._exchanges)
        if self._silent:
            self.missed += 1
            self.unanswered += 1
        else:
            self._deliver(tuple(self._exchanges))
            self.heard_at = now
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
        if self._silent:
            return Fault("silent", "instrument_silent", f"no reply; {self._advice()}")
        return self._bad_frames()

    def _diagnose(self, now: float) -> Fault | None:
        overdue = self.failures and now - self.heard_at > _STRIKES * self.every + _GRACE
        never = self.failures and not self.frames and self.every > _GRACE
        if overdue or never or self.failures >= _STRIKES:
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
