"""The instruments on a bus: what each is doing, its counts, and what ails it."""

import math
from collections import deque
from typing import Any, Protocol

from daqd.acquire.clock import Clock
from daqd.acquire.display import show_bytes
from daqd.acquire.faults import Fault, FaultReporter, Report
from daqd.acquire.wire import Party
from daqd.config.instruments import Instrument, is_addressed
from daqd.config.ports import is_raw
from daqd.protocols.base import FRAGMENT, Exchanges, Framer
from daqd.protocols.stray import is_blank
from daqd.times import SECOND, format_time

STRIKES = 3
"""This many failures in a row are a fault."""
_RESTART_EVERY = 10.0
_INSPECT_EVERY = 10.0
GRACE = 2.0
_WIRING = "check its power, wiring, address, baud rate and format"
_SETTINGS = "check the driver, the baud rate and the format"


class Put(Protocol):
    def __call__(self, instrument: str, exchanges: Exchanges, took: int = 0, /) -> None: ...


class Device:
    def __init__(self, name: str, instrument: Instrument, clock: Clock, put: Put, report: Report) -> None:
        driver = instrument.driver_at(clock.now())
        self.name = name
        self.codec = instrument.codec(driver)
        self.every = instrument.interval / SECOND
        self.manners = instrument.manners(driver)
        self.party = Party(
            instrument.address or driver.address,
            self.codec.polled and is_addressed(self.codec),
            (instrument.timeout or driver.timeout) / SECOND,
            self.manners.pause / SECOND,
        )
        self.start = (*self.codec.start, *instrument.start)
        self.started_at = -math.inf
        self.frames = self.missed = 0
        guessed = not (driver.baud or instrument.baud or is_raw(instrument.port))
        self._baud_hint = " (the driver knows no factory baud rate: give 'baud')" if guessed else ""
        self.fault: Fault | None = None
        self._clock, self._put = clock, put
        self._recent: deque[Exchanges] = deque(maxlen=STRIKES)
        self.heard_at = clock.monotonic()
        self.answers, self.answered_at = 0, self.heard_at
        """As `frames` and `heard_at`, but for polls that got only noise."""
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

    def is_silent(self, since: float, now: float) -> bool:
        """It has had its chance since then, and nothing came."""
        raise NotImplementedError

    def can_spare_port(self, now: float) -> bool:
        """It would lose no reading if the port were opened again now."""
        return False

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
        if self._garbled or self.frames <= 2 * STRIKES or now - self._inspected_at > _INSPECT_EVERY:
            self._inspected_at = now
            self._garbled = self.codec.decode(list(self._recent)).bad == STRIKES
        return self.explain() if self._garbled else None

    def _advice(self) -> str:
        was_read = self.frames >= STRIKES and not self._garbled
        return _WIRING if was_read else _WIRING + self._baud_hint

    def _bad_frames(self) -> Fault:
        error = self.codec.decode(list(self._recent)).last_error or "they are not finished"
        return Fault("garbled", "instrument_garbled", f"its frames are bad ({error}); {_SETTINGS}")

    def _deliver(self, reading: Exchanges, *took: int) -> None:
        self._put(self.name, reading, *took)
        self._recent.append(reading)
        self.frames += 1


class Talker(Device):
    _framer: Framer | None = None
    _listening_since = -math.inf
    _ends_lines = False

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
        readings = self._framer.feed(data)
        self._ends_lines = self._ends_lines or any(each[0][0] != FRAGMENT for each in readings)
        return self._take(readings, now)

    def on_datagram_end(self, now: float) -> None:
        """A serial server may cut anywhere, so this ends only a frame that shows itself to be whole."""
        line = self._endless
        if line and self.codec.self_checking and not self.codec.decode([((b"", line),)]).bad:
            self.on_silence(now)

    @property
    def _endless(self) -> bytes:
        """What has come from an instrument that has never ended a line."""
        return self._framer.unfinished if self._framer and not self._ends_lines else b""

    def on_silence(self, now: float) -> None:
        """Nothing has come for its codec's `ends_after`."""
        if self._framer:
            self._take(self._framer.on_silence(), now)

    def is_silent(self, since: float, now: float) -> bool:
        return now - max(self.heard_at, since) > STRIKES * self.every + GRACE

    def _take(self, readings: list[Exchanges], now: float) -> int:
        if readings:
            if now - self.heard_at > 1.5 * self.every:
                self.missed += max(0, self._missing(now) + 1 - len(readings))
            self.heard_at = self.answered_at = now
            self.answers += len(readings)
            for reading in readings:
                self._deliver(reading)
        return len(readings)

    def _missing(self, now: float) -> int:
        gap = now - self.heard_at
        return round(gap / self.every) - 1 if gap > 1.5 * self.every + 0.1 else 0

    def _diagnose(self, now: float) -> Fault | None:
        since = -math.inf if self.fault else self._listening_since
        return self._no_frames() if self.is_silent(since, now) else super()._diagnose(now)

    def _no_frames(self) -> Fault:
        if not (is_blank(self._endless) or self.codec.ends_after):
            message = "bytes come, but no line end; if it sends none, give the driver 'ends_after'. Otherwise"
            return Fault("garbled", "instrument_garbled", f"{message} {_SETTINGS}")
        return Fault("silent", "instrument_silent", f"it sends no frames; {self._advice()}")
