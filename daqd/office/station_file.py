"""Writes the station file with which daqd's other commands read a collected station."""

import logging
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import yaml

from daqd.errors import InputError
from daqd.measurements.units import QUANTITIES
from daqd.office.messages import Channel, Description, plain
from daqd.outputs.notifier import write_whole
from daqd.outputs.topics import SHARED_SETTINGS
from daqd.station.load import load_station
from daqd.times import SECOND, format_duration

NAME = "station.yaml"
_HEADER = "# `daqd collect` writes this from what the station publishes, and will write it again.\n"
_TRIES = 6
_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)

Json = dict[str, Any]


def write_station_file(folder: Path, description: Description | None, tables: Collection[str]) -> None:
    """With the `tables` that the office has records of. A setting that this daqd refuses is left out."""
    least: Json = {"station": {"id": folder.name}, "storage": {"path": "."}}
    sections = least | (_sections(folder.name, description, tables) if description else {})
    draft = folder / f".{NAME}.draft"
    quiet = logging.getLogger("daqd.station.load")  # its warnings are for the station's own operator
    try:
        quiet.disabled = True
        for _ in range(_TRIES):
            draft.write_bytes(_text(sections))
            try:
                load_station(draft, offline=True)
                break
            except InputError as error:
                _leave_out(sections, str(error))
        else:
            sections = least
    finally:
        quiet.disabled = False
        draft.unlink(missing_ok=True)
    write_whole(folder / NAME, _text(sections))


def _sections(station: str, description: Description, heard: Collection[str]) -> Json:
    site = {
        key: getattr(description, key) for key in ("name", "latitude", "longitude", "elevation", "timezone")
    }
    tables = {name: one for name, one in description.tables.items() if name in heard} or description.tables
    return {
        "station": {"id": station} | {key: value for key, value in site.items() if value is not None},
        "instruments": {
            _instrument(channel): {"driver": "file", "every": _duration(channel.interval)}
            for channel in description.channels.values()
        },
        "channels": {name: _channel(name, channel) for name, channel in description.channels.items()},
        "tables": {
            name: {"every": _duration(table.every), "window": _duration(table.window)}
            for name, table in tables.items()
        },
        "derived": {
            name: derived.settings | {"type": derived.type, "table": derived.table}
            for name, derived in description.derived.items()
            if derived.settings is not None and derived.table in tables
        },
    }


def _channel(name: str, channel: Channel) -> Json:
    quantity = channel.quantity if channel.quantity in QUANTITIES else "other"
    entry: Json = {"quantity": quantity} | ({} if channel.height is None else {"height": channel.height})
    if quantity == "other" and channel.unit:
        entry["unit"] = channel.unit
    entry |= {key: value for key, value in channel.settings.items() if key in SHARED_SETTINGS}
    source = f"{_instrument(channel)}.{name}"
    if "std" in channel.settings and "best_of" not in entry:  # a logger's own statistics
        entry["std"] = f"{source}_std"
    return entry if "best_of" in entry else {"from": source} | entry


def _instrument(channel: Channel) -> str:
    return f"every_{_duration(channel.interval).replace('.', '_')}"


def _duration(seconds: float) -> str:
    return format_duration(round(seconds * SECOND))


def _leave_out(sections: Json, mistakes: str) -> None:
    """The station may run a later daqd, or a derived value may draw on a table that it does not send."""
    for section, name, key in re.findall(r"(?m)^.*?:\d+: (\w+)\.([\w-]+)\.?([\w-]*)", mistakes):
        entries = sections.get(section, {})
        if section == "channels" and key in SHARED_SETTINGS and key != "best_of":
            entries.get(name, {}).pop(key, None)
        else:
            entries.pop(name, None)


def _text(sections: Json) -> bytes:
    harmless = _harmless(sections)
    text = yaml.dump(harmless, None, _Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return (_HEADER + text).encode()


def _harmless(value: Any) -> Any:
    """`${NAME}` in a station's text would be read as one of the office's own secrets."""
    if isinstance(value, dict):
        return {_harmless(key): _harmless(inner) for key, inner in value.items() if key != "<<"}
    if isinstance(value, list):
        return [_harmless(inner) for inner in value]
    return plain(value).replace("${", "$ {") if isinstance(value, str) else value
