"""One request at a time on a shared line: its echo, its reply, and replies that come too late.

There is no I/O here, and times are monotonic seconds. A request that timed out stays *overdue* until its
reply is seen or `LATE_LIMIT` has passed. A request whose reply could be mistaken for an overdue one is
first held back. If it goes out while the other is still overdue, its reply counts only if no second follows.
A retry is not held back, as the reply to either try will do. What follows it is, for as long as the other
reply would take.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from daqd.config.ports import Line
from daqd.protocols.base import MAX_REPLY, Request
from daqd.times import SECOND

LATE_LIMIT = 3.0
"""How long after a time-out the reply is still looked out for."""
ADAPTER_DELAY = 0.02
"""USB adapters hold bytes back for up to 16 ms, so a shorter pause may lie inside a frame."""
_LEAST_HOLD = 0.3
_FIRST_LINGER = 0.1
_LINE_ENDS = (b"\r", b"\n")
_FILLER = b"\r\n\0\x11\x13\xff >"  # line ends, glitches as a transmitter switches, XON, XOFF and prompts


@dataclass(eq=False)
class Party:
    """What the wire knows of one instrument."""

    address: str | None
    addressed: bool
    """All its replies name their sender, as far as has been seen."""
    timeout: float
    pause: float = 0.0
    usual: float | None = None
    """From a request to the end of its reply: the longest of late."""
    lateness: float = 0.0
    """The same for its last late reply, until one comes in time or not at all."""
    late: int = 0
    echoed: bool = False
    """Its last request came back, though `echo` is not set."""
    echo_missing: bool = False
    gap: float = math.inf
    """The silence before its last request."""


class Outcome(NamedTuple):
    kind: Literal["reply", "damaged", "timeout", "unsafe"]
    """`damaged`: enough bytes came at the usual time, but they are no reply.
    `unsafe`: the bytes may look like the reply, but cannot be trusted to be."""
    data: bytes
    rest: bytes = b""
    """What else came."""


@dataclass(eq=False, slots=True)
class _Asked:
    request: Request
    party: Party
    sent: float
    limit: float
    """The end of its whole time-out."""
    yield_at: float
    awaits_echo: bool
    first_sent: float
    """Of the same request, if this is a retry."""
    tries: int
    received: bytes = b""
    ends_at: float = 0.0
    """When what has come is a whole reply, if it is silence that ends one."""
    found: slice | None = None
    owed: int = 1
    """Its reply, and those to the same instrument's earlier requests that were still overdue."""
    rivals: Sequence["_Asked"] = ()
    """Overdue requests that the reply found for it would answer as well."""
    damaged: bool = False
    doubted: bool = False
    """A later reply has been watched for a second one, on account of this."""
    spare_by: float = 0.0
    """A retry has been answered. If that was the reply to this try, the spare ones come by then."""

    @property
    def hold(self) -> float:
        if self.damaged or self.spare_by:
            return self.spare_by or self.sent
        party = self.party
        return max(self.limit + max(0.8 * party.timeout, _LEAST_HOLD), self.sent + 1.25 * party.lateness)

    @property
    def expiry(self) -> float:
        return max(self.limit + LATE_LIMIT, self.hold)

    @property
    def expected_until(self) -> float:
        """After this, a retried request was most likely never heard. Its reply is still looked out for."""
        return self.spare_by if self.spare_by and self.owed <= self.tries else self.expiry


