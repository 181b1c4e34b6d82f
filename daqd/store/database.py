"""The record store's file: its name, its tables and how a record is packed.

Rows are only added. Records and events share one rising `position`, which is what an output's cursor counts.
Of the records with one table and end, the last is current and the others are the ones that it replaced.
"""

import enum
import sqlite3
import zlib
from pathlib import Path

import msgspec

from daqd.errors import RunError
from daqd.measurements.records import Fields

VERSION = 1

SCHEMA = f"""
BEGIN;
CREATE TABLE records (
    position INTEGER PRIMARY KEY,
    table_name TEXT NOT NULL,
    start INTEGER NOT NULL,
    end INTEGER NOT NULL,
    standing INTEGER NOT NULL,
    layout INTEGER NOT NULL REFERENCES layouts,
    body BLOB NOT NULL
);
CREATE INDEX records_by_end ON records (table_name, end);
CREATE TABLE events (position INTEGER PRIMARY KEY, time INTEGER NOT NULL, body BLOB NOT NULL);
CREATE INDEX events_by_time ON events (time);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, body BLOB NOT NULL UNIQUE);
CREATE TABLE recipes (digest TEXT PRIMARY KEY, body BLOB NOT NULL);
-- Hides the records up to `position` that end after `time`: the clock stepped back to there from `before`.
CREATE TABLE asides (position INTEGER NOT NULL, time INTEGER NOT NULL, before INTEGER NOT NULL);
-- Cursors and the recorder's progress, in one table so that saving them all costs one page.
CREATE TABLE state (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Standing(enum.IntEnum):
    PUBLISHED = 0
    LOCAL = 1
    """Not for the outputs."""
    ASIDE = 2
    """Made under a clock that is in doubt, for a time that has a record already."""


VISIBLE = f"""standing != {Standing.ASIDE:d} AND NOT EXISTS
    (SELECT 1 FROM asides WHERE records.position <= asides.position AND records.end > asides.time)"""


class StoreError(RunError):
    def __init__(self, path: Path, cause: object, *, damaged: bool = False) -> None:
        super().__init__(f"{path}: {cause}")
        name = getattr(cause, "sqlite_errorname", "")
        self.damaged = damaged or name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))


class StoreBusyError(StoreError):
    """Another process is taking its turn."""


def store_path(folder: Path) -> Path:
    return folder / "records.sqlite"


def stored_version(connection: sqlite3.Connection, path: Path) -> int:
    """0 for a file with no tables yet."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise StoreError(path, "written by a newer daqd; upgrade to use it")
    return version


def pack(values: dict[str, Fields]) -> bytes:
    return zlib.compress(msgspec.json.encode(values))


def unpack(body: bytes) -> dict[str, Fields]:
    values: dict[str, Fields] = msgspec.json.decode(zlib.decompress(body))
    return values
