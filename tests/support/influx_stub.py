"""The write endpoint of InfluxDB 2.x and 3.x, which Debian does not package, as their manuals describe it."""

import gzip
import json
import threading
import time
import urllib.parse
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class InfluxStub(ThreadingHTTPServer):
    """A line that holds `poison` is refused. `script` has answers to give first: (status, headers, body)."""

    def __init__(self, version, *, token="t0ken", poison="poison", max_lines=10_000):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.version, self.token, self.poison, self.max_lines = version, token, poison, max_lines
        self.partial_status = 422
        self.script = []
        self.stored = []
        self.request_times = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def answer(self, path, query, authorization, lines):
        self.request_times.append(time.monotonic())
        if self.script:
            return self.script.pop(0)
        if authorization != f"Token {self.token}":
            return self._error(401, f"unauthorized access with {authorization}")
        if self.version == 2 and query.get("org") != "site":
            return self._error(400, "no usable org")
        if path != "/api/v2/write" or query.get("bucket") != "met":
            return self._error(404, "bucket not found")
        if len(lines) > self.max_lines:
            return self._error(413, "request too large")
        good = [line for line in lines if self.poison not in line]
        if good != lines and self.version == 3:
            return self._error(400, "invalid column type")
        self.stored += good
        if good != lines:
            return self._error(self.partial_status, "partial write: field type conflict")
        return 204, {}, ""

    def _error(self, status, text):
        return status, {}, json.dumps({"message" if self.version == 2 else "error": text})


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        url = urllib.parse.urlsplit(self.path)
        lines = gzip.decompress(self.rfile.read(int(self.headers["Content-Length"]))).decode().split("\n")
        query = dict(urllib.parse.parse_qsl(url.query))
        status, headers, body = self.server.answer(url.path, query, self.headers["Authorization"], lines)
        self.send_response(status)
        for key, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(key, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
