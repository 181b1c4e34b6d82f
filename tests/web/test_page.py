"""The dashboard in Chromium, served by the real daemon."""

import csv
import json
import os
import re
import signal
import tty

import pytest
from playwright.sync_api import expect

from daqd.times import parse_time
from tests.support.browser import chromium, expect_charts, opened, overflows, serving
from tests.support.files import write_station
from tests.support.processes import wait_for

MARKUP = "<img src=//x.invalid onerror=alert(1)>"
UNIT = "<a href='//x.invalid'>u</a>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_the_demo(browser, tmp_path):
    folder = tmp_path / "demo"
    command = ("demo", "--listen", "127.0.0.1:0", "--past", "1h", "--folder", folder)
    with serving(tmp_path / "log", *command) as (_, url), opened(browser, url) as page:
        row = page.locator("[data-channel=ws10]")
        value = row.locator(".value")
        expect(value).to_have_text(re.compile(r"\d"))
        expect(row).to_contain_text(re.compile(r"10 m · \d+ s ago"))
        expect(value).not_to_have_text(value.inner_text())

        (folder / "cups.unplugged").touch()
        expect_charts(page, 6)
        expect(row.get_by_text("stale", exact=True)).to_be_visible()
        expect(value).to_have_css("text-decoration-line", "line-through")
        expect(page.locator("[data-channel=ws40]")).not_to_contain_text("stale")
        page.get_by_role("link", name="Health").click()
        expect(page.locator("[data-instrument=cups]")).to_contain_text("silent")
        (folder / "cups.unplugged").unlink()
        page.go_back()
        expect(value).to_have_css("text-decoration-line", "none")

        check_history(page, row)
        check_zones(page)

        page.set_viewport_size({"width": 360, "height": 740})
        for view in ("History", "Health", "Now"):
            page.get_by_role("link", name=view).click()
            expect(page.locator(f"#{view.lower()}-view")).to_be_visible()
            wait_for(lambda: not overflows(page), f"the {view} view to fit a phone")
        page.get_by_role("button", name="Dark theme").press("Space")
        expect(page.locator("html")).to_have_css("color-scheme", "dark")


def check_history(page, row):
    row.press("Enter")
    page.get_by_role("combobox", name="Channel").select_option("wd10")
    page.get_by_role("button", name="Add").press("Enter")
    expect(page.get_by_role("button", name="Remove wd10.mean")).to_be_visible()
    page.get_by_role("button", name="1h").press("Enter")
    chart = page.locator("#history-view .chart")
    hours = "chart => chart.layout?.xaxis.range.map(Date.parse).reduce((from, to) => to - from) / 3600e3"
    wait_for(lambda: chart.evaluate(hours) == pytest.approx(1, abs=0.01), "the range to change")
    modes = chart.evaluate("chart => Object.fromEntries(chart.data.map((trace) => [trace.name, trace.mode]))")
    assert "lines" in modes["ws10.mean"] and modes["wd10.mean"] == "markers"

    drawn = chart.evaluate("chart => chart.data[0].y")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV of min1").click()
    assert re.fullmatch(r"demo_min1_\w+\.csv", download.value.suggested_filename)
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert 55 <= len(rows) <= 60
    assert parse_time(rows[0]["end"]) < parse_time(rows[-1]["end"])
    assert float(rows[30]["ws10_mean"]) in drawn

    box = chart.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 3 / 4, box["y"] + 50, steps=3)
    page.mouse.up()
    expect(page).to_have_url(re.compile("from=.*&to="))
    wait_for(lambda: chart.evaluate(hours) == pytest.approx(0.5, abs=0.02), "the dragged range")


