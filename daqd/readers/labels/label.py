"""Understands one column's header: its quantity, statistic, unit and height, in any order."""

import functools
import re
from collections.abc import Collection
from typing import NamedTuple

from msgspec import Struct, field

from daqd.measurements.units import QUANTITIES, conversion
from daqd.readers.formats.units import is_unit, known_unit
from daqd.readers.labels import spellings
from daqd.readers.labels.spellings import QUANTITY_WORDS, STATISTIC_WORDS
from daqd.readers.labels.words import words_of
from daqd.times import HOUR, MINUTE

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_SERIAL = re.compile(r"(?:LGR |SEN )?\bS/?N\b[:# ]*\w+|#\d+")
_SCALES = {
    spelling: scale
    for scale, spellings in ((0.1, "0.1 1/10 tenths"), (0.01, "0.01 1/100 hundredths"), (10, "tens 10s"))
    for spelling in spellings.split()
}
_FACTOR = re.compile(r"(?:\*|×|(?<![A-Za-z])x) ?10+(?![\d.m])|\b10+ ?[*×]|Pa ?- ?\d{3}")
_SCALED = re.compile(r"(?:in )?(?:(0[.,]0?1|1/100?|tenths|hundredths|10s|tens)(?: of)? *)?(.+)", re.I)
_HEIGHT = re.compile(
    r"(?<![\d.+])(?<![a-z]-(?=1m))(?:(\d+)_(?=\dm))?"
    r"(\d{1,4}(?:[.,p]\d+)?)[ -]?((?i:met(?:er|re)s?|feet|ft|cm)|m|M(?![A-Z]))"
    r"(?![a-z/²³^]|[+-][123](?![\d.]))"
)
_DURATION = re.compile(
    r"(?<![\d.A-Za-z])(?:1|2|3|5|10|15|30|60)(?:[ -]?min|Min(?=[A-Z_ ]))(?:ute)?s?(?![a-z])"
)
_PERIOD = re.compile(r" (\d+|one|three|six|last|past) (min|minutes?|mins|h|hrs?|hours?) | hourly ")
_COUNTS = {"three": 3, "six": 6}
_BEARING = re.compile(r"(?<![\d.])(\d{1,3}) ?(?:°|deg)(?![A-Za-z]|[ _][CF]\b)")
_NO_UNIT = {"", "1", "na", "n/a", "none", "unitless", "ts", "rn", "smp"}
_METRES = {"f": 0.3048, "c": 0.01, "m": 1.0}
_LONGEST_UNIT = 5


class Note(NamedTuple):
    """What a title, a sensor block or the maker's format says of a column."""

    name: str = ""
    """Plain words to take in place of a name that is a code."""
    description: str = ""
    units: tuple[str, ...] = ()
    heights: tuple[float, ...] = ()
    boom: float | None = None
    sentinels: tuple[float, ...] = ()


class Label(Struct):
    quantity: str | None = None
    """None where the header does not tell. Beside daqd's own: `angle` for a direction that is not the
    wind's, and `bookkeeping`."""
    is_guess: bool = False
    """Only a letter or the unit hints at the quantity."""
    statistic: str | None = None
    """A key of `STATISTIC_WORDS`."""
    spelling: str = ""
    """The unit, as the file has it."""
    unit: str | None = None
    """The unit, as a station file has it."""
    scale: float = 1.0
    """0.1 where the numbers are tenths of the unit."""
    height: float | None = None
    boom: float | None = None
    is_running: bool = False
    """The name speaks of a total over more than one row."""
    period: int | None = None
    """The minutes or hours that the name says each number covers."""
    is_of_air: bool = False
    """The name says so."""
    is_apart: bool = False
    """Not what its quantity mostly stands for, as a dew point is not the air's temperature."""
    sensor: tuple[str, ...] = ()
    """The words that are left, which tell it from other sensors of its kind."""
    sentinels: tuple[float, ...] = ()
    doubts: list[str] = field(default_factory=list)


