"""Reads a station file."""

import logging
from pathlib import Path

from msgspec.structs import replace
from yaml.nodes import MappingNode

from daqd.config.channels import with_inherited
from daqd.config.convert import INVALID, Converter
from daqd.config.document import Document
from daqd.config.instruments import with_clearing
from daqd.config.site import Site
from daqd.errors import InputError
from daqd.schema import Problem
from daqd.station.references import References
from daqd.station.settings import Station

log = logging.getLogger(__name__)

_SECTIONS_WITH_SECRETS = ("outputs", "web")


def load_station(path: Path, *, offline: bool = False) -> Station:
    """Raises InputError with a line for each mistake, and logs the warnings.

    `offline` leaves out the sections that hold secrets, for commands that publish nothing.
    """
    document = Document(path)
    if not isinstance(document.root, MappingNode):
        raise InputError(
            document.describe(Problem((), "expected sections such as 'station:' and 'channels:'"))
        )
    converter = Converter(document)
    sections = converter.pairs(document.root, ())
    if offline:
        sections = {key: node for key, node in sections.items() if key not in _SECTIONS_WITH_SECRETS}
    # A wrong `station` section must not hide the mistakes in the others.
    station: Station = converter.settings(sections, Station, (), fallback={"site": Site(id="unknown")})
    if station is not INVALID:
        station = replace(station, channels=with_inherited(station.channels))
        station = replace(station, instruments=with_clearing(station.instruments, station.channels))
        if station.cleaning:
            channels, warnings = station.cleaning.applied(station.channels, station.instruments)
            station = replace(station, channels=channels)
            converter.problems += warnings
        converter.problems += References(station, converter.broken).problems()
    converter.raise_mistakes()
    for warning in converter.messages():
        log.warning("%s", warning)
    folder = path.absolute().parent / station.storage.path  # for the default; a given path is absolute by now
    return replace(station, storage=replace(station.storage, path=folder))
