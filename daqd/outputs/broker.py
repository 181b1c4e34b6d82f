"""One connection to an MQTT broker. It adds to aiomqtt what that discards: the broker's verdicts and limits.

That takes some of its private methods, so tests against a real broker guard each of them.
"""

import asyncio
import collections
import contextlib
import logging
import math
import socket
import ssl
from collections.abc import AsyncIterator, Iterable
from typing import Any, NamedTuple, Self

import aiomqtt
from paho.mqtt.client import MQTTMessageInfo

from daqd.config.outputs import MqttOutput
from daqd.outputs.delivery import DENIED_PAUSE, Unavailable
from daqd.outputs.hang_ups import HangUps
from daqd.outputs.topics import Message
from daqd.outputs.traffic import Traffic
from daqd.times import SECOND

# Reason codes of MQTT 5
ACCEPTED = 0x00
TOO_LARGE = 0x95
_WILL_REFUSED = (0x9A, 0x9B)  # retain not supported, QoS not supported
LOGIN_ADVICE = {
    0x84: "try 'protocol: 3.1.1'",
    0x86: "check the username and password",
    0x87: "check the username and password",
}

METERED_KEEP_ALIVE = 900
"""In seconds. Ten-minute records then need no pings between them."""
AWS_RATE = 90
"""Messages a second. AWS IoT discards what is over 100."""
MAX_IN_FLIGHT = 100
DEFAULT_IN_FLIGHT = 20
MAX_UNSENT_LIVE = 500
LIVE_AT_ONCE = 16
"""Each message is a system call, and polls wait meanwhile."""
GOODBYE_SECONDS = 1.0
MAX_UNREAD = 1000
_SOCKET_OPTIONS = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
if hasattr(socket, "TCP_NOTSENT_LOWAT"):  # or on a slow link the kernel would keep a backlog of live values
    _SOCKET_OPTIONS.append((socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 16384))

# The library logs every failed try; the output reports a problem once.
_SILENT = logging.Logger(__name__, logging.CRITICAL)


class Terms(NamedTuple):
    """What a broker allows."""

    retain: bool = True
    qos: int = 1


class Verdict(NamedTuple):
    code: int
    text: str = ""

    @property
    def accepted(self) -> bool:
        return self.code < 0x80


class ConnectionLost(Exception):
    """The broker has stopped answering, or has hung up."""


class HungUp(ConnectionLost):
    pass


class WillRefused(Unavailable):
    """The broker may accept a will on lesser terms."""