@functools.lru_cache(maxsize=2048)
def read_label(name: str, under: tuple[str, ...] = (), note: Note = Note()) -> Label:  # noqa: B008
    """`under` are the cells between the name and the data. The result is shared: copy it to change it."""
    label = Label(boom=note.boom, sentinels=note.sentinels)
    serials = _SERIAL.findall(name)
    text, stated = _take_units(_SERIAL.sub(" ", note.name or name))
    for cell in (*(() if note.name else under), *note.units):
        rest, units = _take_units(f"[{cell.strip('[] ')}]" if cell[:1] != "(" else cell)
        text, stated = f"{text} {rest}", stated + units
    described, units = _take_units(note.description)
    stated += filter(_is_scaled_unit, units)
    label.period = _period(words_of(text))
    text = _take_height(label, _DURATION.sub(" ", text), note.heights)
    if label.height and (bearing := _BEARING.search(text)):
        label.boom, text = float(bearing[1]) % 360, _BEARING.sub(" ", text)
    words, description = words_of(text), words_of(described)
    named = [kind for kind, one in QUANTITY_WORDS.items() if (one.names | one.hints) & {*words, *description}]
    is_stated = any(map(_is_scaled_unit, stated))
    stated += _take_unit_words(words, named, is_stated)
    _choose_unit(label, stated or _take_unit_words(description, named, is_stated))
    if factor := _FACTOR.search(" ".join((name, *under))):
        label.doubts.append(f"If '{factor[0]}' means that its numbers are scaled, add a 'calibration'.")
    _take_statistic(label, words)
    _find_quantity(label, words)
    said = words
    if description and (label.quantity is None or label.is_guess or not _names_quantity(words)):
        _find_quantity(label, said := words + description)
        label.statistic = label.statistic or ("detail" if description == ["indicator"] else None)
    label.is_running = not spellings.RUNNING_WORDS.isdisjoint(words + description)
    label.is_apart = any(word in spellings.SET_APART.get(label.quantity or "", ()) for word in said)
    label.is_of_air = not spellings.OF_THE_AIR.isdisjoint(said)
    if label.height and not spellings.UNDERGROUND.isdisjoint(said):
        label.height = -label.height
    if label.quantity == "wind_direction" and {"north", "360"}.isdisjoint(words):
        kinds = filter(None, map(spellings.NOT_FROM_NORTH.get, words))
        label.doubts += (f"Its name suggests that it is {kind}." for kind in kinds)
    _describe_sensor(label, words, serials)
    return label


def _names_quantity(words: Collection[str]) -> bool:
    return any(not one.names.isdisjoint(words) for one in QUANTITY_WORDS.values())


def _period(words: list[str]) -> int | None:
    if not (match := _PERIOD.search(f" {' '.join(words)} ")):
        return None
    count, unit = match[1] or "", match[2] or "hour"
    return (int(count) if count.isdecimal() else _COUNTS.get(count, 1)) * (HOUR if unit[0] == "h" else MINUTE)


def _is_scaled_unit(text: str) -> bool:
    return bool((match := _SCALED.fullmatch(text)) and is_unit(match[2]))


def _take_units(text: str) -> tuple[str, list[str]]:
    """The text without the units that it has in brackets, and all that may be one."""
    units: list[str] = []

    def take(brackets: re.Match[str]) -> str:
        rest = []
        for part in map(str.strip, re.split(r"[,;] ", brackets[1] or brackets[2] or "")):
            if part.lower().strip("-") in _NO_UNIT and not (part == "1" and brackets[2]):
                continue
            is_known = _is_scaled_unit(part)
            is_index = not re.search(r"[^\d\s,.]", part)
            tells_more = _HEIGHT.search(part) or _statistic(words_of(part))
            if is_known or not (is_index or tells_more or (" " in part and brackets[2])):
                units.append(part)
            if not is_known and (tells_more or "/" not in part):
                rest.append(part)
        return f" {' '.join(rest)} "

    return _BRACKETS.sub(take, text), units


def _take_height(label: Label, text: str, noted: Collection[float]) -> str:
    heights = []
    for before, number, unit in _HEIGHT.findall(text):
        heights.append(round(float(re.sub("[,p]", ".", number)) * _METRES[unit[0].lower()], 3))
        if before:
            label.doubts.append(f"Is the height {number} m, or {before}.{number} m?")
    heights = list(dict.fromkeys(filter(None, heights or noted)))  # 0 stands for one never entered
    if len(heights) > 1:
        label.doubts.append(f"The header gives the heights {heights[0]:g} m and {heights[1]:g} m.")
    label.height = heights[-1] if heights else None
    return _HEIGHT.sub(" ", text)


def _take_unit_words(words: list[str], quantities: Collection[str], is_stated: bool) -> list[str]:
    """Removes the units that stand outside brackets, as in `wind_speed_mph` and `TemperatureF`."""
    units, start = [], 0
    while start < len(words):
        for end in range(min(start + _LONGEST_UNIT, len(words)), start, -1):
            text = "".join(words[start:end])
            if not is_unit(text) or (text == "in" and is_unit("".join(words[end : end + 1]))):
                continue
            if text in spellings.SHORT_UNITS or (len(text) < 4 and not known_unit(text) and text != "kwh"):
                fits = any(known_unit(text) in QUANTITIES[kind].conversions for kind in quantities)
                follows_statistic = end == len(words) and _statistic(words[start - 1 : start])
                is_name = not start and (text not in ("mm", "cm") or len(words) == 1)
                is_no_unit = is_name or (is_stated and len(text) == 1) or not known_unit(text)
                if is_no_unit or not (fits or (follows_statistic and not quantities)):
                    continue
            units.append(text.replace("per", "/") if end > start + 1 else text)
            start -= words[start - 1 : start] == ["in"]  # `Temp in °C` is not indoors
            del words[start:end]
            break
        else:
            start += 1
    return units


