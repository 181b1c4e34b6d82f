"""An office, with or without a broker, and stations and receivers of notifications for it."""

import asyncio
import contextlib
import email
import email.policy
import http.server
import json
import os
import threading
import time
import tty

from aiosmtpd.controller import Controller

from daqd.office.collector import Collector
from daqd.office.settings import load_office
from daqd.office.subscriber import Received
from daqd.office.web import describe_fleet
from daqd.outputs.delivery import Entry
from daqd.outputs.topics import Topics
from daqd.store.reader import StoreReader
from daqd.times import HOUR
from tests.support.commands import command
from tests.support.files import write_station
from tests.support.outputs import NOON, STATION, Bench
from tests.support.servers import free_port


def write_office(folder, url="mqtt://127.0.0.1:1", **sections):
    folder.mkdir(exist_ok=True)
    path = folder / "office.yaml"
    path.write_text(json.dumps({"office": {"name": "North"}, "broker": {"url": url}} | sections))
    return path


def exported(path, table, *options):
    return command("export", path, "--table", table, *options)


class Office:
    """A collector in this process, whose clock stands still until it is moved."""

    def __init__(self, folder, url="mqtt://127.0.0.1:1", now=NOON + HOUR, **sections):
        self.path, self.now = write_office(folder / "office", url, **sections), now
        self.data = self.path.with_name("data")
        self.data.mkdir(exist_ok=True)
        self.restart()

    def restart(self):
        self.collector = Collector(load_office(self.path), lambda: self.now)

    def hear(self, *messages, retained=False):
        """Without a broker. Gives the topics of those that may be acknowledged."""
        batch = [Received(one[0], one[1], retained, None) for one in messages]
        self.outcome = self.collector.fleet.absorb(batch, self.now)
        return [one.topic for one in self.outcome.settled]

    @contextlib.asynccontextmanager
    async def running(self):
        stopping = asyncio.Event()
        task = asyncio.create_task(self.collector.run(stopping))
        try:
            yield self
        finally:
            stopping.set()
            await task

    def row(self, station="hill"):
        """As on the fleet page."""
        return describe_fleet(self.collector)["stations"].get(station, {})

    def holes(self, station="hill"):
        return self.collector.fleet.masts[station].state.serials.holes()

    def file(self, station="hill"):
        return self.data / station / "station.yaml"

    def records(self, table="min1", station="hill"):
        if not self.file(station).exists():
            return []
        with StoreReader(self.data / station) as store:
            return list(store.records(table))

    def means(self, station="hill"):
        return [record.values["ws"]["mean"] for record in self.records(station=station)]


class Voice(Bench):
    """A station's store, and the messages that its MQTT output would make of it."""

    def __init__(self, folder, name="hill", station=STATION, url="mqtt://127.0.0.1:1", **settings):
        (folder := folder / name).mkdir(exist_ok=True)
        output = {"type": "mqtt", "url": url, "resend": True} | settings
        super().__init__(folder, output, station.replace("id: hill", f"id: {name}"))
        self.path = folder / "station.yaml"
        self.topics = Topics(self.station.outputs["out"], self.station)
        self.topics.store = self.store.identity() if output["resend"] else None
        self.meta = self.topics.meta(NOON)
        self.hello = [self.topics.status(online=True), self.meta]

    def say(self, *items):
        """A number stands for that minute's record."""
        before = self.store.last_position()
        self.add([self.record(one) if isinstance(one, int) else one for one in items])
        return self.said(before)

    def said(self, after=0, again=False):
        found = self.store.after(after, 100_000)
        previous = [after, *(position for position, _ in found)]
        entries = [Entry(*one, last) for one, last in zip(found, previous, strict=False)]
        return [self.topics.stored(entry, again=again) for entry in entries]

    def report_health(self, *problems, **parts):
        return self.topics.health({"problems": problems, **parts}, self.now, self.store.last_position())


_LIVE = """
station: {{id: {name}}}
storage: {{min_free: 0}}
instruments:
  box: {{port: {port}, every: 100ms, driver: {{protocol: text, fields: [speed, count]}}}}
channels:
  ws: {{from: box.speed, quantity: wind_speed, height: 10}}
  count: {{from: box.count}}
tables:
  fast: {{every: 200ms}}
  slow: {{every: 1s, window: 3s}}
outputs:
  office: {{type: mqtt, url: "{url}", live: off, resend: true}}
"""


@contextlib.contextmanager
def talking_station(folder, name, url):
    """The file of a station for `daqd run`, whose instrument talks on a pseudo-terminal."""
    master, slave = os.openpty()
    tty.setraw(slave)
    os.set_blocking(master, False)
    done = threading.Event()

    def talk():
        count = 0
        while not done.wait(0.1):
            with contextlib.suppress(BlockingIOError):
                os.write(master, b"%.2f,%d\n" % (5 + count % 7 / 10, count := count + 1))

    (folder / name).mkdir()
    (talker := threading.Thread(target=talk)).start()
    try:
        yield write_station(folder / name, _LIVE.format(name=name, port=os.ttyname(slave), url=url))
    finally:
        done.set()
        talker.join()
        os.close(master)
        os.close(slave)


def wall_clock():
    return time.time_ns() // 1000


@contextlib.contextmanager
def mailbox():
    """A real SMTP server: gives its Apprise URL, and the list of the mails that it has taken."""
    mails = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    server.start()
    try:
        yield f"mailto://127.0.0.1:{server.port}?from=daqd@example.org&to=duty@example.org", mails
    finally:
        server.stop()


class Hook(http.server.ThreadingHTTPServer):
    """A real HTTP receiver for Apprise's `json://`. It keeps what it answers with 200."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _HookHandler)
        self.url = f"json://127.0.0.1:{self.server_port}/s3cret"
        self.status, self.messages = 200, []
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _HookHandler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        body, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.server.status
        if status == 200:
            self.server.messages.append(body)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass
