"""Keeps what a server refused for good, so that it can be looked into and blocks nothing."""

import os
from pathlib import Path
from typing import NamedTuple

import msgspec

from daqd.times import format_time

MAX_BYTES = 20_000_000


class Refusal(NamedTuple):
    data: str
    """As it was sent."""
    reason: str


def set_aside(path: Path, time: int, refusals: list[Refusal]) -> None:
    """Appends a line of JSON for each, durably. A full file replaces the one before it."""
    path.parent.mkdir(exist_ok=True)
    if path.exists() and path.stat().st_size > MAX_BYTES:
        path.replace(path.with_suffix(".old.jsonl"))
    entries = [{"version": 1, "time": format_time(time), **refusal._asdict()} for refusal in refusals]
    with path.open("ab+") as file:
        torn = file.tell() and os.pread(file.fileno(), 1, file.tell() - 1) != b"\n"
        file.write((b"\n" if torn else b"") + msgspec.json.Encoder().encode_lines(entries))
        file.flush()
        os.fsync(file.fileno())
