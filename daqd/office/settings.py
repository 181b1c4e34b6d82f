"""The office's file."""

import fnmatch
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from msgspec import Meta, structs
from yaml.nodes import MappingNode

from daqd.config.convert import Converter
from daqd.config.document import Document
from daqd.config.outputs import MqttOutput, NotifyOutput
from daqd.config.web import Web
from daqd.errors import InputError
from daqd.schema import Duration, Parsed, Problem, Settings
from daqd.times import MINUTE

log = logging.getLogger(__name__)

SILENT_AFTER = 30 * MINUTE


def _parse_pattern(text: str) -> str:
    if not re.fullmatch(r"[\w*?\[\]!-]{1,64}", text, re.ASCII):
        raise ValueError("expected a station's id, or a pattern with *, ? or [a-m]")
    return text


def _unwanted(settings: Settings, *keys: str) -> Iterator[Problem]:
    for field in structs.fields(settings):
        if field.name in keys and getattr(settings, field.name) != field.default:
            yield Problem((field.name,), "this is a station's setting, and not for the office")


class Identity(Settings, frozen=True, kw_only=True):
    name: str = "daqd office"


class Broker(MqttOutput, frozen=True, kw_only=True):
    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from _unwanted(
            self, "tables", "metered", "live", "latest", "retain", "resend", "home_assistant"
        )


class Notify(NotifyOutput, frozen=True, kw_only=True):
    silent_after: Duration = SILENT_AFTER

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from _unwanted(self, "tables")


class Storage(Settings, frozen=True, kw_only=True):
    path: Path = Path("data")


class Office(Settings, frozen=True, kw_only=True):
    office: Identity
    broker: Broker
    stations: Annotated[tuple[Annotated[str, Parsed("pattern", _parse_pattern)], ...], Meta(min_length=1)] = (
        "*",
    )
    max_stations: Annotated[int, Meta(ge=1)] = 1000
    storage: Storage = Storage()
    web: Web | None = None
    notify: Notify | None = None

    @property
    def silent_after(self) -> int:
        return self.notify.silent_after if self.notify else SILENT_AFTER

    def collects(self, station: str) -> bool:
        return any(fnmatch.fnmatchcase(station, pattern) for pattern in self.stations)


def is_office(path: Path) -> bool:
    root = Document(path).root
    return isinstance(root, MappingNode) and any(key.value == "office" for key, _ in root.value)


def load_office(path: Path) -> Office:
    """Raises InputError with a line for each mistake, and logs the warnings."""
    converter = _converter(path)
    office: Office = converter.convert(converter.document.root, Office, ())
    converter.raise_mistakes()
    for warning in converter.messages():
        log.warning("%s", warning)
    return structs.replace(office, storage=Storage(path=path.absolute().parent / office.storage.path))


def storage_folder(path: Path) -> Path:
    """Without the file's secrets."""
    converter = _converter(path)
    section = converter.pairs(converter.document.root, ()).get("storage")
    storage: Storage = converter.convert(section, Storage, ("storage",)) if section else Storage()
    converter.raise_mistakes()
    return path.absolute().parent / storage.path


def _converter(path: Path) -> Converter:
    if not is_office(path):
        raise InputError(f"{path}: expected an office's file, with a section 'office:'")
    return Converter(Document(path))
