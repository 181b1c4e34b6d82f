import gzip
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daqd.errors import InputError
from daqd.measurements.readings import ClockStep, Mark, Reading
from daqd.store.archive import ArchiveWriter, archive_files, compress
from daqd.store.lines import format_lines, parse_lines
from daqd.times import HOUR, MINUTE, SECOND, parse_time
from tests.support.archive import read_archive

NOON = parse_time("2026-06-01T12:00:00Z")


def talk(time, frame=b"1.5"):
    return Reading(time, "cup", ((b"", frame),))


def write(folder, entries):
    with ArchiveWriter(folder) as writer:
        writer.append(entries)
    return archive_files(folder)[-1].path


def read(folder, *bounds, **options):
    return [entry for batch in read_archive(folder, *bounds, **options) for entry in batch]


def test_the_text_is_the_documented_one(tmp_path):
    poll = Reading(NOON + 1_500_000, "pyrano", ((b"\x01\x03", b"\t\\\xff"),))
    path = write(tmp_path, [Mark(NOON, "start", "daqd 1"), talk(NOON + 7, b"\x02Q,229\r\n"), poll])
    assert path == tmp_path / "raw" / "00000001-20260601T120000Z.log"
    assert path.read_text().splitlines() == [
        "# daqd raw archive 1",
        "2026-06-01T12:00:00.000000Z\t#start\tdaqd 1",
        "2026-06-01T12:00:00.000007Z\tcup\t\\x02Q,229\\r\\n",
        "2026-06-01T12:00:01.500000Z\tpyrano\t\\x01\\x03\t\\t\\\\\\xff",
    ]


times = st.integers(0, parse_time("2200-01-01"))
exchanges = st.lists(st.tuples(st.binary(), st.binary()), max_size=3).map(tuple)
entries = st.one_of(
    st.builds(Reading, times, st.just("box-1"), exchanges),
    st.builds(Mark, times, st.sampled_from(["start", "stop", "reload", "synced", "unsynced"]), st.text()),
    st.builds(ClockStep, times, times),
)


@given(st.lists(entries))
def test_any_entries_come_back_unchanged(entries):
    assert parse_lines(format_lines(entries).split(b"\n")) == (entries, [])


def test_each_hour_has_a_file_that_restates_the_clock(tmp_path):
    write(tmp_path, [Mark(NOON, "unsynced"), *(talk(NOON + minute * MINUTE) for minute in (1, 59, 61, 70))])
    assert [file.start for file in archive_files(tmp_path)] == [NOON, NOON + 61 * MINUTE]
    since = NOON + 65 * MINUTE
    assert read(tmp_path, since) == [Mark(since, "unsynced"), talk(NOON + 70 * MINUTE)]
    assert read(tmp_path, None, NOON + MINUTE) == [Mark(NOON, "unsynced"), talk(NOON + MINUTE)]


def test_order_survives_a_small_step_back(tmp_path):
    entries = [talk(NOON + SECOND), ClockStep(NOON - SECOND, NOON + 2 * SECOND), talk(NOON - 1), talk(NOON)]
    write(tmp_path, entries)
    assert read(tmp_path) == entries


def test_a_file_compressed_during_a_read_is_still_read(tmp_path):
    entries = [talk(NOON), talk(NOON + HOUR)]
    last = write(tmp_path, entries)
    text = last.read_bytes()
    batches = read_archive(tmp_path)
    first = next(batches)
    compress(last)
    assert first + next(batches) == entries
    assert not last.exists()
    assert gzip.decompress(archive_files(tmp_path)[-1].path.read_bytes()) == text


def test_a_file_cut_anywhere_gives_only_whole_readings(tmp_path):
    entries = [talk(NOON + second, b"12.5\r\n") for second in range(3)]
    path = write(tmp_path, entries)
    text = path.read_bytes()
    for cut in range(len(text)):
        path.write_bytes(text[:cut])
        reports = []
        assert read(tmp_path, on_damage=reports.append) == entries[: max(text[:cut].count(b"\n") - 1, 0)]
        assert bool(reports) == (cut > 0 and text[cut - 1] != ord("\n"))


def test_zeros_that_join_two_lines_give_no_reading(tmp_path):
    path = write(tmp_path, [talk(NOON, b"11.1"), talk(NOON + 1, b"22.2"), talk(NOON + 2)])
    text = path.read_bytes()
    path.write_bytes(text[: text.index(b"11.1") + 2] + bytes(30) + text[text.index(b"22.2") + 2 :])
    reports = []
    assert read(tmp_path, on_damage=reports.append) == [talk(NOON + 2)]
    assert reports == [f"{path}:2: skipped 1 damaged line(s), of which this is the first"]


def test_a_cut_gzip_file_gives_its_beginning(tmp_path):
    entries = [talk(NOON + index, os.urandom(8)) for index in range(2000)]
    compress(write(tmp_path, entries))
    path = archive_files(tmp_path)[0].path
    os.truncate(path, path.stat().st_size // 2)
    reports = []
    found = read(tmp_path, on_damage=reports.append)
    assert len(found) > 500 and found == entries[: len(found)]
    assert "unreadable after line" in reports[0]


def test_a_newer_format_is_refused(tmp_path):
    write(tmp_path, [talk(NOON)]).write_text("# daqd raw archive 2\n")
    with pytest.raises(InputError, match="newer daqd"):
        read(tmp_path)