def _choose_unit(label: Label, candidates: list[str]) -> None:
    known = [match for match in map(_SCALED.fullmatch, candidates) if match and is_unit(match[2])]
    known.sort(key=lambda match: len(match[0]) == 1 and not known_unit(match[0]))  # `G(h)` is not in hours
    if not known:
        label.spelling = candidates[-1] if candidates else ""
        return
    label.spelling, label.unit = known[0][0], known_unit(known[0][2])
    label.scale = _SCALES.get((known[0][1] or "").lower().replace(",", "."), 1)
    for other in known[1:]:
        if (unit := known_unit(other[2])) and label.unit and _are_rivals(unit, label.unit):
            label.doubts.append(f"The header gives two units, {label.spelling} and {other[0]}.")


def _are_rivals(one: str, other: str) -> bool:
    return any(
        {one, other} <= set(quantity.conversions) and conversion(kind, one) != conversion(kind, other)
        for kind, quantity in QUANTITIES.items()
    )


def _statistic(words: Collection[str]) -> str | None:
    return next((kind for kind, known in STATISTIC_WORDS.items() if not known.isdisjoint(words)), None)


def _take_statistic(label: Label, words: list[str]) -> None:
    is_reading = label.unit not in (None, "%")
    label.statistic = _statistic({*words} - spellings.DETAILS_WITHOUT_UNIT if is_reading else words)
    if "not used" in " ".join(words):
        label.statistic = "detail"
    elif not label.statistic and len(words) > 1 and words[0] in spellings.LEADING_STATISTICS:
        label.statistic = spellings.LEADING_STATISTICS[words.pop(0)]


def _find_quantity(label: Label, words: list[str]) -> None:
    found = set(words)
    named = [kind for kind, one in QUANTITY_WORDS.items() if one.names & found]
    named += [kind for phrase, kind in spellings.PHRASES.items() if phrase <= found and not named]
    if "wind" in found and found & {"x", "y", "z", "u", "v"} and not found & {"speed", "spd", "dir"}:
        named.insert(0 if named == ["wind_speed"] else len(named), "wind_component")
    elif "wind_component" in named and not (label.unit or found & {"wind", "ux", "uy", "uz"} or named[1:]):
        named.remove("wind_component")
    if label.unit == "in" and "pressure" in named:
        label.unit = "inHg"
    hinted = [kind for kind, one in QUANTITY_WORDS.items() if one.hints & found]
    fitting = [kind for kind in named + hinted if label.unit in QUANTITIES[kind].conversions]
    label.is_guess = False
    if fitting:
        kind = fitting[0]
    elif is_unit(label.spelling) and not label.unit:
        kind = "other"
    elif named and not (label.unit and found & (spellings.OTHER_THINGS | QUANTITY_WORDS[named[0]].unless)):
        kind = named[0]
    elif label.unit in spellings.QUANTITY_OF_UNIT:
        kind = spellings.QUANTITY_OF_UNIT[label.unit]
    elif label.unit == "deg" or label.unit in QUANTITIES["wind_speed"].conversions:
        kind, label.is_guess = "wind_direction" if label.unit == "deg" else "wind_speed", True
    elif found & spellings.NOT_THE_WIND and found & {"position", "angle", "heading", "yaw", "azimuth"}:
        kind = "wind_direction"
    elif label.unit in ("mm", "in") and label.statistic == "sum" and not found & spellings.OTHER_THINGS:
        kind, label.is_guess = "rain", "ch" not in found  # which is how NRG names a rain gauge
    elif found & spellings.OTHER_THINGS:
        kind = "other"
    elif label.unit:
        kind = ""
    elif all(
        word in spellings.BOOKKEEPING_WORDS | spellings.SERIES_WORDS or word.isdigit() for word in words
    ):
        kind = (
            "bookkeeping" if found & (spellings.BOOKKEEPING_WORDS | {"stn", "station"}) or not found else ""
        )
    elif len(letters := [word for word in words if word.isalpha() and not _statistic([word])]) == 1:
        kind = {"t": "temperature", "p": "pressure", "wind": "wind_speed"}.get(letters[0], "")
        label.is_guess = bool(kind)
    else:
        kind = ""
    if kind in QUANTITY_WORDS and QUANTITY_WORDS[kind].unless & found:
        kind, label.is_guess = "other", False
    elif kind.startswith("wind_") and found & spellings.NOT_THE_WIND and not found & {"wind", "ws", "wd"}:
        kind, label.is_guess = "angle" if kind == "wind_direction" else "other", False
    label.quantity = kind or None


def _describe_sensor(label: Label, words: list[str], serials: list[str]) -> None:
    spent = spellings.FILLERS.union(*STATISTIC_WORDS.values())
    if label.quantity in QUANTITY_WORDS and label.quantity != "wind_component":
        # `Temp` and `Temperature` are one sensor, but `Dew` is another.
        spent |= QUANTITY_WORDS[label.quantity].names - spellings.OF_ITS_OWN
    label.sensor = (*(word for word in words if word not in spent), *serials)
    points = [word for word in label.sensor if word in spellings.COMPASS_POINTS]
    is_on_boom = label.quantity in ("wind_speed", "wind_direction") and label.height and "wvt" not in words
    if not is_on_boom:
        label.boom = None
    elif label.boom is None and len(points) == 1:
        label.boom = spellings.COMPASS_POINTS[points[0]]
