"""Asking for what is missing, and answering, on a real broker."""

import asyncio
import contextlib
import json
import random
import time

import pytest
from paho.mqtt.publish import multiple

from daqd.office import collector, fleet, requests
from daqd.office.requests import Requests
from daqd.outputs import delivery, mqtt, resend
from daqd.outputs.resend import Allowance
from daqd.store.reader import StoreReader
from daqd.times import MINUTE, SECOND, format_time
from tests.support.office import Office, Voice, exported, talking_station, wall_clock, write_office
from tests.support.outputs import NOON
from tests.support.processes import DAQD, running, wait_for
from tests.support.servers import Mosquitto
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def short_turns(monkeypatch):
    monkeypatch.setattr(collector, "TURN", 0.05)
    monkeypatch.setattr(delivery, "HEALTH_EVERY", 0.5)  # which tells how far the station has come


def publish(broker, topic, *payloads):
    multiple([(topic, payload, 1) for payload in payloads], broker.host, broker.port)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_the_past_before_the_office_listened_and_then_just_what_it_missed(tmp_path, protocol):
    with (
        Mosquitto(tmp_path, extra="max_queued_messages 150") as broker,
        broker.subscribe("+/+/resend") as asked,
    ):
        hill = Voice(tmp_path, url=broker.url, tables=["min1"])
        office = Office(tmp_path, broker={"url": broker.url, "protocol": protocol})
        hill.add([hill.record(minute, table) for minute in range(100) for table in ("min1", "run30")])
        async with hill.running():
            await hill.delivered()
            async with office.running():
                await until(lambda: office.means() == list(range(100)) and not office.holes())
            hill.add_minutes(range(100, 300))
            await hill.delivered()
            office.restart()
            with broker.subscribe("daqd/hill/resent/table/#") as resent:
                async with office.running():
                    await until(lambda: office.means() == list(range(300)) and not office.holes())
                    await until(lambda: len(resent.messages) >= 30)
    assert asked.json("#")[0]["spans"][0][0] == 0
    assert len(resent.messages) <= 80  # the broker kept about 150 of the 200
    assert exported(office.file(), "min1") == exported(hill.path, "min1")
    assert office.records("run30") == []


