"""Studies of months of records. Each computes from the channels' own statistics, as the live values do."""

import contextlib

from daqd.analysis.channels import choose_table
from daqd.analysis.episodes import EpisodesStudy
from daqd.analysis.power_curve import PowerCurveStudy
from daqd.analysis.profile import ProfileStudy
from daqd.analysis.skill import SkillStudy
from daqd.analysis.solar import SolarStudy
from daqd.analysis.study import EVERYTHING, Selection, Study
from daqd.analysis.variability import VariabilityStudy
from daqd.errors import InputError
from daqd.station.settings import Station


def studies_for(station: Station, selection: Selection = EVERYTHING) -> list[Study]:
    """The studies that a station's channels allow, with their default options."""
    if selection.table:
        choose_table(station, selection.table)  # a wrong name is no lack of channels
    studies: list[Study] = []
    for kind in (ProfileStudy, EpisodesStudy, SkillStudy, SolarStudy, VariabilityStudy, PowerCurveStudy):
        with contextlib.suppress(InputError):
            studies.append(kind(station, selection))
    return studies
