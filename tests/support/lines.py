"""Instruments at the far end of a pseudo-terminal, run by the test's own event loop."""

import asyncio
import collections
import os
import tty

from pymodbus.framer import FramerRTU

MODBUS = "port: tty, driver: {protocol: modbus, fields: {x: 0}}"
TEXT = r'port: tty, driver: {protocol: text, request: "#{address}\r", address: 1, fields: [x]}'
"""Its replies do not say whose they are."""
LATE_VALUE = 666


def rtu(*message):
    """With the CRC that pymodbus computes."""
    return bytes(message) + FramerRTU.compute_CRC(bytes(message)).to_bytes(2)


def register_reply(request, value):
    return rtu(request[0], request[1], 2, *value.to_bytes(2))


class FarEnd:
    """`link` leads to the port. `answer` gets each request, and returns the reply or None."""

    def __init__(self, link):
        self.link = link
        self.answer = lambda request: None
        self.requests = []
        self._fds = ()

    def plug(self):
        self._fds = self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        self.link.symlink_to(os.ttyname(self.slave))
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self.master, self._read)

    def unplug(self):
        if self._fds:
            self._loop.remove_reader(self.master)
            self.link.unlink()
        for fd in self._fds:
            os.close(fd)
        self._fds = ()

    def write(self, data):
        if self._fds:
            os.write(self.master, data)

    def write_later(self, delay, data):
        self._loop.call_later(delay, self.write, data)

    def _read(self):
        request = os.read(self.master, 4096)
        self.requests.append(request)
        if reply := self.answer(request):
            self.write(reply)


class Units:
    """Instruments for the drivers `MODBUS` and `TEXT`. Each answers with its own address, after its delay.

    `in_order`: a gateway that serves one request after another.
    """

    def __init__(self, far, delays, *, in_order=False, echo=False):
        self.delays = delays
        self.once = {}
        """By address and number of the request: None for no reply, or the delay of a `LATE_VALUE`."""
        self.asked = collections.defaultdict(list)
        self._far, self._in_order, self._echo, self._busy_until = far, in_order, echo, 0
        far.answer = self._answer

    def _answer(self, request):
        text, now = request.startswith(b"#"), asyncio.get_running_loop().time()
        unit = int(request[1:]) if text else request[0]
        key = unit, len(self.asked[unit])
        self.asked[unit].append(now)
        if (delay := self.once.get(key, self.delays.get(unit))) is not None:
            value = LATE_VALUE if key in self.once else unit
            self._busy_until = max(now, self._busy_until * self._in_order) + delay
            reply = b"%d\r" % value if text else register_reply(request, value)
            self._far.write_later(self._busy_until - now, reply)
        return request if self._echo else None
