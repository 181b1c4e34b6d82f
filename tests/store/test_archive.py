import errno
import gzip
import os
import shutil
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daqd.errors import InputError
from daqd.measurements.readings import ClockStep, Mark, Reading
from daqd.store.archive import ArchiveWriter, archive_files, compress, read_file
from daqd.store.lines import format_lines, parse_lines
from daqd.store.open_file import OpenFile
from daqd.store.pending import Pending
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
    poll = Reading(NOON + 1_500_000, "pyrano", ((b"\x01\x03", b"\t\\\xff"),), 8300)
    path = write(tmp_path, [Mark(NOON, "start", "daqd 1"), talk(NOON + 7, b"\x02Q,229\r\n"), poll])
    assert path == tmp_path / "raw" / "00000001-20260601T120000Z.log"
    assert path.read_text().splitlines() == [
        "# daqd raw archive 2",
        "2026-06-01T12:00:00.000000Z\t#start\tdaqd 1",
        "2026-06-01T12:00:00.000007Z\tcup\t\\x02Q,229\\r\\n",
        "2026-06-01T12:00:01.500000Z\tpyrano\t\\x01\\x03\t\\t\\\\\\xff\t8300us",
    ]


times = st.integers(0, parse_time("2200-01-01"))
exchanges = st.lists(st.tuples(st.binary(), st.binary()), max_size=3).map(tuple)
entries = st.one_of(
    st.builds(Reading, times, st.just("box-1"), exchanges),
    st.builds(Reading, times, st.just("box-1"), exchanges.filter(bool), st.integers(1, HOUR)),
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
    write(tmp_path, [talk(NOON)]).write_text("# daqd raw archive 3\n")
    with pytest.raises(InputError, match="newer daqd"):
        read(tmp_path)


def test_a_line_without_end_is_one_damaged_line_and_takes_no_memory(tmp_path):
    path = write(tmp_path, [talk(NOON), talk(NOON + 1)])
    first, second = path.read_bytes().splitlines(keepends=True)[1:]
    path.write_bytes(gzip.compress(first + second[:-1] + b"5" * 20_000_000 + b"\n" + second, 1))
    reports = []
    tracemalloc.start()
    assert read(tmp_path, on_damage=reports.append) == [talk(NOON), talk(NOON + 1)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8_000_000 and reports == [
        f"{path}:2: skipped 1 damaged line(s), of which this is the first"
    ]


def hours(first, count):
    return [
        talk(NOON + hour * HOUR + minute * MINUTE)
        for hour in range(first, first + count)
        for minute in (0, 59)
    ]


BOOT_IN_1970 = [talk(5 * SECOND), ClockStep(NOON + 30 * HOUR - 1, 9 * SECOND)]
HOUR_IN_THE_FUTURE = [
    ClockStep(NOON + 9000 * HOUR, NOON + 3 * HOUR - 9),
    ClockStep(NOON + 3 * HOUR - 5, NOON + 9000 * HOUR + 4),
]


@pytest.mark.parametrize(
    "cards",
    [
        {1: hours(0, 24), 1.0001: hours(24, 25)},
        {25: hours(0, 5), 20: hours(100, 5)},
        {9000: hours(0, 5), 1: hours(5, 5)},
        {1: hours(0, 4), 1.0001: hours(50, 2), 5: hours(90, 3)},
        {1: hours(0, 5), 1.0001: [*BOOT_IN_1970, *hours(30, 5)]},
        {1: [*hours(0, 3), *HOUR_IN_THE_FUTURE, *hours(3, 3)], 2: hours(6, 9)},
        {1: [*hours(0, 3), *hours(10, 3)], 1.0001: [*hours(20, 1), *hours(30, 9)]},
    ],
)
def test_the_files_of_several_cards_in_one_folder_keep_their_order(tmp_path, cards):
    for first, entries in cards.items():
        with ArchiveWriter(tmp_path / str(first)) as writer:
            writer.open_number = int(first) - 1
            writer.append(entries)
        shutil.copytree(tmp_path / str(first) / "raw", tmp_path / "raw", dirs_exist_ok=True)
    found = [entry for file in archive_files(tmp_path) for batch in read_file(file.path) for entry in batch]
    assert found == [entry for entries in cards.values() for entry in entries]
    highest = max(archive_files(tmp_path)).number
    assert write(tmp_path, hours(200, 1)).name.startswith(f"{highest + 1:08d}-")


@pytest.mark.parametrize("cut", [".log", ".log.gz"])
def test_of_two_copies_of_a_file_the_longer_counts(tmp_path, cut):
    entries = [talk(NOON + second * SECOND) for second in range(900)]
    text = (path := write(tmp_path, entries)).read_bytes()
    compress(path)
    path.write_bytes(text)
    short = path.with_suffix(cut)
    short.write_bytes(short.read_bytes()[:500])
    (tmp_path / "raw" / "00000009-20269999T000000Z.log").touch()
    assert read(tmp_path, on_damage=pytest.fail) == entries


def test_a_file_that_a_power_cut_left_empty_keeps_its_place(tmp_path):
    write(tmp_path, [*hours(0, 2), ClockStep(SECOND, NOON + 2 * HOUR)]).write_bytes(b"")
    assert [file.number for file in archive_files(tmp_path)] == [1, 2, 3]


@pytest.fixture(params=["straight", "pending"])
def pending(request, tmp_path):
    return Pending(tmp_path / "pending") if request.param == "pending" else None


@pytest.mark.parametrize(
    "slip",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b""),
        lambda path: path.rename(path.parents[1] / path.name),
        lambda path: shutil.rmtree(path.parent),
        lambda path: path.parent.rename(path.parents[1] / "visit"),
    ],
)
def test_the_archive_goes_on_when_its_file_is_taken_away(tmp_path, pending, slip):
    gone = []
    with ArchiveWriter(tmp_path, pending) as writer:
        writer.on_gone = gone.append
        writer.append([Mark(NOON, "unsynced"), talk(NOON + 1)])
        slip(path := archive_files(tmp_path)[0].path)
        writer.append([talk(NOON + MINUTE)])
        writer.append([talk(NOON + 2 * MINUTE)])
    assert read(tmp_path) == [Mark(NOON + MINUTE, "unsynced"), talk(NOON + MINUTE), talk(NOON + 2 * MINUTE)]
    assert archive_files(tmp_path)[-1].path.name == "00000002-20260601T120100Z.log" and gone == [path]