class Wire:
    def __init__(self, line: Line) -> None:
        self.deadline: float | None = None
        """While a request is out: when to call `expire`."""
        self._echo, self._character, self._silence = line.echo, line.character, line.silence
        self._asked: _Asked | None = None
        self._overdue: dict[Party, _Asked] = {}
        self._quiet_at = self._sent_by = -math.inf
        self._noisy_since = -math.inf

    def free_at(self, party: Party, *, wary: bool = False, again: bool = False) -> float:
        """When a request may go out, but for its pause. `wary`: not until no late reply could be taken for
        its own. `again`: it is a retry."""
        # A line that never falls quiet is used all the same.
        at = min(self._quiet_at, self._noisy_since + party.timeout)
        for overdue in self._overdue.values():
            if party.addressed and overdue.party.address != party.address:
                continue
            if again and overdue.party is party:
                continue
            if wary:
                at = max(at, overdue.expected_until)
            else:
                at = max(at, overdue.hold if overdue.party is party else min(overdue.hold, overdue.yield_at))
        return at

    def paused_until(self, party: Party) -> float:
        return max(min(self._quiet_at, self._noisy_since + party.timeout), self._sent_by) + party.pause

    @property
    def is_unanswered(self) -> bool:
        """A request is out, and nothing has come for it."""
        return self._asked is not None and not self._asked.received

    def ask(
        self, request: Request, party: Party, now: float, yield_at: float = math.inf, again: bool = False
    ) -> None:
        """The caller sends the request. Others want the line back at `yield_at`."""
        for overdue in list(self._overdue.values()):
            if overdue.expiry <= now:
                overdue.party.lateness = 0.0
                del self._overdue[overdue.party]
        timeout = party.timeout if request.timeout is None else request.timeout / SECOND
        limit = now + timeout + (len(request.data) + request.reply_size) * self._character
        earlier = self._overdue.get(party) if again else None
        first_sent, tries = (earlier.first_sent, earlier.tries + 1) if earlier else (now, 1)
        echo = self._echo and bool(request.data)
        self._asked = _Asked(request, party, now, limit, yield_at, echo, first_sent, tries)
        self._sent_by = now + len(request.data) * self._character
        party.gap = now - self._quiet_at
        self.deadline = min(limit, yield_at)

    def receive(self, data: bytes, now: float) -> Outcome | None:
        """For bytes that come while a request is out."""
        asked = self._asked
        assert asked
        self._quiet_at, self._noisy_since = now + self._silence, now
        asked.received += data
        if asked.found:
            return self.expire(now) if len(asked.received) > MAX_REPLY else None
        if asked.awaits_echo and (start := asked.received.find(asked.request.data)) >= 0:
            asked.received, asked.awaits_echo = asked.received[start + len(asked.request.data) :], False
        if asked.request.ends_after and not asked.awaits_echo and len(asked.received) < MAX_REPLY:
            if now < asked.limit or not asked.ends_at:
                self.deadline = now + asked.request.ends_after / SECOND + self._character
            asked.ends_at = now + asked.request.ends_after / SECOND + self._character
            return None
        if asked.awaits_echo or not (found := asked.request.find(asked.received)):
            if len(asked.received) >= MAX_REPLY:
                return self.expire(now)
            self._suspect_damage(asked, now)
            return None
        return self._accept(asked, found, now)

    def _accept(self, asked: _Asked, found: slice, now: float) -> Outcome | None:
        asked.found, asked.damaged = found, False
        if self._overdue and (rivals := self._claimants(asked.received[found])):
            asked.rivals = rivals
            return self._doubt(asked, rivals, now)
        self._learn(asked, now)
        return self._settle(asked, now)

    def expire(self, now: float) -> Outcome | None:
        """None if there is a new deadline."""
        asked = self._asked
        assert asked
        if asked.ends_at and not asked.found:
            if found := asked.request.find(asked.received):
                if now < asked.ends_at:  # it may have been cut short
                    return self._end(asked, Outcome("unsafe", asked.received), overdue=True)
                return self._accept(asked, found, now)
            if now < (deadline := min(asked.limit, asked.yield_at)):
                self.deadline = deadline
                return None
        if asked.found:
            if not _may_be_reply(asked.received[asked.found.stop :], asked.request):
                return self._settle(asked, now)
            # With one reply owed, that and this request's have both come. With more, who knows whose?
            rivals = asked.rivals
            if settled := sum(rival.owed for rival in rivals) == 1:
                self._resolve(rivals[0], now)
            self._quiet_at = now + self._silence + ADAPTER_DELAY
            return self._end(asked, Outcome("unsafe", asked.received), overdue=not settled)
        asked.received = self._claim(asked.received, now)
        if asked.request.data and not asked.request.reply_size:
            return self._end(asked, Outcome("reply", b"", asked.received), overdue=False)
        if not asked.request.data:
            return self._end(asked, Outcome("reply", asked.received), overdue=False)
        if asked.awaits_echo and asked.received:
            return self._end(asked, Outcome("unsafe", asked.received), overdue=True)
        asked.damaged &= len(asked.received) >= asked.request.reply_size
        return self._end(
            asked, Outcome("damaged" if asked.damaged else "timeout", asked.received), overdue=True
        )

    def overhear(self, data: bytes, now: float) -> bytes:
        """For bytes that come while no request is out. Returns those that are no late reply."""
        if now > self._quiet_at:
            self._noisy_since = now
        self._quiet_at = now + self._silence + (ADAPTER_DELAY if data.strip(_FILLER) else 0)
        return self._claim(data, now) if self._overdue else data

    def abandon(self) -> None:
        """The port has gone. A serial server may still deliver the reply when it is back."""
        if asked := self._asked:
            self._end(asked, Outcome("timeout", b""), overdue=bool(asked.request.reply_size))

    def _claimants(self, reply: bytes) -> list[_Asked]:
        return [each for each in self._overdue.values() if each.request.find(each.received + reply)]

    def _still_owed(self, asked: _Asked) -> _Asked | None:
        """The same instrument's earlier request, if its reply was expected when this one went out."""
        earlier = self._overdue.get(asked.party)
        return earlier if earlier and earlier.expected_until > asked.sent else None

    def _suspect_damage(self, asked: _Asked, now: float) -> None:
        """A reply with a wrong checksum need not cost the whole time-out."""
        request, usual = asked.request, asked.party.usual
        size = len(asked.received.removeprefix(request.data))
        if request.addressed and request.data and usual is not None and 0 < request.reply_size <= size:
            asked.damaged = True
            patient = max(asked.sent + 2 * usual, now) + self._silence + 2 * ADAPTER_DELAY
            self.deadline = min(asked.limit, asked.yield_at, patient)

    def _doubt(self, asked: _Asked, rivals: list[_Asked], now: float) -> Outcome | None:
        party, usual = asked.party, asked.party.usual
        if usual is None:
            self.deadline = now + max(party.timeout, _FIRST_LINGER)
        elif self._still_owed(asked) in rivals and now - asked.sent > 2 * usual + _FIRST_LINGER:
            # It has turned slow, so this is as likely the answer to the request before.
            return self._end(asked, Outcome("unsafe", asked.received), overdue=True)
        elif len(rivals) == 1 and rivals[0].doubted and rivals[0].owed == 1:
            self.deadline = now + 1.5 * usual + self._silence
        else:  # a gateway may be working through a queue of requests
            slowest = max(usual, *(rival.party.usual or 0 for rival in rivals))
            self.deadline = now + 1.5 * slowest + _FIRST_LINGER
        for rival in rivals:
            rival.doubted = True
        if asked.tries > 1 and (own := self._overdue.get(party)):
            own.spare_by = now + 1.25 * (now - asked.first_sent) * own.owed + _FIRST_LINGER
        else:
            self._learn(asked, now)
        return None

    def _learn(self, asked: _Asked, now: float) -> None:
        if asked.request.data:
            asked.party.usual = max(now - asked.sent, 0.9 * (asked.party.usual or 0))

    def _settle(self, asked: _Asked, now: float) -> Outcome:
        found, received, request = asked.found, asked.received, asked.request
        assert found
        reply = received[found]
        if not self._echo and not request.addressed and _is_echo(reply, request.data):
            answered = request.find(received.partition(request.data)[2])
            outcome = self._end(asked, Outcome("unsafe", reply), overdue=not answered)
            asked.party.echoed = True
            return outcome
        asked.party.lateness = 0.0
        rest = received[: found.start or 0] + received[found.stop :]
        if self._overdue:
            if (own := self._overdue.get(asked.party)) and own.damaged and own.owed == 1:
                del self._overdue[asked.party]
            rest = self._claim(rest, now)
        return self._end(asked, Outcome("reply", reply, rest), overdue=False)

    def _end(self, asked: _Asked, outcome: Outcome, *, overdue: bool) -> Outcome:
        self._asked = self.deadline = None
        asked.rivals = ()
        party, request = asked.party, asked.request
        if request.data and request.reply_size:
            party.echoed = not self._echo and asked.received.startswith(request.data)
            party.echo_missing = asked.awaits_echo and bool(asked.received)
        if overdue:
            asked.received = b"" if asked.found else asked.received
            if earlier := self._still_owed(asked):
                asked.owed += earlier.owed
            self._overdue[party] = asked
        return outcome

    def _claim(self, data: bytes, now: float) -> bytes:
        for overdue in list(self._overdue.values()):
            if not data or overdue.expiry < now:
                continue
            before = len(overdue.received)
            received = overdue.received + data
            overdue.received = received[-MAX_REPLY:]
            if not (found := overdue.request.find(received)):
                continue
            if not received[found].strip(_FILLER):
                overdue.received = received[found.stop :]
            else:
                self._resolve(overdue, now)
                data = received[before : found.start or 0] + received[max(before, found.stop) :]
        return data

    def _resolve(self, overdue: _Asked, now: float) -> None:
        overdue.party.late += 1
        overdue.party.lateness = now - overdue.sent
        overdue.owed, overdue.received = overdue.owed - 1, b""
        if not overdue.owed:
            del self._overdue[overdue.party]


def _is_echo(reply: bytes, request: bytes) -> bool:
    if request.endswith(_LINE_ENDS) and reply.startswith(request):
        return True
    return bool(request) and reply.strip(_FILLER) == request.strip(_FILLER)


def _may_be_reply(data: bytes, request: Request) -> bool:
    """Or the start of one. Whole lines that the driver ignores are not."""
    return bool(data.strip(_FILLER) and (request.find(data) or not data.rstrip(b"> ").endswith(_LINE_ENDS)))
