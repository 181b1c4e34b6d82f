import asyncio
import base64
import socket
import subprocess
import sys

import pytest

from daqd.errors import InputError
from daqd.web import server
from tests.support.web import small_station

PATHS = [
    "/",
    "/static/main.js",
    "/api/station",
    "/api/stream",
    "/api/records.csv",
    "/healthz",
    "/metrics",
    "/x",
]


def login(text):
    return {"Authorization": "Basic " + base64.b64encode(text.encode()).decode()}


async def status(client, path, headers=None):
    async with client.get(path, headers=headers) as response:
        return response.status


@pytest.mark.parametrize(
    ("web", "message"),
    [
        ("{listen: '0.0.0.0:8470'}", "set 'password', or 'public: true'"),
        ("'[::]:8470'", "set 'password', or 'public: true'"),
        ("{password: ''}", "not empty"),
        ("{password: a, public: true}", "either 'password' or"),
        ("{listen: 'mast:8470'}", "expected an IP address and a port"),
        ("{listen: '127.0.0.256:8470'}", "not an IP address"),
        ("{hosts: ['http://mast']}", "a host name alone"),
    ],
)
def test_unsafe_or_wrong_settings_are_refused(tmp_path, web, message):
    with pytest.raises(InputError, match=message):
        small_station(tmp_path, web)


@pytest.mark.parametrize(
    ("web", "listen"),
    [("{}", "127.0.0.1:8470"), ("80", "127.0.0.1:80"), ("{listen: '0.0.0.0:1', public: true}", "0.0.0.0:1")],
)
def test_loopback_is_the_default(tmp_path, web, listen):
    assert str(small_station(tmp_path, web).web.listen) == listen


async def test_nothing_is_served_without_the_password(serve, tmp_path):
    _, client = await serve(small_station(tmp_path, "{listen: 0, password: 'sé:same'}"))
    assert {await status(client, path) for path in PATHS} == {401}
    for wrong in (
        login("me:sesame"),
        login("sé:same"),
        {"Authorization": "Basic é!"},
        {"Authorization": "Bearer x"},
    ):
        assert await status(client, "/api/station", wrong) == 401
    for path in ("/api/station", "/api/health", "/metrics"):
        async with client.get(path, headers=login("anyone:sé:same")) as response:
            assert response.status == 200
            assert "same" not in await response.text()


async def test_only_known_host_names_are_served(serve, tmp_path):
    _, client = await serve(small_station(tmp_path, "{listen: 0, hosts: [Mast.example]}"))
    for host in ("localhost:1", "MAST.example.", "192.0.2.7:8470", "[::1]:8470", socket.gethostname()):
        assert await status(client, "/healthz", {"Host": host}) == 200
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example:80"):
        assert await status(client, "/healthz", {"Host": host}) == 421


async def test_it_is_read_only_and_serves_only_its_own_files(serve, tmp_path):
    _, client = await serve(small_station(tmp_path))
    async with client.post("/api/station") as response:
        assert response.status == 405
        assert "default-src 'none'; script-src 'self';" in response.headers["Content-Security-Policy"]
    assert await status(client, "/static/..%2Fserver.py") == 404
    async with client.get("/static/main.js") as response:
        text, tag = await response.text(), response.headers["ETag"]
    assert await status(client, "/static/main.js", {"If-None-Match": tag}) == 304
    async with client.get("/static/main.js", headers={"Accept-Encoding": "identity"}) as response:
        assert await response.text() == text


async def test_a_busy_port_is_reported_once_and_taken_when_free(serve, tmp_path, monkeypatch):
    monkeypatch.setattr(server, "RETRY_SECONDS", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        hub, _ = await serve(small_station(tmp_path, port))
        assert hub.snapshot()["problems"] == [
            f"web: cannot listen on 127.0.0.1:{port}: Address already in use"
        ]
        await asyncio.sleep(0.05)
    while not hub.health["web"]()["url"]:
        await asyncio.sleep(0.01)
    assert [event.kind for event in hub.journal] == ["web_failed", "web_listening"]
    assert hub.snapshot()["problems"] == []


def test_the_server_does_not_import_plotly_nor_a_query_numpy():
    code = "import sys, daqd.web.server as s; s.served_files(); sys.exit('plotly' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
    code = "import sys, daqd.web.jobs; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
