"""Writes the station file with which daqd's other commands read a collected station."""

import contextlib
import re
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import msgspec
import yaml

import daqd
from daqd.errors import InputError
from daqd.measurements.units import QUANTITIES
from daqd.office.messages import Channel, Description, plain
from daqd.outputs.topics import SHARED_SETTINGS
from daqd.station.load import load_station
from daqd.store.whole_file import write_whole
from daqd.times import SECOND, format_duration

NAME = "station.yaml"
_HEADER = b"# `daqd collect` writes this from what the station publishes (%08x), and will write it again.\n"
_TRIES = 6
_Dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)

Json = dict[str, Any]


def update(folder: Path, description: Description | None, tables: Collection[str]) -> bool:
    """With the `tables` that the office has records of. Says whether the file had to be written."""
    header = _HEADER % zlib.crc32(msgspec.json.encode([description, sorted(tables), daqd.__version__]))
    with contextlib.suppress(FileNotFoundError), (folder / NAME).open("rb") as file:
        if file.readline() == header:
            return False
    write_whole(folder / NAME, header + _text(_accepted(folder, description, tables)))
    return True


def _accepted(folder: Path, description: Description | None, tables: Collection[str]) -> Json:
    """A setting that this daqd refuses is left out."""
    least: Json = {"station": {"id": folder.name}, "storage": {"path": "."}}
    sections = least | (_sections(folder.name, description, tables) if description else {})
    draft = folder / f".{NAME}.draft"
    try:
        for _ in range(_TRIES):
            draft.write_bytes(_text(sections))
            try:
                load_station(draft, offline=True)
                return sections
            except InputError as error:
                _leave_out(sections, str(error))
        return least
    finally:
        draft.unlink(missing_ok=True)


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
    if channel.settings.get("compare") is False:
        entry["qc"] = {"compare": False}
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
    return text.encode()


def _harmless(value: Any) -> Any:
    """`${NAME}` in a station's text would be read as one of the office's own secrets."""
    if isinstance(value, dict):
        return {_harmless(key): _harmless(inner) for key, inner in value.items() if key != "<<"}
    if isinstance(value, list):
        return [_harmless(inner) for inner in value]
    return plain(value).replace("${", "$ {") if isinstance(value, str) else value
