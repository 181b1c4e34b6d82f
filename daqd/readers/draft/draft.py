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
_TO_DO = "TO DO: "
_TABLES = {"min1": MINUTE, "min10": 10 * MINUTE, "hour": HOUR, "day": DAY}
_PLAIN = re.compile(
    r"(?!(?i:null|true|false|yes|no|on|off|y|n)$)([A-Za-z][\w./+-]*|\d+(ms|[smhd])|\d{4}-[\d:T-]+Z)", re.A
)


class Entry(Struct):
    settings: dict[str, Any]
    remarks: list[str] = field(default_factory=list)

    def ask(self, question: str) -> None:
        self.remarks.append(f"{_TO_DO}{question[0].upper()}{question[1:]}")


class Draft(Struct):
    origin: str
    site: dict[str, Any]
    logger: Entry
    every: int | None
    channels: dict[str, Entry] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)
    """Columns that became no channel."""
    reasons: dict[str, list[str]] = field(default_factory=dict)
    """More of those, by the reason."""

    def leave(self, column: str, reason: str) -> None:
        self.reasons.setdefault(reason, []).append(column)

    def add_pair(self, names: list[str]) -> None:
        settings = self.channels[names[0]].settings
        kind = "ws" if settings["quantity"] == "wind_speed" else "wd"
        self.add_channel(f"{kind}{settings['height']:g}", Entry({"best_of": names}))

    def add_channel(self, name: str, entry: Entry) -> str:
        """Gives the name that it got."""
        name = unique = safe_name(name, "channel").replace("-", "_")[:60]
        number = 1
        # `a` and `a_vector` would both have a column `a_vector_mean`.
        while unique in self.channels or unique.endswith(("_vector", "_positive")):
            number += 1
            unique = f"{name}_{number}"
        self.channels[unique] = entry
        return unique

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
            *(
                line
                for reason, columns in self.reasons.items()
                for line in _comment(f"Not used ({reason}): {', '.join(columns)}", "  ")
            ),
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
            if (
                entry.settings.get("quantity") == "wind_speed"
                and entry.settings.get("height")
                and "qc" not in entry.settings
            ):
                levels.setdefault(entry.settings["height"], name)
            elif pair := entry.settings.get("best_of"):
                levels = {height: name if one in pair else one for height, one in levels.items()}
        if len(levels) < 2:
            return []
        table = "min10" if "min10" in self._tables() else next(iter(self._tables()))
        profile = {"type": "profile", "table": table, "speeds": [name for _, name in sorted(levels.items())]}
        return ["", "# derived:", f"#   shear: {_flow(profile)}"]


def open_questions(text: str) -> dict[str, list[tuple[int, str]]]:
    """Each `TO DO` of a draft's text, with the numbers of its lines and the names that it is about."""
    questions: dict[str, list[tuple[int, str]]] = {}
    for match in re.finditer(rf"(?m)^ *# {_TO_DO}(.*(?:\n *#   .*)*)(?=(?:\n *#.*)*\n *\"?([\w-]+))", text):
        place = text.count("\n", 0, match.start()) + 1, match[2]
        questions.setdefault(re.sub(r"\n *# +", " ", match[1]), []).append(place)
    return questions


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
    return textwrap.wrap(
        printable,
        _WIDTH,
        initial_indent=f"{indent}# ",
        subsequent_indent=f"{indent}#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str) and not _PLAIN.fullmatch(value):
        # A column's name must not be able to call up an environment variable.
        printable = "".join(sign if sign.isprintable() else " " for sign in value).replace("${", "$ {")
        return json.dumps(printable, ensure_ascii=False)
    return str(value).lower() if isinstance(value, bool) else str(value)
