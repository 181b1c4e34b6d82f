"""Brokers that allow less than daqd would like."""

import time

import pytest

from daqd.config.outputs import MqttOutput
from daqd.measurements.records import Event, LiveValue
from daqd.outputs import hang_ups, mqtt
from tests.support.outputs import NOON, STATION, hear_minutes, means, mqtt_bench
from tests.support.servers import Aedes, Mosquitto
from tests.support.waiting import until

PROTOCOLS = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


@PROTOCOLS
@pytest.mark.parametrize(
    "limit", ["retain_available false", "max_qos 0", "retain_available false\nmax_qos 0"]
)
async def test_a_broker_without_retain_or_qos_gets_everything(tmp_path, limit, protocol):
    with Mosquitto(tmp_path, extra=limit) as broker, broker.subscribe() as heard:
        async with mqtt_bench(tmp_path, broker, protocol=protocol).running() as bench:
            bench.add_minutes(range(30))
            await hear_minutes(heard, range(30))
            await bench.delivered()
        await until(lambda: heard.texts("daqd/hill/status") == ["online", "offline"])
    assert heard.json("daqd/hill/meta")
    assert bench.kinds == []


async def test_without_acknowledgements_the_cursor_still_waits_for_the_broker(tmp_path):
    with Mosquitto(tmp_path, extra="max_qos 0") as broker, broker.subscribe() as heard:
        async with mqtt_bench(tmp_path, broker, timeout="1s").running() as bench:
            await until(lambda: heard.texts("daqd/hill/health"))
            broker.freeze()
            bench.add_minutes([1])
            await bench.problem()
            assert bench.cursor == 0
            broker.thaw()


async def test_retain_false_leaves_nothing_behind(tmp_path, broker):
    async with mqtt_bench(tmp_path, broker, retain=False, home_assistant=True).running() as bench:
        bench.add_minutes([1])
        await bench.delivered()
    with broker.subscribe() as heard:
        async with mqtt_bench(tmp_path, broker, retain=False).running():
            await until(lambda: heard.texts("daqd/hill/health"))
    assert not any(message.retain for message in heard.messages)


@pytest.mark.parametrize(
    ("denied", "named"),
    [
        ("/meta$", "daqd/hill/meta"),
        ("^homeassistant/", "homeassistant/sensor/daqd_hill/"),
        ("/live/", "daqd/hill/live/"),
        ("/(status|health)$", "daqd/hill/health"),
    ],
)
async def test_a_hang_up_on_one_topic_stalls_no_record(tmp_path, denied, named):
    def told():
        bench.hub.publish_live([LiveValue("ws", NOON, 1.0), LiveValue("t", NOON, 1.0)])
        return [event for event in bench.events if event.kind == "output_denied" and named in event.message]

    with Aedes(tmp_path, denied) as broker, broker.subscribe("daqd/hill/table/#") as heard:
        bench = mqtt_bench(tmp_path, broker, protocol="3.1.1", home_assistant=True, live=0)
        async with bench.running():
            bench.add_minutes(range(20))
            await until(told)
            bench.add_minutes(range(20, 40))
            await hear_minutes(heard, range(40))
            await until(lambda: bench.health["state"] == "ok")
    assert not bench.refused()
    assert not any("another daemon" in event.message for event in bench.events)


async def test_a_topic_that_was_left_out_is_tried_again(tmp_path, monkeypatch):
    monkeypatch.setattr(hang_ups, "REMEMBERED", 0.5)
    monkeypatch.setattr("daqd.outputs.delivery.HEALTH_EVERY", 0.05)
    with Aedes(tmp_path, "/meta$") as broker:
        async with mqtt_bench(tmp_path, broker, protocol="3.1.1").running() as bench:
            await until(lambda: "output_denied" in bench.kinds)
            broker.kill()
            broker.denied = "nothing"
            broker.start()
            with broker.subscribe() as heard:
                await until(lambda: heard.texts("daqd/hill/meta"))
    assert bench.kinds.count("output_denied") == 1


@pytest.mark.parametrize("denied", ["table/min10", "event"])
@pytest.mark.parametrize("hangs_up", [False, True])
async def test_a_denied_table_or_event_waits_while_the_others_go_on(tmp_path, denied, hangs_up):
    if hangs_up:
        server, protocol = Aedes(tmp_path, f"{denied}$"), "3.1.1"
    else:
        server, protocol = Mosquitto(tmp_path, acl=f"topic deny daqd/hill/{denied}\ntopic daqd/#"), "5"
    with server as broker, broker.subscribe("daqd/#") as heard:
        async with mqtt_bench(tmp_path, broker, protocol=protocol).running() as bench:
            bench.add([bench.record(0), bench.record(0, "min10"), Event(NOON, "info", "note", "daqd", "hi")])
            bench.add_minutes(range(1, 20))
            await hear_minutes(heard, range(20))
            await until(lambda: f"daqd/hill/{denied}" in (bench.health["problem"] or ""))
            assert bench.cursor <= 2
            broker.stop()
            broker.denied, broker.acl = "nothing", "topic daqd/#"  # whichever this broker goes by
            broker.start()
            await bench.delivered()
            await until(lambda: bench.health["state"] == "ok")
    assert not bench.refused()


