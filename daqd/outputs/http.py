"""Posts to one server, over a connection that is kept."""

import http.client
import socket
import ssl
from collections.abc import Mapping

from daqd.config.outputs import ServerOutput
from daqd.outputs.delivery import Unavailable
from daqd.outputs.tls import tls_context
from daqd.outputs.traffic import Traffic
from daqd.times import SECOND

_LONGEST_BODY = 1 << 16


class Poster(http.client.HTTPConnection):
    """Every call blocks."""

    def __init__(self, settings: ServerOutput, traffic: Traffic) -> None:
        self.default_port = 443 if settings.url.tls else 80
        super().__init__(settings.url.host, settings.url.port, timeout=settings.timeout / SECOND)
        self._root, self._traffic = settings.url.path, traffic
        self._tls = tls_context(settings)
        self._session: ssl.SSLSession | None = None

    def post(
        self, path: str, headers: Mapping[str, str], body: bytes
    ) -> tuple[http.client.HTTPResponse, bytes]:
        """The response and the start of its body. Raises Unavailable if there is none."""
        while True:
            kept = self.sock is not None
            try:
                self.request("POST", self._root + path, body, headers)
                with self.getresponse() as response:
                    text = response.read(_LONGEST_BODY)
                    if len(text) == _LONGEST_BODY:
                        self.close()
                return response, text
            except (OSError, http.client.HTTPException) as error:
                self.close()
                if not kept:  # or else the server, or a carrier's NAT, may only have dropped it while idle
                    raise Unavailable(_describe(error)) from None

    def connect(self) -> None:
        connection = socket.create_connection((self.host, self.port), self.timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._tls:
            # Resuming spares the certificates, which weigh more than a record.
            session, self._session = self._session, None
            connection = self._tls.wrap_socket(connection, server_hostname=self.host, session=session)
        self.sock = connection
        self._traffic.watch(connection)

    def close(self) -> None:
        self._traffic.read()
        if isinstance(self.sock, ssl.SSLSocket):
            self._session = self.sock.session
        super().close()


def _describe(error: Exception) -> str:
    """In words that stay the same from try to try."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    return str(error) if isinstance(error, OSError) else "the answer is not HTTP (check the port, and TLS)"
