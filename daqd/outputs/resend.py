"""Sends the office what it lacks.

With `resend: true` each record and event has a `serial`: its position in the store, and that of the one
before it. So the office knows just which it has missed, be they new records or reprocessed ones.
"""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from daqd.measurements.records import Record
from daqd.outputs.backlog import Stretch
from daqd.outputs.delivery import Delivery, Entry
from daqd.outputs.topics import Message, Topics
from daqd.times import FOREVER

LARGEST_REQUEST = 4096
MOST_SPANS = 20
MOST_SENT = 500
"""In one answer: well within the queue of 1,000 that mosquitto has by default."""
MOST_READ = 20_000
LEAST_PAUSE = 0.2
"""In seconds, after an answer."""
DAILY_BYTES = 500e6
METERED_DAILY_BYTES = 2e6
_AT_ONCE = 50

Position = Annotated[int, Meta(ge=0, le=FOREVER)]
Span = tuple[Position, Position]
"""What comes after the first number, up to and with the second."""


class Request(Struct, forbid_unknown_fields=True, omit_defaults=True):
    store: str
    spans: Annotated[list[Span], Meta(max_length=MOST_SPANS)]
    held: dict[str, list[Span]] = {}
    """For each table, the periods that the office has from before the station numbered its messages."""
    held_until: Position = 0
    """The position at which it began to."""

    def holds(self, entry: Entry) -> bool:
        item = entry.item
        if not isinstance(item, Record) or entry.position > self.held_until:
            return False
        return any(start < item.end <= end for start, end in self.held.get(item.table, ()))


class Allowance:
    """A day's bytes, which come back evenly."""

    def __init__(self, daily: float) -> None:
        self._daily = self._left = daily
        self._at = time.monotonic()

    def spend(self, count: int) -> bool:
        """False, and nothing is spent, if it is used up."""
        now = time.monotonic()
        self._left, self._at = min(self._left + self._daily * (now - self._at) / 86400, self._daily), now
        if self._left <= 0:
            return False
        self._left -= count
        return True


Publish = Callable[[list[Message]], Awaitable[list[Message]]]
"""Gives the messages that the broker will never take, for their size."""


class Resender:
    def __init__(self, delivery: Delivery, topics: Topics, allowance: Allowance, publish: Publish) -> None:
        self._delivery, self._topics, self._allowance, self._publish = delivery, topics, allowance, publish
        self._requests: asyncio.Queue[Request] = asyncio.Queue(1)

    def ask(self, payload: bytes) -> None:
        """Ignores what is no request, and any while one is waiting."""
        if len(payload) <= LARGEST_REQUEST and not self._requests.full():
            try:
                request = msgspec.json.decode(payload, type=Request)
            except (ValueError, msgspec.DecodeError):
                return
            if request.store == self._topics.store:
                self._requests.put_nowait(request)

    async def run(self) -> None:
        while True:
            request = await self._requests.get()
            began = time.monotonic()
            meta = self._topics.meta(self._delivery.hub.now())  # which the office may have missed too
            if self._allowance.spend(meta.size):
                await self._publish([meta])
                await self._answer(request)
            await asyncio.sleep(max(LEAST_PAUSE, time.monotonic() - began))

    async def _answer(self, request: Request) -> None:
        delivery, sent, read = self._delivery, 0, 0
        settled: list[Span] = []  # those with nothing more to send
        for after, until in request.spans:
            rest: Stretch | None = Stretch(after, min(until, delivery.cursor))
            while rest and sent < MOST_SENT and read < MOST_READ and self._allowance.spend(0):
                stretch = rest
                async with delivery.turn:
                    batch, rest = await delivery.read(stretch, _AT_ONCE)
                    wanted = await delivery.worker.call(self._wanted, request, batch)
                    sent += await self._send(list(wanted.values()), settled)
                settled += [(one.after, one.position) for one in batch if one.position not in wanted]
                end = rest.position if rest else stretch.until or 0
                settled.append(((rest or stretch).last_taken, end))
                read += _AT_ONCE
        done = self._topics.resend_done(joined(settled))
        self._allowance.spend(done.size)
        await self._publish([done])

    def _wanted(self, request: Request, batch: list[Entry]) -> dict[int, Entry]:
        """Not a record that a later one hides: it would come after that one, and hide it at the office."""
        ends: dict[str, list[int]] = {}
        for _, item, _ in batch:
            if isinstance(item, Record):
                ends.setdefault(item.table, []).append(item.end)
        shown = {
            (table, end)
            for table, own in ends.items()
            for chunk in self._delivery.store.chunks(table, min(own) - 1, max(own), ())
            for end in chunk.ends.tolist()
        }
        return {
            entry.position: entry
            for entry in batch
            if not isinstance(item := entry.item, Record)
            or ((item.table, item.end) in shown and not request.holds(entry))
        }

    async def _send(self, entries: list[Entry], settled: list[Span]) -> int:
        messages = await self._delivery.worker.call(
            lambda: [self._topics.stored(entry, again=True) for entry in entries]
        )
        messages = list(itertools.takewhile(lambda message: self._allowance.spend(message.size), messages))
        hopeless = await self._publish(messages)
        pairs = zip(entries, messages, strict=False)
        settled += [(entry.after, entry.position) for entry, message in pairs if message in hopeless]
        return len(messages)


def joined(spans: list[Span]) -> list[Span]:
    """In order, with those that touch as one and without the empty."""
    result: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return result
