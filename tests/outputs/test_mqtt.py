import asyncio
import threading
from types import SimpleNamespace

import pytest

from daqd.measurements.records import Event, LiveValue
from daqd.outputs import broker as connection
from daqd.times import SECOND
from tests.support.outputs import NOON, hear_minutes, means
from tests.support.outputs import mqtt_bench as bench_for
from tests.support.servers import Mosquitto, make_certificate
from tests.support.waiting import until


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_topics_and_payloads(tmp_path, broker, protocol):
    with broker.subscribe() as heard:
        async with bench_for(tmp_path, broker, protocol=protocol).running() as bench:
            bench.add(
                [bench.record(1, flags=["spike"]), Event(NOON, "warning", "port_lost", "sonic", "gone")]
            )
            await until(lambda: heard.texts("daqd/hill/event") and heard.texts("daqd/hill/health"))
            bench.hub.publish_live([LiveValue("ws", NOON, 3.5), LiveValue("t", NOON, None, ("range",))])
            await until(lambda: heard.texts("daqd/hill/live/t"))
        await until(lambda: heard.texts("daqd/hill/status") == ["online", "offline"])
    assert heard.json("daqd/hill/table/min1") == [
        {
            "station": "hill",
            "table": "min1",
            "start": "2026-06-01T12:00:00Z",
            "end": "2026-06-01T12:01:00Z",
            "values": {
                "ws": {"mean": 1, "n": 60, "flags": ["spike"]},
                "t": {"mean": 20.5, "n": 60, "flags": []},
            },
        }
    ]
    assert heard.json("daqd/hill/live/+") == [
        {"time": "2026-06-01T12:00:00Z", "value": 3.5, "unit": "m/s"},
        {"time": "2026-06-01T12:00:00Z", "value": None, "unit": "°C", "flags": ["range"]},
    ]
    assert heard.json("daqd/hill/event")[0]["kind"] == "port_lost"
    assert heard.json("daqd/hill/health")[0]["health"]["output:out"]["state"] == "ok"
    assert {m.qos for m in heard.messages if "/table/" in m.topic} == {1}
    assert {m.qos for m in heard.messages if "/live/" in m.topic} == {0}

    with broker.subscribe() as later:
        await until(lambda: len(later.messages) == 3)
    assert later.texts("daqd/hill/status") == ["offline"]
    speed = later.json("daqd/hill/meta")[0]["channels"]["ws"]
    assert (speed["unit"], speed["height"]) == ("m/s", 10)


async def test_only_the_chosen_tables_under_the_chosen_prefix(tmp_path, broker):
    with broker.subscribe("site/a/hill/table/#") as heard:
        async with bench_for(
            tmp_path, broker, prefix="site/a", tables=["min10"], live="off"
        ).running() as bench:
            bench.add([bench.record(1), bench.record(10, "min10"), bench.record(11)])
            await bench.delivered()
            assert bench.hub.live_every is None
        await until(lambda: heard.messages)
    assert [message.topic for message in heard.messages] == ["site/a/hill/table/min10"]


async def test_a_restart_goes_on_from_the_cursor(tmp_path, broker):
    bench = bench_for(tmp_path, broker)
    with broker.subscribe() as heard:
        for minutes in ([1, 2], [3]):
            async with bench.running():
                bench.add_minutes(minutes)
                await bench.delivered()
        await until(lambda: 3 in means(heard))
    assert means(heard) == [1, 2, 3]


async def test_a_broker_stopped_in_mid_backlog_gets_the_rest(tmp_path, broker):
    with broker.subscribe() as heard:
        async with bench_for(tmp_path, broker).running() as bench:
            bench.add_minutes(range(800))
            await until(lambda: bench.cursor)
            broker.stop()
            bench.add_minutes(range(800, 810))
            await bench.problem()
            await until(lambda: bench.health["backlog"] >= 10)
            broker.start()
            await hear_minutes(heard, range(810))
            await bench.delivered()
    assert (bench.kinds[0], bench.kinds[-1]) == ("output_failing", "output_recovered")


async def test_a_frozen_broker_is_noticed_and_live_values_do_not_pile_up(tmp_path, broker):
    with broker.subscribe() as heard:
        async with bench_for(tmp_path, broker, timeout="300ms", live=0).running() as bench:
            await until(lambda: bench.hub.live_every == 0)
            broker.freeze()
            bench.add_minutes([1, 2])
            assert await bench.problem() == "no answer in time"
            assert bench.cursor == 0
            await until(lambda: bench.hub.live_every is None)
            bench.hub.publish_live([LiveValue("ws", NOON, 1.0)])
            broker.thaw()
            await hear_minutes(heard, [1, 2])
    assert not heard.texts("daqd/hill/live/#")


