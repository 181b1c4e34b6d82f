"""A station file in the making, and its text."""

import json
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import Any

from msgspec import Struct, field

from daqd.times import DAY, HOUR, MINUTE, format_duration

_WIDTH = 110
_TABLES = {"min1": MINUTE, "min10": 10 * MINUTE, "hour": HOUR, "day": DAY}
_PLAIN = re.compile(
    r"(?!(?i:null|true|false|yes|no|on|off|y|n)$)([A-Za-z][\w./+-]*|\d+(ms|[smhd])|\d{4}-[\d:T-]+Z)", re.A
)


class Entry(Struct):
    settings: dict[str, Any]
    remarks: list[str] = field(default_factory=list)


class Draft(Struct):
    origin: str
    site: dict[str, Any]
    logger: Entry
    every: int | None
    channels: dict[str, Entry] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    """Columns that became no channel."""

    def add_channel(self, name: str, entry: Entry) -> None:
        name = unique = safe_name(name, "channel").replace("-", "_")[:60]
        number = 1
        # `a` and `a_vector` would both have a column `a_vector_mean`.
        while unique in self.channels or unique.endswith(("_vector", "_positive")):
            number += 1
            unique = f"{name}_{number}"
        self.channels[unique] = entry

    def text(self) -> str:
        site = {key: value for key, value in self.site.items() if value is not None}
        lines = [
            *_comment(
                f"Drafted from {self.origin}. Check every quantity, unit and height before you rely on it."
            ),
            "version: 1",
            "",
            *_entry("station", Entry(site), ""),
            "",
            "instruments:",
            *_entry("logger", self.logger, "  "),
            "",
            "channels:",
            *(line for name, entry in self.channels.items() for line in _entry(name, entry, "  ")),
            *_comment(f"Not used: {', '.join(self.unused)}" if self.unused else "", "  "),
            "",
            "tables:",
            *(f"  {name}: {{every: {format_duration(every)}}}" for name, every in self._tables().items()),
            *self._profile(),
        ]
        return "\n".join(lines) + "\n"

    def _tables(self) -> dict[str, int]:
        tables = {name: length for name, length in _TABLES.items() if length % (self.every or 1) == 0}
        if (
            self.every
            and self.every > MINUTE
            and not DAY % self.every
            and min(tables.values()) > max(self.every, 10 * MINUTE)
        ):
            tables = {f"min{self.every // MINUTE}": self.every} | tables
        return tables or {"day": DAY}

    def _profile(self) -> list[str]:
        levels: dict[float, str] = {}
        for name, entry in self.channels.items():
            if entry.settings.get("quantity") == "wind_speed" and entry.settings.get("height"):
                levels.setdefault(entry.settings["height"], name)
        if len(levels) < 2:
            return []
        table = "min10" if "min10" in self._tables() else next(iter(self._tables()))
        profile = {"type": "profile", "table": table, "speeds": [name for _, name in sorted(levels.items())]}
        return ["", "# derived:", f"#   shear: {_flow(profile)}"]


def safe_name(text: str, fallback: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "_".join(re.findall(r"[A-Za-z0-9]+(?:-[A-Za-z0-9]+)*", plain))[:64] or fallback


def _entry(name: str, entry: Entry, indent: str) -> Iterator[str]:
    for remark in entry.remarks:
        yield from _comment(remark, indent)
    if len(line := f"{indent}{_flow(name)}: {_flow(entry.settings)}") <= _WIDTH:
        yield line
        return
    yield f"{indent}{_flow(name)}:"
    for key, value in entry.settings.items():
        if isinstance(value, list):
            yield f"{indent}  {key}:"
            yield from (f"{indent}    - {_flow(item)}" for item in value)
        else:
            yield f"{indent}  {key}: {_flow(value)}"


def _comment(text: str, indent: str = "") -> list[str]:
    printable = "".join(sign if sign.isprintable() else " " for sign in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str) and not _PLAIN.fullmatch(value):
        # A column's name must not be able to call up an environment variable.
        printable = "".join(sign if sign.isprintable() else " " for sign in value).replace("${", "$ {")
        return json.dumps(printable, ensure_ascii=False)
    return str(value)
