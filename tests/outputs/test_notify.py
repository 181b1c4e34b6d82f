"""A station's notify output, through Apprise to real receivers on loopback."""

import asyncio

import pytest

from daqd.errors import InputError, RunError
from daqd.measurements.records import Event
from daqd.outputs import notifier, notify
from daqd.times import MINUTE
from tests.support.commands import command
from tests.support.files import write_station
from tests.support.office import Hook, mailbox, write_office
from tests.support.outputs import NOON, Bench
from tests.support.waiting import until


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(notify, "LOOK_EVERY", 0.02)
    monkeypatch.setattr(notifier, "TICK", 0.02)
    monkeypatch.setattr(notifier, "FIRST_PAUSE", 0.5)


def notifying(folder, *urls):
    bench = Bench(folder, {"type": "notify", "urls": urls})
    bench.hub.health["process"] = dict
    return bench


async def a_minute_later(bench):
    await bench.delivered()
    await asyncio.sleep(0.1)
    bench.now += MINUTE


async def test_an_alarm_outlasts_an_outage_and_a_restart_and_a_failing_url_holds_up_no_other(tmp_path):
    with Hook() as hook, mailbox() as (url, mails):
        hook.status = 503
        async with notifying(tmp_path, hook.url, url).running() as bench:
            bench.add([Event(NOON, "info", "alarm_raised", "breeze", "ws is 4")])
            bench.add([Event(NOON, "warning", "alarm_raised", "gale", "ws is <b>31</b>")])
            await a_minute_later(bench)
            assert await bench.problem() == "URL 1: the service answers HTTP 503"
            await until(lambda: mails and '"told":true' in next(tmp_path.rglob("notified-*")).read_text())
        hook.status = 200
        async with bench.running():
            await until(lambda: hook.messages)
    assert [message["title"] for message in hook.messages] == ["hill: alarm gale: ws is <b>31</b>"]
    (mail,) = mails
    assert "ws is <b>31</b>" in mail.get_body(("plain",)).get_content()
    assert not any(
        "<b>" in part.get_content() for part in mail.walk() if part.get_content_subtype() == "html"
    )
    assert "s3cret" not in repr(bench.events) + next(tmp_path.rglob("notified-*")).read_text()


async def test_a_problem_and_its_end_are_told(tmp_path):
    with Hook() as hook:
        async with notifying(tmp_path, hook.url).running() as bench:
            for count, problem in enumerate(["no reply", None], 1):
                bench.hub.health["sonic"] = lambda problem=problem: {"problem": problem}
                while len(hook.messages) < count:
                    await a_minute_later(bench)
    assert [(message["type"], message["title"]) for message in hook.messages] == [
        ("warning", "hill: sonic: no reply"),
        ("success", "hill: over: sonic: no reply"),
    ]


def test_check_sends_a_test_and_names_the_url_that_fails_by_its_number(tmp_path):
    with Hook() as hook:
        path = write_office(tmp_path, notify={"urls": [hook.url, "nosuch://s3cret"]})
        assert "ok" in command("check", path)
        assert hook.messages == []
        with pytest.raises(RunError, match=r"^notify: URL 2: not a URL that Apprise can use$"):
            command("check", path, "--notify")
        assert [message["title"] for message in hook.messages] == ["North: a test"]
    with pytest.raises(InputError, match="nobody is to be notified"):
        command("check", write_station(tmp_path, "station: {id: hill}"), "--notify")
