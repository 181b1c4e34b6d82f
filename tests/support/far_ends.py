"""The far end of each sort of network port, with the interface of `FarEnd`, and instruments to put there."""

import asyncio
import contextlib
import socket

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from tests.support.servers import free_port

_WILL_COM_PORT = b"\xff\xfd\x2c"
_SET_BAUD = b"\xff\xfa\x2c\x01"


class _Call(asyncio.Protocol):
    def __init__(self, gateway):
        self._gateway = gateway
        self.mute = False
        self._idle = None

    def connection_made(self, transport):
        self.transport = transport
        self._gateway.calls.append(self)
        if self._gateway.scheme == "rfc2217":
            transport.write(_WILL_COM_PORT)
        self._wait()

    def connection_lost(self, _):
        self._gateway.dial()

    def data_received(self, data):
        gateway = self._gateway
        self._wait()
        if gateway.scheme == "rfc2217" and data[:1] == b"\xff":
            if _SET_BAUD in data:
                self.transport.write(b"\xff\xfa\x2c\x65" + data.partition(_SET_BAUD)[2])
        elif not self.mute:
            gateway.requests.append(data)
            if reply := gateway.answer(data):
                gateway.write(reply)

    def _wait(self):
        if self._idle:
            self._idle.cancel()
        if self._gateway.idle:
            self._idle = asyncio.get_running_loop().call_later(self._gateway.idle, self.transport.close)


class Gateway:
    """A serial server for `socket` and `rfc2217`, or for `listen` a device that dials in again and again."""

    def __init__(self, scheme):
        self.scheme, self._number = scheme, free_port()
        self.port = f"{scheme}://127.0.0.1:{self._number}"
        self.answer = lambda request: None
        self.requests, self.calls = [], []
        self.idle = None
        """The seconds without a request after which it hangs up."""
        self.linger = None
        """The seconds from a reply to its hanging up."""
        self._server = self._dialling = None

    async def __aenter__(self):
        self._loop = asyncio.get_running_loop()
        if self.scheme != "listen":
            self._server = await self._loop.create_server(lambda: _Call(self), "127.0.0.1", self._number)
        self.dial()
        return self

    async def __aexit__(self, *_):
        self.scheme = None
        if self._server:
            self._server.close()
        if self._dialling:
            self._dialling.cancel()
        for call in self.calls:
            call.transport.abort()
        await asyncio.sleep(0)

    def dial(self):
        async def keep_trying():
            while True:
                await asyncio.sleep(0.02)
                with contextlib.suppress(OSError):
                    return await self._loop.create_connection(lambda: _Call(self), "127.0.0.1", self._number)

        if self.scheme == "listen":
            self._dialling = self._loop.create_task(keep_trying())

    def write(self, data):
        if self.calls and not (call := self.calls[-1]).mute and not call.transport.is_closing():
            call.transport.write(data.replace(b"\xff", b"\xff\xff") if self.scheme == "rfc2217" else data)
            if self.linger is not None:
                call.mute = True
                self._loop.call_later(self.linger, call.transport.close)

    def write_later(self, delay, data):
        self._loop.call_later(delay, self.write, data)


class DatagramEnd(asyncio.DatagramProtocol):
    """With `talks` it sends to the port; otherwise it is at the port, and answers."""

    def __init__(self, talks=False):
        self._address = "127.0.0.1", free_port()
        self.port = "udp://{}:{}".format(*self._address)
        self.answer = lambda request: None
        self.requests = []
        self._peer = self._address if talks else None

    async def __aenter__(self):
        local = ("127.0.0.1", 0) if self._peer else self._address
        self._transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: self, local, family=socket.AF_INET
        )
        return self

    async def __aexit__(self, *_):
        self._transport.close()
        await asyncio.sleep(0)

    def datagram_received(self, data, sender):
        self._peer = sender
        self.requests.append(data)
        if reply := self.answer(data):
            self.write(reply)

    def write(self, data):
        self._transport.sendto(data, self._peer)


PORTS = ["tty", "socket", "rfc2217", "listen", "udp"]


def far_end(rig, sort, talks=False):
    """To be used with `async with`. Its `port` is the setting."""
    if sort == "tty":
        rig.far.port = "tty"
        return contextlib.nullcontext(rig.far)
    return DatagramEnd(talks) if sort == "udp" else Gateway(sort)


def _modbus(framing, framer):
    framer = framer(DecodePDU(True))

    def answer(request):
        _, unit, serial, message = framer.decode(request)
        return framer.encode(bytes([3, 2, 0, message[2] + 7]), unit, serial) if message else None

    return f"{{protocol: modbus, framing: {framing}, fields: {{x: 0, y: 20}}}}", answer


INSTRUMENTS = {
    "rtu": _modbus("rtu", FramerRTU),
    "ascii": _modbus("ascii", FramerAscii),
    "tcp": _modbus("tcp", FramerSocket),
    "text": (
        r'{protocol: text, request: ["A\r", "B\r"], fields: [x, y]}',
        {b"A\r": b"+7\r\n", b"B\r": b"+27\r\n"}.get,
    ),
    "endless": (
        r'{protocol: text, request: ["A\r", "B\r"], ends_after: 30ms, fields: [x, y]}',
        {b"A\r": b"+7", b"B\r": b"+27"}.get,
    ),
    "labelled": (
        r'{protocol: labelled, request: ["A\r", "B\r"], fields: {x: X, y: Y}}',
        {b"A\r": b"X= 7\r\n", b"B\r": b"Y= 27\r\n"}.get,
    ),
    "nmea": (
        r'{protocol: nmea, request: ["A\r", "B\r"], require_checksum: false,'
        " fields: {x: {from: {sentence: AAA, column: 1}}, y: {from: {sentence: BBB, column: 1}}}}",
        {b"A\r": b"$WIAAA,7\r\n", b"B\r": b"$WIBBB,27\r\n"}.get,
    ),
    "wxt": (
        r'{protocol: wxt, address: 0, request: ["0R1\r", "0R2\r"], fields: {x: Sm, y: Ta}}',
        {b"0R1\r": b"0R1,Sm=7M\r\n", b"0R2\r": b"0R2,Ta=27C\r\n"}.get,
    ),
    "sdi12": ("{protocol: sdi12, fields: [x, y]}", {b"0M!": b"00002\r\n", b"0D0!": b"0+7+27\r\n"}.get),
    "dcon": (
        "{protocol: dcon, fields: {x: '#AA0', y: '#AA1'}}",
        {b"#010\r": b">+7\r", b"#011\r": b">+27\r"}.get,
    ),
    "binary": (
        "{protocol: binary, identify: {request: K, reply: OK}, request: A, length: 2, fields: {x: 0, y: 1}}",
        {b"K": b"OK", b"A": bytes([7, 27])}.get,
    ),
}
"""A driver of each protocol, and what answers it. Two requests give x = 7 and y = 27."""


def right_readings(rig, name="it"):
    """Their count. Any other reading must be a bad frame."""
    instrument = rig.station.instruments[name]
    decoded = instrument.codec(instrument.driver.values[0]).decode(
        [each.exchanges for each in rig.readings(name)]
    )
    right = decoded.values.tolist().count([7, 27])
    assert right + decoded.bad == len(decoded.values), decoded.values
    return right
