"""Real servers on free loopback ports, and the programs that tests need.

with Mosquitto(tmp_path) as broker, broker.subscribe("daqd/#") as heard: ...
with InfluxDB(tmp_path) as influx: influx.query("select * from min1")
"""

import base64
import contextlib
import json
import os
import pwd
import random
import shutil
import signal
import socket
import ssl
import subprocess
import tempfile
import threading
import urllib.parse
import urllib.request
from pathlib import Path

import paho.mqtt.client as paho
import pytest

from tests.support.processes import wait_for

_LINES = Path(__file__).with_name("programs.txt").read_text().splitlines()
PACKAGES = dict(line.split() for line in _LINES if not line.startswith("#"))
_port_claims = []


def require(program):
    """The path of a program in programs.txt. Where it is missing the test skips, or in CI fails."""
    package = PACKAGES[program]
    if path := shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin:/sbin"):
        return path
    return missing(f"{program} is missing: sudo apt-get install {package}")


def missing(message):
    return pytest.fail(message) if os.environ.get("CI") else pytest.skip(message)


def free_port():
    """A port that stays free while its server is stopped.

    It lies below those that the kernel hands out, and a lock keeps other test processes off it.
    """
    while True:
        port = random.SystemRandom().randrange(20000, 32000)
        with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup, socket.socket() as probe:
            claim = cleanup.enter_context(socket.socket(socket.AF_UNIX))
            claim.bind(f"\0daqd-test-port-{port}")
            probe.bind(("127.0.0.1", port))
            _port_claims.append(cleanup.pop_all())
            return port


