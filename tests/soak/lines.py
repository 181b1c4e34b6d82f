"""Two polled instruments whose lines misbehave. Each has two fixed values, so any other is wrong."""

import collections
import contextlib
import os
import random
import select
import socket
import threading
import time
import tty

from daqd.times import format_time
from tests.support.lines import register_reply
from tests.support.processes import wait_for

VALUES = {"gateway_x": 17, "gateway_y": 27, "serial_x": 37, "serial_y": 47}
_INSTRUMENTS = r"""instruments:
  gateway:
    port: "socket://127.0.0.1:{number}"
    every: 500ms
    timeout: 2s
    driver: {{protocol: modbus, fields: {{x: 17, y: 27}}}}
  serial:
    port: "{link}"
    every: 500ms
    timeout: 2s
    driver: {{protocol: text, request: ["X\r", "Y\r"], fields: [x, y]}}
"""


class FaultyLines:
    """A Modbus gateway and a serial port. One that is mute stays so until daqd has closed it."""

    def __init__(self, folder, seed):
        self.done = collections.Counter()
        self._link, self._random = folder / "faulty", random.Random(seed)
        self._mute, self._answered = set(), collections.Counter()
        self._ended = threading.Event()

    def __enter__(self):
        self._server = socket.create_server(("127.0.0.1", 0))
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self._link.symlink_to(os.ttyname(slave))
        os.close(slave)  # so that it shows when daqd closes its end
        self._threads = [threading.Thread(target=job) for job in (self._be_gateway, self._be_serial)]
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        for thread in self._threads:
            thread.join()
        self._server.close()
        os.close(self._master)

    def added_to(self, station):
        instruments = _INSTRUMENTS.format(number=self._server.getsockname()[1], link=self._link)
        channels = "".join(f"  {name}: {{from: {name.replace('_', '.')}}}\n" for name in VALUES)
        return station.replace("instruments:\n", instruments).replace("channels:\n", "channels:\n" + channels)

    @contextlib.contextmanager
    def muted(self):
        """Waits at the end for daqd to mend both."""
        self._wait_for_polls("both lines to be polled")
        self._mute |= {"gateway", "serial"}
        self.done["mute port"] += 2
        yield
        self._wait_for_polls("the mute ports to be opened again")

    def check(self, stored):
        wrong = [
            f"{format_time(end)} {column}: {value}"
            for (end, column), value in stored.items()
            for name, right in VALUES.items()
            if column in (f"{name}_min", f"{name}_max") and value != right
        ]
        counts = {
            name: sum(n for (_, column), n in stored.items() if column == f"{name}_n") for name in VALUES
        }
        wrong += [f"{name} has no reading" for name, count in counts.items() if not count]
        faults = ", ".join(f"{count} × {fault}" for fault, count in self.done.most_common())
        return f"faulty lines: {sum(counts.values()):.0f} values compared, after {faults}", wrong

    def _wait_for_polls(self, what):
        before = self._answered.copy()
        wait_for(lambda: len(self._answered - before) == 2 and not self._mute, what, timeout=400)

    def _fault(self, *kinds):
        if kind := self._random.random() < 0.2 and self._random.choice(kinds):
            self.done[kind] += 1
        return kind

    def _stray(self):
        return bytes(self._random.choices(b"\0\xff\xfe\x80", k=self._random.randint(1, 3)))

    def _is_readable(self, end):
        while not self._ended.is_set():
            if select.select([end], [], [], 0.2)[0]:
                return True
        return False

    def _be_gateway(self):
        while self._is_readable(self._server):
            with self._server.accept()[0] as connection, contextlib.suppress(ConnectionError):
                self._serve(connection)

    def _serve(self, connection):
        while self._is_readable(connection):
            if len(request := connection.recv(8, socket.MSG_WAITALL)) < 8:
                self._mute.discard("gateway")
                return
            if "gateway" in self._mute:
                continue
            reply = register_reply(request, request[3])
            fault = self._fault("stray bytes", "dropped request", "torn reply", "hang-up")
            if fault == "dropped request":
                return
            connection.sendall(
                {"stray bytes": self._stray() + reply, "torn reply": reply[:4]}.get(fault, reply)
            )
            self._answered["gateway"] += 1
            if fault in ("torn reply", "hang-up"):
                return

    def _be_serial(self):
        while self._is_readable(self._master):
            try:
                requests = os.read(self._master, 256).split()
            except OSError:  # nobody has it open
                self._mute.discard("serial")
                time.sleep(0.02)
                continue
            for request in () if "serial" in self._mute else requests:
                reply = b"37\r\n" if request == b"X" else b"47\r\n"
                if fault := self._fault("stray bytes", "damaged digit"):
                    reply = self._stray() + (reply[1:] if fault == "damaged digit" else b"+" + reply)
                with contextlib.suppress(OSError):
                    os.write(self._master, reply)
                self._answered["serial"] += 1
