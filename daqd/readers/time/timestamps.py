"""Dates and times as files spell them. A wall time counts microseconds from 1970 on the file's clock."""

import functools
import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone, tzinfo

from daqd.readers.settings import DateOrder
from daqd.readers.time.zones import parse_zone
from daqd.times import DAY, HOUR, MINUTE, SECOND

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
# In English, German, Dutch, French, Spanish, Italian and Portuguese, by their first letters.
_MONTHS = (
    "jan|ene|gen", "feb|f[eé]v", "m[aä]r|mrz|mrt|maa", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[cktu]t", "nov", "d[eéi][cz]",
)  # fmt: skip
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
_DATE = (
    r"\d{1,4}(?:\. ?|[-/])\d{1,2}(?:\. ?|[-/])\d{1,4}\.?"
    r"|\d{1,4}\.?[-/ ]?[a-zäéû]{3,9}\.?[-/ ]?\d{2,4}|[a-z]{3,9}\.? +\d{1,2},? +\d{4}"
    r"|(?:19|20)\d\d-\d{3}|\d\d\+\d{3}|(?:19|20)\d{6}"
)
_CLOCK = (
    r"(?:\d{1,2}[:.]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?|\d{4}(?:\d\d)?|\d{1,2}(?=\s*[ap]\.?m)"
    r"|(?<=\d{8})\d\d)(?:\s*[ap](?:\.?m)?\b\.?)?"
)
_ZONE = r"\s*[(\[]?(?P<zone>[a-z][\w/+:-]*|[+-][\d:]+)?[)\]]?"
STAMP = re.compile(rf"{_WEEKDAY}(?P<date>{_DATE})(?:(?:[T_:-]|,?\s*)(?P<clock>{_CLOCK}))?{_ZONE}", re.I)
TIME_OF_DAY = re.compile(rf"(?P<clock>{_CLOCK}){_ZONE}", re.I)
# Not CST, IST or BST, each of which has several meanings.
_ZONE_HOURS = {
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AKST": -9,
    "HST": -10,
    "JST": 9,
    "AWST": 8,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}


def wall_time(moment: datetime) -> int:
    return (moment.replace(tzinfo=None) - _EPOCH) // _MICROSECOND


def wall_datetime(wall: int) -> datetime:
    return _EPOCH + timedelta(microseconds=wall)


def offset_of(moment: datetime) -> int:
    return (moment.utcoffset() or timedelta()) // _MICROSECOND


@functools.lru_cache(maxsize=64)
def named_zone(text: str) -> tzinfo | None:
    """For an offset, a zone's name, or an abbreviation that has one meaning."""
    if text.upper() in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[text.upper()]))
    text = re.sub(r"(?<=\d)\.(50?|75|0+)$", lambda part: f":{round(60 * float(part[0])):02}", text)
    if "/" in text or re.fullmatch(r"Z|UTC|(UTC|GMT)?[+-][\d:]+", text.upper()):
        try:
            return parse_zone(re.sub("(?i)^GMT", "UTC", text))
        except ValueError:
            pass
    return None


@functools.lru_cache(maxsize=64)
def parse_date(text: str, order: DateOrder | None) -> int:
    """The wall time of the day's start. `order` counts only where the form leaves it open."""
    parts = re.findall(r"\d+|[a-zäéû]+", text.lower())
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) == 2:
        start = date(full_year(int(parts[0])), 1, 1)
        if (day := start + timedelta(int(parts[1]) - 1)).year != start.year:
            raise ValueError
    else:
        if len(parts[0]) == 4:
            order = "ymd"
        elif parts[0].isalpha():
            order = "mdy"
        elif parts[1].isalpha() and (order != "ymd" or len(parts[2]) == 4):
            order = "dmy"
        named = dict(zip(order or "", parts, strict=True))
        month = _month_named(named["m"]) if named["m"].isalpha() else int(named["m"])
        day = date(full_year(int(named["y"])), month, int(named["d"]))
    return (day - _EPOCH.date()).days * DAY


def _month_named(name: str) -> int:
    return [bool(re.match(spellings, name)) for spellings in _MONTHS].index(True) + 1


def full_year(year: int) -> int:
    return year if year >= 100 else year + (1900 if year >= 69 else 2000)


@functools.lru_cache(maxsize=2048)
def parse_clock(text: str) -> int:
    """Microseconds since midnight, up to 24:00. Raises ValueError."""
    parts = re.findall(r"\d+", text)
    if len(parts) == 1:
        parts = re.findall(r"\d\d?", parts[0])
    hour, minute, second = map(int, [*parts, "0", "0"][:3])
    if half := re.search("[ap]", text.lower()):
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (half[0] == "p")
    time = hour * HOUR + minute * MINUTE + second * SECOND + int("".join(parts[3:]).ljust(6, "0")[:6])
    if minute > 59 or second > 60 or time > DAY:
        raise ValueError
    return time


def order_is_open(text: str) -> bool:
    """Whether a date is three numbers that do not begin with the year in full."""
    return bool(re.fullmatch(r"\d\d?\W+\d\d?\W+\d+\.?", text))


def possible_orders(dates: Iterable[str]) -> list[DateOrder]:
    """The orders under which most of these dates exist; only one where all give the same days."""
    dates = set(dates)
    parts = [re.findall(r"\d+", text) for text in dates]
    dotted = all("." in text for text in dates)
    orders: list[DateOrder] = ["dmy", "mdy"]
    # Years change less often than days.
    firsts, lasts = ({part[place] for part in parts} for place in (0, 2))
    if all(len(last) < 4 for last in lasts) and len(firsts) + dotted <= len(lasts):
        orders.append("ymd")
    days = {order: [_day_or_none(text, order) for text in dates] for order in orders}
    fewest = min(found.count(None) for found in days.values())
    orders = [order for order in orders if days[order].count(None) == fewest]
    if dotted and orders[:2] == ["dmy", "mdy"]:  # hardly anyone puts the month first with dots
        del orders[1]
    return orders[:1] if all(days[order] == days[orders[0]] for order in orders) else orders


def _day_or_none(text: str, order: DateOrder) -> int | None:
    try:
        return parse_date(text, order)
    except ValueError:
        return None
