"""Reads a file whose header or list of tables is damaged, without which SQLite finds nothing in it.

Those pages are the same in every store that began the same way, so an empty store can lend its own.
"""

import contextlib
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path

from daqd.store.connection import connect
from daqd.store.database import FORMAT_1, PAGE_SIZE, has_sound_schema, upgrade

_PAGE_COUNT = slice(28, 32)
_FREE_LIST = slice(32, 40)


@contextlib.contextmanager
def readable(path: Path) -> Iterator[tuple[sqlite3.Connection, bool]]:
    """The file or a mended scratch copy, and whether whole tables may be missing from that."""
    with contextlib.closing(_tolerant(path)) as source:
        if has_sound_schema(source):
            yield source, False
            return
    with tempfile.TemporaryDirectory(prefix="daqd-") as scratch:
        copy = Path(shutil.copyfile(path, Path(scratch, path.name)))
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(f"{path}-wal", f"{copy}-wal")
        _graft(copy)
        with contextlib.closing(_tolerant(copy)) as source:
            is_whole = False
            with contextlib.suppress(sqlite3.Error, UnicodeDecodeError):
                is_whole = source.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
            yield source, not is_whole


def _tolerant(path: Path) -> sqlite3.Connection:
    connection = connect(path, writes=False)
    connection.execute("PRAGMA writable_schema = ON")  # which also opens a file that was cut short
    return connection


def _graft(path: Path) -> None:
    with path.open("r+b") as file:
        own = file.read(64 * PAGE_SIZE)

        def likeness(pages: dict[int, bytearray]) -> int:
            pairs = (pair for start, page in pages.items() for pair in zip(page, own[start:], strict=False))
            return sum(ours == theirs != 0 for ours, theirs in pairs)

        pages = max(_schema_pages(path.parent), key=likeness)
        pages[0][_PAGE_COUNT], pages[0][_FREE_LIST] = bytes(4), own[_FREE_LIST].ljust(8, b"\0")
        for start, page in pages.items():
            file.seek(start)
            file.write(page)


def _schema_pages(scratch: Path) -> Iterator[dict[int, bytearray]]:
    """By their offsets: those of a store made in format 1, in format 2, and by a migration."""
    for birth in ("first", "second", "migrated"):
        path = scratch / birth
        with contextlib.closing(connect(path, writes=True)) as empty:
            empty.executescript(f"PRAGMA synchronous = OFF; PRAGMA page_size = {PAGE_SIZE}")
            if birth == "first":
                empty.executescript(";".join([*FORMAT_1, "PRAGMA user_version = 1"]))
            else:
                upgrade(empty, 0)
            if birth == "migrated":
                empty.execute("VACUUM")
            roots = {
                (root - 1) * PAGE_SIZE for (root,) in empty.execute("SELECT rootpage FROM sqlite_master")
            }
            empty.execute("PRAGMA journal_mode = WAL")
        data = bytearray(path.read_bytes())
        starts = set(range(0, len(data), PAGE_SIZE)) - roots
        yield {start: data[start : start + PAGE_SIZE] for start in starts}
