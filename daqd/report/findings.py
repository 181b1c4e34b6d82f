"""The report's first card: what a reader who goes no further must know."""

from collections.abc import Iterator

import numpy as np

from daqd.analysis.channels import find_channel
from daqd.analysis.period import ABSENT, SUSPECT
from daqd.analysis.profile import ProfileResult
from daqd.analysis.results import percent, shares
from daqd.analysis.shadow import ShadowResult
from daqd.analysis.wind import WindResult
from daqd.engine.quality.inspector import MESSAGES
from daqd.engine.quality.sensors import AT_REST, FROST
from daqd.measurements.flags import DOUBTS, Flag
from daqd.report.blocks import Alert, Block, Card, Facts, Note, Table, number
from daqd.report.campaign import Campaign
from daqd.times import DAY, HOUR

_LATELY, _OFTEN = 30 * DAY, 0.05
_WORTH_A_WARNING = 0.01
_LONG_CALM = 6 * HOUR
_OWN_FAULTS = DOUBTS - {"icing", "stand_in"}
_WORST_FIRST = ("stuck", "disagrees", "falls_with_height", "icing", "above_sun", "dtheta_one_sign", "rate")


def findings_card(
    campaign: Campaign, wind: WindResult | None, profile: ProfileResult | None, shadow: ShadowResult | None
) -> Card:
    facts = _wind_facts(campaign, wind) if wind else {"Recovery": percent(_recovery(campaign))}
    if profile:
        low, high = profile.heights[0], profile.heights[-1]
        facts[f"Shear α, {low:g} to {high:g} m"] = number(profile.overall.mean_alpha, 3)
    blocks: list[Block] = [Facts(facts)]
    warnings = list(_wind_warnings(campaign, wind))
    of_shear = profile.records.warnings if profile else ()
    warnings += [f"For the shear, {text}" for text in of_shear if text not in warnings]
    blocks += map(Alert, [*warnings, *(shadow.complaints() if shadow else ())])
    if visits := [row for name in campaign.names for row in _visit(campaign, name)]:
        blocks.append(Table(("Sensor", "Since", "Finding"), visits, "Sensors that need a visit"))
    blocks.append(
        Note(
            " ".join(
                [*["No sensor needs a visit."] * (not visits), *_remarks(campaign, wind, profile)]
            ).strip()
        )
    )
    return Card("Findings", [block for block in blocks if block != Note("")], wide=True)


def _recovery(campaign: Campaign) -> float:
    """Where there is no mean wind: of the top anemometer if there is one, or else of any channel."""
    top = find_channel(campaign.station, "wind_speed")
    sound = [campaign.period.ranks(name) < SUSPECT for name in ([top] if top else campaign.names)]
    return campaign.share(np.any(sound, axis=0))


def _wind_facts(campaign: Campaign, wind: WindResult) -> dict[str, str]:
    facts = {
        "Recovery": percent(campaign.share(campaign.period.ranks(wind.speed) < SUSPECT)),
        f"Mean wind{f' at {wind.height:g} m' if wind.height else ''}": f"{wind.mean:.2f} m/s",
    }
    if wind.calendar_months == 12:
        facts["Mean of monthly means"] = f"{wind.mean_of_monthly_means:.2f} m/s"
    if wind.by_sector:
        most = max(wind.by_sector, key=lambda sector: sector.n)
        facts["Mostly from"] = f"{most.middle:g}° ({percent(most.frequency, 0)})"
    if wind.turbulence and wind.turbulence.category:
        facts["IEC turbulence category"] = wind.turbulence.category
    return facts


def _wind_warnings(campaign: Campaign, wind: WindResult | None) -> Iterator[str]:
    if campaign.until - (last := int(campaign.period.ends[-1])) >= DAY:
        yield f"The records stop at {campaign.local(last)[:16]}."
    if not wind:
        return
    yield from wind.records.warnings
    top = find_channel(campaign.station, "wind_speed")
    if top and top != wind.speed:
        yield f"{top} is absent or suspect in most records, so the wind here is that of {wind.speed}."
    if (shadowed := wind.records.shadowed.get(wind.speed, 0) / wind.records.used) >= _WORTH_A_WARNING:
        yield (
            f"In {percent(shadowed)} of the records the only sound cup of {wind.speed} stood in the mast's "
            "wake. That lowers the mean wind and raises the turbulence."
        )
    if (still := _still_in_frost(campaign, wind.speed)) >= _WORTH_A_WARNING:
        yield (
            f"In {percent(still)} of the records {wind.speed} stood still for hours in a frost. That counts "
            "as calm, but if all cups were iced the mean wind is too low."
        )
    doubted = np.isfinite(campaign.column(wind.speed)) & campaign.period.suspect(wind.speed)
    if doubted.any():
        speeds = campaign.period.usable(wind.speed, skip_suspect=True)
        rest = float(np.nanmean(speeds)) if np.isfinite(speeds).any() else None
        if rest is None:
            yield f"Every record of {wind.speed} is suspect, and so is the mean wind."
        elif abs(rest - wind.mean) > _WORTH_A_WARNING * rest:
            share = percent(doubted.sum() / wind.records.used)
            yield f"{wind.speed} is suspect in {share} of its records. Without them: {rest:.2f} m/s."


