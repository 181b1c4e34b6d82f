"""A wind climate as a WAsP frequency table (`.tab`)."""

import logging

from daqd.analysis.wind import WindResult
from daqd.errors import InputError

log = logging.getLogger(__name__)


def tab_file(wind: WindResult) -> str:
    """Each sector's share in percent, and under it its speeds in per mille, by their bins' upper limits."""
    if not wind.by_sector:
        raise InputError("a .tab file needs records that have a direction")
    if wind.height is None:
        raise InputError(f"a .tab file needs the height of {wind.speed}")
    title = f"{wind.speed} and {wind.direction}, {wind.records.start} to {wind.records.end}"
    if wind.latitude is None or wind.longitude is None:
        log.warning("the station has no 'latitude' and 'longitude', so the .tab file says 0 for them")
        title += ", position unknown"
    rows = [
        [wind.latitude or 0, wind.longitude or 0, wind.height],
        [100 * sector.frequency for sector in wind.by_sector],
        *(
            [place + 0.5, *(1000 * sector.counts[place] / max(sector.n, 1) for sector in wind.by_sector)]
            for place in range(len(wind.by_sector[0].counts))
        ),
    ]
    place, *shares = (" ".join(f"{number:.2f}" for number in row) for row in rows)
    return "\n".join([title, place, f"{len(wind.by_sector)} 1.00 0.00", *shares]) + "\n"
