"""Finds a driver by its name or its file, and lets one driver extend another."""

from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from yaml.nodes import MappingNode, Node, ScalarNode

from daqd.config.convert import Converter, load_settings
from daqd.config.document import Document, is_null
from daqd.config.shipped import shipped
from daqd.errors import suggest
from daqd.protocols.base import Driver
from daqd.protocols.registry import Protocols
from daqd.readers.settings import FileDriver
from daqd.schema import Loaded, Tagged

PROTOCOLS = Protocols({"file": FileDriver})


def catalogue() -> dict[str, Path]:
    """The files of the drivers that come with daqd, by name."""
    return {path.stem: path for path in sorted(shipped("drivers").glob("*.yaml"), key=lambda path: path.stem)}


def driver_file(name: str, folder: Path) -> Path:
    """Raises ValueError."""
    if name.lower().endswith((".yaml", ".yml")) or "/" in name:
        if not (path := folder / Path(name).expanduser()).is_file():
            raise ValueError(f"there is no driver file {path}")
        return path
    if name in (files := catalogue()):
        return files[name]
    if name.lower().startswith("testo"):
        raise ValueError("there is no driver for the Testo 512: its protocol is unpublished")
    if name in PROTOCOLS:
        raise ValueError(f"'{name}' is a protocol; a driver for it starts {{protocol: {name}, fields: ...}}")
    hint = suggest(name, [*files, "file"])
    raise ValueError(f"unknown driver '{name}'{hint if '?' in hint else '; `daqd drivers` lists them'}")


def read_driver(name: str, folder: Path) -> Driver:
    """With its `about`. Raises ValueError for a wrong name, and InputError for a wrong file."""
    driver: Driver = load_settings(driver_file(name, folder), Annotated[Driver, _WRITTEN])
    return driver


def find_driver(name: str, folder: Path) -> Driver:
    """Without its `about`, so that a reworded note does not count as a change to a station's settings."""
    return FileDriver() if name == "file" else replace(read_driver(name, folder), about=None)


def _inherit(own: dict[str, Node], folder: Path, seen: tuple[Path, ...] = ()) -> dict[str, Node]:
    own = dict(own)
    if not isinstance(parent := own.pop("extends"), ScalarNode):
        raise ValueError("expected the name or the file of a driver")
    path = driver_file(parent.value, folder).resolve()
    if path in seen:
        raise ValueError(f"'{parent.value}' extends itself")
    converter = Converter(Document(path))
    if not isinstance(converter.document.root, MappingNode):
        raise ValueError(f"{path} is not a driver: expected settings such as 'protocol:'")
    inherited = converter.pairs(converter.document.root, ())
    converter.raise_mistakes()
    if "extends" in inherited:
        inherited = _inherit(inherited, path.parent, (*seen, path))
    if not seen:
        read_driver(parent.value, folder)  # so that its own mistakes are named with its own lines
    inherited.pop("about", None)
    return _merged(inherited, own)


def _merged(inherited: dict[str, Node], own: dict[str, Node]) -> dict[str, Node]:
    """Mappings merge key by key, `null` removes a key, and anything else replaces."""
    merged = dict(inherited)
    for key, node in own.items():
        old = merged.get(key)
        if old is not None and is_null(node) and node.value:
            del merged[key]
        elif (below := _plain_pairs(old)) is not None and (above := _plain_pairs(node)) is not None:
            pairs = [(ScalarNode("str", name), value) for name, value in _merged(below, above).items()]
            merged[key] = MappingNode(node.tag, pairs, node.start_mark, node.end_mark)
        else:
            merged[key] = node
    return merged


def _plain_pairs(node: Node | None) -> dict[str, Node] | None:
    """None for anything but a mapping with distinct words as keys; the converter reports a wrong one."""
    if not isinstance(node, MappingNode):
        return None
    pairs = {key.value: value for key, value in node.value if isinstance(key, ScalarNode)}
    return pairs if len(pairs) == len(node.value) else None


_WRITTEN = Tagged("protocol", lambda: PROTOCOLS, _inherit)
DriverSetting = Annotated[Driver, Loaded("driver", find_driver, lambda: [*catalogue(), "file"]), _WRITTEN]
