"""The site report: one HTML file that needs nothing else."""

import contextlib
from collections.abc import Sequence
from typing import TypeVar

from daqd.analysis import studies_for
from daqd.analysis.channels import height_of, usual_profile
from daqd.analysis.opening import read_past
from daqd.analysis.profile import ProfileResult, ProfileStudy
from daqd.analysis.results import Result
from daqd.analysis.shadow import ShadowResult, ShadowStudy
from daqd.analysis.study import Selection, Study
from daqd.analysis.wind import WindResult, WindStudy
from daqd.errors import InputError
from daqd.report.blocks import Card, Facts, Note
from daqd.report.campaign import Campaign
from daqd.report.climate import climate_cards
from daqd.report.findings import findings_card
from daqd.report.fluxes import flux_cards, flux_values
from daqd.report.page import render_page
from daqd.report.quality import coverage_card, events_card, flags_card
from daqd.report.studies import study_card
from daqd.station.settings import Station
from daqd.times import DAY

R = TypeVar("R", bound=Result)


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
    past = read_past(station, files, table, since, until, flux_values(station))
    campaign = Campaign(past.period, since, until, skip_suspect)
    results, studies = _studies(station, campaign)
    wind, profile = _of_kind(results, WindResult), _of_kind(results, ProfileResult)
    cards = [
        findings_card(campaign, wind, profile, _of_kind(results, ShadowResult)),
        coverage_card(campaign),
        *climate_cards(campaign),
        *studies,
        *flux_cards(station, past.period.derived),
        flags_card(campaign),
        events_card(campaign, past.events),
    ]
    return render_page("Site report", station.site.name or station.site.id, _overview(campaign), cards)


def _studies(station: Station, campaign: Campaign) -> tuple[list[Result], list[Card]]:
    period = campaign.period
    selection = Selection(period.table, skip_suspect=campaign.skip_suspect)
    studies: list[Study] = [
        WindStudy(station, selection, speed=top) for top in campaign.best("wind_speed")[:1]
    ]
    with contextlib.suppress(InputError):
        studies.append(ShadowStudy(station, selection))
    studies += [_on_sound_levels(study, campaign, selection) for study in studies_for(station, selection)]
    results, cards = [], []
    for study in studies:
        try:
            result = study.run(period)
        except InputError as error:
            cards.append(
                Card(study.title, [Note(f"No result: {error}")], f"daqd analyse {study.name}", wide=True)
            )
            continue
        results.append(result)
        cards.append(study_card(study, result))
    return results, cards


def _on_sound_levels(study: Study, campaign: Campaign, selection: Selection) -> Study:
    """A profile needs all its levels in a record, so one dead cup would cost the report its shear."""
    if isinstance(study, ProfileStudy) and (usual := usual_profile(study.station)):
        sound = [name for name in usual.speeds if not campaign.is_failing(name)]
        if len({height_of(study.station, name) for name in sound}) > 1:
            return ProfileStudy(study.station, selection, speeds=sound)
    return study


def _of_kind(results: Sequence[Result], kind: type[R]) -> R | None:
    return next((result for result in results if isinstance(result, kind)), None)


def _overview(campaign: Campaign) -> Facts:
    site = campaign.station.site
    facts = {
        f"From, {site.timezone}": campaign.local(campaign.since)[:16],
        "To": campaign.local(campaign.until)[:16],
        "Days": f"{round((campaign.until - campaign.since) / DAY, 1):g}",
        f"Records of {campaign.period.table}": f"{len(campaign.period):,}",
    }
    if (north := site.latitude) is not None and (east := site.longitude) is not None:
        facts["Position"] = f"{abs(north):g}° {'NS'[north < 0]}, {abs(east):g}° {'EW'[east < 0]}"
    if site.elevation is not None:
        facts["Elevation"] = f"{site.elevation:g} m"
    return Facts(facts)
