"""The site report: one HTML file that needs nothing else."""

import base64
import contextlib
import functools
import hashlib
import re
import tempfile
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import daqd
from daqd.analysis.study import Selection
from daqd.errors import InputError
from daqd.history.replay import Replay
from daqd.report.blocks import Card, Facts
from daqd.report.climate import climate_cards
from daqd.report.period import Period
from daqd.report.quality import coverage_card, events_card, flags_card
from daqd.report.studies import study_cards
from daqd.station.settings import Station
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from daqd.times import DAY
from daqd.web.assets import STATIC, plotly_path

_HERE = Path(__file__).parent
_MOST_EVENTS = 1_000_000


def render_report(
    station: Station,
    files: Sequence[str] | None,
    table: str,
    since: int | None = None,
    until: int | None = None,
    skip_suspect: bool = False,
) -> str:
    """Of the store or, given `INSTRUMENT=FILE` arguments, of those files."""
    if station.tables[table].length != station.tables[table].every:
        raise InputError(f"the records of table {table} overlap; choose one without a 'window' with --table")
    with (
        _replayed(station, files, table, since, until)
        if files
        else StoreReader(station.storage.path) as store
    ):
        records = functools.partial(store.records, table, since, until)
        period = Period(station, table, records(), since, until, skip_suspect)
        cards = [
            coverage_card(period),
            *climate_cards(period),
            *study_cards(station, Selection(table, skip_suspect=skip_suspect), records),
            flags_card(period),
            events_card(period, store.events(since, until, newest_first=True, limit=_MOST_EVENTS)),
        ]
    return _page(station.site.name or station.site.id, _overview(period), cards)


@contextlib.contextmanager
def _replayed(
    station: Station, files: Sequence[str], table: str, since: int | None, until: int | None
) -> Iterator[StoreReader]:
    """A scratch store, since every study reads the records again and a replay is slow."""
    with tempfile.TemporaryDirectory(prefix="daqd-") as folder, StoreWriter(Path(folder)) as store:
        with Replay(station, files) as replay, store.transaction():
            for step in replay.steps([table], since, until):
                store.add([*step.records, *step.events])
        yield store


def _overview(period: Period) -> Facts:
    site = period.station.site
    facts = {
        f"From, {site.timezone}": period.local(period.since)[:16],
        "To": period.local(period.until)[:16],
        "Days": f"{round((period.until - period.since) / DAY, 1):g}",
        f"Records of {period.table}": f"{len(period.ends):,}",
    }
    if (north := site.latitude) is not None and (east := site.longitude) is not None:
        facts["Position"] = f"{abs(north):g}° {'NS'[north < 0]}, {abs(east):g}° {'EW'[east < 0]}"
    if site.elevation is not None:
        facts["Elevation"] = f"{site.elevation:g} m"
    return Facts(facts)


def _page(title: str, overview: Facts, cards: Sequence[Card]) -> str:
    styles = _read(STATIC / "base.css") + _read(_HERE / "report.css")
    # Joined into one module, the page's own scripts need no imports.
    modules = [STATIC / "format.js", STATIC / "chart.js", STATIC / "rose.js", _HERE / "report.js"]
    own = re.sub(r"^import .*\n", "", "".join(map(_read, modules)), flags=re.MULTILINE)
    plotly = re.sub(r"<(?=/script|!--)", r"\\x3C", _read(plotly_path()), flags=re.IGNORECASE)
    allowed = " ".join(
        f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
        for script in (plotly, own)
    )
    body = "\n".join(card.html() for card in cards)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:">
<title>{escape(title)} · site report</title>
<link rel="icon" href="data:,">
<style>{styles}</style>
</head>
<body>
<header><p class="muted">Site report</p><h1>{escape(title)}</h1>{overview.html()}</header>
<main class="cards">
{body}
</main>
<footer class="muted">Made by daqd {daqd.__version__}. Charts by plotly.js (MIT licence).</footer>
<script>{plotly}</script>
<script type="module">{own}</script>
</body>
</html>
"""


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
