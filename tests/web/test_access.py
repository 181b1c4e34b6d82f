import asyncio
import base64
import contextlib
import re
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from daqd.errors import InputError
from daqd.web import connections, server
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


def test_the_server_does_not_import_plotly():
    code = "import sys, daqd.web.server as s; s.Files(); sys.exit('plotly' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


async def connect(hub):
    return await asyncio.open_connection("127.0.0.1", urlsplit(hub.health["web"]()["url"]).port)


async def is_closed(reader):
    with contextlib.suppress(ConnectionResetError):
        await reader.read()
    return True


async def test_idle_connections_make_way_and_a_stream_does_not(serve, tmp_path, monkeypatch):
    monkeypatch.setattr(connections, "MOST", 8)
    hub, client = await serve(small_station(tmp_path))
    async with client.get("/api/stream") as stream:
        idle = [await connect(hub) for _ in range(30)]
        assert await status(client, "/healthz") == 200
        assert all([await is_closed(reader) for reader, _ in idle[:-6]])
        await stream.content.readany()
        assert await stream.content.readany() and hub.health["web"]()["viewers"] == 1
    for _, writer in idle:
        writer.close()


@pytest.mark.parametrize(
    "sent", [b"", b"GET / HTTP/1.1\r\nHo", b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"]
)
async def test_a_connection_without_a_whole_request_is_closed_in_time(serve, tmp_path, monkeypatch, sent):
    monkeypatch.setattr(connections, "IDLE_SECONDS", 0.2)
    hub, _ = await serve(small_station(tmp_path))
    reader, writer = await connect(hub)
    writer.write(sent)
    assert await asyncio.wait_for(is_closed(reader), 30)
    writer.close()


async def test_a_browser_may_keep_the_files_of_this_version_only(serve, tmp_path):
    _, client = await serve(small_station(tmp_path))
    async with client.get("/") as response:
        script = re.search(r'src="(static/\w+/main.js)"', await response.text())[1]
        assert response.headers["Cache-Control"] == "no-cache"
    for path, kept in ((script, True), ("static/old/main.js", False), ("static/main.js", False)):
        async with client.get(f"/{path}") as response:
            assert "import" in await response.text() and response.headers["Content-Encoding"] == "gzip"
            assert ("immutable" in response.headers["Cache-Control"]) == kept


@pytest.mark.parametrize(
    ("offer", "encoding"), [("br, gzip", "gzip"), ("gzip;q=0", None), ("identity", None)]
)
async def test_answers_are_compressed_for_those_who_take_it(serve, tmp_path, offer, encoding):
    _, client = await serve(small_station(tmp_path))
    async with client.get("/api/station", headers={"Accept-Encoding": offer}) as response:
        assert (await response.json())["station"] == "hill"
        assert response.headers.get("Content-Encoding") == encoding
