"""Writes docs/settings.md from the station file's JSON Schema: python scripts/settings_reference.py"""

import json
from pathlib import Path
from typing import Any

from daqd.station.json_schema import station_schema

Schema = dict[str, Any]

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
HEAD = """\
# Settings

Every setting of the station file. [The station file](station-file.md) explains durations, times, histories,
formulae and secrets. `scripts/settings_reference.py` writes this page from what `daqd schema` prints.
"""
BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}


class Reference:
    """A section for each kind of mapping, headed by the first path that leads to it."""

    def __init__(self, schema: Schema) -> None:
        self._definitions = schema["definitions"]
        self._headings: dict[str, str] = {}
        self.sections: list[str] = []
        self._section("Sections", "", schema)

    def _section(self, heading: str, path: str, schema: Schema) -> None:
        place = len(self.sections)
        self.sections.append("")
        settings = {key: value for key, value in schema["properties"].items() if "const" not in value}
        level = "##" if (path == heading and "." not in path.removesuffix(".NAME")) or not path else "###"
        lines = [
            f"{level} {heading}",
            "",
            *([schema["description"], ""] if path and "description" in schema else []),
        ]
        lines += ["| setting | value | default | meaning |", "| --- | --- | --- | --- |"]
        for key, setting in settings.items():
            default = "required" if key in schema["required"] else _code(setting.get("default"))
            value = self._value(setting, f"{path}.{key}".lstrip("."))
            meaning = setting.get("description", "").replace("|", "\\|")
            lines.append(f"| `{key}` | {value} | {default} | {meaning} |")
        self.sections[place] = "\n".join(lines) + "\n"

    def _link(self, schema: Schema, path: str, heading: str, label: str) -> str:
        name = schema["$ref"].rpartition("/")[2]
        if name not in self._headings:
            self._headings[name] = heading
            self._section(heading, path, self._definitions[name])
        anchor = "".join(char for char in self._headings[name].lower() if char.isalnum() or char in " _-")
        return f"[{label}](#{anchor.replace(' ', '-')})"

    def _value(self, schema: Schema, path: str) -> str:
        if "$ref" in schema:
            return self._link(schema, path, path, "mapping")
        if schema.get("title") == "history":
            return f"{self._value(schema['anyOf'][0], path)}, or a history"
        if "allOf" in schema and "properties" in schema:
            key = next(iter(schema["properties"]))
            cases = zip(schema["properties"][key]["enum"], schema["allOf"], strict=True)
            links = (
                self._link(case["then"], f"{path} ({tag})", f"{path} ({tag})", tag) for tag, case in cases
            )
            return f"mapping with `{key}`: {', '.join(links)}"
        if forms := schema.get("allOf") or schema.get("anyOf"):
            return " or ".join(self._value(form, path) for form in forms)
        if "enum" in schema:
            return ", ".join(map(_code, schema["enum"]))
        if isinstance(items := schema.get("items"), list):
            return f"[{', '.join(self._value(item, path) for item in items)}]"
        if items:
            return f"list of {self._value(items, path)}"
        if entries := schema.get("additionalProperties"):
            return f"by name: {self._value(entries, f'{path}.NAME')}"
        bounds = (f"{sign} {schema[key]}" for key, sign in BOUNDS.items() if key in schema)
        return f"{schema['title']} {', '.join(bounds)}".strip()


def _code(value: Any) -> str:
    plain = isinstance(value, str) and value.isprintable() and value == value.strip()
    return "" if value is None else f"`{value if plain else json.dumps(value)}`"


def settings_page() -> str:
    return "\n".join([HEAD, *Reference(station_schema()).sections])


if __name__ == "__main__":
    PAGE.write_text(settings_page())
