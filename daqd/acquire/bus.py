"""One port and the instruments on it. It runs on callbacks alone: no task wakes for a frame."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from daqd.acquire.clock import Clock
from daqd.acquire.devices import GRACE, STRIKES, Device, Talker
from daqd.acquire.faults import Fault, FaultReporter, Report
from daqd.acquire.link import Link
from daqd.acquire.poll_order import next_poll
from daqd.acquire.polled import Polled
from daqd.acquire.ports import PortError
from daqd.acquire.recovery import HangUps, Muteness
from daqd.acquire.wire import ADAPTER_DELAY, Outcome, Party, Wire
from daqd.config.ports import Line
from daqd.protocols.base import Request
from daqd.times import SECOND

log = logging.getLogger(__name__)

Tap = Callable[[str, bytes], None]
"""Sees all that is `sent` and `received`."""

LIMIT_SECONDS = 10
LIMIT_FRAMES = 100_000
LIMIT_BYTES = 5_000_000


class _Command(NamedTuple):
    party: Party
    request: Request
    result: asyncio.Future[Outcome] | None = None
    """None for a start-up command."""


def unanswered(data: bytes, timeout: int | None = None) -> Request:
    """A request whose reply, if there is one within the time-out, is of no interest."""
    return Request(data, lambda _: None, 0, timeout)


class Bus:
    def __init__(self, port: str, line: Line, clock: Clock, report: Report, tap: Tap | None = None) -> None:
        self.devices: Sequence[Device] = ()
        self.link = Link(port, line, self._receive, self._on_change, self._on_hang_up)
        self._clock, self._tap = clock, tap
        self._loop = asyncio.get_running_loop()
        self._wire = Wire(line)
        self._talkers: list[Talker] = []
        self._polled: list[Polled] = []
        self._commands: deque[_Command] = deque()
        self._holder: Polled | _Command | None = None
        self._yield_at = self._timer_at = math.inf
        self._timer: asyncio.TimerHandle | None = None
        self._midstream: asyncio.TimerHandle | None = None
        """Runs while bytes that come could be the end of a frame whose start was not heard."""
        self._silences: dict[Talker, asyncio.TimerHandle] = {}
        self._muteness, self._hang_ups = Muteness(), HangUps()
        self._was_open = self._was_commanded = False
        self._frames = self._bytes = 0
        self._counted_at = clock.monotonic()
        self._faults = FaultReporter(clock, report, ("port_back", f"{port} is open"))

    def seat(self, devices: Sequence[Device]) -> None:
        """Devices that stay are not disturbed. One that leaves may finish its poll."""
        now, before = self._clock.monotonic(), self.devices
        self.devices = devices
        self._talkers = [device for device in devices if isinstance(device, Talker)]
        self._polled = [device for device in devices if isinstance(device, Polled)]
        self.link.patience = max([self.link.patience, *(STRIKES * each.every + GRACE for each in devices)])
        if self._talkers and self.link.is_open and not self.link.is_connected:
            self.link.connect()
        if self.link.is_open and (new := [device for device in devices if device not in before]):
            self._admit(new, now)

    def close(self) -> None:
        self.link.close()
        self._stop()

    def review(self) -> None:
        """Every few seconds."""
        now = self._clock.monotonic()
        self._report_port()
        if now - self._counted_at >= LIMIT_SECONDS:
            self._counted_at, self._frames, self._bytes = now, 0, 0
        if self.link.is_open:
            for device in self.devices:
                device.review(now)
            if not self._is_commanded() and self._muteness.calls_for_reopening(self.devices, now):
                log.info("nothing comes from %s, so it is closed and opened again", self.link.name)
                self._try_other_parity()
                self.link.reopen()
                return
            for talker in self._talkers:
                self._queue_start(talker, now)
            if self._commands:
                self._wake()

    def health(self) -> dict[str, dict[str, Any]]:
        now, link = self._clock.monotonic(), self.link
        port = {"port": link.name} | ({"state": "no_port", "problem": link.problem} if link.problem else {})
        return {device.name: device.health(now) | port for device in self.devices}

    async def send(self, party: Party, request: Request) -> Outcome:
        """Ahead of the polls that wait. Raises PortError."""
        if not self.link.is_open:
            raise PortError(self.link.problem or f"{self.link.name} is not open yet")
        result: asyncio.Future[Outcome] = self._loop.create_future()
        self._commands.append(_Command(party, request, result))
        self._was_commanded = True
        self._wake()
        return await result

    def _on_change(self) -> None:
        was_open, self._was_open = self._was_open, self.link.is_open
        now = self._clock.monotonic()
        self._hang_ups.on_connect(now)
        if self.link.is_open and was_open:
            self._expect_midstream()
            self._wake()
        elif self.link.is_open:
            self._muteness.opened_at = now
            self._admit(self.devices, now)
        elif was_open:
            self._stop()
        self._report_port()

    def _on_hang_up(self) -> bool:
        """Where nothing is sent unasked, the next request can make a new connection."""
        now, holder = self._clock.monotonic(), self._holder
        self._hang_ups.count_frames(sum(talker.frames for talker in self._talkers))
        if self._talkers or not (self._polled or self._was_commanded):
            return False
        if not self._hang_ups.is_harmless(len(self._polled) or 1, now):
            return False
        if isinstance(holder, Polled) and self._wire.is_unanswered and holder.may_repeat(b"", dropped=True):
            self._wire.abandon()
            holder.repeats += 1
        self._set_timer(now, now)
        return True

    def _is_commanded(self) -> bool:
        return any(isinstance(each, _Command) and each.result for each in (self._holder, *self._commands))

    def _try_other_parity(self) -> None:
        if self.link.seven_bits:
            self.link.seven_bits.try_other()

    def _report_port(self) -> None:
        link, names = self.link, [device.name for device in self.devices]
        fault = (
            Fault("barred" if link.is_barred else "absent", "port_lost", link.problem)
            if link.problem
            else None
        )
        source = names[0] if len(names) == 1 else "daqd"
        self._faults.update(fault, source, port=link.name, instruments=names)

    def _admit(self, devices: Sequence[Device], now: float) -> None:
        for device in devices:
            device.on_open(now)
            self._queue_start(device, now)
        self._expect_midstream()
        self._wake(read=False)

    def _expect_midstream(self) -> None:
        if self._midstream:
            self._midstream.cancel()
        delay = ADAPTER_DELAY + 4 * self.link.line.character
        self._midstream = self._loop.call_later(delay, setattr, self, "_midstream", None)

    def _stop(self) -> None:
        self._set_timer(math.inf, 0)
        self._wire.abandon()
        holder, self._holder = self._holder, None
        for command in [*self._commands, *([holder] if isinstance(holder, _Command) else [])]:
            if command.result and not command.result.done():
                command.result.set_exception(PortError(self.link.problem or f"{self.link.name} was closed"))
        self._commands.clear()
        for device in self.devices:
            device.on_close()

    def _queue_start(self, device: Device, now: float) -> bool:
        if not device.wants_start(now):
            return False
        device.started_at = now
        self._commands.extend(_Command(device.party, unanswered(data)) for data in device.start)
        return True

    def _receive(self, data: bytes) -> None:
        now = self._clock.monotonic()
        if self._tap:
            self._tap("received", data)
        self._bytes += len(data)
        if self._wire.deadline is None:
            if self._polled:
                data = self._wire.overhear(data, now)
            for talker in self._talkers:
                self._pass_on(talker, data, now)
            if self._polled:
                self._advance(now)
        else:
            if outcome := self._wire.receive(data, now):
                self._conclude(outcome, now)
            self._advance(now)
        if self._frames > LIMIT_FRAMES or self._bytes > LIMIT_BYTES:
            self._counted_at, self._frames, self._bytes = now, 0, 0
            excess = f"over {LIMIT_FRAMES:,} frames or {LIMIT_BYTES:,} bytes came in {LIMIT_SECONDS} s"
            self.link.fail(PortError(f"{excess}, so it is closed for as long"), LIMIT_SECONDS)

    def _pass_on(self, talker: Talker, data: bytes, now: float) -> None:
        midstream = self._midstream is not None and not self._hang_ups.brings_whole_frames
        self._frames += talker.hear(data, now, midstream)
        if self.link.has_datagrams:
            talker.on_datagram_end(now)
        if ends_after := talker.codec.ends_after:
            if timer := self._silences.get(talker):
                timer.cancel()
            delay = ends_after / SECOND + self.link.line.character
            self._silences[talker] = self._loop.call_later(delay, self._on_silence, talker)

    def _on_silence(self, talker: Talker) -> None:
        del self._silences[talker]
        self.link.read()
        if talker not in self._silences:
            talker.on_silence(self._clock.monotonic())

    def _wake(self, read: bool = True) -> None:
        try:
            if read:  # bytes that are waiting came before the time-out, and before the next request
                self.link.read()
            now = self._clock.monotonic()
            if now >= (self._wire.deadline or math.inf) and (outcome := self._wire.expire(now)):
                self._conclude(outcome, now)
            self._advance(now)
        except Exception as error:
            self.link.fail(error)

    def _advance(self, now: float) -> None:
        """Sends what is due, and sets the one timer."""
        if not self.link.is_open:
            return
        while (at := self._wire.deadline or self._take_turn(now)) is None:
            pass
        if isinstance(holder := self._holder, Polled) and now < holder.cadence.due < at:
            at = holder.cadence.due  # the timer of the next poll serves for this one's time-out too
        if at != self._timer_at:
            self._set_timer(at, now)

    def _set_timer(self, at: float, now: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer_at = at
        self._timer = self._loop.call_later(at - now, self._on_timer) if at < math.inf else None

    def _on_timer(self) -> None:
        self._timer, self._timer_at = None, math.inf
        self._wake()

    def _take_turn(self, now: float) -> float | None:
        """Returns when there will be something to do, or None if it has done something."""
        holder = self._holder
        if isinstance(holder, Polled) and holder.request:
            again = holder.repeats > 0
            if holder.request.data and (at := self._ready_at(holder.party, now, again)) > now:
                return at
            holder.on_sent(now)
            self._ask(
                holder.party, holder.request, now, math.inf if holder.answered else self._yield_at, again
            )
            return None
        if self._commands:
            command = self._commands[0]
            if command.result and command.result.done():
                self._commands.popleft()
            elif (at := self._ready_at(command.party, now)) > now:
                return at
            else:
                self._holder = self._commands.popleft()
                self._ask(command.party, command.request, now, math.inf)
            return None
        device, at, self._yield_at = next_poll(self._polled, self._wire, now)
        if not device or at > now:
            return at
        # A try that must be cut short has no time for start-up commands.
        if not (device.fully_tried_at == now and self._queue_start(device, now)):
            device.proceed(now)
            self._holder = device if device.request else None
        return None

    def _ready_at(self, party: Party, now: float, again: bool = False) -> float:
        at = max(self._wire.free_at(party, again=again), self._hang_ups.expected_by)
        if party.pause:
            at = max(at, self._wire.paused_until(party))
        if at <= now and not self.link.is_connected:
            self.link.connect()
            return math.inf
        return at

    def _ask(self, party: Party, request: Request, now: float, yield_at: float, again: bool = False) -> None:
        self._wire.ask(request, party, now, yield_at, again)
        if request.data:
            if self._tap:
                self._tap("sent", request.data)
            self.link.write(request.data)

    def _has_time_to_repeat(self, device: Polled, now: float) -> bool:
        """One that is failing has its allotted time, and any other as much as costs no neighbour a poll."""
        if device.failures and not device.answered:
            return now + device.party.pause < self._yield_at
        ends = now + device.party.pause + device.party.timeout
        others = (each for each in self._polled if each is not device and not each.failures)
        return all(ends < each.due + each.every for each in others)

    def _conclude(self, outcome: Outcome, now: float) -> None:
        holder, self._holder = self._holder, None
        assert holder
        if outcome.kind == "timeout":
            self._try_other_parity()
        elif outcome.data:
            self._hang_ups.on_reply(now)
        if isinstance(holder, Polled):
            if (
                outcome.kind == "timeout"
                and holder.may_repeat(outcome.data)
                and self._has_time_to_repeat(holder, now)
            ):
                holder.repeats += 1
            else:
                holder.conclude(outcome, now)
            self._holder = holder if holder.request else None
        elif holder.result and not holder.result.done():
            holder.result.set_result(outcome)
        heard = outcome.rest if outcome.kind == "reply" else outcome.data
        starting = holder.party if isinstance(holder, _Command) and not holder.result else None
        for talker in self._talkers:
            if talker.party is starting:
                talker.on_close()  # what came meanwhile is dropped, perhaps in the middle of a frame
                self._expect_midstream()
            elif heard:
                self._pass_on(talker, heard, now)
