import asyncio
import contextlib
import csv
import json
import math
import os
import re
import sqlite3
import zlib
from pathlib import Path

import aiohttp
import pytest

from daqd.measurements.records import Event, LiveValue
from daqd.times import HOUR, MINUTE, SECOND, format_time
from daqd.web import live
from tests.support.files import ROOT
from tests.support.stores import spoil
from tests.support.waiting import until
from tests.support.web import NOW, records_of, small_station, store


@pytest.fixture
def station(tmp_path):
    return small_station(tmp_path)


async def get(client, path, status=200, **parameters):
    async with client.get(path, params=parameters or None) as response:
        assert response.status == status, await response.text()
        return await (response.json() if response.content_type == "application/json" else response.text())


async def next_event(stream, wanted):
    while True:
        kind, data = (await stream.content.readuntil(b"\n\n")).decode().split("\n")[:2]
        if kind == f"event: {wanted}":
            return json.loads(data.removeprefix("data: "))


async def test_the_layout_has_units_heights_and_a_vanes_nearest_anemometer(serve, station):
    _, client = await serve(station)
    layout = await get(client, "/api/station")
    assert layout["channels"]["wd"]["speed"] == "ws40"
    assert layout["channels"]["ws10"]["height"] == 10
    assert layout["channels"]["ws10"]["fields"].items() >= {"gust": "m/s", "ti": ""}.items()
    assert layout["derived"]["shear"]["fields"]["z0"] == "m"
    assert layout["tables"]["run30"] == {"every": 60, "window": 1800}


async def test_old_absent_and_future_samples_are_stale(serve, station):
    hub, client = await serve(station)
    hub.publish_live(
        [
            LiveValue("ws10", NOW - SECOND, None, ("range",)),
            LiveValue("ws40", NOW - HOUR, 7.0),
            LiveValue("wd", NOW + HOUR, 10.0),
        ]
    )
    channels = (await get(client, "/api/now"))["channels"]
    assert channels["ws10"] == {
        "time": "2026-06-21T11:59:59Z",
        "value": None,
        "flags": ["range"],
        "stale": False,
    }
    assert [channels[name]["stale"] for name in ("ws40", "wd", "odd")] == [True, True, True]


async def test_everything_answers_before_there_is_a_store(serve, station):
    _, client = await serve(station)
    assert (await get(client, "/api/series?fields=ws10.mean"))["series"]["ws10.mean"]["value"] == []
    assert (await get(client, "/api/rose?direction=wd"))["total"] == 0
    assert await get(client, "/api/events") == {"events": []}
    assert await get(client, "/api/profile?name=shear") is None


async def test_a_series_has_a_null_for_each_gap_and_keeps_its_flags(serve, station):
    rows = [{"ws10": 1.0}, None, {"ws10": 2.0}, {"ws10": {}}, {"ws10": {"mean": 3.0, "flags": ["stuck"]}}]
    store(station, records_of(station, "min1", rows))
    _, client = await serve(station)
    series = (await get(client, "/api/series?fields=ws10.mean&from=-1h"))["series"]["ws10.mean"]
    assert series["value"] == [1.0, None, 2.0, None, 3.0]
    assert series["flags"][-1] == ["stuck"]
    assert (series["table"], series["thinned"], series["time"][-1]) == ("min1", False, "2026-06-21T12:00:00Z")


@pytest.mark.parametrize(
    ("span", "table"), [("1h", "min1"), ("1d", "min1"), ("7d", "min10"), ("365d", "min10"), ("900d", "day")]
)
async def test_longer_ranges_come_from_coarser_tables(serve, station, span, table):
    _, client = await serve(station)
    series = (await get(client, f"/api/series?fields=ws10.mean,shear.alpha&from=-{span}"))["series"]
    assert (series["ws10.mean"]["table"], series["shear.alpha"]["table"]) == (table, "min10")


async def test_the_csv_has_every_record_of_the_period(serve, station):
    store(station, records_of(station, "min1", [{"ws10": float(index)} for index in range(700)]))
    _, client = await serve(station)
    text = await get(client, "/api/records.csv?table=min1&names=ws10&from=-10h")
    rows = list(csv.DictReader(text.splitlines()))
    assert [float(row["ws10_mean"]) for row in rows] == list(range(100, 700))
    assert "wd_mean" not in rows[0]


