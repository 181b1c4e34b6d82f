"""Finds the columns that give a table's times, and what their names say about them."""

import re
from collections.abc import Sequence
from datetime import tzinfo

from daqd.readers.labels.spellings import STATISTIC_WORDS, TIME_WORDS
from daqd.readers.labels.words import words_of
from daqd.readers.rows import Stamp
from daqd.readers.settings import DateOrder, TimeColumns
from daqd.readers.table.header import name_key, split_unit
from daqd.readers.time.timestamps import STAMP, TIME_OF_DAY, named_zone
from daqd.times import MILLISECOND, SECOND

_PART_NAMES = {
    "year": "year yr yyyy yy year_rtm jahr jaar année annee an año ano anno år",
    "month": "month mon mo m monat maand mois mes mês mese",
    "day": "day dd dy d day_of_month tag dag jour día dia giorno",
    "day_of_year": "doy day_of_year dayofyear jday julian_day jul_day yday day_rtm",
    "hour": "hour hr hh hh24 h stunde uur heure hora ora",
    "minute": "minute min mi mn minuut minuto",
    "second": "second sec ss seconds sekunde",
    "hhmm": "hhmm hour_minute hour_minute_rtm hrmin time zeit uhrzeit tijd",
}
_STAMP_WORDS: dict[str, Stamp] = {
    **dict.fromkeys(("start", "starting", "begin", "beginning", "beginn"), "start"),
    **dict.fromkeys(("end", "ending", "ende"), "end"),
}


_LAST_WORDS: dict[str, Stamp] = {"from": "start", "von": "start", "to": "end", "bis": "end"}
_EXTREMES = STATISTIC_WORDS["max"] | STATISTIC_WORDS["gust"] | {"minimum", "lowest", "tmx", "tmn"}
_OTHER_EVENTS = _EXTREMES | {"sunrise", "sunset"}


def find_time_columns(
    names: Sequence[str], rows: Sequence[Sequence[str]], stamp: Stamp | None
) -> TimeColumns | None:
    """`rows` are the first rows. `stamp` chooses where a row has both its start and its end."""
    cells = _cells(names, rows)
    kinds = {name: _kind(name, cells[name]) for name in names}
    stamps, dates, clocks = (
        [name for name in names if kinds[name] == kind] for kind in ("stamp", "date", "clock")
    )
    if stamps and not (clocks and _all_midnight(cells[stamps[0]])):
        return TimeColumns(column=_likeliest(stamps, stamp))
    parts = _named_parts(names, kinds)
    day = {"date": (dates + stamps)[0]} if dates or stamps else _date_parts(parts)
    if day:
        if clocks:
            return _columns(day | {"column": _likeliest(clocks, stamp)})
        roles = ("hour", "minute", "second") if "hour" in parts else ("hhmm", "second")
        time = {role: parts[role] for role in roles if role in parts and roles[0] in parts}
        if "hour" in time and "minute" not in time and any(_is_hhmm(cell) for cell in cells[time["hour"]]):
            time["hhmm"] = time.pop("hour")
        if "hhmm" in time and any(re.match(r"\d{5}|\d\d?\.(?!0$)", cell) for cell in cells[time["hhmm"]]):
            # 001000 is a time with its seconds. 10.30 could be half past ten, or 10:18.
            with_seconds = all(len(cell) == 6 for cell in cells[time["hhmm"]] if cell.isdigit())
            is_clock = with_seconds and _most([cell.isdigit() for cell in cells[time["hhmm"]]])
            return _columns(day | {"column": time["hhmm"]}) if is_clock else None
        days = list(zip(*(cells[name] for name in day.values()), strict=True))
        if "hhmm" in time and _counts_hours(cells[time["hhmm"]], days):
            time["hour"] = time.pop("hhmm")
        if not time and len(days) > 1 and 2 * len(set(days)) <= len(days):
            return None  # the time of day is in some other column
        return _columns(day | time)
    for name in names:
        if re.search("time|epoch|unix", name.lower()):
            for digits, unit in ((9, SECOND), (12, MILLISECOND)):
                # Not 19... or 20..., which may be a date with its hour.
                if _most([re.fullmatch(rf"1(?!9)\d{{{digits}}}(\.\d*)?", cell) for cell in cells[name]]):
                    return TimeColumns(column=name, epoch=0, unit=unit)
    return None


def stamp_named(name: str) -> Stamp | None:
    """Which end of its interval a column holds, if its name tells."""
    words = name_key(name).split("_")
    return next((_STAMP_WORDS[word] for word in words if word in _STAMP_WORDS), _LAST_WORDS.get(words[-1]))


def rival_times(names: Sequence[str], rows: Sequence[Sequence[str]], chosen: str) -> list[str]:
    """The columns with other times, whose names make them as likely to be the rows' own."""
    cells = _cells(names, rows)
    return [
        name
        for name in names
        if cells[name] != cells[chosen]
        and _kind(name, cells[name]) == "stamp"
        and _doubts(name, None) == _doubts(chosen, None)
        and not (stamp_named(chosen) or zone_named(chosen))
    ]


