"""The site report: one HTML file that needs nothing else."""

import contextlib
import functools
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import daqd as daqd
from daqd.analysis.study import Selection
from daqd.errors import InputError
from daqd.history.replay import Replay
from daqd.report.blocks import Card as Card
from daqd.report.blocks import Facts
from daqd.report.climate import climate_cards
from daqd.report.fluxes import flux_cards, flux_tables
from daqd.report.page import render_page
from daqd.report.period import Period
from daqd.report.quality import coverage_card, events_card, flags_card
from daqd.report.studies import study_cards
from daqd.station.settings import Station
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from daqd.times import DAY
from daqd.web.assets import STATIC as STATIC
from daqd.web.assets import plotly_path as plotly_path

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
            *flux_cards(station, store, since, until),
            flags_card(period),
            events_card(period, store.events(since, until, newest_first=True, limit=_MOST_EVENTS)),
        ]
    return render_page("Site report", station.site.name or station.site.id, _overview(period), cards)


@contextlib.contextmanager
def _replayed(
    station: Station, files: Sequence[str], table: str, since: int | None, until: int | None
) -> Iterator[StoreReader]:
    """A scratch store, since every study reads the records again and a replay is slow."""
    with tempfile.TemporaryDirectory(prefix="daqd-") as folder, StoreWriter(Path(folder)) as store:
        with Replay(station, files) as replay, store.transaction():
            for step in replay.steps({table, *flux_tables(station)}, since, until):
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
