"""The MQTT output."""

import asyncio
import contextlib
import logging
import math

from daqd.config.outputs import MqttOutput
from daqd.errors import InputError, RunError
from daqd.measurements.records import LiveValue
from daqd.outputs.broker import TOO_LARGE, Broker, ConnectionLost, Message
from daqd.outputs.delivery import DENIED_PAUSE, HEALTH_EVERY, Batch, Delivery, Unavailable
from daqd.outputs.home_assistant import REPEAT_LATEST, Discovery
from daqd.outputs.live_rate import LiveRateLimiter
from daqd.outputs.refused import Refusal
from daqd.outputs.tasks import run_until_one_ends
from daqd.outputs.tls import tls_context
from daqd.outputs.topics import Topics

log = logging.getLogger(__name__)

NOT_AUTHORIZED = 0x87
REFUSED_FOR_GOOD = (TOO_LARGE, 0x90, 0x99)  # and: topic name invalid, payload format invalid
LIVE_BATCHES_WAITING = 20


async def run(settings: MqttOutput, delivery: Delivery) -> None:
    station = delivery.hub.station
    topics = Topics(settings.prefix, station)
    # With a fixed id, a new connection ends a half-dead one before that one's will can say "offline".
    client_id = settings.client_id or f"daqd-{station.site.id}-{delivery.name}"
    size_limit = math.inf
    while True:
        tls = await delivery.worker.call(tls_context, settings)
        try:
            async with Broker(settings, client_id, topics.status(online=False), tls, size_limit) as broker:
                await Session(settings, delivery, topics, broker).run()
        except ConnectionLost as loss:
            size_limit = loss.size_limit  # any other loss forgets it: the broker may have been set up anew
            await delivery.back_off(Unavailable(str(loss)))


class Session:
    """All that is published over one connection."""

    def __init__(self, settings: MqttOutput, delivery: Delivery, topics: Topics, broker: Broker) -> None:
        self._settings = settings
        self._delivery = delivery
        self._hub = delivery.hub
        self._topics = topics
        self._broker = broker
        self._refused_topics: set[str] = set()
        self._discovery = Discovery(settings, self._hub.station, topics) if settings.home_assistant else None

    async def run(self) -> None:
        """Ends only by raising."""
        jobs = [self._listen(), self._describe(), self._delivery.run(self._send)]
        if self._settings.live != "off":
            jobs.append(self._publish_live(self._settings.live))
        if self._discovery:
            jobs.append(self._feed_home_assistant(self._discovery))
        await run_until_one_ends(*jobs)

    async def _listen(self) -> None:
        async for message in self._broker.listen():
            if self._discovery and message.retain:
                await self._announce(self._discovery.removal(message.topic.value))

    async def _feed_home_assistant(self, discovery: Discovery) -> None:
        await self._broker.follow(discovery.topic_filter)
        await self._announce(discovery.announcements)
        stored = asyncio.Event()
        with self._hub.watch_store(stored.set):
            while True:
                sent: list[Message] = []
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(REPEAT_LATEST):
                        while True:
                            stored.clear()
                            latest = await self._latest(discovery)
                            await self._broker.offer(message for message in latest if message not in sent)
                            sent = latest
                            await stored.wait()

    async def _latest(self, discovery: Discovery) -> list[Message]:
        delivery, now = self._delivery, self._hub.now()
        try:
            records = await delivery.worker.call(lambda: discovery.current_records(delivery.store, now))
        except (InputError, RunError):  # deliveries report a store that cannot be read
            return []
        return [self._topics.latest(record) for record in records]

    async def _describe(self) -> None:
        meta = self._topics.meta(self._hub.now())
        await self._announce([self._topics.status(online=True), meta])
        while True:
            await self._announce([self._topics.health(self._hub.snapshot(), self._hub.now())])
            await asyncio.sleep(HEALTH_EVERY)
            if (present := self._topics.meta(self._hub.now())) != meta:  # a dated height came into force
                await self._announce([meta := present])

    async def _announce(self, messages: list[Message]) -> None:
        """For what is not stored, and so must hold up no record."""
        for message, verdict in zip(messages, await self._broker.deliver(messages), strict=True):
            if not verdict.accepted and message.topic not in self._refused_topics:
                self._refused_topics.add(message.topic)
                log.warning("%s: the broker refuses %s: %s", self._delivery.name, message.topic, verdict.text)

    async def _send(self, batch: Batch) -> list[Refusal]:
        messages = await self._delivery.worker.call(lambda: [self._topics.stored(item) for _, item in batch])
        refusals = []
        for message, verdict in zip(messages, await self._broker.deliver(messages), strict=True):
            if verdict.code in REFUSED_FOR_GOOD:
                refusals.append(Refusal(f"{message.topic} {message.payload.decode()}", verdict.text))
            elif verdict.code == NOT_AUTHORIZED:
                advice = f"let this login write to {self._topics.root}/#"
                raise Unavailable(f"not authorized to publish to {message.topic} ({advice})", DENIED_PAUSE)
            elif not verdict.accepted:
                raise Unavailable(f"the broker answers: {verdict.text}")
        return refusals

    async def _publish_live(self, every: int) -> None:
        thinner = LiveRateLimiter(every)
        waiting: asyncio.Queue[list[LiveValue]] = asyncio.Queue()

        def keep(samples: list[LiveValue]) -> None:
            if waiting.qsize() < LIVE_BATCHES_WAITING:
                waiting.put_nowait(thinner.select(samples))

        with self._hub.watch_live(keep, every):
            while True:
                await self._broker.offer(map(self._topics.live, await waiting.get()))
