"""Does harm to a running daemon in a seeded order, and notes when it could not have been listening."""

import collections
import contextlib
import json
import math
import os
import random
import signal
import subprocess
import threading
import time

from daqd.config.storage import Storage
from daqd.recorder.status import fetch_status
from daqd.times import SECOND, parse_time
from tests.soak.store import Store
from tests.support.processes import DAQD, wait_for

STATION = """
station: {{id: soak}}
storage: {{path: "{disk}/data", min_free: 0}}
instruments:
  talker:
    port: "{port}"
    every: 50ms
    driver: {{protocol: text, checksum: {{type: xor, start: "$", end: "*"}}, fields: [_, number, speed]}}
channels:
  number: {{from: talker.number}}
  ws: {{from: talker.speed, quantity: wind_speed, height: 10}}
tables:
  second: {{every: 1s}}
  running: {{every: 2s, window: 20s}}
  minute: {{every: 1m}}
outputs:
  broker: {{type: mqtt, url: "{broker}", timeout: 2s}}
  db: {{type: influxdb, url: "{influx}", version: 1, database: met, timeout: 2s}}
  files: {{type: files, path: "{disk}/tables"}}
"""
KILL = "kill -9"
EARLY_KILL = "kill -9 while starting"
SEALING_KILL = "kill -9 while sealing"
FLIP = "flipped bits"
MUTE = "mute ports"
FULL = "full disk"
UNPLUGGED = "unplugged"
_SYNC = Storage().sync / SECOND


