"""Discovery on a real broker. Templates are rendered with Jinja, as Home Assistant does."""

import json
import re

import jinja2

from daqd.measurements.records import Layout, LiveValue, Record
from daqd.times import MINUTE
from tests.support.outputs import NOON, Bench
from tests.support.waiting import until

STATION = """
station: {id: hill, name: "Hill {{ top }}"}
instruments:
  logger: {driver: file, every: 1s}
  slow: {driver: file, every: 10m}
channels:
  ws-2: {from: logger.a, quantity: wind_speed, height: 2}
  ws10: {from: logger.b, quantity: wind_speed, height: 10, unit: kn}
  wd: {from: logger.c, quantity: wind_direction}
  t2: {from: logger.d, quantity: temperature, height: 2}
  t10: {from: logger.e, quantity: temperature, height: 10}
  rh: {from: logger.f, quantity: humidity}
  p: {from: slow.g, quantity: pressure}
  sun: {from: logger.h, quantity: irradiance}
  rain: {from: logger.i, quantity: rain}
  count: {formula: "ws10 * 2"}
tables:
  min1: {every: 1m}
derived:
  stab: {type: stability, table: min1, speeds: [ws-2, ws10], temperatures: [t2, t10]}
"""


def bench_for(folder, broker, station=STATION, **settings):
    return Bench(folder, {"type": "mqtt", "url": broker.url, "home_assistant": True} | settings, station)


def sensors(heard):
    """By name, as Home Assistant would have them now."""
    configs = {m.topic: m.payload for m in list(heard.messages) if m.topic.endswith("/config")}
    return {sensor["name"]: sensor for sensor in map(json.loads, filter(None, configs.values()))}


def states(heard, name):
    sensor = sensors(heard)[name]
    template = jinja2.Template(sensor["value_template"], undefined=jinja2.StrictUndefined)
    return [template.render(value_json=message) for message in heard.json(sensor["state_topic"])]


def record(bench, minute, **stab):
    end = NOON + minute * MINUTE
    values = {"rain": {"sum": 0.2, "flags": []}, "stab": {"flags": []} | stab}
    return Record("min1", end - MINUTE, end, values, Layout("digest", bench.station.series("min1", end)))


async def test_sensors_are_announced_and_retained(tmp_path, broker):
    with broker.subscribe() as heard:
        async with bench_for(tmp_path, broker, prefix="site/a.b").running():
            await until(lambda: "stab class" in sensors(heard))
    with broker.subscribe("homeassistant/#") as later:
        await until(lambda: sensors(later) == sensors(heard))
    found = sensors(later)
    for message in later.messages:
        assert re.fullmatch(r"homeassistant/sensor/[\w-]+/[\w-]+/config", message.topic, re.ASCII)
    assert len({sensor["unique_id"] for sensor in found.values()}) == len(found) == len(later.messages)
    assert {sensor["availability_topic"] for sensor in found.values()} == {"site/a.b/hill/status"}
    assert found["wd"]["device"]["name"] == "Hill {{ top }}"
    options = ("device_class", "unit_of_measurement", "state_class")
    # From the table of device classes in Home Assistant's developer documentation, "Sensor entity".
    expected = {
        "ws10": ("wind_speed", "m/s", "measurement"),
        "wd": ("wind_direction", "°", "measurement_angle"),
        "t2": ("temperature", "°C", "measurement"),
        "rh": ("humidity", "%", "measurement"),
        "p": ("atmospheric_pressure", "hPa", "measurement"),
        "sun": ("irradiance", "W/m²", "measurement"),
        "count": (None, None, "measurement"),
        "stab ustar": ("wind_speed", "m/s", "measurement"),
        "stab class": (None, None, None),
    }
    assert {name: tuple(map(found[name].get, options)) for name in expected} == expected
    assert found["wd"]["expire_after"] == 60
    assert 2 * 600 < found["p"]["expire_after"] < 3600  # one missed poll is no outage


