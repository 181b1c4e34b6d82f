"""Record stores to test on: untidy records, a store in format 1, and small blocks."""

import contextlib
import random
import sqlite3
import subprocess
import zlib

import msgspec
import pytest

from daqd.measurements.readings import Reading
from daqd.measurements.records import Layout, Record, Series
from daqd.store import sealing
from daqd.store.archive import ArchiveWriter
from daqd.store.reader import StoreReader
from daqd.times import MINUTE, format_time, parse_time

START = parse_time("2026-03-01")
FIELDS = ("mean", "std", "n", "coverage", "flags")
LAYOUT = Layout(
    "abc",
    {
        "ws": Series("wind_speed", "m/s", 10.0, FIELDS),
        "count": Series("other", "", None, FIELDS),
        "stab": Series("stability", "", None, ("class", "flags")),
    },
    "hill",
)
# As release fbbd0a3 made it.
FORMAT_1 = """
PRAGMA page_size = 1024; PRAGMA journal_mode = WAL;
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
CREATE TABLE asides (position INTEGER NOT NULL, time INTEGER NOT NULL, before INTEGER NOT NULL);
CREATE TABLE state (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;
PRAGMA user_version = 1;
"""


def small_blocks(monkeypatch, size, kept=0):
    monkeypatch.setattr(sealing, "BLOCK_RECORDS", size)
    monkeypatch.setattr(sealing, "KEPT_ROWS", kept)


def seal_all(store):
    while store.seal():
        pass


def minute(number, chance=None, table="min1"):
    """A record with absent fields, words, and all the digits of a float."""
    chance = chance or random.Random(number)
    values = {
        "ws": {"mean": round(chance.uniform(0, 20), 5), "n": 60, "coverage": 1.0, "flags": []},
        "count": {"mean": chance.random(), "std": 0.0, "n": 3, "coverage": 0.05, "flags": ["spike", "stale"]},
        "stab": {"class": chance.choice(["stable", "neutral"]), "flags": []},
    }
    if chance.random() < 0.2:
        values["ws"] = {"n": 0, "coverage": 0.0, "flags": ["no_data"]}
    if chance.random() < 0.2:
        del values["stab"]
    return Record(table, START + (number - 1) * MINUTE, START + number * MINUTE, values, LAYOUT)


def write_format_1(folder, records, state=(), standing=0):
    """The records must share one layout."""
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.closing(sqlite3.connect(folder / "records.sqlite")) as store, store:
        store.executescript(FORMAT_1)
        layout = records[0].layout
        body = msgspec.json.encode({"settings": layout.settings, "series": layout.series})
        store.execute("INSERT INTO layouts VALUES (1, ?)", (body,))
        recipe = msgspec.json.encode({"site": {"id": layout.station}})
        store.execute("INSERT INTO recipes VALUES (?, ?)", (layout.settings, recipe))
        rows = (
            (
                position,
                one.table,
                one.start,
                one.end,
                standing,
                zlib.compress(msgspec.json.encode(one.values)),
            )
            for position, one in enumerate(records, 1)
        )
        store.executemany("INSERT INTO records VALUES (?, ?, ?, ?, ?, 1, ?)", rows)
        store.executemany(
            "INSERT INTO state VALUES (?, ?)", [("position", len(records)), *dict(state).items()]
        )


def write_archive(folder, minutes, frame=lambda minute: b"%d" % (minute % 7 + 1)):
    """A reading of the instrument `box` in each of these minutes after START."""
    with ArchiveWriter(folder) as archive:
        archive.append([Reading(START + one * MINUTE, "box", ((b"", frame(one)),)) for one in minutes])


def write_rows(path, minutes, value=lambda minute: minute % 7 + 1):
    """A logger's file with the column `v`."""
    rows = (f"{format_time(START + one * MINUTE)},{value(one)}\n" for one in minutes)
    path.write_text("time,v\n" + "".join(rows))
    return path


@contextlib.contextmanager
def small_disk(folder, size):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder]).returncode:
        pytest.skip("mounting a tmpfs takes root")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def stored(folder, table="min1"):
    with StoreReader(folder) as store:
        return list(store.records(table))


def flip(path, offset, bit=4):
    with path.open("r+b") as file:
        file.seek(offset)
        byte = file.read(1)[0]
        file.seek(offset)
        file.write(bytes([byte ^ 1 << bit]))


def spoil(folder, table, key):
    """Flips a bit in the body of a row of `records` or `columns`."""
    with contextlib.closing(sqlite3.connect(folder / "records.sqlite")) as store, store:
        body = bytearray(store.execute(f"SELECT body FROM {table} WHERE rowid = ?", (key,)).fetchone()[0])
        body[len(body) // 2] ^= 0x10
        store.execute(f"UPDATE {table} SET body = ? WHERE rowid = ?", (bytes(body), key))
