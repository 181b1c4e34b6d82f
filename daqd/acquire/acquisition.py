"""Reads every instrument of a station into the inbox."""

import asyncio
import bisect
from collections.abc import Mapping
from typing import Any

from daqd.acquire.bus import Bus
from daqd.acquire.clock import Clock
from daqd.acquire.devices import Device, Put, Talker
from daqd.acquire.display import show_bytes
from daqd.acquire.faults import Report
from daqd.acquire.inbox import Inbox
from daqd.acquire.polled import Polled
from daqd.acquire.ports import PortError
from daqd.config.instruments import Instrument, by_port, line_of
from daqd.errors import RunError
from daqd.protocols.base import Request

_REVIEW_EVERY = 2.0
"""Seconds. At 1 Hz, waking for a review costs as much as a reading does."""


def make_device(name: str, instrument: Instrument, clock: Clock, put: Put, report: Report) -> Device:
    kind = Polled if instrument.codec(instrument.driver_at(clock.now())).polled else Talker
    return kind(name, instrument, clock, put, report)


class Acquisition:
    """Used from the event loop only."""

    def __init__(self, inbox: Inbox, clock: Clock, report: Report) -> None:
        self._inbox, self._clock, self._report = inbox, clock, report
        self._instruments: Mapping[str, Instrument] = {}
        self._buses: dict[str, Bus] = {}
        self._devices: dict[str, tuple[object, Device]] = {}
        self._changes: list[int] = []
        """The times at which an instrument gets another driver."""
        self._changes_made = 0
        self._timer: asyncio.TimerHandle | None = None

    async def configure(self, instruments: Mapping[str, Instrument]) -> None:
        """Does not wait for ports to open. An instrument that has not changed is not disturbed."""
        self._instruments = instruments
        self._changes = sorted(since for each in instruments.values() for since in each.driver.changes)
        self._arrange(self._clock.now())
        if not self._timer:
            self._timer = asyncio.get_running_loop().call_later(_REVIEW_EVERY, self._review)

    async def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        tasks = [bus.link.task for bus in self._buses.values()]
        self._timer, self._instruments = None, {}
        self._arrange(self._clock.now())
        await asyncio.gather(*tasks, return_exceptions=True)

    def health(self) -> dict[str, dict[str, Any]]:
        """For each instrument that has a port."""
        health = {name: each for bus in self._buses.values() for name, each in bus.health().items()}
        return {name: health[name] for name in self._instruments if name in health}

    async def send(self, instrument: str, request: Request) -> bytes:
        """Sends a command in turn with the polls on the instrument's bus, and returns the reply.

        With a `reply_size` of 0 none is needed. Raises RunError if the port is not open or no reply comes.
        """
        if instrument not in self._devices:
            raise RunError(f"{instrument}: it has no port")
        bus = self._buses[str(self._instruments[instrument].port)]
        try:
            outcome = await bus.send(self._devices[instrument][1].party, request)
        except PortError as error:
            raise RunError(f"{instrument}: {error}") from None
        if outcome.kind != "reply":
            instead = f", only {show_bytes(outcome.data)}" if outcome.data else ""
            raise RunError(f"{instrument}: no reply to {show_bytes(request.data)}{instead}")
        return outcome.data

    def _arrange(self, now: int) -> None:
        self._changes_made = bisect.bisect_right(self._changes, now)
        ports = by_port(self._instruments, now)
        lines = {port: line_of(sharing, now) for port, sharing in ports.items()}
        for port, bus in list(self._buses.items()):
            if lines.get(port) != bus.link.line:
                self._buses.pop(port).close()
        before, self._devices = self._devices, {}
        for port, sharing in ports.items():
            if port not in self._buses:
                self._buses[port] = Bus(port, lines[port], self._clock, self._report)
            for name, each in sharing.items():
                driver = each.driver_at(now)
                key = (
                    port,
                    driver,
                    each.address,
                    each.interval,
                    each.timeout,
                    each.start,
                    each.manners(driver),
                )
                if name in before and before[name][0] == key:
                    self._devices[name] = before[name]
                else:
                    self._devices[name] = (
                        key,
                        make_device(name, each, self._clock, self._inbox.put, self._report),
                    )
            self._buses[port].seat([self._devices[name][1] for name in sharing])

    def _review(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(_REVIEW_EVERY, self._review)
        if bisect.bisect_right(self._changes, now := self._clock.now()) != self._changes_made:
            self._arrange(now)
        for bus in self._buses.values():
            bus.review()
