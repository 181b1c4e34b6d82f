"""The stream as the dashboard asks for it."""

import json

from daqd.measurements.records import LiveValue
from daqd.web import live
from tests.support.web import NOW, records_of, small_station, store


async def next_event(stream, wanted):
    while True:
        kind, data = (await stream.content.readuntil(b"\n\n")).decode().split("\n")[:2]
        if kind == f"event: {wanted}":
            return json.loads(data.removeprefix("data: "))


async def test_it_has_short_values_and_only_the_tables_that_changed(serve, tmp_path, monkeypatch):
    monkeypatch.setattr(live, "_BRIEF_RECORDS_APART", 0)
    store(station := small_station(tmp_path), records_of(station, "min10", [{"ws10": 3.0}]))
    hub, client = await serve(station)
    hub.publish_live([LiveValue("ws10", NOW, 1.0512000000000001), LiveValue("odd", NOW, 123456789.4)])
    async with client.get("/api/stream?brief=1") as stream:
        assert stream.headers["Content-Encoding"] == "gzip"
        channels = (await next_event(stream, "live"))["channels"]
        assert [channels[name]["value"] for name in ("ws10", "odd", "wd")] == [1.0512, 123456789, None]
        assert list(await next_event(stream, "records")) == ["min10"]
        store(station, records_of(station, "min1", [{"ws10": 4.0}]))
        hub.announce_commit()
        assert list(await next_event(stream, "records")) == ["min1"]


async def test_a_new_problem_does_not_wait_for_the_next_report_of_health(serve, tmp_path):
    hub, client = await serve(small_station(tmp_path))
    async with client.get("/api/stream?health=3600") as stream:
        assert "Content-Encoding" not in stream.headers
        assert (await next_event(stream, "health"))["problems"] == []
        hub.health["disk"] = lambda: {"problem": "it is full"}
        assert (await next_event(stream, "health"))["problems"] == ["disk: it is full"]
