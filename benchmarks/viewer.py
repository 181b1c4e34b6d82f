"""The bytes that the dashboard costs a link, counted by a proxy between Chromium and the daemon."""

import re
import time
from pathlib import Path
from typing import Any

from playwright.sync_api import Page, expect

from benchmarks import work
from benchmarks.publisher import publisher
from tests.support.browser import chromium, expect_charts
from tests.support.counting_proxy import CountingProxy
from tests.support.processes import wait_for
from tests.support.servers import free_port

_CHARTS = 5
_HIDE = """Object.defineProperty(document, "hidden", {value: true});
document.dispatchEvent(new Event("visibilitychange"))"""


def page_bytes(folder: Path, seconds: float = 660) -> dict[str, float]:
    """In kB, for 16 channels at 1 Hz with a past. In `seconds`, over ten minutes, each chart is renewed."""
    port = free_port()
    with publisher(folder, "page", 1, web=port) as station:
        work.archive_past(station.path.with_name("data"), 25 * 3600)
        with (
            station.running(),
            work.talking(station.say, 1),
            chromium() as browser,
            CountingProxy(port) as proxy,
        ):
            wait_for(lambda: _is_ready(station.status()), "the records of the past", timeout=300)
            context, url = browser.new_context(), f"http://127.0.0.1:{proxy.port}/"
            # Holding the chart library back shows what the live values cost, however fast the link.
            (page := browser.new_page()).route("**/plotly.min.js", lambda route: None)
            _visit(page, url)
            marks = {"live": proxy.total}
            page.close()
            for visit in ("first", "second"):
                before = proxy.total
                _visit(page := context.new_page(), url)
                expect_charts(page, _CHARTS)
                marks[visit] = proxy.total - before
                if visit == "first":
                    page.close()
            marks["open"] = _a_minute(page, proxy, seconds)
            page.evaluate(_HIDE)  # a headless browser hides no tab
            page.wait_for_timeout(2000)
            marks["hidden"] = _a_minute(page, proxy, min(seconds, 60))
    return {name: count / 1000 for name, count in marks.items()}


def _is_ready(status: dict[str, Any]) -> bool:
    time.sleep(1)
    return bool(status.get("web", {}).get("url")) and not status["engine"]["rebuilding"]


def _visit(page: Page, url: str) -> None:
    page.goto(url, wait_until="commit")
    expect(page.locator("[data-channel=ws10] .value")).to_have_text(re.compile(r"\d"))


def _a_minute(page: Page, proxy: CountingProxy, seconds: float) -> float:
    before = proxy.total
    page.wait_for_timeout(1000 * seconds)
    return (proxy.total - before) * 60 / seconds
