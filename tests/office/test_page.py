"""The fleet page in Chromium, from the real `daqd collect`."""

import json
import re
import urllib.error
import urllib.request

import pytest
from msgspec.structs import replace
from paho.mqtt.publish import multiple
from playwright.sync_api import expect

from daqd.measurements.records import Event, Layout, Record
from daqd.times import DAY, MINUTE
from tests.support.browser import chromium, opened, overflows, serving
from tests.support.office import Voice, wall_clock, write_office
from tests.support.processes import daqd, wait_for
from tests.support.servers import Mosquitto

MARKUP = "<img src=x onerror=alert(1)>"
STATION = """
station: {id: hill, name: NAME}
instruments:
  logger: {driver: file, every: 1s}
channels:
  ws10: {from: logger.a, quantity: wind_speed, height: 10}
  ws40: {from: logger.b, quantity: wind_speed, height: 40}
  wd: {from: logger.c, quantity: wind_direction, height: 38}
  battery: {from: logger.d, quantity: voltage}
tables:
  min10: {every: 10m}
derived:
  gale: {type: alarm, table: min10, value: ws40.gust, above: 9}
"""
LOGIN = {"http_credentials": {"username": "any", "password": "open sesame"}}


def records(voice, ends):
    whole = {"n": 600, "coverage": 1.0, "flags": []}
    means = {"ws10": 5.0, "ws40": 7.25, "wd": 270.0, "battery": 12.6}
    values = {name: {"mean": mean} | whole for name, mean in means.items()}
    values["ws40"] |= {"mean": 7.3, "gust": 9.9}
    layout = Layout(voice.station.digest(), voice.station.series("min10", ends[0]))
    return [Record("min10", end - 10 * MINUTE, end, values, layout) for end in ends]


def publish(broker, *messages):
    multiple([(one.topic, one.payload, 1, one.retain) for one in messages], broker.host, broker.port)


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder, now = tmp_path_factory.mktemp("fleet"), wall_clock()
    with Mosquitto(folder) as broker, chromium() as browser:
        path = write_office(folder, broker.url, web={"listen": "127.0.0.1:0", "password": "open sesame"})
        with serving(folder / "log", "collect", path) as (_, url):
            wait_for(lambda: "collecting from" in (folder / "log").read_text())
            titles = {"alp": "Alp", "bay": json.dumps(MARKUP + "x" * 60), "cape": "Cape"}
            voices = {name: Voice(folder, name, STATION.replace("NAME", titles[name])) for name in titles}
            ends = range((now // DAY - 2) * DAY + DAY // 2 + 10 * MINUTE, now, 10 * MINUTE)
            for voice in voices.values():
                publish(broker, *voice.hello, *voice.say(*records(voice, ends)))
            bay, cape = voices["bay"], voices["cape"]
            alarm = Event(now, "warning", "alarm_raised", "gale", "ws40.gust is 9.9")
            publish(broker, bay.report_health(f"box: {MARKUP}", box={"problem": MARKUP}), *bay.say(alarm))
            publish(broker, cape.topics.status(online=False), cape.meta._replace(payload=b"{", retain=False))
            yield browser, url, broker, bay, alarm


@pytest.mark.parametrize("width", [1280, 360])
def test_the_worst_come_first_each_with_its_facts_and_its_text_as_text(fleet, width):
    browser, url, *_ = fleet
    with opened(browser, url, viewport={"width": width, "height": 800}, **LOGIN) as page:
        rows = page.locator(".station")
        expect(rows).to_have_text([re.compile(word) for word in ("Cape.*Offline", "Problem.*bay", "Alp.*OK")])
        expect(page).to_have_title("(2) North · daqd")
        expect(rows.nth(2)).to_contain_text(re.compile(r"ago.*Wind at 40 m7.3 m/s.*W.*gust 9.9.*12.6 V"))
        expect(rows.nth(1).locator(".problem")).to_have_text(
            [f"box: {MARKUP}", "alarm gale: ws40.gust is 9.9"]
        )
        expect(rows.nth(1).locator("h2")).to_contain_text(MARKUP)
        expect(rows.nth(0)).to_contain_text("1 bad message left out")
        expect(rows.nth(2).locator(".day.part")).to_have_attribute("title", re.compile(": 50 %$"))
        expect(rows.nth(2).locator(".day")).to_have_count(35)
        assert (page.locator("img").count(), overflows(page)) == (0, False)
        page.get_by_label("Find a station").fill("ALP")
        expect(rows).to_have_count(1)


def test_a_row_opens_the_stations_dashboard_and_the_page_follows_the_fleet(fleet):
    browser, url, broker, bay, alarm = fleet
    with opened(browser, url, **LOGIN) as page:
        page.locator("[data-station=alp]").click()
        expect(page.locator("h1")).to_have_text("Alp")
        expect(page.locator("main")).to_contain_text("7.3")
        series = page.request.get(f"{url}stations/alp/api/series?fields=ws40.mean&table=min10")
        assert "7.3" in series.text()
        page.go_back()
        publish(broker, bay.report_health(), *bay.say(replace(alarm, kind="alarm_cleared", level="info")))
        expect(page.locator("[data-station=bay] .badge").first).to_have_text("OK")
        publish(broker, bay.report_health(f"box: {MARKUP}"), *bay.say(replace(alarm, time=alarm.time + 1)))


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("api/stations", {"Authorization": ""}, 401),
        ("stations/alp/api/now", {"Authorization": ""}, 401),
        ("", {"Host": "elsewhere.example"}, 421),
        ("stations/nobody/", {}, 404),
        ("stations/%2e%2e/api/station", {}, 404),
        ("stations/alp/api/nothing", {}, 404),
    ],
)
def test_the_guards(fleet, path, headers, status):
    request = urllib.request.Request(
        fleet[1] + path, headers={"Authorization": "Basic Om9wZW4gc2VzYW1l"} | headers
    )
    with pytest.raises(urllib.error.HTTPError) as caught:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    assert caught.value.code == status
    assert "default-src 'none'" in caught.value.headers["Content-Security-Policy"]


def test_the_demo_collects_its_simulated_fleet(fleet, tmp_path):
    arguments = ("demo", "office", "--past", "1h", "--listen", "127.0.0.1:0", "--folder", tmp_path / "demo")
    with serving(tmp_path / "log", *arguments) as (demo, url):
        try:
            with opened(fleet[0], url) as page:
                expect(page.locator(".station", has_text="(simulated)").filter(has_text="m/s")).to_have_count(
                    4
                )
                expect(page.locator(".station").first).to_contain_text("battery: down to 11.1 V")
        finally:
            demo.terminate()  # so that it stops its broker
            assert demo.wait(60) == 0
    assert daqd("export", tmp_path / "demo/data/coast/station.yaml", "--table", "min1").stdout.count("\n") > 1
