"""What a column's name means only beside the file's other names."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from daqd.readers.draft.judge import Column
from daqd.readers.labels.spellings import LEADING_STATISTICS

_AXES = ({"u", "x"}, {"v", "y"}, {"w", "z"})
_OF_AIR = {"temperature", "humidity"}
_SONIC = {"ts", "sonic", "tsonic"}


def among_neighbours(columns: Sequence[Column]) -> list[Column]:
    return _with_suffixes(_with_air(_with_extremes(_with_sonic(columns))))


def with_heights(columns: Sequence[Column], heights: Mapping[str, float]) -> list[Column]:
    """A title's height for a quantity is that of the file's only such sensor."""
    sensors = Counter(one.label.quantity for one in columns if one.label.statistic in (None, "mean"))

    def settled(column: Column) -> Column:
        label = column.label
        height = heights.get(label.quantity or "")
        if height and sensors[label.quantity] == 1 and not label.height:
            return column._replace(label=replace(label, height=height))
        return column

    return list(map(settled, columns))


def _with_sonic(columns: Sequence[Column]) -> list[Column]:
    """`u` alone may be a speed or a humidity. With `v` or `w` it is a sonic's, and so is `ts`."""
    open_ones = [
        column
        for column in columns
        if column.holds("wind_speed", "wind_component") or not (column.label.quantity or column.label.unit)
    ]
    twins = defaultdict(list)
    for column, axis in itertools.product(open_ones, _AXES):
        words = column.label.sensor
        if len(axis.intersection(words)) == 1 and (column.label.boom is None or column.label.is_guess):
            twins[column.label.height, *(word for word in words if word not in axis)].append((column, axis))
    components = {
        column.field
        for group in twins.values()
        if len({min(axis) for _, axis in group}) > 1
        and any(np.any(one.readings < 0) or one.label.sensor in (("u",), ("v",)) for one, _ in group)
        for column, _ in group
    }

    def settled(column: Column) -> Column:
        if column.field in components:
            quantity = "wind_component"
        elif components and not column.label.quantity and _SONIC & {*column.label.sensor}:
            quantity = "temperature"
        else:
            return column
        label = replace(column.label, quantity=quantity, is_guess=False, is_apart=True, boom=None)
        return column._replace(label=label)

    return list(map(settled, columns))


def _with_air(columns: Sequence[Column]) -> list[Column]:
    """Beside `Air Temp`, a `Stator Temp` is not the air's."""
    aired = {one.label.quantity for one in columns if one.label.is_of_air and not one.label.is_apart}

    def settled(column: Column) -> Column:
        label = column.label
        says_more = any(word.isalpha() and len(word) > 2 for word in label.sensor)
        if label.quantity in aired & _OF_AIR and says_more and not (label.is_of_air or label.height):
            return column._replace(label=replace(label, is_apart=True))
        return column

    return list(map(settled, columns))


def _with_suffixes(columns: Sequence[Column]) -> list[Column]:
    """`Tair_f` is in Fahrenheit, but perhaps not beside `VPD_f`: there it means that gaps were filled."""
    endings = {one.name[-2:].lower() for one in columns if not (one.label.unit or one.holds("temperature"))}

    def settled(column: Column) -> Column:
        label = column.label
        if label.unit == "degF" and "_f" in endings and column.name.lower().endswith("_f"):
            return column._replace(label=replace(label, unit=None, spelling=""))
        return column

    return list(map(settled, columns))


def _with_extremes(columns: Sequence[Column]) -> list[Column]:
    """`Speed Hi` beside `Speed` is more likely its maximum than a sensor above it."""
    sensors = {(one.label.quantity, one.label.height, one.label.sensor) for one in columns}

    def settled(column: Column) -> Column:
        label = column.label
        statistic = LEADING_STATISTICS.get("".join(label.sensor[-1:]))
        if statistic and not label.statistic and (label.quantity, label.height, label.sensor[:-1]) in sensors:
            return column._replace(label=replace(label, statistic=statistic, sensor=label.sensor[:-1]))
        return column

    return list(map(settled, columns))
