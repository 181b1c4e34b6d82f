"""`listen://` ports, for a device that dials in."""

import asyncio
import socket
from collections.abc import Callable

from daqd.acquire.ports import Connection, Port, PortError, reason, tune
from daqd.config.addresses import Address


class Listener:
    """The newest call counts: a device that dials again has given the old connection up."""

    def __init__(self, address: Address, on_call: Callable[[], None]) -> None:
        self._address, self._on_call = address, on_call
        self._loop = asyncio.get_running_loop()
        self._server: socket.socket | None = None
        self._caller: Port | None = None
        self._called = asyncio.Event()

    @property
    def is_listening(self) -> bool:
        return self._server is not None

    async def answer(self, patience: float) -> Port:
        """Raises PortError."""
        if not self._server:
            await self._listen()
        try:
            async with asyncio.timeout(patience):
                await self._called.wait()
        except TimeoutError:
            raise PortError("nothing has dialled in") from None
        caller, self._caller = self._caller, None
        self._called.clear()
        assert caller
        return caller

    def close(self) -> None:
        if self._server:
            self._loop.remove_reader(self._server)
            self._server.close()
        if self._caller:
            self._caller.close()
        self._server = self._caller = None
        self._called.clear()

    async def _listen(self) -> None:
        try:
            found = await self._loop.getaddrinfo(
                self._address.host, self._address.port, type=socket.SOCK_STREAM
            )
            family, _, _, _, target = min(found, key=lambda each: each[0])  # instruments seldom have IPv6
            self._server = socket.create_server(target, family=family)
        except OSError as error:
            raise PortError(reason(error)) from None
        self._server.setblocking(False)
        self._loop.add_reader(self._server, self._accept)

    def _accept(self) -> None:
        assert self._server
        try:
            connection, _ = self._server.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError:  # out of descriptors, which would otherwise call this without end
            self.close()
            return
        tune(connection)
        if self._caller:
            self._caller.close()
        self._caller = Connection(connection)
        self._called.set()
        self._on_call()
