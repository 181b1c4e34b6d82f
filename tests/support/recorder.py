"""A recorder on a manual clock, turned by hand, with a real engine, archive and store."""

from daqd.acquire.inbox import Inbox
from daqd.recorder.committer import Committer
from daqd.recorder.recorder import Recorder
from daqd.store.reader import StoreReader
from daqd.times import SECOND
from tests.support.clocks import ManualClock
from tests.support.files import make_station

STATION = """
station: {id: hill}
instruments:
  box: {port: /dev/null, every: 10s, driver: {protocol: text, separator: ",", fields: [x]}}
channels:
  x: {from: box.x}
"""


class Bench:
    def __init__(self, folder, text=STATION, start="2026-06-01T00:00:00Z"):
        self.station = make_station(folder, text)
        self.folder = self.station.storage.path
        self.clock = ManualClock(start)
        self.every = self.pending = None
        self.live, self.rewinds = [], []

    def start(self):
        self.clock.run(SECOND // 1000)
        self.inbox = Inbox(self.clock)
        self.committer = Committer(self.station, self.clock)
        self.recorder = Recorder(self.committer, self.inbox, self.clock, self, self.pending)
        self.recorder.disk.housekeeper.start = self.recorder.disk.housekeeper.tidy  # no thread
        self.tick()
        return self

    def tick(self):
        self.recorder.tick()
        while self.recorder.runner.rebuilding:
            self.recorder.tick()

    def log(self, length, value=lambda time: 1.0, ticks_apart=6):
        """A reading every 10 s, each followed by its 10 s."""
        for count in range(1, length // (10 * SECOND) + 1):
            self.inbox.put("box", ((b"", b"%r\n" % value(self.clock.now())),))
            self.clock.run(10 * SECOND)
            if count % ticks_apart == 0:
                self.tick()
        self.tick()

    def stop(self):
        self.recorder.close()

    def crash(self):
        """Nothing more is written."""
        self.committer.store.close()

    def records(self, table):
        with StoreReader(self.folder) as store:
            return list(store.records(table))

    def summary(self, table, field="n"):
        return [record.values["x"].get(field) for record in self.records(table)]

    def events(self, kind):
        with StoreReader(self.folder) as store:
            return [event for event in store.events() if event.kind == kind]

    def published(self, position=0):
        with StoreReader(self.folder) as store:
            return [item for _, item in store.after(position, 10**6)]

    def live_every(self):
        return self.every

    def on_live(self, values):
        self.live += values

    def on_commit(self):
        pass

    def on_rewind(self, rewinds):
        self.rewinds.append(rewinds)
