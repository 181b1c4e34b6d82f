"""All that the MQTT output publishes over one connection."""

import asyncio
import contextlib
import logging
from collections.abc import Iterable, Iterator

from daqd.config.outputs import MqttOutput
from daqd.errors import InputError, RunError
from daqd.measurements.records import LiveValue, Record
from daqd.outputs.backlog import stream_of
from daqd.outputs.broker import TOO_LARGE, Broker, Verdict
from daqd.outputs.delivery import Batch, Delivery, Denied, Unavailable
from daqd.outputs.hang_ups import HangUps
from daqd.outputs.home_assistant import REPEAT_LATEST, Discovery
from daqd.outputs.live_rate import LiveRateLimiter
from daqd.outputs.refused import Refusal
from daqd.outputs.resend import Allowance, Resender
from daqd.outputs.tasks import run_until_one_ends
from daqd.outputs.topics import Message, Topics
from daqd.times import DAY, HOUR, MINUTE, SECOND

log = logging.getLogger(__name__)

NOT_AUTHORIZED = 0x87
REFUSED_FOR_GOOD = (TOO_LARGE, 0x90, 0x99)  # and: topic name invalid, payload format invalid
LIVE_BATCHES_WAITING = 20


class Session:
    def __init__(
        self, settings: MqttOutput, delivery: Delivery, topics: Topics, broker: Broker, hang_ups: HangUps
    ) -> None:
        self._settings = settings
        self._delivery = delivery
        self._hub = delivery.hub
        self._topics = topics
        self._broker = broker
        self._hang_ups = hang_ups
        self._refused_topics: set[str] = set()
        self._meta = topics.meta(self._hub.now())
        self._requests = f"{topics.root}/resend"
        self._described = asyncio.Event()
        self._discovery = Discovery(settings, self._hub.station, topics) if settings.home_assistant else None

    async def run(self, allowance: Allowance) -> None:
        """Ends only by raising."""
        settings = self._settings
        resender = Resender(self._delivery, self._topics, allowance, self._publish_again)
        jobs = [self._listen(resender), self._describe(), self._delivery.run(self._send)]
        if settings.resend:
            jobs.append(resender.run())
        if settings.live_every is not None:
            jobs.append(self._publish_live(settings.live_every))
        if settings.latest or self._discovery:
            jobs.append(self._publish_latest())
        await run_until_one_ends(*jobs)

    async def _listen(self, resender: Resender) -> None:
        async for message in self._broker.listen():
            if message.topic.value == self._requests:
                if not message.retain:  # which would be answered again at each connection
                    resender.ask(message.payload)
            elif self._discovery and message.retain:
                await self._announce(self._discovery.removal(message.topic.value))

    async def _describe(self) -> None:
        if self._settings.resend:
            await self._follow(self._requests)
        unsaid = await self._announce([self._topics.status(online=True), self._meta])
        self._described.set()
        async for health in self._delivery.health_reports():
            meta = self._topics.meta(self._hub.now())  # a dated height may have come into force
            if meta != self._meta or not self._broker.terms.retain:
                self._meta, unsaid = meta, [*(one for one in unsaid if one.topic != meta.topic), meta]
            unsaid = await self._announce(unsaid)
            await self._announce([self._topics.health(health, self._hub.now(), self._delivery.last_taken)])

    async def _publish_latest(self) -> None:
        tables = set(filter(self._settings.takes, self._hub.station.tables) if self._settings.latest else ())
        if self._discovery:
            tables |= self._discovery.tables
            await self._follow(self._discovery.topic_filter)
            await self._announce(self._discovery.announcements)
        repeat = REPEAT_LATEST if self._discovery and not self._settings.metered else None
        stored = asyncio.Event()
        with self._hub.watch_store(stored.set):
            while True:
                sent: list[Message] = []
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(repeat):
                        while True:
                            stored.clear()
                            records = await self._delivery.worker.call(self._current, tables, self._hub.now())
                            latest = [self._topics.latest(record) for record in records]
                            await self._broker.offer(self._welcome(m for m in latest if m not in sent))
                            sent = latest
                            await stored.wait()

    def _current(self, tables: set[str], now: int) -> list[Record]:
        """The newest record of each table, unless the next is overdue."""
        records = []
        with contextlib.suppress(InputError, RunError):  # deliveries report a store that cannot be read
            for name in sorted(tables):
                every = self._hub.station.tables[name].every
                since = now - every - (HOUR if every == DAY else 0) - MINUTE  # a day may have 25 hours
                newest = self._delivery.store.records(name, since, now + SECOND, newest_first=True)
                if record := next(newest, None):
                    records.append(record)
        return records

    async def _publish_live(self, every: int) -> None:
        thinner = LiveRateLimiter(every)
        waiting: asyncio.Queue[list[LiveValue]] = asyncio.Queue()

        def keep(samples: list[LiveValue]) -> None:
            if waiting.qsize() < LIVE_BATCHES_WAITING:
                waiting.put_nowait(thinner.select(samples))

        with self._hub.watch_live(keep, every):
            while True:
                await self._broker.offer(self._welcome(map(self._topics.live, await waiting.get())))

    async def _follow(self, topic_filter: str) -> None:
        for message in self._welcome([Message(topic_filter, b"")]):
            await self._broker.follow(message.topic)

    async def _announce(self, messages: list[Message]) -> list[Message]:
        """Gives those that the broker did not take."""
        taken = [message for message, verdict in await self._try(messages) if verdict.accepted]
        return [message for message in messages if message not in taken]

    async def _publish_again(self, messages: list[Message]) -> list[Message]:
        return [message for message, verdict in await self._try(messages) if verdict.code in REFUSED_FOR_GOOD]

    async def _try(self, messages: list[Message]) -> list[tuple[Message, Verdict]]:
        """For what moves no cursor, and so must hold up no record."""
        welcome = list(self._welcome(messages))
        outcomes = list(zip(welcome, await self._broker.deliver(welcome), strict=True))
        for message, verdict in outcomes:
            if not verdict.accepted and message.topic not in self._refused_topics:
                self._refused_topics.add(message.topic)
                log.warning("%s: the broker refuses %s: %s", self._delivery.name, message.topic, verdict.text)
        return outcomes

    def _welcome(self, messages: Iterable[Message]) -> Iterator[Message]:
        """Leaves out those that the broker hangs up on."""
        for message in messages:
            if self._is_to_blame(message) and self._hang_ups.mute(message):
                cause = f"the broker hangs up on {message.topic}, which its ACL denies or which is too large"
                left_out = f"{message.family or 'it'} is left out, and tried again hourly"
                self._delivery.report("warning", "output_denied", f"{cause}; {left_out}")
            if not self._hang_ups.is_muted(message):
                yield message

    async def _send(self, batch: Batch) -> list[Refusal]:
        await self._described.wait()  # a subscriber needs `meta` to understand a record
        messages = await self._delivery.worker.call(lambda: [self._topics.stored(entry) for entry in batch])
        advice = f"let this login write to {self._topics.root}/#"
        for entry, message in zip(batch, messages, strict=True):
            if self._is_to_blame(message) and not await self._is_too_large(message):
                self._hang_ups.allow_a_try(message)
                raise Denied(f"the broker hangs up on {message.topic} ({advice})", stream_of(entry.item))
        refusals = []
        for entry, message, verdict in zip(
            batch, messages, await self._broker.deliver(messages), strict=True
        ):
            if verdict.code in REFUSED_FOR_GOOD:
                refusals.append(Refusal(f"{message.topic} {message.payload.decode()}", verdict.text))
            elif verdict.code == NOT_AUTHORIZED:
                raise Denied(
                    f"not authorized to publish to {message.topic} ({advice})", stream_of(entry.item)
                )
            elif not verdict.accepted:
                raise Unavailable(f"the broker answers: {verdict.text}")
        return refusals

    async def _is_too_large(self, message: Message) -> bool:
        """It is, if the broker takes a small probe and hangs up on one of its size."""
        small, large = self._topics.probe(), self._topics.probe(message.size)
        if message.size <= self._broker.largest_accepted or self._hang_ups.is_to_blame(small):
            return False
        if not self._hang_ups.is_to_blame(large):
            await self._broker.deliver([small, large])
            return False
        self._hang_ups.acquit(large)
        self._hang_ups.limit_size(message)
        return True

    def _is_to_blame(self, message: Message) -> bool:
        if found := self._hang_ups.is_to_blame(message):
            self._hang_ups.in_a_row, self._delivery.unsteady = 0, False
            self._delivery.hurry()
        return found
