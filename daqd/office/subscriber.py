"""The office's connection to the broker. Its session lasts, and nothing is acknowledged unless asked."""

import collections
import logging
import re
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from daqd.office.messages import plain
from daqd.office.settings import Office
from daqd.outputs.broker import LOGIN_ADVICE
from daqd.outputs.delivery import Unavailable
from daqd.outputs.tls import tls_context
from daqd.times import SECOND

log = logging.getLogger(__name__)

WINDOW = 20_000
"""How many messages the broker may send ahead of their acknowledgements, and so the largest batch."""
MOST_BYTES = 56 << 20
"""Of the messages that wait in memory."""
LARGEST_PACKET = 8 << 20
SESSION_SECONDS = 30 * 86400
# In seconds
FIRST_PAUSE = 0.5
LONGEST_PAUSE = 30.0
STEADY = 60.0
_LULL = 0.05
_LONGEST_GATHERING = 5.0

_RETAINED = ("meta", "status", "health")
_STORED = ("table/+", "event", "resent/#")


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    receipt: tuple[paho.Client, int, int]


class Subscriber:
    """Reads in a thread of its own. Its methods are for any other."""

    def __init__(self, office: Office, client_id: str, now: Callable[[], int]) -> None:
        self.problem: str | None = None
        self.since: int | None = None
        """When the present connection began."""
        self._settings, self._client_id, self._now = office.broker, client_id, now
        # MQTT has no patterns within a level, so the broker can pick only those named in full.
        named = not any(re.search(r"[*?\[]", pattern) for pattern in office.stations)
        self._roots = [f"{office.broker.prefix}/{one}" for one in (office.stations if named else ["+"])]
        self._client: paho.Client | None = None
        self._waiting: collections.deque[Received] = collections.deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self._stopping = threading.Event()
        self._refusal: str | None = None

    def __enter__(self) -> "Subscriber":
        threading.Thread(target=self._run, name="broker", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        with self._changed:
            self._changed.notify_all()
        self.hang_up()

    def take(self, patience: float) -> list[Received]:
        """All that has come. While more is coming it waits, as large batches are cheaper to store."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._stopping.is_set(), patience)
        count, deadline = 0, time.monotonic() + _LONGEST_GATHERING
        while count < (count := len(self._waiting)) < WINDOW and time.monotonic() < deadline:
            time.sleep(_LULL * min(1 + count / 1000, 5))
        with self._changed:
            batch, self._bytes = list(self._waiting), 0
            self._waiting.clear()
            self._changed.notify_all()
        return batch

    def acknowledge(self, messages: list[Received]) -> None:
        for message in messages:
            client, number, qos = message.receipt
            if client is self._client:  # or else the broker sends it again
                client.ack(number, qos)

    def publish(self, topic: str, payload: bytes) -> None:
        if client := self._client:
            client.publish(topic, payload)

    def hang_up(self) -> None:
        """On the next connection, the broker sends again all that is not acknowledged."""
        if client := self._client:
            client.disconnect()

    def fetch_retained(self) -> None:
        """A broker whose queue was full has dropped even the retained messages that a subscription brings."""
        self._subscribe(_RETAINED)

    def _subscribe(self, topics: tuple[str, ...]) -> None:
        if client := self._client:
            client.subscribe([(f"{root}/{topic}", 1) for topic in topics for root in self._roots])

    def _run(self) -> None:
        pause, drops = FIRST_PAUSE, 0
        while not self._stopping.is_set():
            try:
                lasted = self._listen()
            except (OSError, ValueError, Unavailable) as error:
                self._note(str(error))
                drops = 0
            else:
                pause, drops = (FIRST_PAUSE, 0) if lasted > STEADY else (pause, drops + 1)
                rival = (
                    f"the connection keeps dropping (is another collector using the id {self._client_id}?)"
                )
                self._note(rival if drops > 3 else "the connection was lost")
            self._stopping.wait(pause)
            pause = min(2 * pause, LONGEST_PAUSE)

    def _listen(self) -> float:
        """Gives how long the connection lasted."""
        self._client = client = self._new_client()
        self._refusal = None
        try:
            self._connect(client)
            client.loop_start()
            while not self._stopping.wait(0.2) and client.socket():
                pass
            client.loop_stop()
            if self.since is None or self._refusal:
                raise Unavailable(self._refusal or "hung up on (check the port, and whether it wants TLS)")
            return (self._now() - self.since) / SECOND
        finally:
            self._client = self.since = None

    def _new_client(self) -> paho.Client:
        settings, is_5 = self._settings, self._settings.protocol == "5"
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if is_5 else False,
            protocol=paho.MQTTv5 if is_5 else paho.MQTTv311,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.connect_timeout = settings.timeout / SECOND
        client.username_pw_set(*settings.login)
        if context := tls_context(settings):
            client.tls_set_context(context)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        return client

    def _connect(self, client: paho.Client) -> None:
        url, keep_alive = self._settings.url, min(max(round(self._settings.timeout / SECOND), 5), 1200)
        if self._settings.protocol != "5":
            client.connect(url.host, url.port, keep_alive)
            return
        wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        wishes.SessionExpiryInterval, wishes.ReceiveMaximum = SESSION_SECONDS, WINDOW
        wishes.MaximumPacketSize = LARGEST_PACKET
        client.connect(url.host, url.port, keep_alive, clean_start=False, properties=wishes)

    def _note(self, problem: str) -> None:
        if (problem := plain(problem)) != self.problem and not self._stopping.is_set():
            log.error("cannot collect from %s: %s", self._settings.target, problem)
        self.problem = problem

    def _on_connect(self, client: Any, data: Any, flags: Any, code: Any, properties: Any) -> None:
        if code.is_failure:
            advice = LOGIN_ADVICE.get(code.value)
            self._refusal = f"{code} ({advice})" if advice else str(code)
        else:
            self.since = self._now()
            self._subscribe(_RETAINED + _STORED)

    def _on_subscribe(self, client: Any, data: Any, number: int, codes: Any, properties: Any) -> None:
        if any(code.is_failure for code in codes):
            self._note(f"a subscription was refused (let this login read {self._roots[0]}/#)")
        elif len(codes) > len(_RETAINED) * len(self._roots):
            self.problem = None
            log.info("collecting from %s", self._settings.target)

    def _on_message(self, client: paho.Client, data: Any, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        with self._changed:
            self._changed.wait_for(lambda: self._bytes < MOST_BYTES or self._stopping.is_set())
            receipt = client, message.mid, message.qos
            self._waiting.append(Received(topic, bytes(message.payload), message.retain, receipt))
            self._bytes += len(topic) + len(message.payload) + 300
            if len(self._waiting) == 1:
                self._changed.notify_all()
