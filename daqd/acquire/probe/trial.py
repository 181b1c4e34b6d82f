"""Reads one instrument as the daemon would, and shows the bytes beside the values."""

import math
import time
from collections.abc import Callable

from msgspec.structs import replace

from daqd.acquire.acquisition import make_device
from daqd.acquire.clock import Clock
from daqd.acquire.display import show_bytes
from daqd.acquire.polled import Polled
from daqd.acquire.probe.session import opened, wait
from daqd.config.instruments import Instrument
from daqd.config.ports import Line
from daqd.measurements.flags import flag_names
from daqd.measurements.units import QUANTITIES
from daqd.protocols.base import Exchanges
from daqd.times import SECOND

Show = Callable[[str], None]

_FAILURES = 2
_SPARE_SECONDS = 3.0


class Trial:
    def __init__(self, instrument: Instrument, line: Line, show: Show) -> None:
        clock = Clock()
        self.instrument = instrument
        self.good = self.bad = 0
        self.seen: set[str] = set()
        """The fields that its frames carried."""
        self._port, self._line, self._show = str(instrument.port), line, show
        driver = instrument.driver_at(clock.now())
        if instrument.codec(driver).polled:
            instrument = replace(instrument, every=min(instrument.interval, SECOND))
        self.device = make_device("", instrument, clock, self._on_reading, lambda _: None)
        self._quantities = driver.quantities()
        self._started = self._received_at = time.monotonic()
        self._received = b""

    @property
    def may_need_pause(self) -> bool:
        return isinstance(self.device, Polled) and self.device.deafness.missed > 0

    async def run(self, count: int, *, brief: bool = False) -> None:
        """Until `count` good readings have come, or plainly will not. `brief` gives up sooner."""
        device = self.device
        async with opened(self._port, self._line, self._tap, [device]) as bus:
            if isinstance(device, Polled):
                tries = 1 if brief else _FAILURES
                await wait(bus, lambda: self.good >= count or self.bad + device.unanswered >= tries, math.inf)
            else:
                seconds = len(device.start) * device.party.timeout + (count + 1) * device.every
                seconds += 0.5 if brief else _SPARE_SECONDS
                await wait(bus, lambda: self.good >= count or self.bad >= count + 5, seconds)
            if self.good:
                bus.seat(())  # the frame that is under way is no fault
        self._flush()

    def _tap(self, direction: str, data: bytes) -> None:
        now = time.monotonic()
        if direction == "sent":
            self._flush()
            self._line_of(now, ">", data)
        elif self.device.codec.polled:
            if now - self._received_at > 0.2:
                self._flush()
            self._received, self._received_at = self._received + data, now

    def _flush(self) -> None:
        if received := self._received:
            self._received = b""
            self._line_of(self._received_at, "<", received)

    def _line_of(self, now: float, arrow: str, data: bytes) -> None:
        self._show(f"{now - self._started:7.3f} {arrow} {show_bytes(data, self.device.codec.binary)}")

    def _on_reading(self, _: str, reading: Exchanges, _took: int = 0, /) -> None:
        codec = self.device.codec
        self._flush()
        if not codec.polled:
            self._line_of(time.monotonic(), "<", reading[0][1])
        decoded = codec.decode([reading])
        cells = []
        for name, value, flags in zip(codec.fields, decoded.values[0], decoded.flags[0], strict=True):
            if flags:
                cells.append(f"{name} none ({', '.join(flag_names(flags))})")
            elif not math.isnan(value):
                cells.append(f"{name} {value:.7g} {QUANTITIES[self._quantities[name]].unit}".rstrip())
            else:
                continue
            self.seen |= set() if decoded.bad else {name}
        if decoded.bad:
            self.bad += 1
            self._show(f"{'':10}bad frame: {decoded.last_error}")
        else:
            self.good += bool(cells)
            self._show(f"{'':10}{', '.join(cells) or 'no data in this frame'}")