async def test_the_broker_keeps_what_is_not_yet_stored(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(fleet, "RETRY", 0.05)
    monkeypatch.setattr(fleet, "MOST_HELD", 0)
    hill, office = Voice(tmp_path, url=broker.url, resend=False), Office(tmp_path, broker.url)
    (office.data / "hill").write_text("in the folder's way")
    async with hill.running():
        async with office.running():
            await until(lambda: office.row().get("problems"))
            hill.add_minutes([1, 2])
            await hill.delivered()
        office.restart()
        async with office.running():
            await until(lambda: office.row().get("problems"))
            hill.add_minutes([3])
            await hill.delivered()
            await asyncio.sleep(0.3)
            (office.data / "hill").unlink()
            await until(lambda: office.means() == [1, 2, 3])


async def test_an_answer_is_bounded_and_nothing_but_a_request_gets_one(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(resend, "MOST_SENT", 50)
    hill = Voice(tmp_path, url=broker.url)
    hill.add_minutes(range(120))
    good = {"store": hill.store.identity(), "spans": [[10, 10**15]]}
    bad = [
        good | {"store": "another"},
        good | {"run": "anything"},
        good | {"spans": [[0, 1]] * 21},
        good | {"spans": [[-1, 5]]},
        good | {"held": {"x" * 5000: []}},
    ]
    async with hill.running():
        await hill.delivered()
        with broker.subscribe("daqd/hill/resent/#") as heard:
            await asyncio.to_thread(
                publish, broker, "daqd/hill/resend", "[" * 4000, *map(json.dumps, [*bad, good])
            )
            await until(lambda: heard.texts("+/+/resent/done"))
    assert [one["values"]["ws"]["mean"] for one in heard.json("+/+/+/table/#")] == list(range(10, 60))
    assert (hill.cursor, hill.events) == (120, [])


async def test_answers_end_with_the_days_allowance_and_new_records_go_on(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(mqtt, "METERED_DAILY_BYTES", 5000)
    hill, office = Voice(tmp_path, url=broker.url, metered=True), Office(tmp_path, broker.url)
    hill.add_minutes(range(100))
    async with hill.running():
        await hill.delivered()
        with broker.subscribe("daqd/hill/resent/#") as heard:
            async with office.running():
                await until(office.row)
                hill.add_minutes([100])
                await until(lambda: heard.texts("+/+/resent/done"))
                hill.add_minutes([101])
                await until(lambda: 101 in office.means())
    assert 2000 < sum(len(one.payload) for one in heard.messages) < 5500
    assert office.row()["catching_up"]


def test_the_allowance_comes_back_evenly(monkeypatch):
    clock = [0]
    monkeypatch.setattr(resend, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    allowance = Allowance(2400)
    assert [allowance.spend(2500), allowance.spend(1)] == [True, False]
    clock[0] = 2 * 3600
    assert [allowance.spend(99), allowance.spend(2), allowance.spend(1)] == [True, True, False]


async def test_a_record_that_a_later_one_hides_is_not_sent_again(tmp_path, broker):
    hill, office = Voice(tmp_path, url=broker.url), Office(tmp_path, broker.url)
    hill.add_minutes([1, 2, 3])
    async with hill.running():
        await hill.delivered()
        hill.store.set_aside(NOON + 2 * MINUTE, NOON + 3 * MINUTE)
        async with office.running():
            await until(lambda: office.means() and not office.holes())
    assert office.means() == [1, 2]


def test_a_station_that_never_answers_is_asked_ever_more_rarely_and_few_at_once(tmp_path):
    office = Office(tmp_path)
    for name in (f"m{number}" for number in range(requests.AT_ONCE + 2)):
        voice = Voice(tmp_path, name)
        office.hear(*voice.hello, voice.say(1, 2)[1])
    masts, asking = office.collector.fleet.masts.values(), Requests()
    times = [(now, station) for now in range(0, 86400, 10) for station, _ in asking.due(masts, now)]
    assert sum(now == 0 for now, _ in times) == requests.AT_ONCE
    assert len({station for now, station in times if now <= 10}) == len(masts)
    assert 24 <= sum(station == "m0" for _, station in times) <= 24 + 9


def test_after_kills_and_overflows_the_offices_export_equals_each_stations(tmp_path):
    chance, names = random.Random(19), ["hill", "dale"]
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path, extra="max_queued_messages 10"))
        files = {name: stack.enter_context(talking_station(tmp_path, name, broker.url)) for name in names}
        office = write_office(tmp_path / "office", broker.url)
        commands = {name: ["run", path] for name, path in files.items()} | {"office": ["collect", office]}
        log, processes = stack.enter_context((tmp_path / "log").open("w")), {}

        def start(name):
            if name == "broker":
                broker.start()
            else:
                processes[name] = stack.enter_context(running([*DAQD, *commands[name]], stderr=log))

        def has_reached(folder, time):
            with contextlib.suppress(Exception), StoreReader(folder) as store:
                return bool(store.count("fast", time))

        def wait_until_collected():
            now = wall_clock()
            wait_for(lambda: all(has_reached(office.with_name("data") / one, now) for one in names))

        for name in commands:
            start(name)
        for victims in chance.sample([["office"], ["broker"], ["hill"], ["dale", "office", "broker"]], 4):
            wait_until_collected()
            for name in victims:
                time.sleep(chance.random() / 2)
                (broker if name == "broker" else processes[name]).kill()
            if victims == ["office"]:
                wait_for(
                    lambda: "Outgoing messages are being dropped" in broker.log.read_text(), "an overflow"
                )
            time.sleep(chance.random())
            for name in chance.sample(victims, len(victims)):
                start(name)
        wait_until_collected()

        end = format_time(wall_clock())
        wait_for(
            lambda: all(has_reached(path.with_name("data"), wall_clock() - SECOND) for path in files.values())
        )
        for name, path in files.items():
            copy = office.with_name("data") / name / "station.yaml"
            for table in ("fast", "slow"):

                def are_equal(table=table, paths=(path, copy)):
                    own, collected = (exported(one, table, "--to", end) for one in paths)
                    return (own == collected and own.count("\n") > 5) or time.sleep(1)

                wait_for(are_equal, f"the office to have all of {name}'s {table}", timeout=100)
    assert "Traceback" not in (tmp_path / "log").read_text()
