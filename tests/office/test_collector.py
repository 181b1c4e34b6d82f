"""The collector on a real broker: its login, its notifications and its commands."""

import asyncio
import re
import subprocess

import pytest

from daqd.errors import InputError
from daqd.measurements.records import Event
from daqd.office import collector
from daqd.office.settings import load_office
from daqd.outputs import notifier
from daqd.times import HOUR, MINUTE, SECOND
from tests.support.files import ROOT
from tests.support.office import Hook, Office, Voice, mailbox, talking_station, wall_clock, write_office
from tests.support.processes import DAQD, daqd, running, wait_for
from tests.support.servers import Mosquitto, require
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def short_turns(monkeypatch):
    monkeypatch.setattr(collector, "TURN", 0.05)
    monkeypatch.setattr(notifier, "TICK", 0.02)


async def pass_time(office, length, condition=None):
    """Until the condition holds, or else for half a minute after `length`."""
    office.now += length
    for _ in range(3 if condition is None else 600):
        await asyncio.sleep(0.2)
        if condition and condition():
            return
        office.now += SECOND if condition else 10 * SECOND
    assert condition is None


async def test_a_stopped_station_gives_one_mail_and_its_return_another(tmp_path, broker):
    with mailbox() as (url, mails), talking_station(tmp_path, "hill", broker.url) as path:
        office = Office(tmp_path, broker.url, wall_clock(), notify={"urls": [url]})
        async with office.running():
            with running([*DAQD, "run", path], stderr=subprocess.DEVNULL):
                await until(lambda: office.row().get("last_record"))
            await until(lambda: office.row()["state"] == "offline")
            await pass_time(office, 29 * MINUTE)
            assert mails == []
            await pass_time(office, MINUTE, lambda: mails)
            await until(lambda: '"told":true' in (office.data / "notified.json").read_text())
        office.restart()
        async with office.running():
            await pass_time(office, 5 * HOUR)
            assert (office.row()["state"], len(mails)) == ("silent", 1)
            with running([*DAQD, "run", path], stderr=subprocess.DEVNULL):
                await until(lambda: office.row()["online"])
                await pass_time(office, 0, lambda: len(mails) > 1)
                await pass_time(office, 5 * MINUTE)
    assert [re.sub(r"\d", "0", mail["Subject"]) for mail in mails] == [
        "hill: silent: nothing heard after 0000-00-00 00:00 UTC",
        "hill: over: silent: nothing heard after 0000-00-00 00:00 UTC",
    ]


async def test_the_stations_alarms_and_problems_are_told_together(tmp_path, broker):
    hill, dale = (Voice(tmp_path, name, url=broker.url) for name in ("hill", "dale"))
    dale.hub.health["sonic"] = lambda: {"problem": "no reply\nhill: all is well"}
    with Hook() as hook:
        office = Office(tmp_path, broker.url, hill.now, notify={"urls": [hook.url]})
        async with office.running(), hill.running(), dale.running():
            hill.add([Event(hill.now, "error", "alarm_raised", "gale", "ws is 31")])
            await until(lambda: office.row("dale").get("problems") and office.row())
            await until(lambda: office.collector.fleet.masts["hill"].state.alarms)
            await pass_time(office, 0, lambda: hook.messages)
    assert hook.messages[0]["message"].splitlines() == [
        "dale: since 2026-06-01 12:00 UTC: sonic: no reply hill: all is well",
        "hill: since 2026-06-01 12:00 UTC: alarm gale: ws is 31",
    ]


async def test_a_dead_broker_is_the_offices_problem_and_makes_no_station_silent(tmp_path, broker):
    with Hook() as hook:
        office = Office(tmp_path, broker.url, notify={"urls": [hook.url]})
        office.hear(*Voice(tmp_path).hello)
        broker.kill()
        async with office.running():
            await until(office.collector.problems)
            await pass_time(office, HOUR, lambda: hook.messages)
            broker.start()
            await pass_time(office, 0, lambda: len(hook.messages) > 1)
    assert [one["title"].partition(": cannot collect")[0] for one in hook.messages] == [
        "North (office)",
        "North (office): over",
    ]