def _still_in_frost(campaign: Campaign, cup: str) -> float:
    """The share of the records that lie in long, cold calms which no test doubts."""
    period, thermometer = campaign.period, find_channel(campaign.station, "temperature")
    if not thermometer:
        return 0.0
    still = period.usable(cup, skip_suspect=True) <= AT_REST
    spells = np.cumsum(~still)
    lengths = np.bincount(spells, still * (period.ends - period.starts))
    return float((still & (lengths[spells] >= _LONG_CALM) & (period.usable(thermometer) <= FROST)).mean())


def _remarks(campaign: Campaign, wind: WindResult | None, profile: ProfileResult | None) -> Iterator[str]:
    period = campaign.period
    if wind:
        yield f"Recovery is the share of the period in which {wind.speed} has a sound record."
        if used := wind.records.sensors:
            yield f"Sensors used: {'; '.join(map(shares, used.values()))}."
            yield from filter(None, [wind.records.unknown_booms])
        if wind.calendar_months < 12:
            yield f"With {wind.calendar_months} of the 12 months, the mean wind is no year's mean."
    if profile:
        yield f"α is that of the mean profile, over {profile.overall.n:,} records with wind at all levels."
    gaps = period.starts[1:] - period.ends[:-1]
    if len(gaps) and gaps.max() >= DAY:
        since = campaign.local(int(period.ends[gaps.argmax()]))[:16]
        yield f"The longest gap is {gaps.max() / DAY:.1f} days, from {since}."
    # Ice is only the likely cause: a sensor that dies in a frost has the flag until the thaw.
    iced = [period.flagged(name, {"icing"}) & ~period.flagged(name, {"stuck"}) for name in campaign.names]
    if share := campaign.share(np.any(iced, axis=0)):
        yield f"Some sensor was probably iced in {percent(share)} of the period."


def _visit(campaign: Campaign, name: str) -> Iterator[tuple[str, str, str]]:
    """A fault that has lasted a day and goes on, or that keeps coming back. Ice goes by itself."""
    period, channel = campaign.period, campaign.station.channels[name]
    if channel.best_of or not period.flags(name).codes.any():
        return
    absent = (
        (period.ranks(name) == ABSENT) & ~period.flagged(name, {"calm", "variable"}) & ~period.suspect(name)
    )
    end, bad = int(period.ends[-1]), absent | period.suspect(name)
    # A channel that is slower than the table is absent from most records, but not for a day.
    first = len(bad) - int(np.append(bad[::-1], False).argmin())
    lasting = max(min(DAY, (end - int(period.starts[0])) // 2), HOUR, 2 * campaign.station.interval(name))
    lately = period.ends > end - _LATELY
    if first < len(bad) and end - period.starts[first] >= lasting:
        rows, since = slice(first, None), campaign.local(int(period.starts[first]))[:16]
        since += " or earlier" * (first == 0)
        flags = period.flag_counts(name, rows)
        if absent[rows].mean() > 0.5:
            reasons = [one.reason for one in channel.exclude if one.start < end <= (one.end or end)]
            flagged = ", ".join(flag for flag, _ in flags.most_common(2) if flag != "no_data")
            yield (
                name,
                since,
                f"Excluded: {reasons[-1]}" if reasons else f"No values{f' ({flagged})' * bool(flagged)}",
            )
        elif flag := next((flag for flag in _WORST_FIRST if flags[flag]), None):
            iced = period.flagged(name, {"icing"})[-1]
            yield (
                name,
                since,
                _sentence(flag) + (", and it is probably iced" if iced and flag != "icing" else ""),
            )
    elif (
        doubted := lately & period.flagged(name, _OWN_FAULTS) & ~period.flagged(name, {"icing"})
    ).sum() > max(_OFTEN * lately.sum(), 6):
        flag = max(_OWN_FAULTS, key=period.flag_counts(name, doubted).__getitem__)
        since = campaign.local(int(period.starts[doubted][0]))[:16]
        yield (
            name,
            since,
            f"{_sentence(flag)}, in {percent(doubted.sum() / lately.sum(), 0)} of its recent records",
        )


def _sentence(flag: str) -> str:
    text = MESSAGES[Flag[flag.upper()]]
    return text[0].upper() + text[1:]
