"""From format 1 to format 2."""

import itertools
import os
import random
import shutil
import signal
import sqlite3

import pytest
from msgspec.structs import replace

from daqd.measurements.records import Layout, Record, Series
from daqd.store import upkeep
from daqd.store.checking import check_store
from daqd.store.connection import Connection
from daqd.store.database import MIGRATING
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from daqd.times import MINUTE
from tests.support.processes import wait_for
from tests.support.recorder import STATION, Bench
from tests.support.stores import (
    START,
    minute,
    small_blocks,
    small_disk,
    stored,
    write_archive,
    write_format_1,
)

RECORDS = [*map(minute, range(1, 26)), minute(7, random.Random(1))]
"""The last replaces another."""


def answers(folder):
    with StoreReader(folder) as store:
        versions = [store.versions("min1", START + number * MINUTE) for number in range(1, 26)]
        return list(store.records("min1")), versions, store.after(store.cursor("db"), 100)


def migrate(folder):
    with StoreWriter(folder) as store:
        store.save_state({})
        upkeep.tend(store)
        return store.state(MIGRATING)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(upkeep, "_PAUSE", 0)
    small_blocks(monkeypatch, 10)
    write_format_1(tmp_path / "old", RECORDS, {"cursor:db": 5})
    return tmp_path / "old"


def test_reading_leaves_format_1_as_it_is(folder):
    before = (folder / "records.sqlite").read_bytes()
    current, versions, backlog = answers(folder)
    assert current == [*RECORDS[:6], RECORDS[-1], *RECORDS[7:-1]]
    assert versions[6] == [RECORDS[6], RECORDS[-1]]
    assert backlog == [(position, RECORDS[position - 1]) for position in range(6, 27) if position != 7]
    assert (folder / "records.sqlite").read_bytes() == before


def migrate_until(folder, last):
    """Is killed before its `last` statement that writes, or change to the folder."""
    steps, rows = itertools.count(1), Connection.rows

    def step(call):
        def stepped(*arguments, **options):
            only_reads = call is rows and arguments[1].startswith(("SELECT", "BEGIN", "PRAGMA page"))
            if not only_reads and next(steps) == last:
                os.kill(os.getpid(), signal.SIGKILL)
            return call(*arguments, **options)

        return stepped

    Connection.rows, Connection.each = step(rows), step(Connection.each)
    os.fsync, os.unlink, os.replace = map(step, (os.fsync, os.unlink, os.replace))
    migrate(folder)


@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded")
def test_a_kill_at_any_step_loses_nothing_and_the_next_start_goes_on(folder):
    expected = answers(folder)
    for last in itertools.count(1):
        copy = shutil.copytree(folder, folder.with_name(f"copy{last}"))
        if not (child := os.fork()):
            try:
                migrate_until(copy, last)
            finally:
                os._exit(0)
        was_killed = os.WIFSIGNALED(os.waitpid(child, 0)[1])
        assert answers(copy) == expected
        assert migrate(copy) is None
        assert answers(copy) == expected
        assert not check_store(copy).lines() and not list(copy.glob("*partial*"))
        if not was_killed:
            break
    assert last > 20


def wide(count):
    """Two tables in turn, whose rows take a page each as a station's do."""
    chance, names = random.Random(1), [f"ws{number}" for number in range(45)]
    layout = Layout("abc", dict.fromkeys(names, Series("wind_speed", "m/s", None, ("mean", "flags"))), "hill")
    kinds = [{name: {"mean": chance.random(), "flags": []} for name in names} for _ in range(8)]
    return [
        Record(table, START + number * MINUTE, START + (number + 1) * MINUTE, chance.choice(kinds), layout)
        for number in range(count)
        for table in ("min1", "run30")
    ]


def test_on_a_nearly_full_disk_the_space_comes_back_all_the_same(tmp_path, monkeypatch):
    small_blocks(monkeypatch, 250)
    records = wide(1500)
    with small_disk(tmp_path, "12m"):
        write_format_1(tmp_path, records)
        path = tmp_path / "records.sqlite"
        before = path.stat().st_size
        (tmp_path / "filler").write_bytes(bytes(shutil.disk_usage(tmp_path).free - 2_600_000))
        monkeypatch.setattr("daqd.store.rewriting._MARGIN", 3_000_000)  # as if its copy were large
        assert migrate(tmp_path) is None
        assert path.stat().st_size < before / 3
        assert [*stored(tmp_path), *stored(tmp_path, "run30")] == records[::2] + records[1::2]


def test_with_no_room_for_a_copy_the_file_gets_holes_and_stays_sound(tmp_path, monkeypatch):
    small_blocks(monkeypatch, 125)
    monkeypatch.setattr(upkeep, "has_room_for_copy", lambda *_: False)
    records = wide(250)
    write_format_1(tmp_path, records)
    before = (tmp_path / "records.sqlite").stat().st_blocks
    with StoreWriter(tmp_path) as daemon:
        assert migrate(tmp_path)
        assert (tmp_path / "records.sqlite").stat().st_blocks < before * 0.7
        assert not upkeep.has_work(daemon)
        daemon.add(later := [replace(one, table="later") for one in records[:400:2]])
    assert not check_store(tmp_path).lines()
    assert (stored(tmp_path), stored(tmp_path, "later")) == (records[::2], later)


def test_the_daemon_logs_on_while_its_child_migrates(tmp_path):
    bench = Bench(tmp_path, STATION + "tables: {min1: {every: 1m}}")
    write_format_1(bench.folder, old := [minute(number) for number in range(1, 1501)])
    bench.start()
    minutes = 0

    def is_done():
        nonlocal minutes
        bench.log(MINUTE)
        minutes += 1
        return not (bench.committer.store.state(MIGRATING) or bench.committer.keeper.is_busy)

    wait_for(is_done, "the migration")
    bench.log(2 * MINUTE)
    bench.stop()
    records = bench.records("min1")
    assert records[:1500] == old
    assert [record.values["x"]["n"] for record in records[1500:]][: minutes + 1] == [6] * (minutes + 1)
    with sqlite3.connect(bench.folder / "records.sqlite") as store:
        assert store.execute("SELECT count(*) FROM blocks").fetchone() >= (1,)


@pytest.mark.parametrize("is_the_copy", [True, False])
def test_no_raw_file_is_deleted_for_the_room_that_the_copy_borrows(tmp_path, is_the_copy):
    with small_disk(tmp_path, "8m"):
        bench = Bench(tmp_path, STATION + "storage: {min_free: 4MB}")
        write_archive(bench.folder, range(0, 300, 30))
        (bench.folder / ("records.partial" if is_the_copy else "other")).write_bytes(bytes(5_000_000))
        bench.start().log(2 * MINUTE)
        bench.stop()
        assert bool(bench.events("raw_deleted")) != is_the_copy