class Campaign:
    def __init__(self, path, data, talker, lines, disk, broker, influx, heard, seed):
        self.path, self.data, self.talker, self.disk, self.heard = path, data, talker, disk, heard
        self.lines, self.store = lines, Store(path, data, seed)
        self.done = collections.Counter()
        self.loads = []
        self.sent = {}
        self.interruptions = []
        """For each kill or unplugging: from when readings were at stake, and when one was heard again."""
        self._random = random.Random(seed)
        self._daemon = None
        self._active = {}
        self._full_since = math.inf
        self._faults = {
            "broker stopped": (broker.stop, broker.start),
            "broker frozen": (broker.freeze, broker.thaw),
            "influxdb stopped": (influx.stop, influx.start),
            "influxdb killed": (influx.kill, influx.start),
            "influxdb frozen": (influx.freeze, influx.thaw),
            UNPLUGGED: (self._unplug, talker.plug),
            "line noise": (lambda: setattr(talker, "noisy", True), lambda: setattr(talker, "noisy", False)),
            FULL: (self._fill, self._free),
        }

    def run(self, kills, pause):
        """Returns a time up to which all records were made and, by the daemon's account, delivered."""
        rounds = max(kills // 8, 1)
        steps = [KILL] * kills + [EARLY_KILL, FLIP, *self._faults] * rounds
        steps += [SEALING_KILL] * (rounds - 1) + [MUTE] * (kills // 50)  # one more of each has a fixed place
        self._random.shuffle(steps)
        self.store.begin_in_format_1(blocks=min(2 * rounds + 2, 24))
        self._interrupt(since=0)
        with self._running():
            self._migrate()
            self._seal()  # and with that the last rows of format 1, which have no checksum of their times
            for step in steps:
                time.sleep(self._random.uniform(0, pause))
                self._take(step)
            self._heal(list(self._active))
            with self.lines.muted():
                self._recover_unaided(pause)
            return self._finish()

    def _migrate(self):
        while self.store.blocks_to_seal > 1:
            self.store.wait_for_sealing()
            if self.store.blocks_to_seal:
                self._restart(lambda: self._count("in the migration", not self.store.is_migrated))
        for _ in range(3):
            self.store.wait_for_copy()
            if self.store.has_half_a_copy:
                self._restart(lambda: self._count("in the migration's last copy", self.store.has_half_a_copy))
        wait_for(lambda: self.store.is_migrated, "the migration to end", timeout=300)
        self._listen()

    def _seal(self):
        self._restart(lambda: self.store.add_old(blocks=3))
        self.store.wait_for_sealing()
        self._restart(lambda: self._count("in sealing", self.store.blocks_to_seal > 0))
        wait_for(lambda: not self.store.blocks_to_seal, "the sealing to end", timeout=300)
        self._listen()

    def _flip(self):
        """With all delivered, or a record that is made again would rightly come out of order."""
        self._heal(list(self._active))
        self._wait_until_well()
        self._restart(self.store.flip_bits)
        self._listen()
        self._log.write(self.store.repair().encode())

    def _count(self, moment, was_hit):
        self.done[f"{KILL} {moment}"] += was_hit

    def _take(self, step):
        self._note(step)
        self.done[step] += step not in (KILL, SEALING_KILL)
        self.loads.append(os.getloadavg()[0])
        if step in (KILL, EARLY_KILL):
            self._restart()
            if step == EARLY_KILL:
                time.sleep(self._random.uniform(0.2, 1.5))
                self._restart()
        elif step == SEALING_KILL:
            self._heal([FULL] if FULL in self._active else [])
            self._seal()
        elif step == FLIP:
            self._flip()
        elif step == MUTE:
            with self.lines.muted():
                pass
        else:
            self._heal([fault for fault in self._active if fault.split()[0] == step.split()[0]])
            self._begin(step, lasting=self._random.randint(1, 4))
        self._listen()
        self._active = {fault: left - 1 for fault, left in self._active.items()}
        self._heal([fault for fault, left in self._active.items() if left < 0])

    def _recover_unaided(self, pause):
        """With no restart to help. Live values must go on while the disk is full."""
        self._begin(FULL)
        wait_for(lambda: "cannot write" in (self._status()["disk"]["problem"] or ""), "word of the full disk")
        since = time.time() * SECOND
        wait_for(lambda: self._newest("live/ws", "time") > since, "live values on a full disk")
        for fault in ("broker frozen", "influxdb stopped", UNPLUGGED):
            self._begin(fault)
        time.sleep(pause)
        self._heal(list(self._active))

    def _wait_until_well(self):
        until = time.time() * SECOND

        def is_well():
            caught_up = self._newest("table/second", "end") > until
            status = self._status()
            caught_up &= not any(part["backlog"] for key, part in status.items() if key.startswith("output:"))
            return caught_up and not any(part.get("state") == "failing" for part in _parts(status))

        wait_for(is_well, "the daemon to recover", timeout=180)
        return until

    def _finish(self):
        until = self._wait_until_well()
        self._interrupt()
        self.sent = self.talker.sent.copy()
        self._daemon.send_signal(signal.SIGTERM)
        assert self._daemon.wait(60) == 0, "the daemon did not stop cleanly"
        return until

    def _begin(self, fault, lasting=0):
        self._faults[fault][0]()
        self._active[fault] = lasting

    def _heal(self, faults):
        for fault in faults:
            self._note(f"no longer {fault}")
            self._faults[fault][1]()
            del self._active[fault]
        self._listen()

    def _unplug(self):
        self._interrupt()
        self.talker.unplug()

    def _fill(self):
        # A full disk also refuses what was yet to be synced.
        self._full_since = min(self._full_since, time.time() - _SYNC)
        self.disk.fill(self._daemon)

    def _free(self):
        self.disk.free(self._daemon)
        wait_for(
            lambda: "cannot write" not in (self._status()["disk"]["problem"] or ""), "the disk to recover"
        )
        self._full_since = math.inf

    def _restart(self, meanwhile=lambda: None):
        self._interrupt(self._full_since)  # what a full disk refused was in memory only
        self._check_alive()
        self._kill()
        self.done[KILL] += 1
        meanwhile()
        self._start()

    def _interrupt(self, since=math.inf):
        self.interruptions.append([min(since, time.time()), math.inf])

    def _listen(self):
        """Waits until the daemon has a fresh reading, if there can be one."""
        if not self.talker.plugged:
            self._status()
            return
        if self.interruptions[-1][1] == math.inf:
            since = time.time() * SECOND

            def last_good():
                return parse_time(self._status()["instruments"]["talker"].get("last_good") or "1970-01-01")

            wait_for(lambda: last_good() > since, "a reading")
            heard_at = last_good() / SECOND
            self.interruptions = [[start, min(end, heard_at)] for start, end in self.interruptions]

    def _newest(self, topic, key):
        """The time in the last message on a topic."""
        messages = (one for one in self.heard.messages[::-1] if one.topic == f"daqd/soak/{topic}")
        return next((parse_time(json.loads(one.payload)[key]) for one in messages), 0)

    def _status(self):
        return wait_for(lambda: self._check_alive() or fetch_status(self.data), "the daemon's status")

    def _check_alive(self):
        assert self._daemon.poll() is None, f"the daemon ended by itself, with code {self._daemon.returncode}"

    def _start(self):
        # Through a pipe, so that the log is whole whatever happens to the daemon's own writes.
        self._daemon = subprocess.Popen([*DAQD, "run", self.path], stderr=subprocess.PIPE)
        self.disk.adopt(self._daemon)
        self._logger = threading.Thread(target=self._log.writelines, args=[self._daemon.stderr])
        self._logger.start()

    def _kill(self):
        self._daemon.kill()
        self._daemon.wait()
        self._logger.join()
        self._daemon.stderr.close()

    def _note(self, text):
        self._log.write(f"== {time.strftime('%H:%M:%S', time.gmtime())} {text}\n".encode())

    @contextlib.contextmanager
    def _running(self):
        with self.path.with_name("log").open("ab", buffering=0) as self._log:
            self._start()
            try:
                yield
            finally:
                self._kill()
                if FULL in self._active:
                    self.disk.free(self._daemon)


def _parts(status):
    return [part for part in status.values() if isinstance(part, dict)]
