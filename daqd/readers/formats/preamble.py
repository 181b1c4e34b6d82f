"""What the lines round a logger file's table say about its rows and columns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo

from msgspec import Struct, field

from daqd.readers.formats.facts import Fact, read_facts
from daqd.readers.formats.makers import MAKERS, OTHER, Maker
from daqd.readers.formats.units import known_unit
from daqd.readers.labels import Note, read_label
from daqd.readers.rows import Stamp
from daqd.readers.table import TextTable
from daqd.readers.table.header import name_key, split_rows, split_unit
from daqd.readers.time.timestamps import named_zone

_ZONE_KEY = re.compile(
    r"(logger_|data_)?(time_?zone|zeitzone|tz|time_(sync|offset|reference)|(utc|gmt)_offset)(_h\w*)?"
)
_OFFSET = r"(?:UTC?|GMT) ?[+−-] ?\d+(?:[:.,]\d+)?"
_ZONE_SENTENCE = re.compile(
    rf"(?i:\b(?:time ?stamps?|times?|zeiten)\b(?: are| is)?(?: given| recorded)?(?: in|:)?"
    rf"|\bdates\b.* through \S+ in) "
    rf"(?:local )?\(?((?:{_OFFSET}|[A-Z]{{3,4}}\b)[^,;.()\n]{{0,14}})"
)
_NOT_ONE_OFFSET = re.compile(r"(?i:dst|daylight|summer|minus|plus|\d ?min)|[A-Z]{3}/[A-Z]{3}")
_MISSING_KEY = re.compile(r"(.*_)?(missing|no_?data|fill_?value)(_.*)?")
_STAMP_SENTENCE = re.compile(
    r"(?i)(?:stamps?|times?|averaging method)\b[^\n.;]{0,30}?\b(beginning|start|end) of (?:the |each )?"
    r"(?:[\w-]+ ){0,2}?(?:period|interval|step)"
)
_NUMBER = r"[+-]?\d+(?:[.,]\d+)?"
_DEGREES = r"[ :=]+(-?\d+\.\d+)°? ?([NSEW]\b)?"
_LATITUDE_AND_LONGITUDE = re.compile(rf"\b(?i:lat(?:itude)?){_DEGREES}[ ,]+(?i:lon(?:g|gitude)?){_DEGREES}")
_POSITION = {"latitude": 90, "longitude": 180, "elevation": 9000}
# What a Campbell logger's WindVector stores, by the number of its values.
_SPEED, _DIRECTION = "wind speed", "wind direction [deg]"
_WIND_VECTORS = {
    1: (_DIRECTION,),
    2: (_SPEED, _DIRECTION),
    3: (_SPEED, _DIRECTION, f"std {_DIRECTION}"),
    4: (_SPEED, f"resultant {_SPEED}", _DIRECTION, f"std {_DIRECTION}"),
}


class Preamble(Struct, kw_only=True):
    format: str = OTHER.format
    maker: Maker = OTHER
    station: str | None = None
    zone: tzinfo | None = None
    unclear_zone: str | None = None
    """What the file gives for its zone, where daqd cannot tell which that is."""
    utc_assumed: bool = False
    """Set as the rows are read: neither they nor the settings name a zone."""
    stamp: Stamp | None = None
    """Only where the file, or its maker's format, leaves no doubt."""
    processes: Sequence[str] = ()
    """TOA5: `Avg`, `Std`, `Smp` and so on, for each column."""
    position: dict[str, float] = field(default_factory=dict)
    """Any of `latitude`, `longitude` and `elevation`."""
    sentinels: list[float] = field(default_factory=list)
    heights: dict[str, float] = field(default_factory=dict)
    """By quantity, from lines such as `Anemometer height: 10 m`."""
    levels: Sequence[str] = ()
    """A lidar's heights in metres, which its columns may name by their number."""
    notes: dict[str, Note] = field(default_factory=dict)
    """By the key of a column's name, or of its first part."""

    def note(self, name: str) -> Note:
        if (coded := self.maker.note(name)).name:
            return coded._replace(name=re.sub(r"#(\d+)", self._level, coded.name))
        key = re.sub(r"^(ch\d+)(?=[a-z])", r"\1_", name_key(name))
        parts = (key.rsplit("_", cut)[0] for cut in range(key.count("_") + 1))
        return next((self.notes[part] for part in parts if part in self.notes), coded)

    def _level(self, number: re.Match[str]) -> str:
        known = 0 < int(number[1]) <= len(self.levels)
        return f"{self.levels[int(number[1]) - 1]}m" if known else f"level {number[1]}"


