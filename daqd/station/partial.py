"""What the commands that tend a daemon need of its station file.

They must work without its secrets, and while it runs on after refusing a file with a mistake.
"""

from pathlib import Path

from yaml.nodes import MappingNode, Node

from daqd.config.convert import Converter
from daqd.config.document import Document
from daqd.config.storage import Storage
from daqd.errors import InputError


class PartialStation:
    """Raises InputError for a mistake in a part that is asked for."""

    def __init__(self, path: Path) -> None:
        document = Document(path)
        self._path, self._converter = path, Converter(document)
        self._sections = self._pairs(document.root)
        if "station" not in self._sections:
            raise InputError(f"{path}: expected a station file, with a section 'station:'")

    def storage_folder(self) -> Path:
        section = self._sections.get("storage")
        storage: Storage = self._converter.convert(section, Storage, ("storage",)) if section else Storage()
        self._converter.raise_mistakes()
        return self._path.absolute().parent / storage.path

    def outputs(self) -> list[str]:
        return list(self._pairs(self._sections.get("outputs")))

    def output_folders(self) -> dict[str, Path]:
        folders = {
            name: self._converter.convert(path, Path, ("outputs", name, "path"))
            for name, output in self._pairs(self._sections.get("outputs")).items()
            if (path := self._pairs(output).get("path"))
        }
        self._converter.raise_mistakes()
        return folders

    def _pairs(self, node: Node | None) -> dict[str, Node]:
        return Converter(self._converter.document).pairs(node, ()) if isinstance(node, MappingNode) else {}
