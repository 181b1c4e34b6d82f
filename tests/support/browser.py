"""The system's Chromium, and pages that must stay free of errors and of other hosts."""

import contextlib
import re
import subprocess

from playwright.sync_api import expect, sync_playwright

from tests.support.processes import DAQD, running, wait_for
from tests.support.servers import require

expect.set_options(timeout=60_000)


@contextlib.contextmanager
def chromium():
    path = require("chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as browser:
        yield browser


@contextlib.contextmanager
def opened(browser, url, *, tolerated=None, **options):
    """`tolerated` matches the console messages that are expected."""
    with browser.new_context(**options) as context:
        context.set_default_timeout(60_000)
        page, errors, requests = context.new_page(), [], []
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda entry: entry.type in ("error", "warning") and errors.append(entry.text))
        context.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        yield page
    assert [error for error in errors if not (tolerated and re.search(tolerated, error))] == []
    assert [other for other in requests if not other.startswith((url.partition("#")[0], "data:"))] == []


@contextlib.contextmanager
def serving(log, *arguments):
    """Runs a daqd command, and gives its process and the address that it prints."""
    with (
        log.open("w") as file,
        running(
            [*DAQD, *arguments], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=file
        ) as process,
    ):

        def address():
            assert process.poll() is None, log.read_text()
            return re.search(r"the dashboard is at (\S+)\n", log.read_text())

        yield process, wait_for(address, "the dashboard's address")[1]
    assert "Traceback" not in log.read_text(), log.read_text()


def expect_charts(page, count):
    charts = page.locator(".chart:visible")
    expect(
        charts.locator("visible=true").and_(page.locator(".js-plotly-plot:not([data-note])"))
    ).to_have_count(count)
    expect(charts).to_have_count(count)


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")