def read_preamble(table: TextTable) -> Preamble:
    header = table.header
    lines = [*header.above, *table.trailer]
    text = "\n".join(lines)
    whole = text + "\n\t" + "\t".join(header.names) + "\t"
    maker = next((maker for maker in MAKERS if re.search(maker.sign, whole)), OTHER)
    facts = read_facts([header.separator.join(maker.title), *lines], header.separator)
    said = {fact.key: fact.value for fact in reversed(facts) if fact.value}
    preamble = Preamble(format=maker.format, maker=maker, stamp=maker.stamp, notes=_notes(facts, table.names))
    if table.file.made_of and maker is OTHER:
        preamble.format = table.file.made_of
    preamble.station = said.get("site_number")
    preamble.position = _position(said, text)
    preamble.levels = said.get("altitudes_m", "").split()
    _find_zone(preamble, said, text)
    for key, value in said.items():
        if _MISSING_KEY.fullmatch(key) and re.fullmatch(r"(-\d+|([89])\2+)(\.\d+)?", value):
            preamble.sentinels.append(float(value))
        elif sensor := re.fullmatch(r"(.+)_height(?:_(m|ft))?", key):
            label = read_label(f"{sensor[1]} {value} {sensor[2] or ''}")
            preamble.heights |= {label.quantity: label.height} if label.quantity and label.height else {}
    if stated := _STAMP_SENTENCE.search(text):
        preamble.stamp = "end" if stated[1].lower() == "end" else "start"
    for row in split_rows(header.above, header.separator):
        if row and row[0].strip().upper() == "TOA5":
            _read_toa5(preamble, [cell.strip() for cell in row], table)
            break
    return preamble


def _find_zone(preamble: Preamble, said: dict[str, str], text: str) -> None:
    stated = next((value for key, value in said.items() if _ZONE_KEY.fullmatch(key)), None)
    # Open-Meteo names a zone too, but keeps to one offset throughout.
    if re.fullmatch(r"-?\d{1,4}|-?[1-4]\d{4}", seconds := said.get("utc_offset_seconds", "")):
        preamble.zone = timezone(timedelta(seconds=int(seconds)))
    elif stated:
        preamble.zone = _zone_in(stated)
        preamble.unclear_zone = None if preamble.zone else stated[:40]
    elif zones := {_zone_leading(zone) for zone in _ZONE_SENTENCE.findall(text)} - {None}:
        preamble.zone = zones.pop() if len(zones) == 1 else None
    elif mention := re.search(r"(?im)^.{0,20}time ?zone.{0,30}", text):
        preamble.unclear_zone = mention[0].strip('"\t,; ')
    else:
        preamble.zone = preamble.maker.zone


def _zone_leading(words: str) -> tzinfo | None:
    zone = re.match(rf"{_OFFSET}|\w+", words)
    return _zone_in(zone[0]) if zone and not _NOT_ONE_OFFSET.search(words) else None


def _zone_in(value: str) -> tzinfo | None:
    if _NOT_ONE_OFFSET.search(re.sub(r"(?i)\b(no|without) (dst|daylight|summer)", "", value)):
        return None
    if value.startswith("Etc/"):  # whose signs are the other way round
        return named_zone(value.split()[0])
    if offset := re.search(_OFFSET, value) or re.fullmatch(
        rf"{_NUMBER}(?::\d\d)?(?= *(h\w*)?$)", value.split()[0]
    ):
        number = re.sub(r"UTC?|GMT| ", "", offset[0]).replace(",", ".").replace("−", "-")
        return named_zone(number if number[0] in "+-" else f"+{number}")
    if re.search(r"\(UTC?\)$|^UT$", value):
        return UTC
    return named_zone(re.split(r'[\t,;"]', value)[0].replace(" ", ""))


