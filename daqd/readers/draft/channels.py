"""Makes channels of a file's columns: each mean with its deviation and extremes, and the pairs of sensors."""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from daqd.readers.draft import values as evidence
from daqd.readers.draft.draft import Draft
from daqd.readers.draft.judge import Column, Judge
from daqd.readers.draft.neighbours import among_neighbours
from daqd.readers.formats.makers import Maker
from daqd.readers.labels.spellings import COMPASS_POINTS
from daqd.readers.table.header import split_unit

_MEAN_AT_END = re.compile(r"(.+?)(?:[ _.;-]+(?i:avg|average|mean|tot)|Avg|Average|Mean|Tot)")
_SYMPHONIE = re.compile(r"(Ch\d+_.*_(?:Avg|SD|Min|Max|Gust|GustDir|Sum))_[^_]*")
_SETTINGS = {"std": "std", "min": "min", "max": "max", "gust": "max"}
_TAGS = {*COMPASS_POINTS, "a", "b", "1", "2", "primary", "secondary", "backup", "redundant"}


def add_channels(draft: Draft, columns: Sequence[Column], maker: Maker) -> None:
    kept = []
    for column in among_neighbours(columns):
        if reason := _reason_to_leave(column):
            draft.leave(column.name, reason)
        else:
            kept.append(column)
    means = [column for column in kept if not _is_companion(column, kept)]
    companions: dict[str, dict[str, Column]] = defaultdict(dict)
    own, doubted = {mean.field for mean in means}, {}
    for column in sorted(kept, key=lambda column: column.label.statistic == "gust"):
        if column.field in own:
            continue
        mean, key = _mean_of(column, means), _SETTINGS.get(column.label.statistic or "")
        if mean is None or (key in companions[mean.field] and column.label.statistic != "gust"):
            own.add(column.field)
        elif (
            not key
            or key in companions[mean.field]
            or (key != "std" and mean.holds("wind_direction", "rain"))
        ):
            draft.leave(column.name, "further statistics")
        elif _agrees(mean, column, key):
            companions[mean.field][key] = column
        else:
            own.add(column.field)
            doubted[column.field] = (
                f"Its name makes it the {key} of '{mean.name}', but its numbers or unit do not."
            )
    made = {}
    for column in kept:
        if column.field in own:
            judge = Judge(column, maker, draft.every)
            entry, extras = judge.entry, companions[column.field]
            sources: dict[str, str] = {
                key: f"logger.{extras[key].field}" for key in ("std", "min", "max") if key in extras
            }
            marks = {mark for extra in extras.values() for mark in judge.sentinels_of(extra)}
            if marks := marks.union(entry.settings.get("sentinels", ())):
                entry.settings["sentinels"] = sorted(marks)
            entry.settings = {"from": entry.settings["from"], **sources} | entry.settings
            if column.field in doubted:
                entry.ask(doubted[column.field])
            made[draft.add_channel(_channel_name(column), entry)] = column
    _add_calms(draft, made)
    _add_pairs(draft, made)


def _reason_to_leave(column: Column) -> str | None:
    label = column.label
    if label.quantity == "bookkeeping" or (not label.quantity and evidence.counts_rows(column.readings)):
        return "bookkeeping"
    if not label.quantity and np.isnan(column.values).all():
        return "empty"
    if label.statistic == "detail":
        return "counts, flags and the like"
    return "directions, but not the wind's" if label.quantity == "angle" else None


def _is_companion(column: Column, columns: Sequence[Column]) -> bool:
    statistic = column.label.statistic
    if column.holds("rain") and statistic in (None, "mean"):  # its sum is what counts
        return any(one.label.statistic == "sum" and _sensor(one) == _sensor(column) for one in columns)
    return statistic in _SETTINGS and not (statistic == "gust" and column.holds("wind_direction"))


def _sensor(column: Column) -> tuple[object, ...]:
    label = column.label
    return label.quantity, label.height, label.boom, sorted(label.sensor)


def _mean_of(column: Column, means: Sequence[Column]) -> Column | None:
    """The one whose name says the same or, failing that, the only one whose name just says more."""
    if same := [mean for mean in means if _sensor(mean) == _sensor(column)]:
        same = [mean for mean in same if mean.label.unit == column.label.unit] or same
        before = [mean for mean in same if mean.place < column.place]
        return same[0] if len(same) == 1 else before[-1] if before and _are_interleaved(same) else None
    label = column.label
    wider = [
        mean
        for mean in means
        if label.quantity in (mean.label.quantity, None)
        and (label.quantity not in (None, "other") or label.sensor)
        and label.height in (mean.label.height, None)
        and set(mean.label.sensor) >= set(label.sensor)
    ]
    return wider[0] if len(wider) == 1 else None


def _are_interleaved(means: Sequence[Column]) -> bool:
    return all(later.place - one.place > 1 for one, later in itertools.pairwise(means))


def _agrees(mean: Column, column: Column, key: str) -> bool:
    if column.label.unit and (column.label.unit, column.label.scale) != (mean.label.unit, mean.label.scale):
        return False
    both = np.isin(mean.values, mean.readings) & np.isin(column.values, column.readings)
    ours, theirs = mean.values[both], column.values[both]
    slack = 0.02 * abs(ours) + 0.1
    wrong = {"std": theirs < 0, "min": theirs > ours + slack, "max": theirs < ours - slack}[key]
    return bool(wrong.sum() <= 0.1 * len(wrong))


def _channel_name(column: Column) -> str:
    match = _SYMPHONIE.fullmatch(column.name)
    name, bracket = (match[1], "") if match else split_unit(column.name)
    if re.fullmatch(r"[\d, ]+", bracket):  # an array's index
        return f"{_without_mean(name)}_{bracket}"
    return _without_mean(name)


def _without_mean(name: str) -> str:
    match = _MEAN_AT_END.fullmatch(name)
    return match[1] if match else name


def _add_calms(draft: Draft, made: dict[str, Column]) -> None:
    def having(quantity: str) -> list[str]:
        return [name for name in made if draft.channels[name].settings.get("quantity") == quantity]

    for vane, cup in itertools.product(having("wind_direction"), having("wind_speed")):
        settings, directions, speeds = draft.channels[vane].settings, made[vane], made[cup]
        is_beside = directions.label.height == speeds.label.height and not speeds.label.is_apart
        if is_beside and evidence.marks_calm(directions.values, speeds.values):
            settings.setdefault("speed", cup)


def _add_pairs(draft: Draft, made: dict[str, Column]) -> None:
    """Two sensors at one height are a pair if their booms, or a letter in their names, set them apart."""
    levels = defaultdict(list)
    for name, column in made.items():
        settings = draft.channels[name].settings
        if (
            settings.get("quantity") in ("wind_speed", "wind_direction")
            and "height" in settings
            and "qc" not in settings
        ):
            levels[settings["quantity"], settings["height"]].append(name)
            if column.label.boom is not None:
                settings["boom"] = column.label.boom
    for names in levels.values():
        if len(names) == 2:
            one, other = (made[name].label for name in names)
            differences = set(one.sensor) ^ set(other.sensor)
            has_booms = None not in (one.boom, other.boom) and one.boom != other.boom
            if has_booms or (len(differences) == 2 and differences <= _TAGS):
                draft.add_pair(names)