def test_a_tunnel_run_shows_its_step_and_its_fit(browser, tmp_path):
    command = ("demo", "tunnel", "--listen", "127.0.0.1:0", "--folder", tmp_path / "demo")
    with serving(tmp_path / "log", *command) as (_, url), opened(browser, url, tolerated="net::ERR_") as page:
        run = page.get_by_role("region", name="Calibration run")
        expect(run).to_contain_text(re.compile(r"Step\d+ of 13"))
        expect(run).to_contain_text("steady")
        expect(run.get_by_role("cell").last).to_have_text(re.compile(r"0\.999\d+|1\.000000"))
        expect_charts(page, 1)

        # The last that a page hears before the process ends, without the wait for 13 steps.
        health = page.request.get(f"{url}api/health").json()
        health["tunnel"]["phase"] = "finished"
        last = f"event: health\ndata: {json.dumps(health)}\n\n"
        page.route(
            "**/api/stream?*", lambda route: route.fulfill(content_type="text/event-stream", body=last)
        )
        page.reload()
        expect(page.get_by_role("alert")).to_contain_text("The run has finished")


def station_text(port, name):
    return f"""
    station: {{id: hill, name: "{name}", timezone: Asia/Kathmandu}}
    instruments:
      box: {{port: {port}, every: 100ms, driver: {{protocol: text, pattern: '^(?P<x>[0-9.]+) '}}}}
    channels:
      x: {{from: box.x, unit: "{UNIT}", qc: {{stale: 2s}}}}
    tables:
      fast: {{every: 1s}}
    web: {{listen: 0, password: sesame}}
    """


def test_markup_is_text_behind_a_password_and_a_lost_daemon_is_said(browser, tmp_path):
    far, near = os.openpty()
    tty.setraw(near)
    path = write_station(tmp_path, station_text(os.ttyname(near), MARKUP))
    login = {"http_credentials": {"username": "me", "password": "sesame"}, "tolerated": "net::ERR_"}
    with serving(tmp_path / "log", "run", path) as (daemon, url), opened(browser, url, **login) as page:
        with browser.new_context() as stranger:
            assert stranger.request.get(url).status == 401

        def shown(text, selector):
            os.write(far, f"1.5 {MARKUP}\r\n".encode())
            return text in "".join(page.locator(selector).all_text_contents())

        expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
        wait_for(lambda: shown(f"1.500{UNIT}", ".reading"), "the value and its unit")
        page.get_by_role("link", name="Health").click()
        wait_for(lambda: shown(MARKUP, ".frames"), "the frame")
        page.goto(f"{url}#history?fields=x.mean&last=1h")
        wait_for(lambda: shown(UNIT, ".ytitle"), "the unit on the chart's axis")
        assert page.locator("img, .chart a").count() == 0

        page.get_by_role("link", name="Now").click()
        daemon.send_signal(signal.SIGKILL)
        expect(page.get_by_role("alert")).to_contain_text("Connection lost")
        expect(page.locator("[data-channel=x]")).to_contain_text("stale")

        port = url.rpartition(":")[2].strip("/")
        write_station(
            tmp_path, station_text(os.ttyname(near), "Renamed").replace("listen: 0", f"listen: {port}")
        )
        daemon.wait()
        with serving(tmp_path / "again", "run", path):
            expect(page.get_by_role("heading", level=1)).to_have_text("Renamed")
            expect(page.locator("#connection")).to_have_text("Live")
    os.close(far)
    os.close(near)


def check_zones(page):
    there_and_back = """async ([name, instant]) => {
        const zone = new (await import("./static/zone.js")).Zone(name);
        return [zone.minute(instant), zone.instant(zone.minute(instant)) === Date.parse(instant)];
    }"""
    for zone, instant, local in (
        ("Europe/Ljubljana", "2026-03-29T00:59:00Z", "2026-03-29 01:59"),
        ("Europe/Ljubljana", "2026-03-29T01:00:00Z", "2026-03-29 03:00"),
        ("UTC-03:30", "2026-01-01T00:00:00Z", "2025-12-31 20:30"),
    ):
        assert page.evaluate(there_and_back, [zone, instant]) == [local, True]
