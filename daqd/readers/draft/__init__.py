"""First drafts of a station file."""

from pathlib import Path

from daqd.errors import InputError
from daqd.readers.draft.from_capture import Catalogue, draft_from_capture
from daqd.readers.draft.from_header import draft_from_header
from daqd.readers.draft.from_wra import draft_from_wra
from daqd.readers.formats.recognise import is_archive, is_text, is_wra_model
from daqd.readers.text.file import TextFile, decode

_LARGEST_MODEL = 20_000_000


def draft_from(path: Path, location: str | None, catalogue: Catalogue = dict) -> str:
    """From a logger's file, a capture or a WRA data model. `location` chooses among a model's locations."""
    with TextFile(path) as file:
        if is_wra_model(file):
            return draft_from_wra(path, decode(file.whole(_LARGEST_MODEL)), location).text()
        if location:
            raise InputError(f"{path}: --location is for a WRA data model, and this is none")
        if is_archive(file, ()):
            raise InputError(
                f"{path}: a raw archive names no fields; `daqd export --settings` shows its station's"
            )
        capture = draft_from_capture(file, catalogue) if is_text(file) else None
        return (capture or draft_from_header(file)).text()