class Broker(aiomqtt.Client):
    """Use a new one for each try: one that is entered again does not wait for the broker's answer."""

    def __init__(
        self,
        settings: MqttOutput,
        client_id: str,
        will: Message,
        tls: ssl.SSLContext | None,
        *,
        terms: Terms,
        hang_ups: HangUps,
        traffic: Traffic,
    ) -> None:
        self._patience = settings.timeout / SECOND
        super().__init__(
            settings.url.host,
            settings.url.port,
            username=settings.login[0],
            password=settings.login[1],
            identifier=client_id,
            protocol=aiomqtt.ProtocolVersion.V5 if settings.protocol == "5" else aiomqtt.ProtocolVersion.V311,
            will=aiomqtt.Will(will.topic, will.payload, qos=terms.qos, retain=terms.retain),
            tls_context=tls,
            keepalive=METERED_KEEP_ALIVE if settings.metered else min(max(round(self._patience), 5), 3600),
            timeout=math.inf,  # its own timeouts can swallow a cancellation on Python 3.11
            max_inflight_messages=MAX_IN_FLIGHT,
            max_queued_incoming_messages=MAX_UNREAD,
            socket_options=_SOCKET_OPTIONS,
            logger=_SILENT,
        )
        self.terms = terms
        self.alone: Message | None = None
        """The one message on its way, while it is tried by itself."""
        self.largest_accepted = 0
        self._will, self._hang_ups, self._traffic = will, hang_ups, traffic
        self._gives_reasons = settings.protocol == "5"
        self._spacing = 1 / AWS_RATE if settings.on_aws else 0.0
        self._size_limit = math.inf
        self._answered: set[str] = set()
        self._sending = asyncio.Lock()
        self._window = asyncio.Semaphore(DEFAULT_IN_FLIGHT)
        self._in_flight: dict[int, asyncio.Future[Verdict]] = {}
        self._unsent_live: collections.deque[MQTTMessageInfo] = collections.deque()
        self._loss = HungUp("the connection was lost")
        self._abandoned = self._unanswered = False

    async def __aenter__(self) -> Self:
        try:
            async with self._in_time():
                return await super().__aenter__()
        except BaseException as error:
            self._hang_up()
            code = getattr(getattr(error, "rc", None), "value", ACCEPTED)
            if advice := LOGIN_ADVICE.get(code):
                raise Unavailable(f"{error} ({advice})", DENIED_PAUSE) from None
            if isinstance(error, aiomqtt.MqttError | ConnectionLost):
                about_will = code in _WILL_REFUSED or (self._unanswered and not self._gives_reasons)
                raise (WillRefused if about_will else Unavailable)(str(error)) from None
            raise

    async def __aexit__(self, *error: Any) -> None:
        """A broker publishes no will after a clean goodbye, so this does."""
        try:
            with contextlib.suppress(TimeoutError, ConnectionLost, aiomqtt.MqttError):
                async with asyncio.timeout(GOODBYE_SECONDS):
                    if not self._hang_ups.is_muted(self._will):
                        await self.deliver([self._will])
                    await super().__aexit__(*error)
        finally:
            self._hang_up()

    async def deliver(self, messages: Iterable[Message]) -> list[Verdict]:
        """Publishes in order, several at a time, and waits until the broker has them all."""
        pending = [await self._submit(message) for message in messages]
        if pending and not self.terms.qos:
            await self._round_trip()
        verdicts = []
        for verdict in pending:
            async with self._in_time():
                verdicts.append(await verdict)
        return verdicts

    async def offer(self, messages: Iterable[Message]) -> None:
        """Publishes at QoS 0, or not at all while earlier ones are stuck."""
        while self._unsent_live and (self._unsent_live[0].rc or self._unsent_live[0].is_published()):
            self._unsent_live.popleft()
        if len(self._unsent_live) >= MAX_UNSENT_LIVE:
            return
        for count, message in enumerate(filter(self._fits, messages), 1):
            if self._is_doubtful(message):
                await self._submit(message)
                continue
            async with self._sending:
                self._unsent_live.append(await self._publish(message, 0))
            if count % LIVE_AT_ONCE == 0:
                await asyncio.sleep(0)

    async def follow(self, topic_filter: str) -> None:
        async with self._sending, self._by_itself(Message(topic_filter, b"")), self._while_connected():
            await self.subscribe(topic_filter)

    async def listen(self) -> AsyncIterator[aiomqtt.Message]:
        """What is followed. Nothing else wakes up when the connection is lost."""
        try:
            async for message in self.messages:
                yield message
        except aiomqtt.MqttError:
            raise self._loss from None

    def _fits(self, message: Message) -> bool:
        return message.size <= min(self._size_limit, self._hang_ups.size_limit)

    def _is_doubtful(self, message: Message) -> bool:
        known = message.topic in self._answered and message.size <= self.largest_accepted
        return self._hang_ups.wary and not known

    async def _submit(self, message: Message) -> asyncio.Future[Verdict]:
        verdict: asyncio.Future[Verdict] = self._loop.create_future()
        if not self._fits(message):
            verdict.set_result(Verdict(TOO_LARGE, f"{message.size} bytes are too large for the broker"))
            return verdict
        async with self._sending:
            if not self._is_doubtful(message):
                await self._start(message, verdict)
                return verdict
            async with self._by_itself(message):
                await self._start(message, verdict)
                await self._drain()
            self._answered.add(message.topic)
            self.largest_accepted = max(self.largest_accepted, message.size)
        return verdict

    async def _start(self, message: Message, verdict: asyncio.Future[Verdict]) -> None:
        if self.terms.qos and not self._disconnected.done():
            async with self._in_time():
                await self._window.acquire()
        if self._disconnected.done():
            raise self._loss
        sent = await self._publish(message, self.terms.qos)
        if self.terms.qos:
            self._in_flight[sent.mid] = verdict
        else:
            verdict.set_result(Verdict(ACCEPTED))

    async def _publish(self, message: Message, qos: int) -> MQTTMessageInfo:
        if self._spacing:
            await asyncio.sleep(self._spacing)
        return self._client.publish(message.topic, message.payload, qos, message.retain and self.terms.retain)

    @contextlib.asynccontextmanager
    async def _by_itself(self, message: Message) -> AsyncIterator[None]:
        await self._drain()
        self.alone = message
        yield
        self.alone = None
        self._hang_ups.acquit(message)

    async def _drain(self) -> None:
        if not self.terms.qos:
            await self._round_trip()
        elif self._in_flight:
            async with self._in_time():
                await asyncio.wait(self._in_flight.values())

    async def _round_trip(self) -> None:
        """QoS 0 has no acknowledgement, but a broker that answers this has read all that came before."""
        async with self._while_connected():
            await self.unsubscribe(self._will.topic)

    @contextlib.asynccontextmanager
    async def _while_connected(self) -> AsyncIterator[None]:
        try:
            async with self._in_time():
                yield
        except aiomqtt.MqttError:
            raise self._loss from None

    @contextlib.asynccontextmanager
    async def _in_time(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(self._patience):
                yield
        except TimeoutError:
            raise ConnectionLost("no answer in time") from None

    def _hang_up(self) -> None:
        """The library then finds the socket at its end, and cleans up."""
        self._abandoned = True
        self._disconnected.add_done_callback(lambda loss: loss.cancelled() or loss.exception())
        if isinstance(connection := self._client.socket(), socket.socket):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    async def _misc_loop(self) -> None:
        """The library starts this for every socket, even one that opens after the daemon has stopped."""
        if self._abandoned:
            self._hang_up()
        else:
            await super()._misc_loop()

    def _on_connect(self, client: Any, data: Any, flags: Any, code: Any, properties: Any = None) -> None:
        if self._abandoned:  # the socket was opened by a thread that no cancellation reaches
            self._hang_up()
            return
        window = getattr(properties, "ReceiveMaximum", DEFAULT_IN_FLIGHT)
        self._window = asyncio.Semaphore(min(window, MAX_IN_FLIGHT))
        self._size_limit = getattr(properties, "MaximumPacketSize", math.inf)
        super()._on_connect(client, data, flags, code, properties)

    def _on_publish(self, client: Any, data: Any, mid: int, code: Any, properties: Any) -> None:
        if verdict := self._in_flight.pop(mid, None):
            self._window.release()
            if not verdict.done():
                verdict.set_result(Verdict(code.value, str(code)))

    def _on_disconnect(self, client: Any, data: Any, flags: Any, code: Any, properties: Any = None) -> None:
        if not self._connected.done():
            self._unanswered = True
            self._connected.set_exception(
                aiomqtt.MqttError("hung up on (check the port, and whether it wants TLS)")
            )
        elif self._connected.cancelled():
            return
        if flags.is_disconnect_packet_from_server:
            self._loss = HungUp(f"the broker hung up: {code}")
        super()._on_disconnect(client, data, flags, code, properties)

    def _on_socket_open(self, client: Any, data: Any, sock: Any) -> None:
        self._traffic.watch(sock)
        super()._on_socket_open(client, data, sock)

    def _on_socket_close(self, client: Any, data: Any, sock: Any) -> None:
        self._traffic.read()
        super()._on_socket_close(client, data, sock)

    def _on_socket_register_write(self, client: Any, data: Any, sock: Any) -> None:
        def watch() -> None:
            if sock.fileno() != -1:  # the library's own does not allow for a socket closed meanwhile
                self._loop.add_writer(sock.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(watch)