async def test_a_broker_that_hangs_up_on_everything_loses_nothing(tmp_path):
    with Aedes(tmp_path, "") as broker:
        async with mqtt_bench(tmp_path, broker, protocol="3.1.1").running() as bench:
            bench.add_minutes(range(3))
            await until(lambda: "hangs up on daqd/hill/table/min1" in (bench.health["problem"] or ""))
    assert (bench.cursor, bench.refused()) == (0, [])


@PROTOCOLS
async def test_an_oversized_latest_costs_no_other_record(tmp_path, protocol):
    with Mosquitto(tmp_path, extra="max_packet_size 2000") as broker, broker.subscribe() as heard:
        async with mqtt_bench(tmp_path, broker, latest=True, protocol=protocol).running() as bench:
            bench.add([bench.record(-1), bench.record(0, flags=["x" * 3000]), bench.record(-2)])
            await until(lambda: -2 in means(heard))
            await bench.delivered()
    assert len(bench.refused()) == 1
    assert "xxx" in bench.refused()[0]["data"]
    if protocol == "5":
        assert broker.log.read_text().count("as daqd-hill-out") == 1


async def test_two_daemons_under_one_id_back_off_and_say_so_once(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(mqtt, "STEADY", 3.0)
    (tmp_path / "twin").mkdir()
    bench, twin = mqtt_bench(tmp_path, broker), mqtt_bench(tmp_path / "twin", broker)
    async with bench.running():
        async with twin.running():
            await until(lambda: broker.log.read_text().count("as daqd-hill-out") > 30)
        said = [event.message for event in bench.events]
        assert "another daemon using the client id daqd-hill-out" in said[-1]
        assert sum("another daemon" in message for message in said) == 1
        assert len(said) <= 5
        await until(lambda: bench.health["state"] == "ok")


async def test_aws_gets_under_100_messages_a_second(tmp_path, broker, monkeypatch):
    far = mqtt_bench(tmp_path, broker, url="mqtts://a1-ats.iot.eu-west-1.amazonaws.com", prefix="a/b/c/d/e")
    (warning,) = far.station.outputs["out"].problems()
    assert "7 slashes" in warning.message
    monkeypatch.setattr(MqttOutput, "on_aws", True)
    began = time.monotonic()
    async with mqtt_bench(tmp_path, broker).running() as bench:
        bench.add_minutes(range(50))
        await bench.delivered()
    assert time.monotonic() - began > 0.5


async def test_latest_comes_without_home_assistant_and_ahead_of_the_backlog(tmp_path, broker):
    bench = mqtt_bench(tmp_path, broker, latest=True)
    bench.add_minutes(range(-500, 1))
    with broker.subscribe() as heard:
        async with bench.running():
            await until(lambda: len(heard.messages) >= 505)
    assert means(heard) == list(range(-500, 1))
    assert [one["end"] for one in heard.json("daqd/hill/latest/min1")] == ["2026-06-01T12:00:00Z"]
    assert [message.topic for message in heard.messages].index("daqd/hill/latest/min1") < 300


async def test_metered_sends_no_live_values_and_health_only_when_it_changes(tmp_path, broker, monkeypatch):
    monkeypatch.setattr("daqd.outputs.delivery.HEALTH_EVERY", 0.01)
    disk = {"problem": None, "looks": 0}

    def describe():
        disk["looks"] += 1
        return {"problem": disk["problem"] and f"{disk['problem']} {disk['looks']} MB"}

    with broker.subscribe() as heard:
        bench = mqtt_bench(tmp_path, broker, metered=True)
        bench.hub.health["disk"] = describe
        async with bench.running():
            await until(lambda: disk["looks"] > 10)
            disk["problem"] = "down to"
            await until(lambda: disk["looks"] > 30)
            assert bench.hub.live_every is None
        await until(lambda: "offline" in heard.texts("daqd/hill/status"))
    assert [len(one["health"]["problems"]) for one in heard.json("daqd/hill/health")] == [0, 1]
    assert "k900" in broker.log.read_text()


async def test_a_record_describes_the_names_that_have_changed_since(tmp_path, broker):
    before = mqtt_bench(tmp_path, broker)
    before.add_minutes([1])
    after = mqtt_bench(
        tmp_path, broker, station=STATION.replace("quantity: temperature", "quantity: voltage")
    )
    with broker.subscribe() as heard:
        async with after.running():
            after.add_minutes([2])
            await hear_minutes(heard, [1, 2])
    old, new = heard.json("daqd/hill/table/min1")
    assert {name: one["unit"] for name, one in old["series"].items()} == {"t": "°C"}
    assert "series" not in new
