"""What the lines round a logger file's header say about its rows."""

import contextlib
import re
from collections.abc import Sequence
from datetime import UTC, tzinfo

from msgspec import Struct

from daqd.readers.rows import Stamp
from daqd.readers.table.header import Header, split_rows
from daqd.readers.time.timestamps import named_zone


class Preamble(Struct, kw_only=True):
    format: str = "text table"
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
    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None


def read_preamble(header: Header) -> Preamble:
    text = "\n".join(header.above)
    preamble = _by_maker(header, text)
    if not preamble.zone and (stated := _setting(text, r"(?i:[# ]*time ?zone)")):
        preamble.zone = named_zone(re.split(r'[\t,;"]', stated)[0].replace(" ", ""))
        preamble.unclear_zone = None if preamble.zone else stated[:40]
    elif not preamble.zone and (mention := re.search(r"(?im)^.{0,20}time ?zone.{0,30}", text)):
        preamble.unclear_zone = mention[0].strip('"\t,; ')
    return preamble


def _by_maker(header: Header, text: str) -> Preamble:
    for row in split_rows(header.above, header.separator):
        if row and row[0].strip().upper() == "TOA5":
            return _toa5([cell.strip() for cell in row], header)
    if "Windographer" in text:
        stated = re.search(r"stamps indicate the (beginning|end)", text)
        stamp: Stamp | None = None if not stated else "end" if stated[1] == "end" else "start"
        return _with_position(Preamble(format="Windographer text", stamp=stamp), text)
    if re.search("NRG|SymphoniePRO", text) and re.search(r"(?m)^\W*Sensor History", text):
        site = _setting(text, "Site Number") or None
        return _with_position(Preamble(format="NRG SymphoniePRO text", station=site, stamp="start"), text)
    return Preamble()


def _toa5(first: list[str], header: Header) -> Preamble:
    preamble = Preamble(format="Campbell TOA5", station="".join(first[1:2]) or None)
    if len(header.below) > 1:
        preamble.processes = header.below[1]
    if first[2:3] == ["daqd"] and (own := re.fullmatch("UTC stamp=(start|end)", "".join(first[5:6]))):
        preamble.zone, preamble.stamp = UTC, "start" if own[1] == "start" else "end"
    return preamble


def _setting(text: str, key: str) -> str:
    match = re.search(rf'(?m)^"?{key}"?[ \t]*[:=\t,;]["\t,; ]*(.*)', text)
    return match[1].strip('"\t,; ') if match else ""


def _with_position(preamble: Preamble, text: str) -> Preamble:
    for key in ("latitude", "longitude", "elevation"):
        if match := re.fullmatch(r"([NSEW]?) *(-?[\d.,]+) *(m?)", _setting(text, key.title())):
            with contextlib.suppress(ValueError):
                number = float(match[2].replace(",", "."))
                setattr(preamble, key, -number if match[1] in ("S", "W") else number)
    if not preamble.latitude and not preamble.longitude:  # never entered
        preamble.latitude = preamble.longitude = preamble.elevation = None
    return preamble
