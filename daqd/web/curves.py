"""The fitted and modelled curves that the page draws beside measurements."""

import math
import statistics
from typing import Any

import numpy as np

from daqd.config.site import Site
from daqd.derived.profile import Profile
from daqd.measurements.records import Record
from daqd.physics.sun import clear_sky
from daqd.times import SECOND, format_time

_PROFILE_STEPS = 40
_SKY_STEPS = 288


def profile_curves(name: str, profile: Profile, record: Record) -> dict[str, Any]:
    """A record's mean speeds, and the laws that were fitted to them."""
    fit = record.values.get(name, {"flags": []})
    levels = [
        {"channel": channel, "height": series.height, "speed": speed}
        for channel in profile.speeds
        if (speed := record.values.get(channel, {}).get("mean")) is not None
        and (series := record.layout.series[channel]).height is not None
    ]
    curves: dict[str, list[float | None]] = {}
    if "alpha" in fit and len(levels) == len(profile.speeds):
        measured = np.array([(level["height"], level["speed"]) for level in levels])
        floor = profile.zero_plane()
        heights = floor + np.geomspace(
            (measured[:, 0].min() - floor) / 3, (measured[:, 0].max() - floor) * 1.2, _PROFILE_STEPS
        )
        # A least-squares line in logarithms goes through the geometric means.
        height, speed = map(statistics.geometric_mean, measured.T.tolist())
        curves = {"height": heights.tolist(), "power": (speed * (heights / height) ** fit["alpha"]).tolist()}
        if "z0" in fit and "ustar" in fit:
            speeds = fit["ustar"] / profile.kappa * (np.log(heights - floor) - math.log(fit["z0"]))
            curves["log"] = [speed if speed >= 0 else None for speed in speeds.tolist()]
    times = {"start": format_time(record.start), "end": format_time(record.end)}
    return {**times, "values": fit, "levels": levels, "curves": curves}


def clear_sky_curve(site: Site, since: int, until: int, turbidity: float = 3.0) -> dict[str, Any]:
    assert site.latitude is not None and site.longitude is not None
    seconds = np.linspace(since / SECOND, until / SECOND, _SKY_STEPS + 1).round()
    values = clear_sky(seconds, site.latitude, site.longitude, site.elevation or 0.0, turbidity)
    return {
        "time": [format_time(int(second) * SECOND) for second in seconds],
        "value": values.round(1).tolist(),
    }
