"""Bounds the page's connections, so that they cannot use up the files that logging needs."""

import asyncio
import contextlib
import resource
import socket
from collections.abc import Callable, Iterator
from typing import cast

MOST = 128
IDLE_SECONDS = 60.0
"""How long a connection may go without a whole request, or leave an answer unread."""


class Connections:
    """When there are too many, the one that has been idle longest makes way."""

    def __init__(self, new_handler: Callable[[], asyncio.Protocol]) -> None:
        files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        self._most = MOST if files < 0 else min(MOST, files // 8)
        self._new_handler = new_handler
        self._open: set[asyncio.Transport] = set()
        self._idle: dict[asyncio.Transport, asyncio.TimerHandle] = {}

    async def listen(self, host: str, port: int) -> asyncio.Server:
        """Raises OSError."""
        # The loop accepts a whole backlog before any of it can be refused.
        return await asyncio.get_running_loop().create_server(
            lambda: _Newcomer(self._admit), host, port, backlog=self._most // 2
        )

    @contextlib.contextmanager
    def busy(self, transport: asyncio.Transport | None) -> Iterator[None]:
        if transport in self._idle:
            self._idle.pop(transport).cancel()
        try:
            yield
        finally:
            if transport in self._open:
                self._rest(transport)

    def _admit(self, transport: asyncio.Transport) -> None:
        for closed in [each for each in self._open if each.get_extra_info("socket").fileno() < 0]:
            self._forget(closed)
        self._open.add(transport)
        self._rest(transport)
        if len(self._open) > self._most:
            self._forget(oldest := next(iter(self._idle)))
            oldest.abort()
        if transport in self._open:
            transport.get_extra_info("socket").setsockopt(
                socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, round(1000 * IDLE_SECONDS)
            )
            transport.set_protocol(handler := self._new_handler())
            handler.connection_made(transport)

    def _rest(self, transport: asyncio.Transport) -> None:
        self._idle[transport] = asyncio.get_running_loop().call_later(IDLE_SECONDS, transport.close)

    def _forget(self, transport: asyncio.Transport) -> None:
        self._open.remove(transport)
        if transport in self._idle:
            self._idle.pop(transport).cancel()


class _Newcomer(asyncio.Protocol):
    def __init__(self, admit: Callable[[asyncio.Transport], None]) -> None:
        self._admit = admit

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._admit(cast(asyncio.Transport, transport))
