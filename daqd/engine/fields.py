"""One channel's moments to the fields of a record."""

import math

from daqd.config.channels import Channel
from daqd.measurements import moments as m
from daqd.measurements.flags import Flag, flag_names
from daqd.measurements.records import Fields
from daqd.physics.direction import circular_std, mean_direction, yamartino_std
from daqd.times import HOUR, SECOND


def channel_fields(
    channel: Channel, moments: list[float], bits: int, length: int, min_coverage: float
) -> Fields:
    """`moments` is the channel's column, and `length` that of the window."""
    count = int(moments[m.COUNT])
    if channel.quantity == "wind_direction":
        fields = _direction(moments, vector=bool(channel.speed))
        bits &= ~Flag.CALM if count else ~0  # some calm is no news
    else:
        fields = _scalar(channel, moments, length) if count else {}
    coverage = min(round((moments[m.WEIGHT] + moments[m.CALM_WEIGHT]) * SECOND) / length, 1.0)
    flags = list(flag_names(bits)) if bits else []
    if coverage < min_coverage or not coverage:
        flags.append("low_coverage" if coverage else "no_data")
    if count and "mean" not in fields:
        flags.append("variable")
    fields["n"], fields["coverage"], fields["flags"] = count, coverage, flags
    return fields


def withhold_mistimed(fields: Fields, counted: bool, length: int) -> None:
    """From a record that is flagged `timing`. A day keeps the highest gust of its other samples."""
    for name in ("std", "min", "max", "ti") if counted else ():
        fields.pop(name, None)
    if length <= HOUR:
        fields.pop("gust", None)


def _scalar(channel: Channel, moments: list[float], length: int) -> Fields:
    mean, weight, inner_weight = moments[m.MEAN], moments[m.WEIGHT], moments[m.INNER_WEIGHT]
    several = moments[m.COUNT] > 1
    # One bare mean from a logger says nothing of the spread around it.
    spread_known = several or inner_weight > 0
    fields: Fields = {"mean": mean}
    if spread_known:
        inner = moments[m.INNER] / inner_weight if inner_weight else 0.0
        fields["std"] = math.sqrt(moments[m.SQUARES] / weight + inner)
    lowest, highest = -moments[m.MINUS_LOWEST], moments[m.HIGHEST]
    sampled = several or (inner_weight > 0 and not channel.std)
    if (sampled or channel.min) and not math.isnan(lowest):
        fields["min"] = lowest
    if (sampled or channel.max) and not math.isnan(highest):
        fields["max"] = highest
    if channel.quantity == "wind_speed":
        if inner_weight and (several or channel.std) and mean > 0 and length <= HOUR:
            fields["ti"] = fields["std"] / mean
        if not math.isnan(moments[m.GUST]):
            fields["gust"] = moments[m.GUST]
    elif channel.quantity == "rain":
        fields["sum"] = moments[m.TOTAL]
    elif channel.quantity == "irradiance":
        fields["positive_mean"] = moments[m.POSITIVE] / weight
    return fields


def _direction(moments: list[float], vector: bool) -> Fields:
    fields = {}
    if weight := moments[m.WEIGHT]:
        sine, cosine = moments[m.SINE] / weight, moments[m.COSINE] / weight
        fields["mean"] = float(mean_direction(sine, cosine))
        if moments[m.COUNT] > 1 or moments[m.INNER_WEIGHT]:
            resultant = min(math.hypot(sine, cosine), 1.0)
            fields["std"] = float(yamartino_std(resultant))
            if not math.isnan(fields["mean"]):
                fields["circstd"] = float(circular_std(resultant))
    if vector and (weight := moments[m.VECTOR_WEIGHT]):
        east, north = moments[m.EAST] / weight, moments[m.NORTH] / weight
        fields["vector_mean"], fields["vector_speed"] = (
            float(mean_direction(east, north)),
            math.hypot(east, north),
        )
    return {name: value for name, value in fields.items() if math.isfinite(value)}
