import json
import random

import pytest
from msgspec.structs import replace

from daqd.derived import DERIVED_TYPES
from daqd.measurements.records import Event
from daqd.outputs import influxdb
from daqd.outputs.line_protocol import RESERVED
from daqd.times import MINUTE
from tests.support.outputs import NOON, STATION, Bench
from tests.support.servers import InfluxDB, VictoriaMetrics
from tests.support.waiting import until


def bench_for(folder, influx, **settings):
    return Bench(folder, {"type": "influxdb", "url": influx.url, "version": 1, "database": "met"} | settings)


def means(influx, channel="ws"):
    return [row["mean"] for row in influx.query(f"select mean from min1 where channel = '{channel}'")]


async def test_layout_and_a_republished_record(tmp_path, influx):
    async with bench_for(tmp_path, influx).running() as bench:
        bench.add([bench.record(1, max=7, std=1e-7, flags=["spike", "stuck"])])
        await bench.delivered()
        shared = {"time": NOON + MINUTE, "station": "hill", "n": 60}
        assert influx.query("select * from min1 group by channel") == [
            shared | {"channel": "t", "quantity": "temperature", "mean": 20.5, "flags": ""},
            shared
            | {"channel": "ws", "quantity": "wind_speed", "height": 10}
            | {"mean": 1, "max": 7, "std": 1e-7, "flags": "spike,stuck"},
        ]
        types = {row["fieldKey"]: row["fieldType"] for row in influx.query("show field keys from min1")}
        assert types == dict.fromkeys(["height", "max", "mean", "std"], "float") | {
            "n": "integer",
            "flags": "string",
        }

        bench.add([bench.record(1, mean=2.5)])
        await bench.delivered()
    (row,) = influx.query("select mean, flags from min1 where channel = 'ws'")
    assert (row["mean"], row["flags"]) == (2.5, "")


async def test_any_text_in_an_event_stays_text(tmp_path, influx):
    rng = random.Random(1)
    texts = ["".join(rng.choices("a ,=\"\\\n#é'", k=rng.randrange(12))) for _ in range(200)]
    async with bench_for(tmp_path, influx).running() as bench:
        bench.add(
            [Event(NOON, "info", "note", text, text, {"i": i, "text": text}) for i, text in enumerate(texts)]
        )
        await bench.delivered()
    rows = sorted(influx.query("select * from daqd_events"), key=lambda row: json.loads(row["details"])["i"])
    assert [json.loads(row["details"])["text"] for row in rows] == texts
    assert [row["message"] for row in rows] == [text.replace("\n", " ") for text in texts]
    assert influx.query("show measurements") == [{"name": "daqd_events"}]


def test_no_derived_field_is_named_as_a_tag():
    assert not {field for kind in DERIVED_TYPES.values() for field in kind.units} & set(RESERVED)


async def test_health_is_written(tmp_path, influx, monkeypatch):
    monkeypatch.setattr(influxdb, "FIRST_HEALTH", 0)
    monkeypatch.setattr("daqd.outputs.delivery.HEALTH_EVERY", 0.02)
    async with bench_for(tmp_path, influx).running() as bench:
        bench.hub.health["instruments"] = lambda: {"sonic": {"good": 5, "problem": None, "state": "ok"}}
        bench.hub.health["process"] = lambda: {"station": "hill", "pid": 1}
        rows = await until(lambda: influx.query("select * from daqd_health where part = 'instruments:sonic'"))
    assert rows == [{"time": NOON, "station": "hill", "part": "instruments:sonic", "good": 5, "state": "ok"}]


async def test_a_type_conflict_sets_only_its_lines_aside(tmp_path, influx):
    influx.request("/write?db=met", f'min1,channel=old gust="text" {NOON}000'.encode())
    async with bench_for(tmp_path, influx).running() as bench:
        bench.add([bench.record(m, **({"gust": 9.0} if m in (5, 12) else {})) for m in range(20)])
        await bench.delivered()
        assert (bench.health["state"], bench.health["refused"]) == ("ok", 2)
    assert means(influx) == [m for m in range(20) if m not in (5, 12)]
    assert len(means(influx, "t")) == 20
    assert [entry["data"].split()[1].split(",")[0] for entry in bench.refused()] == ["mean=5.0", "mean=12.0"]
    assert bench.kinds == ["output_refused"]
    assert "field type conflict" in bench.events[0].message


