import csv
import gzip
import io

import pytest

from daqd.errors import InputError
from daqd.history import open_records
from daqd.measurements.readings import ClockStep, Mark, Reading
from daqd.store.archive import ArchiveWriter, archive_files, compress
from daqd.times import HOUR, MINUTE, SECOND, parse_time
from tests.support.files import make_station, public_data, write_station
from tests.support.processes import daqd

GILL = """
station: {id: ship}
instruments:
  sonic: {driver: gill-polar, port: /dev/null, every: 1s}
channels:
  ws: {from: sonic.speed, quantity: wind_speed, height: 10}
  wd: {from: sonic.direction, quantity: wind_direction, speed: ws}
"""
BOX = """
station: {id: hill}
instruments:
  box: {driver: {protocol: text, separator: ",", fields: [a, b]}, port: /dev/null}
channels:
  a: {from: box.a}
tables:
  min10: {every: 10m}
"""
NOON = parse_time("2026-06-01T12:00")


def test_a_real_capture_gives_the_figures_of_pandas_and_scipy(tmp_path):
    capture = public_data("serial/gill_windobserver_1hz.log")
    done = daqd("replay", write_station(tmp_path, GILL), f"sonic={capture}", "--table", "min10")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    with public_data("serial/gill_windobserver_1hz_expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    ours = {
        "n": "ws_n",
        "mean": "ws_mean",
        "sd_pop": "ws_std",
        "min": "ws_min",
        "max": "ws_max",
        "gust_3_samples": "ws_gust",
        "dir_unit_mean": "wd_mean",
        "dir_circ_sd": "wd_circstd",
        "vector_speed": "wd_vector_speed",
        "dir_speed_weighted": "wd_vector_mean",
    }
    assert [row["start"] for row in rows] == [row["start_utc"] for row in expected]
    for row, wanted in zip(rows, expected, strict=True):
        for theirs, column in ours.items():
            assert float(row[column]) == pytest.approx(float(wanted[theirs]), rel=6e-6), (
                row["start"],
                column,
            )
    assert done.stderr == ""


def test_a_torn_capture_says_what_was_left_out(tmp_path):
    station = GILL.partition("  wd:")[0].replace("gill-polar", "{extends: gill-uv, require_checksum: false}")
    capture = public_data("serial/gill_windsonic_uv_torn.log")
    done = daqd("replay", write_station(tmp_path, station), capture, "--table", "day")
    (day,) = csv.DictReader(io.StringIO(done.stdout))
    assert (int(day["ws_n"]), float(day["ws_mean"])) == (4413, pytest.approx(2.40061, abs=1e-5))
    assert "bad frame(s)" in done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "2026-06-01T12:00:01Z 3,4",
        "2026-06-01T12:00:01.25Z,3,4",
        "2026-06-01T12:00:01,25Z 3,4",
        "2026-06-01 12:00:01,3,4",
        "2026-06-01T14:00:01+02:00 3,4",
        "2026-06-01T05:00:01.123456789-0700\t3,4",
        "20260601T120001Z 3,4",
        "26+152:12:00:01.250 3,4",
        "\0\0\0 2026-06-01T12:00:01Z 3,4\r",
    ],
)
def test_the_forms_of_a_line(replay, line):
    (record,) = replay(line + "\n", station=BOX)
    assert (record.start, record.values["a"]["mean"]) == (NOON, 3)


def test_overlapping_captures_count_each_frame_once_even_with_whole_seconds(replay):
    lines = [f"2026-06-01T12:00:{n // 4:02d}Z {n // 2},0\n" for n in range(40)]
    parts = ["".join(lines[18:]), gzip.compress("".join(lines[:27]).encode())]
    assert replay(*parts, station=BOX) == replay("".join(lines), station=BOX)
    assert replay(*parts, station=BOX)[0].values["a"]["n"] == 40


def test_lines_left_out_are_counted_with_their_first_line(replay, caplog):
    replay("2026-06-01T12:00:01Z 3,4\nnoise\n\n2026-06-01T12:00:02Z x\nmore\n", station=BOX)
    assert "skipped 2 line(s) that do not begin with a time, first on line 2" in caplog.text
    assert "file0.txt:4: " in caplog.text
    assert "skipped 1 bad frame(s) of 2" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3,4\n5,6\n", "no row could be read"),
        ("2026-06-01T12:00:01Z hello\n", "none of the 1 frame"),
        ("", "holds no readings"),
        (gzip.compress(b"2026-06-01T12:00:01Z 3,4\n" * 99, mtime=0)[:-20], "cannot be read to its end"),
    ],
)
def test_a_file_that_gives_nothing_is_an_error(replay, content, message):
    with pytest.raises(InputError, match=message):
        replay(content, station=BOX)


def reading(time, value):
    return Reading(time, "box", ((b"", b"%d,0" % value),))


def test_archive_files_keep_the_order_of_writing_and_their_marks(tmp_path):
    with ArchiveWriter(tmp_path) as archive:
        archive.append([Mark(NOON, "unsynced"), reading(NOON + SECOND, 1), Mark(NOON + MINUTE, "synced")])
        archive.append(
            [reading(NOON + HOUR, 2), ClockStep(NOON - HOUR, NOON + HOUR), reading(NOON - HOUR, 3)]
        )
    compress(archive_files(tmp_path)[0].path)
    paths = [str(file.path) for file in reversed(archive_files(tmp_path))]
    for files in (paths, [f"box={tmp_path / 'raw'}"]):
        with open_records(make_station(tmp_path, BOX), files) as source:
            records = [record.values["a"] for record in source.records("min10")]
        assert [fields["mean"] for fields in records] == [1, 2, 3]
        assert "clock_unsynced" in records[0]["flags"]


def test_an_excerpt_of_the_archive_is_recognised_beside_a_capture(tmp_path):
    (tmp_path / "grep").write_text("".join(f"2026-06-01T12:00:0{n}.000000Z\tbox\t{n},0\n" for n in (1, 2)))
    (tmp_path / "capture").write_text("2026-06-01T12:00:02Z 2,0\n2026-06-01T12:00:03Z 6,0\n")
    files = [str(tmp_path / "grep"), f"box={tmp_path / 'capture'}"]
    with open_records(make_station(tmp_path, BOX), files) as source:
        (record,) = source.records("min10")
    assert (record.values["a"]["n"], record.values["a"]["mean"]) == (3, 3)


def test_a_pipe_is_replayed_and_no_store_is_touched(tmp_path):
    done = daqd("replay", write_station(tmp_path, BOX), "box=-", input="2026-06-01T12:00:01Z 3,4\n")
    assert done.stdout.splitlines()[1].startswith("2026-06-01T12:00:00Z,2026-06-01T12:10:00Z,3.0,")
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bax=x"], "did you mean 'box'"),
        (["box=absent"], "absent: No such file"),
        (["box=*.none"], "no file matches"),
        (["box=x", "--table", "min1"], "did you mean 'min10'"),
    ],
)
def test_wrong_arguments(tmp_path, arguments, message):
    assert message in daqd("replay", write_station(tmp_path, BOX), *arguments, code=2, cwd=tmp_path).stderr
