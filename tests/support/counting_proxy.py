"""Counts what passes between a client and a server on loopback, as a carrier would."""

import contextlib
import select
import socket
import socketserver
import threading

SEGMENT = 1448
HEADER = 52
"""Of IPv4 and TCP with timestamps."""


class CountingProxy(socketserver.ThreadingTCPServer):
    """`payload` is the bytes both ways. `total` adds the headers that a link with an MTU of 1500 would need:
    for each segment, for an acknowledgement of every second one, and for opening and closing."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.port, self.server_port = self.server_address[1], port
        self.payload = self.total = self.connections = 0
        self.lock = threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def count(self, size):
        segments = -(-size // SEGMENT)
        with self.lock:
            self.payload += size
            self.total += size + HEADER * (segments + -(-segments // 2))


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        proxy = self.server
        with proxy.lock:
            proxy.connections += 1
            proxy.total += 7 * HEADER
        with (
            contextlib.suppress(OSError),
            socket.create_connection(("127.0.0.1", proxy.server_port)) as server,
        ):
            other = {self.request: server, server: self.request}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for end in select.select(list(other), [], [])[0]:
                    if not (data := end.recv(1 << 16)):
                        return
                    proxy.count(len(data))
                    other[end].sendall(data)
