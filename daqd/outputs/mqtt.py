"""The MQTT output: connects, and connects again."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import AsyncIterator

from daqd.config.outputs import MqttOutput
from daqd.outputs.broker import Broker, ConnectionLost, HungUp, Terms, WillRefused
from daqd.outputs.delivery import Delivery, Unavailable
from daqd.outputs.hang_ups import HangUps
from daqd.outputs.mqtt_session import Session
from daqd.outputs.resend import DAILY_BYTES, METERED_DAILY_BYTES, Allowance
from daqd.outputs.tasks import run_until_one_ends
from daqd.outputs.tls import tls_context
from daqd.outputs.topics import Topics

STEADY = 60.0
"""In seconds. A connection that lasts so long, and twice the longest pause, has no rival."""
UNEXPLAINED = 5
"""More hang-ups in a row than it takes to find a message that is to blame."""


async def run(settings: MqttOutput, delivery: Delivery) -> None:
    await Publisher(settings, delivery).run()


class Publisher:
    def __init__(self, settings: MqttOutput, delivery: Delivery) -> None:
        station = delivery.hub.station
        self._settings, self._delivery = settings, delivery
        self._topics = Topics(settings, station)
        # With a fixed id, a new connection ends a half-dead one before that one's will can say "offline".
        self._client_id = settings.client_id or f"daqd-{station.site.id}-{delivery.name}"
        self._hang_ups = HangUps()
        self._allowance = Allowance(METERED_DAILY_BYTES if settings.metered else DAILY_BYTES)
        self._steady = max(STEADY, 2 * delivery.longest_pause)

    async def run(self) -> None:
        if self._settings.resend:
            self._topics.store = await self._delivery.worker.call(lambda: self._delivery.store.identity())
            await self._delivery.load()
        while True:
            try:
                await self._publish()
            except (ConnectionLost, Unavailable) as error:
                if not isinstance(error, HungUp):
                    self._hang_ups.in_a_row = 0
                self._delivery.unsteady = self._hang_ups.in_a_row > 1
                await self._delivery.back_off(
                    error if isinstance(error, Unavailable) else self._explain(error)
                )

    async def _publish(self) -> None:
        async with self._connection() as broker:
            began = time.monotonic()
            session = Session(self._settings, self._delivery, self._topics, broker, self._hang_ups)
            try:
                await run_until_one_ends(session.run(self._allowance), self._settle())
            except HungUp:
                if broker.alone or time.monotonic() - began < self._steady:
                    self._hang_ups.note(broker.alone)
                raise

    @contextlib.asynccontextmanager
    async def _connection(self) -> AsyncIterator[Broker]:
        """On the best terms that the broker allows."""
        settings, delivery = self._settings, self._delivery
        tls = await delivery.worker.call(tls_context, settings)
        will = self._topics.status(online=False)
        choices = list(itertools.product((1, 0), (True, False) if settings.retain else (False,)))
        async with contextlib.AsyncExitStack() as stack:
            for qos, retain in choices:
                broker = Broker(
                    *(settings, self._client_id, will, tls),
                    terms=Terms(retain, qos),
                    hang_ups=self._hang_ups,
                    traffic=delivery.traffic,
                )
                try:
                    await stack.enter_async_context(broker)
                    break
                except WillRefused:
                    if (qos, retain) == choices[-1]:
                        raise
            yield broker

    async def _settle(self) -> None:
        await asyncio.sleep(self._steady)
        self._hang_ups.in_a_row = 0
        if self._delivery.unsteady:
            self._delivery.unsteady = False
            self._delivery.note_success()
        await asyncio.Future()

    def _explain(self, loss: ConnectionLost) -> Unavailable:
        if self._hang_ups.in_a_row < UNEXPLAINED:
            return Unavailable("the connection was lost" if self._delivery.unsteady else str(loss))
        return Unavailable(
            f"the connection keeps dropping (is another daemon using the client id {self._client_id}? "
            "Each station needs an id of its own)"
        )
