"""The instrument of `mast.yaml`, and a daemon that logs it. It imports no daqd, so any release can run."""

import contextlib
import itertools
import json
import math
import os
import socket
import subprocess
import threading
import urllib.error
import urllib.request

from tests.support.processes import running, wait_for
from tests.support.servers import free_port


def frame(second):
    """What the instrument says at this second of the day."""
    gust, sun = math.sin(second / 7), -math.cos(second * math.tau / 86400)
    cells = (9 + gust, 12 + 1.5 * gust, 240 + 9 * gust, 15 + 5 * sun, 55 - 9 * sun + gust / 9, 945 + sun)
    return ",".join(f"{cell:.2f}" for cell in (*cells, max(0, 800 * sun), 0.2 * (second % 500 == 0)))


@contextlib.contextmanager
def instrument():
    """Gives the port at which it talks to one daemon."""
    done = threading.Event()

    def talk():
        with contextlib.suppress(OSError), server.accept()[0] as line:
            for second in itertools.count(43200):
                line.sendall(f"{frame(second)}\r\n".encode())
                if done.wait(0.25):
                    return

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=talk)
        thread.start()
        try:
            yield server.getsockname()[1]
        finally:
            done.set()
            server.shutdown(socket.SHUT_RDWR)
            thread.join()


def variables(mast=None, broker=None, web=None):
    """Those of the station file. Nothing listens on a port that is left out."""
    ports = {"MAST_PORT": mast, "BROKER_PORT": broker, "WEB_PORT": web}
    return {name: str(port or free_port()) for name, port in ports.items()}


class Daemon:
    def __init__(self, process, port):
        self._process, self._port = process, port

    def get(self, path):
        """The body; empty if the request was refused."""
        assert self._process.poll() is None, "the daemon ended"
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://127.0.0.1:{self._port}{path}", timeout=60) as reply:
                is_endless = reply.headers.get_content_type() == "text/event-stream"
                return (reply.readline() if is_endless else reply.read()).decode()
        except urllib.error.HTTPError as error:
            with error:  # 503 is the route's own answer on a machine that stalls
                return error.read().decode() if (path, error.code) == ("/healthz", 503) else ""
        except urllib.error.URLError:
            return ""

    def events(self):
        """Oldest first."""
        return json.loads(self.get("/api/events?limit=1000"))["events"][::-1]

    def wait_for_records(self, count):
        """Gives the ends of that many new records with a wind speed."""
        ends = {}

        def has_enough():
            record = json.loads(self.get("/api/now"))["records"].get("sec1")
            if record and "mean" in record["values"]["ws2"] and record["end"][:19] > started[:19]:
                ends[record["end"]] = None
            return len(ends) >= count

        started = json.loads(self.get("/api/now"))["time"]
        wait_for(has_enough, "new records")
        return list(ends)


@contextlib.contextmanager
def daemon(command, config, broker=None, **options):
    """Runs `config` with the instrument plugged in, and stops cleanly."""
    web = free_port()
    with instrument() as mast:
        environment = options.pop("env", os.environ) | variables(mast, broker and broker.port, web)
        with running(
            [*command, "run", config], env=environment, stdin=subprocess.DEVNULL, **options
        ) as process:
            started = Daemon(process, web)
            wait_for(lambda: started.get("/api/now"), "the daemon's page")
            yield started
            process.terminate()
            assert process.wait(60) == 0