async def test_the_rose_centres_its_first_sector_on_north(serve, station):
    winds = [(350.0, 5.0), (11.0, 5.0), (12.0, 5.0), (90.0, 16.0), ({}, 0.2), ({}, 9.0), (180.0, {})]
    store(
        station, records_of(station, "min1", [{"wd": direction, "ws40": speed} for direction, speed in winds])
    )
    _, client = await serve(station)
    rose = await get(client, "/api/rose?direction=wd")
    assert rose["counts"][rose["speeds"].index(4)][:2] == [2, 1]
    assert (rose["counts"][-1][4], rose["calm"], rose["total"]) == (1, 1, 5)


async def test_both_profile_curves_go_through_two_levels(serve, station):
    # 5 m/s at 10 m and 10 m/s at 40 m: U = 5 √(z / 10), and U = 5 ln(z / 2.5) / ln 4.
    fit = {"alpha": 0.5, "z0": 2.5, "ustar": station.derived["shear"].kappa * 5 / math.log(4)}
    store(station, records_of(station, "min10", [{"ws10": 5.0, "ws40": 10.0, "shear": fit}]))
    _, client = await serve(station)
    curves = (await get(client, "/api/profile?name=shear"))["curves"]
    assert curves["power"] == pytest.approx([5 * math.sqrt(z / 10) for z in curves["height"]])
    assert curves["log"] == pytest.approx([5 * math.log(z / 2.5, 4) for z in curves["height"]])


async def test_the_clear_sky_is_dark_at_midnight_and_bright_at_noon(serve, station):
    _, client = await serve(station)
    sky = await get(client, "/api/clear-sky")
    values = dict(zip(sky["time"], sky["value"], strict=True))
    assert values["2026-06-21T00:00:00Z"] == 0
    assert 850 < values["2026-06-21T12:00:00Z"] < 1050


async def test_events_come_newest_first(serve, station):
    store(station, [Event(NOW - back * MINUTE, "info", "note", "daqd", f"{back}") for back in (90, 3, 2, 1)])
    _, client = await serve(station)
    for query, expected in (("limit=2", ["1", "2"]), ("to=2026-06-21T13:00:00+02:00", ["90"])):
        assert [
            event["message"] for event in (await get(client, f"/api/events?{query}"))["events"]
        ] == expected


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("series", "fields: expected one or more"),
        ("series?fields=ws1.mean", "did you mean 'ws10'"),
        ("series?fields=wd.gust", "no field of wd named 'gust'"),
        ("series?fields=ws10.mean&form=-1h", "did you mean 'from'"),
        ("series?fields=ws10.mean&from=yesterday", "from: expected a time"),
        ("series?fields=ws10.mean&from=0001-01-01", "between the years"),
        ("series?fields=ws10.mean&from=-1h&to=-2h", "'from' to be before 'to'"),
        ("series?fields=ws10.mean&points=²", "points: expected a whole number"),
        ("series?fields=ws10.mean,ws10.max&points=20000", "at most 20000 points"),
        ("records.csv", "'table' is missing"),
        ("records.csv?table=min1&names=shear", "'shear'"),
        ("rose?direction=ws10", "no wind direction channel 'ws10'"),
    ],
)
async def test_a_wrong_request_is_told_why(serve, station, query, message):
    _, client = await serve(station)
    assert message in (await get(client, f"/api/{query}", 400))["error"]


async def test_a_damaged_store_spoils_history_but_not_the_present(serve, station):
    station.storage.path.mkdir()
    (station.storage.path / "records.sqlite").write_bytes(b"not a database" * 100)
    hub, client = await serve(station)
    hub.publish_live([LiveValue("ws10", NOW, 4.0)])
    assert "records.sqlite" in (await get(client, "/api/series?fields=ws10.mean", 503))["error"]
    assert "records.sqlite" in (await get(client, "/api/records.csv?table=min1", 503))["error"]
    assert (await get(client, "/api/now"))["channels"]["ws10"]["value"] == 4.0


