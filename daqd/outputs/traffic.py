"""Counts what an output costs its link."""

import contextlib
import socket
import struct

TCP_IP_HEADER = 52
"""Of IPv4 and TCP with timestamps, as Linux sends them."""
# In Linux's tcp_info: bytes acknowledged and received, segments out and in.
_COUNTERS = struct.Struct("120xQQII")


class Traffic:
    """Bytes both ways. The kernel's figures include TLS, acknowledgements and keep-alives."""

    def __init__(self) -> None:
        self._closed = 0
        self._open = 0
        self._socket: socket.socket | None = None

    @property
    def total(self) -> int:
        self.read()
        return self._closed + self._open

    def add(self, count: int) -> None:
        self._closed += count

    def watch(self, connection: socket.socket) -> None:
        """In place of the one before."""
        self._socket, self._closed, self._open = None, self.total, 0
        self._socket = connection

    def read(self) -> None:
        """Call it before the socket is closed, which takes its figures away."""
        if (connection := self._socket) and hasattr(socket, "TCP_INFO"):
            with contextlib.suppress(OSError, struct.error):
                info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _COUNTERS.size)
                sent, received, *segments = _COUNTERS.unpack(info)
                self._open = sent + received + TCP_IP_HEADER * sum(segments)