def _read_toa5(preamble: Preamble, first: list[str], table: TextTable) -> None:
    preamble.station = "".join(first[1:2]) or None
    if len(table.header.below) > 1:
        preamble.processes = table.header.below[1]
    if first[2:3] == ["daqd"] and (own := re.fullmatch("UTC stamp=(start|end)", "".join(first[5:6]))):
        preamble.zone, preamble.stamp = UTC, "start" if own[1] == "start" else "end"
    vectors = defaultdict(list)
    for place, name in enumerate(table.names):
        if match := re.fullmatch(r"(.*)_WVc(?:\(\d\))?", name):
            vectors[match[1]].append(place)
    for base, places in vectors.items():
        height = "".join(re.findall(r"\d+(?:\.\d+)?m(?![a-z])", base)[:1])
        for place, meaning in zip(places, _WIND_VECTORS.get(len(places), ()), strict=False):
            unit = "".join(table.under(place)[:1])
            is_speed = _SPEED in meaning
            # The unit that the program gave the first stands over them all.
            words = f"{base if is_speed else f'{height} ch{places[0]}'} {meaning}"
            own_unit = unit if is_speed and known_unit(unit) != "deg" else ""
            preamble.notes[name_key(table.names[place])] = Note(words, units=(own_unit,))


def _notes(facts: Sequence[Fact], names: Sequence[str]) -> dict[str, Note]:
    """From the blocks on sensors, from a legend of the columns, and from lines such as `Speed Units`."""
    notes: dict[str, Note] = defaultdict(Note)
    keys = {name_key(split_unit(name)[0]) for name in names} | set(map(name_key, names))
    for section, key, value in facts:
        key, note = key.removeprefix("sensor_"), notes.get(section, Note())
        if not value:
            continue
        if (column := re.sub("_units?$", "", key)) != key and column in keys:
            notes[column] = notes[column]._replace(units=(value,))
        elif not section and key in keys:
            notes[key] = notes[key]._replace(description=value)
        elif section and key in ("unit", "units"):
            notes[section] = note._replace(units=tuple(dict.fromkeys((*note.units, value))))
        elif section and key in ("description", "type", "measurand", "label"):
            notes[section] = note._replace(description=f"{note.description} {value}")
        elif section and (number := re.match(_NUMBER, value)):
            amount = float(number[0].replace(",", "."))
            if key == "height":
                metres = round(amount * (0.3048 if re.search("(?i)ft|feet", value) else 1), 3)
                notes[section] = note._replace(heights=(*note.heights, metres))
            elif key in ("bearing", "boom", "boom_bearing", "boom_orientation"):
                notes[section] = note._replace(boom=amount % 360)
    return dict(notes)


def _position(said: dict[str, str], text: str) -> dict[str, float]:
    position = {}
    if both := _LATITUDE_AND_LONGITUDE.search(text):
        latitude, longitude = (f"{both[at + 1] or ''}{both[at]}" for at in (1, 3))
        said = said | {"latitude": latitude, "longitude": longitude}
    for name, limit in _POSITION.items():
        keys = (name, f"{name}_decimal_degrees", f"{name}_m", f"site_{name}")
        value = next((said[key] for key in keys if key in said), "")
        if match := re.fullmatch(rf"([NSEW]?) *({_NUMBER})(?: *(?:°|m)|° *([\d.]+)')?", value):
            number = float(match[2].replace(",", "."))
            number += float(match[3]) / 60 if match[3] and match[3].count(".") < 2 and number >= 0 else 0
            if abs(number) <= limit and number >= -500:
                position[name] = round(-number if match[1] in ("S", "W") else number, 6)
    return position if position.get("latitude") or position.get("longitude") else {}  # or never entered
