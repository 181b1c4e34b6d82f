"""Keeps apart, in one file, the records that were made under different quantities, units or station ids.

What a name stood for last keeps the name. Each earlier meaning gets an alias such as `x.temperature` or
`x.kPa`, which no channel can have. Records of several stations get a column `station_id`.
"""

import re
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from daqd.measurements.columns import Columns, Key, Values, Words
from daqd.measurements.records import Layout, Series

STATION = Series("station", "", None, ("id",))


def series_of(layouts: Iterable[Layout]) -> dict[str, Series]:
    """Every name and field of some layouts, the newest of which comes first."""
    series: dict[str, Series] = {}
    stations = set()
    for layout in layouts:
        stations.add(layout.station)
        for name, one in layout.series.items():
            alias = _alias(name, one, series)
            newer = series.get(alias, one)
            height = one.height if newer.height is None else newer.height
            series[alias] = replace(
                newer, fields=tuple(dict.fromkeys(newer.fields + one.fields)), height=height
            )
    if len(stations - {""}) > 1:
        return {"station.own" if "station" in series else "station": STATION} | series
    return series


def stored_name(alias: str) -> str:
    return alias.partition(".")[0]


def stored_keys(series: Mapping[str, Series]) -> list[Key]:
    """What to read for `separated`."""
    return list({(stored_name(alias), field): None for alias, one in series.items() for field in one.fields})


def separated(columns: Columns, series: Mapping[str, Series]) -> Columns:
    """Under the aliases of `series`, each with only the values of its own meaning."""
    values: dict[Key, Values] = {}
    for alias, one in series.items():
        if one == STATION:
            words = [None, *(layout.station for layout in columns.layouts)]
            values[alias, "id"] = Words(columns.layout_codes + 1, words)
            continue
        name = stored_name(alias)
        kept = columns.under({name: one}).values
        values |= {(alias, field): kept[name, field] for field in one.fields if (name, field) in kept}
    layouts = [
        replace(
            layout,
            series={alias: own for alias in series if (own := series_in(layout, alias, series[alias]))},
        )
        for layout in columns.layouts
    ]
    return Columns(columns.starts, columns.ends, layouts, columns.layout_codes, values)


def series_in(layout: Layout, alias: str, meaning: Series) -> Series | None:
    own = layout.series.get(stored_name(alias))
    return own if own and own.means_the_same(meaning) else None


def _alias(name: str, one: Series, taken: Mapping[str, Series]) -> str:
    if name not in taken or one.means_the_same(taken[name]):
        return name
    tag = one.quantity if one.quantity != taken[name].quantity else re.sub(r"[^A-Za-z0-9]", "", one.unit)
    alias = f"{name}.{tag or 'other'}"
    while alias in taken and not one.means_the_same(taken[alias]):
        alias += "-"
    return alias
