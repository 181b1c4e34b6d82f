"""The dashboard tells which of a pair is in use, and why a sensor is in doubt."""

import itertools
import os
import tty

from playwright.sync_api import expect

from tests.support.browser import chromium, opened, serving
from tests.support.files import write_station
from tests.support.processes import wait_for

STATION = """
station: {{id: hill}}
instruments:
  box: {{port: {port}, every: 200ms, driver: {{protocol: text, separator: ",", fields: [a, b]}}}}
channels:
  north: {{from: box.a, quantity: wind_speed, height: 80, qc: {{stuck: 2s}}}}
  south: {{from: box.b, quantity: wind_speed, height: 80}}
  ws80: {{best_of: [north, south]}}
tables:
  fast: {{every: 1s}}
web: {{listen: 0}}
"""


def test_a_pair_of_which_one_sticks(tmp_path):
    far, near = os.openpty()
    tty.setraw(near)
    path, ticks = write_station(tmp_path, STATION.format(port=os.ttyname(near))), itertools.count()
    with (
        serving(tmp_path / "log", "run", path) as (_, url),
        chromium() as browser,
        opened(browser, url) as page,
    ):

        def says(name, text, north_turns):
            gust = next(ticks) % 7 / 100
            os.write(far, f"{8 + gust * north_turns},{8.4 + gust}\r\n".encode())
            return text in page.locator(f"[data-channel={name}]").inner_text()

        wait_for(lambda: says("ws80", "Using the mean of north and south", True), "the mean of both")
        wait_for(lambda: says("ws80", "Using south", False), "the sound cup alone")
        wait_for(lambda: says("north", "Its value does not change", False), "the reason")
        expect(page.get_by_role("region", name="Wind at 80 m")).to_contain_text("ws80")
    os.close(far)
    os.close(near)