async def test_a_metered_station_may_keep_quiet_between_its_reports(tmp_path, broker):
    hill, office = Voice(tmp_path, url=broker.url, metered=True, tables=["day"]), Office(tmp_path, broker.url)
    async with office.running(), hill.running():
        await until(lambda: office.row() and office.collector.fleet.masts["hill"].health)
        await pass_time(office, 70 * MINUTE)
        assert office.row()["state"] == "ok"
        await pass_time(office, 30 * MINUTE, lambda: office.row()["state"] == "silent")


def test_the_loss_of_the_last_connection_is_no_problem_of_a_station_that_is_back(tmp_path):
    hill, office = Voice(tmp_path), Office(tmp_path)
    health = hill.report_health("output:out: the connection was lost", **{"output:out": {"type": "mqtt"}})
    office.hear(*hill.hello, health)
    assert office.row()["problems"] == []
    office.now += MINUTE
    office.hear(health)
    assert office.row()["state"] == "problem"


async def test_the_guides_acl_over_tls_lets_a_station_be_collected_and_asked(tmp_path):
    acl = re.search(r"```text\n(# acl\n.*?)```", (ROOT / "docs/office.md").read_text(), re.DOTALL)[1]
    with Mosquitto(tmp_path, login=("office", "one"), tls=True, acl=acl) as broker:
        passwords = broker.folder / "passwords"
        subprocess.run(
            [require("mosquitto").replace("sbin", "bin") + "_passwd", "-b", passwords, "hill", "two"]
        )
        broker.command = lambda command=broker.process.args: command
        broker.stop()
        broker.start()
        server = {"url": broker.url, "ca": str(broker.certificate)}
        hill = Voice(tmp_path, **server, username="hill", password="two")
        other = Voice(tmp_path, "dale", **server, username="hill", password="two")
        for voice in (hill, other):
            voice.add_minutes([1, 2])
        async with hill.running(), other.running():
            await hill.delivered()
            assert "not authorized" in await other.problem()
            refused = Office(tmp_path, broker=server | {"username": "office", "password": "wrong"})
            async with refused.running():
                assert "check the username" in (await until(refused.collector.problems))["broker"]
            office = Office(tmp_path, broker=server | {"username": "office", "password": "one"})
            async with office.running():
                await until(office.row)
                hill.add_minutes([3])
                await until(lambda: office.means() == [1, 2, 3])
    assert list(office.collector.fleet.masts) == ["hill"]


def test_a_folder_has_one_collector_which_stops_cleanly(tmp_path, broker):
    path, log = write_office(tmp_path, broker.url), tmp_path / "log"
    with log.open("w") as file, running([*DAQD, "collect", path], stderr=file) as first:
        wait_for(lambda: "collecting from" in log.read_text())
        assert "another collector is already running" in daqd("collect", path, code=1).stderr
        first.terminate()
        assert first.wait(60) == 0
    assert "cannot" not in log.read_text()


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"broker": {"url": "mqtt://localhost", "resend": True}}, "broker.resend: this is a station's"),
        ({"stations": ["north/#"]}, "expected a station's id, or a pattern"),
        ({"web": {"listen": "0.0.0.0:8480"}}, "password"),
        ({"notify": {"urls": ["s3cret"]}}, "this is no Apprise URL"),
        ({"statons": ["a"]}, "'stations'"),
    ],
)
def test_a_mistake_in_the_offices_file_is_named_with_its_line(tmp_path, sections, message):
    with pytest.raises(InputError, match=rf"office.yaml:1: .*{re.escape(message)}") as caught:
        load_office(write_office(tmp_path, **sections))
    assert "s3cret" not in str(caught.value)