@pytest.mark.parametrize("written", [0, 10, 37, 74])
def test_pending_lines_outlive_a_kill_even_while_they_are_written(tmp_path, written):
    entries = [talk(NOON + second) for second in range(4)]
    writer = ArchiveWriter(tmp_path, Pending(tmp_path / "pending"))
    for entry in entries:
        writer.append([entry])
    assert read(tmp_path) == entries[:1]
    with archive_files(tmp_path)[0].path.open("ab") as file:
        file.write(format_lines(entries[1:])[:written])
    left = (tmp_path / "pending").read_bytes()
    for _ in range(2):  # and killed again before it could tidy up
        (tmp_path / "pending").write_bytes(left)
        ArchiveWriter(tmp_path, Pending(tmp_path / "pending"))
        assert read(tmp_path, on_damage=pytest.fail) == entries and not (tmp_path / "pending").exists()


def test_pending_lines_that_a_full_disk_refuses_at_the_start_never_come_later(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    killed = ArchiveWriter(tmp_path, Pending(tmp_path / "pending"))
    killed.append([talk(NOON)])
    killed.append([talk(NOON + 1)])
    with monkeypatch.context() as full:
        full.setattr(OpenFile, "write", refuse)
        writer = ArchiveWriter(tmp_path, Pending(tmp_path / "pending"))
    with writer:
        writer.append([talk(NOON + MINUTE)])
    assert read(tmp_path) == [talk(NOON), talk(NOON + MINUTE)]


def test_pending_lines_find_their_file_among_those_of_an_older_card(tmp_path):
    writer = ArchiveWriter(tmp_path, Pending(tmp_path / "pending"))
    writer.append([talk(NOON)])
    writer.append([talk(NOON + 1)])
    (tmp_path / "raw" / "00009000-20260101T000000Z.log").touch()
    ArchiveWriter(tmp_path, Pending(tmp_path / "pending"))
    assert read(tmp_path) == [talk(NOON), talk(NOON + 1)]


def test_lines_that_cannot_be_pending_are_written_at_once(tmp_path):
    (tmp_path / "run").mkdir()
    writer = ArchiveWriter(tmp_path, Pending(tmp_path / "run" / "pending"))
    writer.append([talk(NOON)])
    writer.append([talk(NOON + 1)])
    shutil.rmtree(tmp_path / "run")  # as when its user logs out
    writer.append([talk(NOON + 2)])
    assert read(tmp_path) == [talk(NOON + count) for count in range(3)]


def test_a_closed_file_keeps_no_room_that_was_allotted_ahead(tmp_path):
    with ArchiveWriter(tmp_path, Pending(tmp_path / "pending")) as writer:
        writer.append([talk(NOON)])
    assert archive_files(tmp_path)[0].path.stat().st_blocks * 512 <= 65536
