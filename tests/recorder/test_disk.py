import errno
import os
import random
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from daqd.measurements.readings import Reading
from daqd.measurements.records import Record
from daqd.recorder import committer, disk, housekeeping
from daqd.store.archive import archive_files
from daqd.store.pending import Pending
from daqd.store.writer import StoreWriter
from daqd.times import DAY, HOUR, MINUTE, SECOND
from tests.support.archive import read_archive
from tests.support.recorder import STATION, Bench

MINUTES = "tables: {min1: {every: 1m}}\n"


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=6m", "tmpfs", tmp_path]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a tmpfs takes root")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill(folder):
    with pytest.raises(OSError) as caught, (folder / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(65536))
    assert caught.value.errno == errno.ENOSPC


def start_on_full_disk(folder):
    bench = Bench(folder, STATION + MINUTES).start()
    bench.log(MINUTE)
    fill(folder)
    while (bench.folder / "reserve").exists():
        bench.log(MINUTE)
    fill(folder)  # what daqd freed is taken too
    return bench


def archived(bench):
    return sum(isinstance(entry, Reading) for batch in read_archive(bench.folder) for entry in batch)


@pytest.mark.parametrize("room_for_records", [1500, 5])
def test_a_full_disk_loses_nothing_and_live_values_go_on(small_disk, monkeypatch, caplog, room_for_records):
    monkeypatch.setattr(committer, "MAX_WAITING", room_for_records)
    bench = start_on_full_disk(small_disk)
    bench.log(90 * MINUTE, lambda time: 7.0)
    assert bench.live[-1].value == 7
    assert "No space left" in bench.recorder.disk.health()["problem"]
    assert "Polling and live values go on" in caplog.text
    assert sum(bench.summary("min1")) <= archived(bench) <= 60 * 6

    (small_disk / "filler").unlink()
    bench.log(2 * MINUTE)
    minutes = bench.clock.elapsed // MINUTE
    assert (bench.summary("min1"), archived(bench)) == ([6] * minutes, 6 * minutes)
    assert not bench.recorder.disk.health()["problem"]
    assert bench.events("disk_recovered")[-1].details == {"lost": 0}
    assert (bench.folder / "reserve").exists()


def test_readings_that_fit_nowhere_are_counted(small_disk, monkeypatch):
    monkeypatch.setattr(disk, "MAX_WAITING_BYTES", 1000)
    bench = start_on_full_disk(small_disk)
    bench.log(60 * MINUTE)
    (small_disk / "filler").unlink()
    bench.log(2 * MINUTE)
    lost = bench.events("disk_recovered")[-1].details["lost"]
    assert lost > 100 and archived(bench) + lost == bench.clock.elapsed // (10 * SECOND)
    assert len(bench.events("readings_lost")) == 1


def test_a_daemon_starts_on_a_full_disk(small_disk):
    bench = Bench(small_disk, STATION + MINUTES).start()
    bench.log(MINUTE)
    bench.stop()
    fill(small_disk)
    bench.start().log(MINUTE)
    assert bench.summary("min1") == [6, 6]