async def test_points_past_retention_block_nothing(tmp_path, influx):
    influx.query("create retention policy short on met duration 1d replication 1")
    async with bench_for(tmp_path, influx, retention_policy="short").running() as bench:
        future = 60 * 24 * 365 * 100
        bench.add_minutes([-future // 2, future])
        await bench.delivered()
    assert [row["mean"] for row in influx.query("select mean from short.min1 where channel = 'ws'")] == [
        future
    ]
    assert "retention" in bench.refused()[0]["reason"]


async def test_a_body_that_is_too_large_is_split(tmp_path):
    with InfluxDB(tmp_path, extra="max-body-size = 160") as influx:
        async with bench_for(tmp_path, influx).running() as bench:
            bench.add_minutes(range(30))
            await bench.delivered()
        assert means(influx) == list(range(30))
        assert '" 413 ' in influx.log.read_text()
    assert not bench.refused()


async def test_a_frozen_then_killed_server_loses_nothing(tmp_path, influx):
    async with bench_for(tmp_path, influx, timeout="500ms").running() as bench:
        influx.freeze()
        bench.add_minutes(range(50))
        assert await bench.problem() == "no answer in time"
        influx.kill()
        await until(lambda: "refused" in bench.health["problem"])
        assert bench.cursor == 0
        influx.start()
        await bench.delivered()
    assert means(influx) == list(range(50))


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("guarded"), login=("ann", "s3crét:/@"), tls=True) as influx:
        yield influx


async def test_login_over_tls(tmp_path, guarded):
    url = guarded.url.replace("://", "://ann:s3cr%C3%A9t:%2F%40@")
    async with bench_for(tmp_path, guarded, url=url, ca=guarded.certificate).running() as bench:
        bench.add_minutes([1])
        await bench.delivered()
    assert means(guarded) == [1]
    assert "s3cr" not in repr(bench.station)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda i: {"password": "wr0ng"}, "HTTP 401 authorization failed"),
        (lambda i: {"database": "other"}, "HTTP 404 database not found"),
        (lambda i: {"version": 2, "database": None, "org": "site", "bucket": "met"}, "check 'version'"),
        (lambda i: {"ca": None}, "certificate verify failed"),
        (lambda i: {"url": i.url.replace("localhost", "127.0.0.1")}, "mismatch"),
        (lambda i: {"url": i.url.replace("https", "http"), "ca": None}, ""),  # a 400, or a reset
    ],
)
async def test_wrong_settings_keep_the_data(tmp_path, guarded, change, expected):
    settings = {"username": "ann", "password": "s3crét:/@", "ca": guarded.certificate} | change(guarded)
    async with bench_for(tmp_path, guarded, **settings).running() as bench:
        bench.add_minutes([1])
        assert expected in await bench.problem()
    assert (bench.cursor, bench.refused()) == (0, [])
    assert settings["password"] not in str(bench.events)


def requests(influx):
    return influx.log.read_text().count('"POST /write')


async def test_expired_records_cost_one_request_a_batch(tmp_path, influx):
    influx.query("create retention policy short on met duration 1d replication 1")
    bench = bench_for(tmp_path, influx, retention_policy="short")
    century = 60 * 24 * 365 * 100
    bench.add_minutes([*range(-century // 2, -century // 2 + 500), century])
    async with bench.running():
        await bench.delivered()
    assert [row["mean"] for row in influx.query("select mean from short.min1 where channel = 'ws'")] == [
        century
    ]
    assert requests(influx) < 25


async def test_a_channel_that_is_refused_whole_costs_few_requests(tmp_path, influx):
    influx.request("/write?db=met", f'min1,channel=old gust="text" {NOON}000'.encode())
    async with bench_for(tmp_path, influx).running() as bench:
        bench.add([bench.record(minute, gust=9.0) for minute in range(500)])
        await bench.delivered()
    assert (len(bench.refused()), len(means(influx, "t"))) == (500, 500)
    assert requests(influx) < 100


async def test_a_record_keeps_the_id_and_unit_that_it_was_made_under(tmp_path, influx):
    output = {"type": "influxdb", "url": influx.url, "version": 1, "database": "met"}
    bench = Bench(tmp_path, output, STATION.replace("quantity: temperature", "unit: lux"))
    record = bench.record(1)
    bench.add([replace(record, layout=replace(record.layout, station="before"))])
    async with bench.running():
        await bench.delivered()
    (row,) = influx.query("select * from min1 where channel = 't'")
    assert (row["station"], row["quantity"], row["unit"]) == ("before", "other", "lux")


async def test_victoria_metrics_takes_every_version(tmp_path):
    places = [{"version": 1, "database": "m"}, {"org": "o", "bucket": "m"}, {"version": 3, "database": "m"}]
    with VictoriaMetrics(tmp_path) as server:
        for minute, place in enumerate(places):
            async with Bench(tmp_path, {"type": "influxdb", "url": server.url} | place).running() as bench:
                bench.add_minutes([minute])
                await bench.delivered()
        await until(lambda: sorted(server.values('min1_mean{channel="ws"}')) == [0, 1, 2])