async def test_live_values_are_dropped_while_the_link_is_stuck(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(connection, "MAX_UNSENT_LIVE", 3)
    with broker.subscribe() as heard:
        async with bench_for(tmp_path, broker, live=0).running() as bench:
            await until(lambda: bench.hub.live_every == 0)
            for value in range(10):  # nothing is written until the loop runs again
                bench.hub.publish_live([LiveValue("ws", NOON + value, value)])
            await until(lambda: len(heard.texts("daqd/hill/live/ws")) == 3)
            bench.hub.publish_live([LiveValue("ws", NOON + 10, 10)])
            await until(lambda: len(heard.texts("daqd/hill/live/ws")) == 4)
    assert [live["value"] for live in heard.json("daqd/hill/live/ws")] == [0, 1, 2, 10]


async def test_a_connection_that_opens_after_a_stop_is_closed(tmp_path, monkeypatch):
    connect, trying, stopped = connection.Broker._client_connect, threading.Event(), threading.Event()

    def connect_late(client):
        trying.set()
        stopped.wait(60)
        connect(client)

    monkeypatch.setattr(connection.Broker, "_client_connect", connect_late)
    closed = asyncio.Event()

    async def say_nothing(reader, writer):
        await reader.read()
        writer.close()
        closed.set()

    async with await asyncio.start_server(say_nothing, "127.0.0.1") as server:
        silent = SimpleNamespace(url=f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        async with bench_for(tmp_path, silent, timeout="10m").running():
            await until(trying.is_set)
        stopped.set()
        await until(closed.is_set)
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_live_values_overtake_a_backlog(tmp_path, broker):
    bench = bench_for(tmp_path, broker)
    bench.add_minutes(range(1500))
    with broker.subscribe() as heard:
        async with bench.running():
            await until(lambda: bench.cursor)
            bench.hub.publish_live([LiveValue("ws", NOON + SECOND, 1.0)])
            await until(lambda: len(heard.messages) >= 1504)
    assert [message.topic for message in heard.messages].index("daqd/hill/live/ws") < 1000


async def test_a_publish_denied_by_acl_keeps_the_data(tmp_path):
    with Mosquitto(tmp_path, acl="topic read #") as broker, broker.subscribe() as heard:
        async with bench_for(tmp_path, broker).running() as bench:
            bench.add_minutes([1, 2])
            assert "not authorized to publish to daqd/hill/table/min1" in await bench.problem()
            assert bench.cursor == 0
            broker.allow("topic read #\ntopic write daqd/hill/#")
            await hear_minutes(heard, [1, 2])
    assert not bench.refused()


@pytest.mark.parametrize(
    ("limit", "protocol"),
    [("message_size_limit", "5"), ("max_packet_size", "5"), ("max_packet_size", "3.1.1")],
)
async def test_an_oversized_message_is_set_aside_and_blocks_nothing(tmp_path, limit, protocol):
    with Mosquitto(tmp_path, extra=f"{limit} 2000") as broker, broker.subscribe() as heard:
        async with bench_for(tmp_path, broker, protocol=protocol).running() as bench:
            bench.add([bench.record(m, flags=["x" * 3000] if m in (4, 7) else []) for m in range(10)])
            await hear_minutes(heard, [0, 1, 2, 3, 5, 6, 8, 9])
            await bench.delivered()
            assert bench.health["state"] == "ok"
    assert [entry["data"].split('"end":')[1][12:17] for entry in bench.refused()] == ["12:04", "12:07"]
    assert "too large" in bench.refused()[0]["reason"]
    assert bench.kinds.count("output_refused") == 1


async def test_login_over_tls(tmp_path):
    with Mosquitto(tmp_path, login=("ann", "p@ss/w:rd#"), tls=True) as broker, broker.subscribe() as heard:
        url = broker.url.replace("://", "://ann:p@ss/w:rd#@")
        async with bench_for(tmp_path, broker, url=url, ca=broker.certificate).running() as bench:
            bench.add_minutes([1])
            await hear_minutes(heard, [1])
            assert bench.health["target"] == broker.url


async def test_a_client_certificate(tmp_path):
    certificate, key = make_certificate(tmp_path)
    with Mosquitto(tmp_path, tls=True, extra=f"require_certificate true\ncafile {certificate}") as broker:
        async with bench_for(tmp_path, broker, ca=broker.certificate).running() as bench:
            bench.add_minutes([1])
            await bench.problem()
        assert bench.cursor == 0
        settings = {"ca": broker.certificate, "certificate": certificate, "key": key}
        async with bench_for(tmp_path, broker, **settings).running() as bench:
            await bench.delivered()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda b: {"password": "wr0ng"}, "check the username and password"),
        (lambda b: {"ca": None}, "certificate verify failed"),
        (lambda b: {"url": b.url.replace("localhost", "127.0.0.1")}, "mismatch"),
        (lambda b: {"url": b.url.replace("mqtts", "mqtt"), "ca": None}, "whether it wants TLS"),
        (lambda b: {"ca": b.key}, "as 'ca'"),
    ],
)
async def test_wrong_login_or_tls_is_explained_once(tmp_path, change, expected):
    with Mosquitto(tmp_path, login=("ann", "s3cret"), tls=True) as broker:
        settings = {"username": "ann", "password": "s3cret", "ca": broker.certificate} | change(broker)
        async with bench_for(tmp_path, broker, **settings).running() as bench:
            bench.add_minutes([1])
            assert expected in await bench.problem()
            await until(lambda: expected == "as 'ca'" or broker.log.read_text().count("New connection") > 4)
    assert (bench.cursor, bench.kinds) == (0, ["output_failing"])
    assert settings["password"] not in f"{bench.events} {bench.station}"
