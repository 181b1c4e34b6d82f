"""Drafts a station file from a capture, with the driver that reads it."""

import contextlib
import re
from collections.abc import Callable, Mapping

import numpy as np

from daqd.errors import InputError
from daqd.measurements.arrays import Floats
from daqd.protocols.base import Driver
from daqd.readers.draft.draft import Draft, Entry, safe_name
from daqd.readers.formats.captures import FORM, read_capture
from daqd.readers.text.file import TextFile
from daqd.readers.text.lines import NO_LINES
from daqd.readers.time.spacing import usual_step
from daqd.times import format_duration

Catalogue = Callable[[], Mapping[str, Driver]]
"""Gives the drivers by their names. Reading them takes a while."""

_FRAMES = 500
_HAS_ZONE = re.compile(r"\d:\d\d(?:[.,]\d+)? ?(?:Z|UTC|[+-]\d\d:?\d\d)")


def draft_from_capture(file: TextFile, catalogue: Catalogue) -> Draft | None:
    """None if no driver reads the file, which may then be a table."""
    head = next(file.lines(), NO_LINES).split()
    lines = [line for line in head[:_FRAMES] if line.strip()]
    times, numbers, frames = next(read_capture(file), ([], [], []))
    del times[_FRAMES:], frames[_FRAMES:]
    if 2 * len(frames) <= len(lines):
        if 2 * sum(bool(re.search(r"[$\x02].*[*\x03][0-9A-F]{2}\s*$", line)) for line in lines) > len(lines):
            raise InputError(
                f"{file.path}: an instrument's frames, but without their dates and times; {FORM}"
            )
        return None
    # Bare numbers would fit many a driver, and a table has a header above them.
    if 2 * sum(bool(re.search(rb"[A-DF-Za-df-z]", frame)) for frame in frames) <= len(frames):
        return None
    drivers = catalogue()
    found = {name: _decoded(driver, frames) for name, driver in drivers.items()}
    counts = {
        name: sum(int(np.sum(~np.isnan(one))) for one in fields.values()) for name, fields in found.items()
    }
    if not (readers := sorted(filter(counts.get, counts), key=lambda name: -counts[name])):
        return None
    name, logger = readers[0], Entry({"driver": readers[0]})
    if rivals := [other for other in readers[1:] if not _are_alike(found[name], found[other])]:
        logger.ask(f"Is this the instrument's driver? These read the frames too: {', '.join(rivals)}")
    if not _HAS_ZONE.search(head[numbers[0] - 1][:40]):
        logger.ask("The times name no zone, and count as UTC. If they are UTC+1, add clock_offset: -1h.")
    quantities = drivers[name].quantities()
    fields = [field for field in found[name] if quantities[field] != "other"] or list(found[name])
    if every := usual_step(np.array(times)[~np.isnan(found[name][fields[0]])]):
        logger.settings["every"] = format_duration(every)
    site = {"id": safe_name(file.path.name.partition(".")[0], "station")}
    draft = Draft(f"{file.path.name} (a capture)", site, logger, None)
    for field in found[name]:
        if field in fields:
            draft.add_channel(field, Entry({"from": f"logger.{field}", "quantity": quantities[field]}))
        else:
            draft.leave(field, "of no quantity")
    return draft


def _decoded(driver: Driver, frames: list[bytes]) -> dict[str, Floats]:
    """The fields that the frames carry; none if many are bad."""
    with contextlib.suppress(ValueError):  # it has no factory address
        codec = driver.codec(None)
        decoded = codec.decode(list(map(codec.captured, frames)))
        if 4 * decoded.bad <= len(frames):
            pairs = zip(codec.fields, decoded.values.T, strict=True)
            return {field: values for field, values in pairs if not np.isnan(values).all()}
    return {}


def _are_alike(one: dict[str, Floats], other: dict[str, Floats]) -> bool:
    return all(field in one and np.array_equal(one[field], other[field], equal_nan=True) for field in other)