def make_certificate(folder):
    """A self-signed certificate for `localhost`, which is its own authority, and its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    subprocess.run(
        [
            *(require("openssl"), "req", "-x509", "-nodes", "-days", "2", "-subj", "/CN=localhost"),
            *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"),
            *("-addext", "keyUsage=digitalSignature,keyCertSign"),
            *("-addext", "subjectAltName=DNS:localhost", "-out", certificate, "-keyout", key),
        ],
        check=True,
        capture_output=True,
    )
    return certificate, key


class Server:
    """Runs while it is entered. It keeps its port and its data over a stop."""

    def __init__(self, folder, login, tls):
        self.folder = Path(tempfile.mkdtemp(prefix=f"{type(self).__name__.lower()}-", dir=folder))
        self.port = free_port()
        self.login = login
        self.certificate, self.key = make_certificate(self.folder) if tls else (None, None)
        self.host = "localhost" if tls else "127.0.0.1"
        self.log = self.folder / "log"
        self.process = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command(), cwd=self.folder, stdout=log, stderr=log)
        wait_for(self._is_ready, f"{type(self).__name__} to start")

    def stop(self):
        """A clean shutdown."""
        self.thaw()
        self.process.terminate()
        self.process.wait()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def freeze(self):
        """Connections stay open and get no answer."""
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def _is_ready(self):
        assert self.process.poll() is None, self.log.read_text()
        with contextlib.suppress(OSError):
            self.ping()
            return True
        return False

    def ping(self):
        socket.create_connection(("127.0.0.1", self.port)).close()


class Broker(Server):
    def __init__(self, folder, login=None, tls=False):
        super().__init__(folder, login, tls)
        self.url = f"{'mqtts' if tls else 'mqtt'}://{self.host}:{self.port}"

    @contextlib.contextmanager
    def subscribe(self, topic="#"):
        """A subscriber whose session, and so what it has yet to receive, outlasts a clean stop."""
        heard, subscribed = Heard(), threading.Event()
        client = paho.Client(paho.CallbackAPIVersion.VERSION2, os.urandom(8).hex(), clean_session=False)
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _client, _data, message: heard.messages.append(message)
        client.reconnect_delay_set(0.1, 0.2)
        if self.login:
            client.username_pw_set(*self.login)
        if self.certificate:
            client.tls_set(str(self.certificate))
        client.connect(self.host, self.port)
        client.loop_start()
        try:
            wait_for(subscribed.is_set, "the subscription")
            yield heard
        finally:
            client.disconnect()
            client.loop_stop()


class Mosquitto(Broker):
    """`login` is (user, password); `acl` and `extra` are text for the ACL and configuration files."""

    def __init__(self, folder, *, login=None, tls=False, acl=None, extra=""):
        super().__init__(folder, login, tls)
        self.acl = acl
        self.extra = extra

    def command(self):
        program = require("mosquitto")
        lines = [
            f"user {pwd.getpwuid(os.geteuid()).pw_name}",
            f"listener {self.port} 127.0.0.1",
            f"allow_anonymous {'false' if self.login else 'true'}",
            "persistence true",
            "max_queued_messages 1000000",  # with 0, version 2.0.11 hangs up after each refusal
            self.extra,
        ]
        if self.certificate:
            lines += [f"certfile {self.certificate}", f"keyfile {self.key}"]
        if self.login:
            hasher = Path(program).parents[1] / "bin" / "mosquitto_passwd"
            subprocess.run([hasher, "-c", "-b", "passwords", *self.login], cwd=self.folder, check=True)
            lines.append("password_file passwords")
        if self.acl is not None:
            (self.folder / "acl").write_text(self.acl + "\n")
            lines.append("acl_file acl")
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        return [program, "-c", "mosquitto.conf"]

    def allow(self, acl):
        """Changes the ACL while it runs."""
        self.acl = acl
        self.command()
        self.process.send_signal(signal.SIGHUP)


class Aedes(Broker):
    """Speaks MQTT 3.1.1, and hangs up on a topic that matches the regular expression `denied`."""

    def __init__(self, folder, denied):
        super().__init__(folder)
        self.denied = denied

    def command(self):
        modules = Path(__file__).parents[2] / ".venv" / "node_modules"
        if not (modules / "aedes").is_dir():
            missing("aedes is missing: `make test` installs it")
        script = Path(__file__).with_name("aedes.js")
        return ["env", f"NODE_PATH={modules}", require("node"), script, str(self.port), self.denied]


class Heard:
    def __init__(self):
        self.messages = []

    def texts(self, topic):
        """The payloads so far on the topics that match, which may have wildcards."""
        return [m.payload.decode() for m in list(self.messages) if paho.topic_matches_sub(topic, m.topic)]

    def json(self, topic):
        return [json.loads(text) for text in self.texts(topic)]


class InfluxDB(Server):
    """Version 1, with the database `met`. `login` is (user, password); `extra` goes under [http]."""

    database = "met"

    def __init__(self, folder, *, login=None, tls=False, extra=""):
        super().__init__(folder, login, tls)
        self.url = f"{'https' if tls else 'http'}://{self.host}:{self.port}"
        self.extra = extra

    def __enter__(self):
        super().__enter__()
        with contextlib.ExitStack() as cleanup:
            cleanup.push(self)
            if self.login:
                self.query("create user {} with password '{}' with all privileges".format(*self.login))
            self.query(f"create database {self.database}")
            cleanup.pop_all()
        return self

    def command(self):
        lines = [
            "reporting-enabled = false\nreporting-disabled = true",
            f'bind-address = "127.0.0.1:{free_port()}"',
            '[meta]\ndir = "meta"',
            '[data]\ndir = "data"\nwal-dir = "wal"\nquery-log-enabled = false',
            "[monitor]\nstore-enabled = false",
            f'[http]\nbind-address = "127.0.0.1:{self.port}"',
            f"auth-enabled = {'true' if self.login else 'false'}",
            self.extra,
        ]
        if self.certificate:
            lines.append(f'https-enabled = true\nhttps-certificate = "{self.certificate}"')
            lines.append(f'https-private-key = "{self.key}"')
        (self.folder / "influxdb.conf").write_text("\n".join(lines) + "\n")
        return [require("influxd"), "run", "-config", "influxdb.conf"]

    def ping(self):
        self.request("/ping")

    def request(self, path, body=None):
        request = urllib.request.Request(self.url + path, body)
        if self.login:
            request.add_header(
                "Authorization", "Basic " + base64.b64encode(":".join(self.login).encode()).decode()
            )
        context = self.certificate and ssl.create_default_context(cafile=self.certificate)
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
        with urllib.request.build_opener(*handlers).open(request, timeout=60) as reply:
            return reply.read()

    def query(self, text):
        """The rows of all series, as dicts with their tags, without nulls, and `time` in microseconds."""
        form = urllib.parse.urlencode({"db": self.database, "epoch": "u", "q": text})
        rows = []
        for result in json.loads(self.request("/query", form.encode()))["results"]:
            assert "error" not in result, result["error"]
            for series in result.get("series", ()):
                for values in series.get("values", ()):
                    row = dict(zip(series["columns"], values, strict=True)) | series.get("tags", {})
                    rows.append({key: value for key, value in row.items() if value is not None})
        return rows


class VictoriaMetrics(Server):
    def __init__(self, folder):
        super().__init__(folder, None, False)
        self.url = f"http://127.0.0.1:{self.port}"

    def command(self):
        options = ("-storageDataPath=data", f"-httpListenAddr=127.0.0.1:{self.port}", "-retentionPeriod=100y")
        return [require("victoria-metrics"), *options]

    def values(self, metric):
        """Those of the series that a selector such as `min1_mean{channel="ws"}` matches."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.open(f"{self.url}/internal/force_flush", timeout=60).close()
        query = urllib.parse.urlencode({"match[]": metric})
        with opener.open(f"{self.url}/api/v1/export?{query}", timeout=60) as reply:
            return [value for line in reply for value in json.loads(line)["values"]]