def _cells(names: Sequence[str], rows: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    return {name: [row[index].strip() for row in rows] for index, name in reversed(list(enumerate(names)))}


def zone_named(label: str) -> tzinfo | None:
    """The zone in a column's name or unit, as in `Time (UTC+1)` or `MST`."""
    zones = {named_zone(word) for word in _zone_words(label)}
    return zones.pop() if len(zones) == 1 else None


def unclear_zone(label: str) -> str | None:
    """Where `zone_named` finds none: what shows that the times are not UTC, as in `Time (local)`."""
    return "/".join(dict.fromkeys(_zone_words(label))) or None


def _zone_words(label: str) -> list[str]:
    pattern = r"(?i:UTC|GMT) ?[+-] ?\d+(?:[:.]\d+)?|[A-Z][a-z]+(?:/[A-Za-z_]+)+|[A-Za-z]+"
    label = re.sub("(?i)(date|time)(?=utc|gmt|local)", r"\1 ", re.sub("[−–]", "-", label))
    words = [word.replace(" ", "") for word in re.findall(pattern, label)]
    # `Local time (UTC+1)` leaves no doubt.
    exact = [
        word for word in words if re.match("(?i)(UTC|GMT)[+-]", word) or ("/" in word and named_zone(word))
    ]
    return exact or [
        word
        for word in words
        if word.lower() in ("utc", "gmt", "local")
        or (word.isupper() and (named_zone(word) or re.fullmatch("[A-Z][SD]T|LT", word)))
    ]


def qualifiers(names: Sequence[str], rows: Sequence[Sequence[str]], clock: int) -> list[int]:
    """The columns just after the time of day that belong to it: AM or PM, and the zone."""
    places: list[int] = []
    for place in range(clock + 1, len(names)):
        is_zone = re.search(r"(?<![a-z])tz(?![a-z])|zone|utc.?offset", names[place].lower())
        pattern = r"[AaPp]\.?[Mm]\.?" + r"|[A-Z]{3,4}|\w+/[\w/]+|(UTC)?[+-]\d[\d:]*" * bool(is_zone)
        if not _most([re.fullmatch(pattern, row[place].strip()) for row in rows]):
            break
        places.append(place)
    return places


def order_named(label: str) -> DateOrder | None:
    """The order in a column's name or unit, as in `DATE (MM/DD/YYYY)`."""
    patterns: dict[DateOrder, str] = {"dmy": r"dd\Wmm\Wyy", "mdy": r"mm\Wdd\Wyy", "ymd": r"yy\Wmm\Wdd"}
    return next((order for order, pattern in patterns.items() if re.search(pattern, label.lower())), None)


def _likeliest(names: Sequence[str], stamp: Stamp | None) -> str:
    """A row may also have the time of its gust, or its time in two zones."""
    return min(names, key=lambda name: _doubts(name, stamp))


def _doubts(name: str, stamp: Stamp | None) -> tuple[bool, ...]:
    return (
        not stamp or stamp_named(name) != stamp,
        not zone_named(name),
        name_key(split_unit(name)[0]) not in ("timestamp", "time", "datetime", "date_time"),
    )


def _columns(names: dict[str, str]) -> TimeColumns:
    return TimeColumns(**names)  # type: ignore[arg-type]


def _most(matches: Sequence[object]) -> bool:
    return 2 * sum(map(bool, matches)) >= max(len(matches), 1)


def _kind(name: str, cells: Sequence[str]) -> str | None:
    cells = [cell for cell in cells if cell]
    if not _OTHER_EVENTS.isdisjoint(words := words_of(name)):
        return None
    is_named = re.search("date|time|^column1$|(yy|aa|jj)mm", name.lower()) or not TIME_WORDS.isdisjoint(words)
    if _most([cell.isdigit() for cell in cells]) and not is_named:
        return None  # a serial number can look like 20160301
    ends = {match[0] for cell in cells if (match := re.search(r"(?<=:\d\d) ?-\d\d:\d\d$", cell))}
    if len(ends) > 2 or any(end[-2:] not in ("00", "30") for end in ends):
        return None  # 12:00-12:10 is an interval, and no offset from UTC
    if _most(stamps := [STAMP.fullmatch(cell) for cell in cells]):
        return "stamp" if any(match and match["clock"] for match in stamps) else "date"
    if _most([re.search(":| UTC$", cell) and TIME_OF_DAY.fullmatch(cell) for cell in cells]):
        return "clock"
    return None


def _all_midnight(cells: Sequence[str]) -> bool:
    return all(not (match["clock"] or "").strip("0:.") for match in map(STAMP.fullmatch, cells) if match)


def _is_hhmm(cell: str) -> bool:
    return cell.isdigit() and (len(cell) > 2 or int(cell) > 24)


def _counts_hours(cells: Sequence[str], days: Sequence[object]) -> bool:
    """0, 1, 2 are minutes past midnight, unless they run through whole days without passing 24."""
    return len(set(days)) > 1 and len(set(cells)) > 2 and not any(map(_is_hhmm, cells))


def _named_parts(names: Sequence[str], kinds: dict[str, str | None]) -> dict[str, str]:
    parts: dict[str, str] = {}
    for before, name in zip(["", *names], names, strict=False):
        if kinds[name]:
            continue
        key = re.sub("_(utc|gmt)$", "", name_key(split_unit(name)[0]))
        follows_day = kinds.get(before) == "date" or before in (parts.get("day"), parts.get("day_of_year"))
        if key == "mm":
            parts.setdefault("minute" if "hour" in parts else "month", name)
        elif follows_day and _zone_words(name) == [name]:
            parts.setdefault("hhmm", name)
        # Elsewhere `min` is a minimum, and `H` a heat flux.
        is_in_place = {
            "min": before == parts.get("hour"),
            "h": before in ("YYYYMMDD", parts.get("day")),
            "m": before == parts.get("year"),
            "d": before == parts.get("month"),
        }
        for role, spellings in _PART_NAMES.items():
            if key in spellings.split() and is_in_place.get(key, True):
                parts.setdefault(role, name)
    return parts


def _date_parts(parts: dict[str, str]) -> dict[str, str]:
    for roles in (("year", "month", "day"), ("year", "day_of_year")):
        if all(role in parts for role in roles):
            return {role: parts[role] for role in roles}
    if "year" in parts and "day" in parts:
        return {"year": parts["year"], "day_of_year": parts["day"]}
    return {}
