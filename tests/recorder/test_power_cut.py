"""A power cut is a copy of a mounted disk's image: it has only what had reached the device."""

import contextlib
import itertools
import shutil
import subprocess

import pytest

from daqd.measurements.readings import Reading
from daqd.store.pending import Pending
from daqd.times import MINUTE, SECOND
from tests.support.archive import read_archive
from tests.support.recorder import STATION, Bench

TEXT = STATION.replace("10s", "1s") + "tables: {min1: {every: 1m}}\n"


@pytest.fixture
def cut_power(tmp_path):
    """The first call gives an empty disk, and each later one what a power cut leaves of that."""
    image, names = tmp_path / "0.img", itertools.count()
    make = ["mkfs.ext4", "-q", "-b", "4096", image, "24M"]
    if not shutil.which(make[0]):
        pytest.skip("mkfs.ext4 is missing")
    subprocess.run(make, check=True, capture_output=True)

    def mount():
        folder = tmp_path / str(next(names))
        folder.mkdir()
        if not (copy := folder.with_suffix(".img")).exists():
            shutil.copy(image, copy)
        if subprocess.run(["mount", "-o", "loop,commit=600", copy, folder], capture_output=True).returncode:
            pytest.skip("mounting an image takes root")
        stack.callback(subprocess.run, ["umount", "--lazy", folder], check=True)
        return folder

    with contextlib.ExitStack() as stack:
        yield mount


def log(bench, seconds):
    for _ in range(seconds):
        bench.inbox.put("box", ((b"", b"1\n"),))
        bench.clock.run(SECOND)
        bench.tick()


def archived(bench):
    return sum(isinstance(entry, Reading) for batch in read_archive(bench.folder) for entry in batch)


@pytest.mark.parametrize("pending", [False, True])
def test_a_power_cut_costs_ten_seconds_at_most_and_no_stored_record(cut_power, tmp_path, pending):
    bench = Bench(cut_power(), TEXT)
    bench.pending = Pending(tmp_path / "pending") if pending else None
    log(bench.start(), 88)
    after = Bench(cut_power(), TEXT)
    assert after.summary("min1") == [60]
    assert 78 <= (kept := archived(after)) < 88
    after.clock.run(5 * MINUTE)
    assert after.start().summary("min1") == [60, kept - 60]
    assert not after.events("store_damaged")


def test_what_a_killed_daemon_left_unsynced_is_synced_before_its_record(cut_power):
    bench = Bench(cut_power(), TEXT).start()
    log(bench, 8)
    bench.crash()
    bench.clock.run(MINUTE)
    bench.start()
    after = Bench(cut_power(), TEXT)
    assert (after.summary("min1"), archived(after)) == ([8], 8)