def test_the_archive_is_synced_in_time_and_before_a_record(tmp_path, monkeypatch):
    bench = Bench(tmp_path, STATION + MINUTES + "storage: {sync: 25s}").start()
    syncs = []
    monkeypatch.setattr(
        os, "fdatasync", lambda _: syncs.append((bench.clock.elapsed // SECOND, bench.summary("min1")))
    )
    for _ in range(70):
        bench.inbox.put("box", ((b"", b"1\n"),))
        bench.clock.run(SECOND)
        bench.tick()
    assert syncs == [(25, []), (50, []), (60, [])]


@pytest.mark.parametrize("phase", range(0, 1000, 150))
def test_no_reading_waits_longer_than_sync_and_no_sync_is_wasted(tmp_path, monkeypatch, phase):
    bench = Bench(tmp_path, STATION + MINUTES).start()
    at_stake, waits = [], []

    def sync(_):
        waits.append(bench.clock.elapsed - at_stake[0] if at_stake else 0)
        at_stake.clear()

    monkeypatch.setattr(os, "fdatasync", sync)
    for millisecond in range(0, 180_001, 50):
        if millisecond % 1000 == phase:
            bench.inbox.put("box", ((b"", b"1\n"),))
            at_stake.append(bench.clock.elapsed)
        if millisecond % 60_000 % 900 == 0:
            bench.tick()
        bench.clock.run(SECOND // 20)
    assert max(waits) <= 10 * SECOND and len(waits) <= 3 * 6 + 1


@pytest.mark.parametrize(
    ("more", "event_at", "stored_at"),
    [
        (MINUTES, None, 66),
        (MINUTES, 62, 62),
        (MINUTES + "storage: {sync: 30s}", None, 60),
        ("tables: {min1: {every: 1m}, fast: {every: 20s}}", None, 60),
    ],
)
def test_on_a_card_a_record_is_stored_just_ahead_of_a_sync(tmp_path, monkeypatch, more, event_at, stored_at):
    bench = Bench(tmp_path, STATION.replace("10s", "1s") + more)
    bench.pending = Pending(tmp_path / "pending")
    bench.start()
    syncs, second = [], 0
    monkeypatch.setattr(os, "fdatasync", lambda _: syncs.append(second))
    while not bench.records("min1"):
        second += 1
        bench.inbox.put("box", ((b"", b"%d\n" % second),))
        bench.clock.run(SECOND)
        if second == event_at:
            bench.committer.note("warning", "alarm_raised", "it is windy")
        bench.tick()
    assert second == stored_at and syncs[-1] == 60


def test_another_commands_turn_delays_records_but_not_the_archive(tmp_path):
    bench = Bench(tmp_path, STATION + MINUTES).start()
    with StoreWriter(bench.folder) as other, other.transaction():
        bench.log(MINUTE)
        assert (archived(bench), bench.summary("min1")) == (6, [])
    bench.tick()
    assert bench.summary("min1") == [6] and not bench.events("disk_failed")


def log_hours(bench, hours):
    for _ in range(hours):
        bench.log(MINUTE)
        bench.clock.run(59 * MINUTE)


def test_old_raw_files_are_deleted_and_closed_ones_compressed(tmp_path):
    bench = Bench(tmp_path, STATION + MINUTES + "storage: {keep_raw: 5h}").start()
    log_hours(bench, 12)
    files = archive_files(bench.folder)
    assert [file.start // HOUR % 24 for file in files] == [5, 6, 7, 8, 9, 10, 11]
    assert [file.path.suffix for file in files] == [".gz"] * 6 + [".log"]
    assert len(bench.records("min1")) == 12


def test_a_clock_that_jumps_ten_years_empties_no_archive(tmp_path):
    bench = Bench(tmp_path, STATION + MINUTES).start()
    log_hours(bench, 3)
    bench.clock.jump(3650 * DAY)
    log_hours(bench, 3)
    assert archived(bench) == 6 * 6


def pretend_free(monkeypatch, free):
    monkeypatch.setattr(
        housekeeping.shutil, "disk_usage", lambda _: SimpleNamespace(total=10**10, free=free())
    )


def test_for_space_the_oldest_raw_goes_first_and_open_windows_keep_theirs(tmp_path, monkeypatch):
    bench = Bench(tmp_path, STATION + "storage: {min_free: 1GB}", start="2026-06-01T19:00Z").start()
    log_hours(bench, 10)
    pretend_free(monkeypatch, lambda: 10**9 + 8 - len(archive_files(bench.folder)))
    bench.log(2 * MINUTE)
    assert [file.start // HOUR % 24 for file in archive_files(bench.folder)] == [22, 23, 0, 1, 2, 3, 4, 5]
    assert len(bench.events("raw_deleted")) == 1 and not bench.recorder.disk.health()["problem"]

    records = bench.records("min1")
    pretend_free(monkeypatch, lambda: 0)
    bench.log(2 * MINUTE)
    assert (
        {0, 1, 2, 3, 4, 5}
        <= {file.start // HOUR % 24 for file in archive_files(bench.folder)}
        <= {23, 0, 1, 2, 3, 4, 5}
    )
    assert bench.records("min1")[:-2] == records
    assert len(bench.events("disk_low")) == 1 and bench.recorder.disk.health()["problem"]


@pytest.mark.parametrize(("cursor", "kind"), [(0, "undelivered_records_deleted"), (3000, "records_deleted")])
def test_records_go_last_and_only_as_many_as_new_ones_need(tmp_path, monkeypatch, cursor, kind):
    bench = Bench(
        tmp_path, STATION + MINUTES + "outputs: {db: {type: mqtt, url: 'mqtt://127.0.0.1:1'}}"
    ).start()
    bench.log(MINUTE)
    layout = bench.records("min1")[0].layout
    bulk = [
        Record("old", end - 1, end, {"x": {"noise": os.urandom(1000).hex()}}, layout) for end in range(3000)
    ]
    bench.committer.store.add(bulk)
    bench.committer.acknowledge("db", cursor)
    monkeypatch.setattr(housekeeping, "KEEP_ROWS", 100)
    pretend_free(monkeypatch, lambda: 0)
    bench.log(20 * MINUTE)
    left = bench.records("old")
    assert 2000 < len(left) < 2800 and left == bulk[-len(left) :]
    assert bench.events(kind)


def bytes_written():
    counters = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counters["write_bytes"])


def test_sixteen_channels_at_1_hz_dirty_under_200_mb_of_pages_a_day(tmp_path):
    """The file system's journal comes on top: benchmarks/wear.py measures the whole."""
    fields = [f"x{number}" for number in range(16)]
    text = STATION.replace("10s", "1s").replace("[x]", str(fields)).replace("  x: {from: box.x}\n", "")
    bench = Bench(tmp_path, text + "".join(f"  {name}: {{from: box.{name}}}\n" for name in fields)).start()
    noise, before = random.Random(1), bytes_written()
    for _ in range(30 * 60):
        bench.inbox.put("box", ((b"", b",".join(b"%.3f" % noise.uniform(0, 30) for _ in fields)),))
        bench.clock.run(SECOND)
        bench.tick()
    if not (written := bytes_written() - before):
        pytest.skip("the temporary folder is on no device")
    assert bench.records("min10")[-1].values["x15"]["n"] == 600
    assert 48 * written < 200e6
