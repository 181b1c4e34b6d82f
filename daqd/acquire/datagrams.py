"""`udp://` ports."""

import asyncio
import contextlib
import errno
import socket
from typing import Any

from daqd.acquire.ports import Port, PortError, reason
from daqd.config.addresses import Address

_LARGEST = 65535


class _Datagrams(Port):
    def __init__(self, endpoint: socket.socket, peer: Any) -> None:
        super().__init__(endpoint.fileno())
        self._endpoint, self._peer = endpoint, peer

    def read(self) -> bytes:
        try:
            data, self._peer = self._endpoint.recvfrom(_LARGEST)
        except OSError:  # nothing has come, or only word that a request did not arrive
            return b""
        return data

    def write(self, data: bytes) -> None:
        try:
            with contextlib.suppress(BlockingIOError, ConnectionRefusedError):
                if self._peer:
                    self._endpoint.sendto(data, self._peer)
        except OSError as error:
            raise PortError(reason(error)) from None

    def close(self) -> None:
        self._endpoint.close()


async def open_datagrams(address: Address, asks: bool) -> Port:
    """The address is the instrument's if daqd `asks`, and otherwise where it sends to. Raises PortError."""
    loop = asyncio.get_running_loop()
    try:
        found = await loop.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
        family, kind, _, _, target = min(found, key=lambda each: each[0])  # instruments seldom have IPv6
        with contextlib.ExitStack() as cleanup:
            endpoint = cleanup.enter_context(socket.socket(family, kind))
            endpoint.setblocking(False)
            (endpoint.connect if asks else endpoint.bind)(target)
            cleanup.pop_all()
    except OSError as error:
        if error.errno == errno.EADDRNOTAVAIL and not asks:
            raise PortError("expected the address of this computer that the instrument sends to") from None
        raise PortError(reason(error)) from None
    return _Datagrams(endpoint, target if asks else None)