async def test_healthz_and_metrics_tell_of_problems(serve, station):
    hub, client = await serve(station)
    assert await get(client, "/healthz") == "ok\n"
    hub.health["instruments"] = lambda: {"box": {"problem": "silent", "good": 5, "bad": 1}}
    hub.publish_live([LiveValue("odd", NOW, 1.5), LiveValue("ws10", NOW - HOUR, 4.0)])
    assert await get(client, "/healthz", 503) == "box: silent\n"
    lines = (await get(client, "/metrics")).splitlines()
    assert [line for line in lines if line.startswith("daqd_channel_value")] == [
        r'daqd_channel_value{station="hill",channel="odd",quantity="other",unit="a\"b\\c"} 1.5'
    ]
    assert 'daqd_channel_stale{station="hill",channel="ws10"} 1' in lines
    assert 'daqd_instrument_up{station="hill",instrument="box"} 0' in lines
    assert 'daqd_instrument_frames_total{station="hill",instrument="box",result="bad"} 1' in lines


async def test_the_stream_pushes_samples_and_new_records(serve, station):
    hub, client = await serve(station)
    async with client.get("/api/stream") as stream:
        assert await next_event(stream, "records") == {}
        store(station, records_of(station, "min1", [{"ws10": 3.0}]))
        hub.announce_commit()
        hub.publish_live([LiveValue("ws10", NOW, 4.0)])
        assert (await next_event(stream, "live"))["channels"]["ws10"]["value"] == 4.0
        assert (await next_event(stream, "records"))["min1"]["end"] == format_time(NOW)
    while hub.health["web"]()["viewers"]:
        await asyncio.sleep(0.01)


async def test_a_viewer_that_stops_reading_is_dropped(serve, station, monkeypatch):
    monkeypatch.setattr(live, "_PATIENCE", 0.1)
    hub, client = await serve(station)
    hub.health["bulk"] = lambda: "x" * 20_000_000
    async with client.get("/api/stream"):
        while hub.health["web"]()["viewers"]:
            await asyncio.sleep(0.01)
    assert await get(client, "/healthz") == "ok\n"


def workers():
    while True:
        with contextlib.suppress(OSError):  # a thread or a process ended meanwhile
            tasks = Path("/proc/self/task").glob("*/children")
            children = [Path("/proc", pid, "cmdline") for task in tasks for pid in task.read_text().split()]
            return [child for child in children if b"daqd.web.jobs" in child.read_bytes()]


async def test_a_hanging_store_holds_up_no_sample_and_a_query_ends_with_its_client(serve, station):
    station.storage.path.mkdir()
    os.mkfifo(pipe := station.storage.path / "records.sqlite")  # opening it blocks
    hub, client = await serve(station)
    query = asyncio.create_task(get(client, "/api/series?fields=ws10.mean"))
    try:
        await until(workers)
        async with client.get("/api/stream") as stream:
            await next_event(stream, "live")
            hub.publish_live([LiveValue("ws10", NOW, 4.0)])
            assert (await next_event(stream, "live"))["channels"]["ws10"]["value"] == 4.0
        assert query.cancel()
        await until(lambda: not workers())
    finally:
        os.close(os.open(pipe, os.O_RDWR))
        pipe.unlink()


async def test_a_damaged_record_costs_a_download_one_row(serve, station):
    store(station, records_of(station, "min1", [{"ws10": 1.0}] * 20))
    spoil(station.storage.path, "records", 15)
    _, client = await serve(station)
    assert len((await get(client, "/api/records.csv?table=min1")).splitlines()) == 1 + 19


async def test_a_download_that_a_fault_cuts_short_does_not_look_whole(serve, station):
    store(station, records_of(station, "min1", [{"ws10": 1.0}] * 20))
    with contextlib.closing(sqlite3.connect(station.storage.path / "records.sqlite")) as database, database:
        database.execute("UPDATE records SET body = ? WHERE position = 15", [zlib.compress(b"no JSON")])
    _, client = await serve(station)
    with pytest.raises(aiohttp.ClientError):
        await get(client, "/api/records.csv?table=min1")


async def test_the_docs_name_every_route_and_metric(serve, station):
    _, client = await serve(station)
    docs = (ROOT / "docs" / "api.md").read_text()
    routes = re.findall(r'web\.get\("(/[^"]+)"', (ROOT / "daqd" / "web" / "api.py").read_text())
    metrics = re.findall(r"# TYPE (\w+)", await get(client, "/metrics"))
    assert routes and metrics
    assert [name for name in routes + metrics if f"`{name}`" not in docs] == []