async def test_states_follow_live_values_and_new_records(tmp_path, broker):
    with broker.subscribe() as heard:
        async with bench_for(tmp_path, broker, live=0).running() as bench:
            await until(lambda: "stab class" in sensors(heard))
            bench.hub.publish_live(
                [LiveValue("ws-2", NOON, 3.5), LiveValue("ws-2", NOON + 1, None, ("range",))]
            )
            for minute, stab in enumerate([{"class": "stable", "ustar": 0.2}, {}], 1):
                bench.now = NOON + minute * MINUTE
                bench.add([record(bench, minute, **stab)])
                await until(lambda count=minute: len(states(heard, "stab class")) == count)
    assert states(heard, "ws-2") == ["3.5", "None"]
    assert states(heard, "stab class") == ["stable", "None"]
    assert states(heard, "stab ustar") == ["0.2", "None"]
    assert states(heard, "rain min1") == ["0.2", "0.2"]


async def test_no_sensor_is_fed_from_the_backlog(tmp_path, broker):
    bench = bench_for(tmp_path, broker)
    bench.add([record(bench, minute, ustar=minute) for minute in (*range(-300, -5), 600)])
    with broker.subscribe() as heard:
        async with bench.running():
            await until(lambda: len(heard.texts("daqd/hill/table/min1")) == 296)
            bench.add([record(bench, 0, ustar=0.3), record(bench, -2, ustar=-2)])
            await until(
                lambda: len(heard.texts("daqd/hill/table/min1")) == 298 and states(heard, "stab ustar")
            )
    assert states(heard, "stab ustar") == ["0.3"]
    assert not any("/table/" in sensor["state_topic"] for sensor in sensors(heard).values())


async def test_a_current_record_is_repeated_for_a_late_subscriber(tmp_path, broker, monkeypatch):
    monkeypatch.setattr("daqd.outputs.mqtt_session.REPEAT_LATEST", 0.05)
    async with bench_for(tmp_path, broker).running() as bench:
        bench.add([record(bench, 0, ustar=0.3)])
        await bench.delivered()
        with broker.subscribe() as heard:
            await until(lambda: len(heard.texts("daqd/hill/latest/min1")) > 1)
    assert not any(message.retain for message in heard.messages if "/latest/" in message.topic)


async def test_a_removed_channel_is_removed_and_other_stations_are_left(tmp_path, broker):
    with broker.subscribe("ha/#") as heard:
        for count, station in enumerate([STATION, STATION.replace("id: hill", "id: hill2")], 1):
            async with bench_for(tmp_path, broker, station, home_assistant="ha").running():
                await until(lambda count=count: len(heard.texts("ha/sensor/+/stab_class/config")) == count)
        async with bench_for(
            tmp_path, broker, STATION.replace("rh:", "damp:"), home_assistant="ha"
        ).running():
            await until(lambda: "" in heard.texts("#") and "damp" in sensors(heard))
    assert [m.topic for m in heard.messages if not m.payload] == ["ha/sensor/daqd_hill/rh_value/config"]


async def test_only_fields_that_can_come_are_announced_and_rain_adds_up(tmp_path, broker):
    station = STATION + "  air: {type: air, table: min1, temperature: t2, pressure: p}\n"
    with broker.subscribe() as heard:
        async with bench_for(tmp_path, broker, station).running():
            await until(lambda: "air potential_temperature" in sensors(heard))
    found = sensors(heard)
    assert not {"air humidity", "air dew_point"} & found.keys()
    assert found["air potential_temperature"]["device_class"] == "temperature"
    assert found["air density"]["suggested_display_precision"] == 3
    assert "device_class" not in found["stab heat_flux"]
    assert found["rain min1"]["state_class"] == "total"
    assert found["rain min1"]["last_reset_value_template"] == "{{ value_json.start }}"


async def test_without_live_values_the_sensors_read_records(tmp_path, broker):
    with broker.subscribe() as heard:
        async with bench_for(tmp_path, broker, metered=True).running() as bench:
            new = record(bench, 0)
            new.values["ws10"] = {"mean": 4.5, "flags": []}
            bench.add([new])
            await until(lambda: "ws10" in sensors(heard) and states(heard, "ws10") == ["4.5"])
    assert sensors(heard)["ws10"]["device_class"] == "wind_speed"
