"""The record store's file: its name and its tables.

A record is stored as a row of `records`, and later sealed into a block with its neighbours. Records and
events share one rising `position`, which is what an output's cursor counts, and which sealing keeps.
Of the records with one table and end, the last is current and the others are the ones that it replaced.
"""

import enum
import os
import sqlite3
from pathlib import Path

from daqd.errors import RunError

VERSION = 2
PAGE_SIZE = 1024
"""A commit touches half a dozen pages, and writes each whole."""

# To the letter as releases wrote them: `grafting` relies on that.
FORMAT_1 = (
    """CREATE TABLE records (
    position INTEGER PRIMARY KEY,
    table_name TEXT NOT NULL,
    start INTEGER NOT NULL,
    end INTEGER NOT NULL,
    standing INTEGER NOT NULL,
    layout INTEGER NOT NULL REFERENCES layouts,
    body BLOB NOT NULL
)""",
    "CREATE INDEX records_by_end ON records (table_name, end)",
    "CREATE TABLE events (position INTEGER PRIMARY KEY, time INTEGER NOT NULL, body BLOB NOT NULL)",
    "CREATE INDEX events_by_time ON events (time)",
    "CREATE TABLE layouts (id INTEGER PRIMARY KEY, body BLOB NOT NULL UNIQUE)",
    "CREATE TABLE recipes (digest TEXT PRIMARY KEY, body BLOB NOT NULL)",
    # Hides the records up to `position` that end after `time`: the clock stepped back to there from `before`.
    "CREATE TABLE asides (position INTEGER NOT NULL, time INTEGER NOT NULL, before INTEGER NOT NULL)",
    # Cursors and the recorder's progress, in one table so that saving them all costs one page.
    "CREATE TABLE state (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID",
)
_FORMAT_2 = (
    """CREATE TABLE blocks (
        id INTEGER PRIMARY KEY,
        table_name TEXT NOT NULL,
        first_end INTEGER NOT NULL,
        last_end INTEGER NOT NULL,
        first_position INTEGER NOT NULL,
        last_position INTEGER NOT NULL,
        head BLOB NOT NULL
    )""",
    "CREATE INDEX blocks_by_end ON blocks (table_name, last_end, first_end)",
    "CREATE INDEX blocks_by_position ON blocks (last_position, first_position)",
    # At a block's id is a second copy of its head, and its columns follow.
    "CREATE TABLE columns (id INTEGER PRIMARY KEY, body BLOB NOT NULL)",
    # Records that were made under a false time.
    "CREATE TABLE withdrawn (position INTEGER PRIMARY KEY)",
)

MIGRATING = "migrating"
"""A key of `state`: the file was in format 1, and has yet to give back the space that sealing frees."""
BEGUN = "1"
"""Its first value."""
LOST = "lost"
"""A key of `state`: why the store may lack records of which it has no trace, until they are made again."""
MENDED = "mended"
"""A key of `state` that changes whenever a command has made records again."""


FAILURES = (sqlite3.Error, UnicodeDecodeError)
"""What SQLite raises. Its own message may quote damaged text."""


class Standing(enum.IntEnum):
    PUBLISHED = 0
    LOCAL = 1
    """Not for the outputs."""
    ASIDE = 2
    """Made under a clock that is in doubt, for a time that has a record already."""


class StoreError(RunError):
    def __init__(self, path: Path, cause: object, *, damaged: bool = False) -> None:
        super().__init__(f"{path}: {cause}")
        self.cause = str(cause)
        self.damaged = damaged or is_damage(cause)


class StoreBusyError(StoreError):
    """Another process is taking its turn."""


def is_damage(error: object) -> bool:
    name = getattr(error, "sqlite_errorname", "")
    # These two come of a flipped bit in the file's header or in its list of tables.
    is_garbled = isinstance(error, UnicodeDecodeError)
    is_unknown = name == "SQLITE_ERROR" and str(error).startswith(("no such ", "unsupported file", "table "))
    return name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or is_garbled or is_unknown


def has_sound_schema(connection: sqlite3.Connection) -> bool:
    """A flipped bit there may leave valid SQL, which SQLite's own checks pass."""
    try:
        found = {" ".join(str(sql).split()) for (sql,) in connection.execute("SELECT sql FROM sqlite_master")}
        version = connection.execute("PRAGMA user_version").fetchone()[0]
    except FAILURES as error:
        if is_damage(error):
            return False
        raise
    wanted = {" ".join(sql.split()) for sql in FORMAT_1 + _FORMAT_2 * (version != 1)}
    return wanted <= found


def store_path(folder: Path) -> Path:
    return folder / "records.sqlite"


def stored_version(connection: sqlite3.Connection, path: Path) -> int:
    """0 for a file with no tables yet."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise StoreError(path, "written by a newer daqd; upgrade to use it")
    return version


def upgrade(connection: sqlite3.Connection, version: int) -> None:
    """Adds the tables that `version` lacks, which takes no time: format 1's rows are format 2's as well."""
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for statement in _FORMAT_2 if version else FORMAT_1 + _FORMAT_2:
            connection.execute(statement)
        state = {"identity": os.urandom(4).hex()} | ({MIGRATING: BEGUN} if version else {})
        connection.executemany("INSERT OR REPLACE INTO state VALUES (?, ?)", state.items())
        connection.execute(f"PRAGMA user_version = {VERSION}")
