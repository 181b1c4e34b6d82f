"""A card for each study: its charts, then the tables that `daqd analyse` prints."""

from collections.abc import Callable, Iterator
from typing import Any

from daqd.analysis.results import Result, Sheet
from daqd.analysis.shadow import ShadowResult
from daqd.analysis.study import Study
from daqd.analysis.wind import WindResult
from daqd.report.blocks import Block, Card, Chart, Facts, Note, Row, Table
from daqd.report.page import render_page
from daqd.report.shadow import shadow_card
from daqd.report.studies import power, profiles, sensors
from daqd.report.wind import wind_card

_CHARTS: dict[str, Callable[[Any], Iterator[Chart]]] = {
    "profile": profiles.profile_charts,
    "episodes": profiles.episodes_charts,
    "skill": profiles.skill_charts,
    "solar": sensors.solar_charts,
    "calibration": sensors.calibration_charts,
    "variability": power.variability_charts,
    "power-curve": power.power_curve_charts,
}


def study_card(study: Study, result: Result) -> Card:
    if isinstance(result, WindResult):
        return wind_card(result, str(study.station.site.timezone))
    if isinstance(result, ShadowResult):
        return shadow_card(result)
    blocks = [Row(list(_CHARTS[study.name](result))), *map(_sheet, result.sheets())]
    return Card(study.title, blocks, f"daqd analyse {study.name}", wide=True)


def render_study(study: Study, result: Any) -> str:
    """A page with that one card."""
    site, tally = study.station.site, result.records
    facts = Facts({"From": tally.start, "To": tally.end, "Table": tally.table})
    return render_page("Study", site.name or site.id, facts, [study_card(study, result)])


def _sheet(sheet: Sheet) -> Block:
    if sheet.columns[-2:] == ["read", "used"]:  # the table and the period are in the report's heading
        read, used = sheet.rows[0][-2:]
        return Note(f"{used} of {read} records are used. {sheet.note}")
    return Table(sheet.columns, sheet.rows, sheet.title, sheet.note)
