"""Keeps one port open."""

import asyncio
import logging
from collections.abc import Callable

from daqd.acquire.datagrams import open_datagrams
from daqd.acquire.listener import Listener
from daqd.acquire.parity import SevenBits
from daqd.acquire.ports import HungUp, Port, PortBarred, PortError, open_port
from daqd.config.ports import Line, is_raw, network_address

log = logging.getLogger(__name__)

_FIRST_RETRY = 0.1
_LONGEST_RETRY = 1.0
_LONGEST_NETWORK_RETRY = 5.0


class Link:
    """`on_change` is called when the port opens, fails to open, is lost or is connected again.

    When the far end hangs up, `on_hang_up` says whether that is harmless. The link then stays open, with no
    connection until one is asked for.
    """

    def __init__(
        self,
        name: str,
        line: Line,
        on_data: Callable[[bytes], None],
        on_change: Callable[[], None],
        on_hang_up: Callable[[], bool],
    ) -> None:
        self.name, self.line = name, line
        self.is_open = self.is_barred = False
        self.problem: str | None = None
        self.patience = 10.0
        """The seconds that a device has to dial in, before that is a problem."""
        self.seven_bits = SevenBits(line.format[1]) if is_raw(name) and line.format[0] == "7" else None
        self._on_data, self._on_change, self._on_hang_up = on_data, on_change, on_hang_up
        self._loop = asyncio.get_running_loop()
        self._address = address = network_address(name)
        self._listener = Listener(address, self._on_call) if address and address.scheme == "listen" else None
        self.has_datagrams = bool(address and address.scheme == "udp")
        self._port: Port | None = None
        self._opened_at = 0.0
        self._has_served = False
        """Bytes have come on this connection, and not only as a greeting."""
        self._ended: asyncio.Future[float] = self._loop.create_future()
        self._wanted = asyncio.Event()
        self.task = self._loop.create_task(self._keep_open())

    @property
    def is_connected(self) -> bool:
        return self._port is not None

    def connect(self) -> None:
        """After a harmless hang-up."""
        self._wanted.set()

    def read(self) -> None:
        """Hands on whatever has come."""
        try:
            if self._port and (data := self._port.read()):
                self._has_served = self._has_served or self._loop.time() - self._opened_at > _FIRST_RETRY
                self._on_data(self.seven_bits.decode(data) if self.seven_bits else data)
        except Exception as error:
            self.fail(error)

    def write(self, data: bytes) -> None:
        """Raises PortError."""
        assert self._port
        self._port.write(self.seven_bits.encode(data) if self.seven_bits else data)

    def fail(self, error: Exception, pause: float = 0.0) -> None:
        """Closes the port at once. It is opened afresh, which also ends any state that a defect has left."""
        if not isinstance(error, PortError):
            log.error("%s: internal error", self.name, exc_info=error)
            error, pause = PortError(f"internal error: {error!r}"), 10.0
        if isinstance(error, HungUp) and self._port and self._on_hang_up():
            self._end(pause)
        elif isinstance(error, HungUp) and (self._listener or self._has_served):
            self.reopen()
        elif self.is_open:
            self.problem = f"lost {self.name}: {error}"
            self.reopen(pause)

    def reopen(self, pause: float = 0.0) -> None:
        self._end(pause)
        self.is_open = False
        self._wanted.set()
        self._on_change()

    def close(self) -> None:
        self.task.cancel()
        self._end(0.0)
        self.is_open = False
        if self._listener:
            self._listener.close()

    def _end(self, pause: float) -> None:
        if port := self._port:
            self._port = None
            self._loop.remove_reader(port.fd)
            port.close()
            if not self._ended.done():
                self._ended.set_result(pause)

    def _on_call(self) -> None:
        self.read()
        if self._port:
            self.fail(HungUp("it has dialled in again"))
        self.connect()

    async def _open(self) -> Port:
        if self._listener:
            return await self._listener.answer(self.patience)
        if self._address and self.has_datagrams:
            return await open_datagrams(self._address, self.line.asks)
        return await open_port(self.name, self.line)

    async def _keep_open(self) -> None:
        longest = _LONGEST_NETWORK_RETRY if self._address else _LONGEST_RETRY
        retry = _FIRST_RETRY
        while True:
            try:
                self._port = await self._open()
            except PortError as error:
                self.problem = f"cannot open {self.name}: {error}"
                self.is_open, self.is_barred = False, isinstance(error, PortBarred)
                self._on_change()
            else:
                self._opened_at, self._has_served = self._loop.time(), False
                self._ended = self._loop.create_future()
                self._wanted.clear()
                self._loop.add_reader(self._port.fd, self.read)
                self.is_open, self.is_barred, self.problem = True, False, None
                self._on_change()
                pause = await self._ended
                if self._has_served or self._loop.time() - self._opened_at > _LONGEST_RETRY:
                    retry = _FIRST_RETRY
                await self._wanted.wait()
                if self.is_open:
                    continue
                await asyncio.sleep(pause)
            if not (self._listener and self._listener.is_listening):
                await asyncio.sleep(retry)
                retry = min(2 * retry, longest)
