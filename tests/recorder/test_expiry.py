"""A `keep_raw` that would take most of the archive."""

import shutil

from daqd.measurements.readings import Reading
from daqd.store.archive import ArchiveWriter, archive_files
from daqd.store.writer import StoreWriter
from daqd.times import DAY, HOUR, MINUTE, parse_time
from tests.support.files import make_station
from tests.support.recorder import STATION, Bench

TEXT = STATION + "tables: {min1: {every: 1m}}\nstorage: {keep_raw: 12m}\n"
START = parse_time("2026-06-01")


def write_past(folder, hours=100):
    with ArchiveWriter(folder) as archive:
        archive.append([Reading(START - ago * HOUR, "box", ((b"", b"1\n"),)) for ago in range(hours, 0, -1)])


def with_past(folder, text=TEXT, hours=100):
    bench = Bench(folder, text)
    write_past(bench.folder, hours)
    StoreWriter(bench.folder).close()
    return bench.start()


def old_files(bench):
    return sum(file.start < START for file in archive_files(bench.folder))


def log_hours(bench, hours):
    for _ in range(hours):
        bench.log(MINUTE)
        bench.clock.run(59 * MINUTE)


def problem(bench):
    return bench.recorder.disk.health()["problem"]


def test_loading_warns_of_minutes(tmp_path, caplog):
    make_station(tmp_path, TEXT)
    assert "warning: storage.keep_raw: raw data are deleted after 12m" in caplog.text


def test_loading_warns_of_gigabytes_for_megabytes(tmp_path, caplog):
    total = shutil.disk_usage(tmp_path).total
    make_station(tmp_path, STATION + f"storage: {{min_free: {total // 3000}kB}}")
    assert not caplog.text
    make_station(tmp_path, STATION + f"storage: {{min_free: {total // 3000}MB}}")
    assert "warning: storage.min_free: it is most of this disk" in caplog.text


def test_it_waits_a_day_of_logging_through_restarts_and_clock_steps(tmp_path):
    bench = with_past(tmp_path)
    log_hours(bench, 10)
    assert "keep_raw: 12m is going to delete" in problem(bench) and len(bench.events("raw_expiring")) == 1
    bench.stop()
    bench.clock.jump(30 * DAY)
    log_hours(bench.start(), 10)
    assert old_files(bench) == 100 and problem(bench)
    log_hours(bench, 8)
    assert old_files(bench) == 0 and not problem(bench) and len(bench.events("raw_deleted")) == 1
    log_hours(bench, 30)
    assert not problem(bench) and len(bench.events("raw_deleted")) == 1

    write_past(tmp_path / "backup")
    shutil.copytree(tmp_path / "backup" / "raw", bench.folder / "raw", dirs_exist_ok=True)
    log_hours(bench, 3)
    assert old_files(bench) == 100 and "is going to delete" in problem(bench)


def test_another_problem_of_the_disk_does_not_hide_it(tmp_path):
    bench = Bench(tmp_path, TEXT)
    write_past(bench.folder)
    bench.start().log(2 * MINUTE)
    assert "the store was missing" in problem(bench) and "is going to delete" in problem(bench)


def test_a_corrected_setting_ends_the_problem_and_a_new_slip_waits_its_own_day(tmp_path):
    bench = with_past(tmp_path, TEXT.replace("12m", "1d"))
    log_hours(bench, 20)
    assert problem(bench)
    bench.recorder.reload(make_station(tmp_path, TEXT.replace("12m", "365d")))
    bench.log(3 * MINUTE)
    assert not problem(bench)
    bench.recorder.reload(make_station(tmp_path, TEXT.replace("12m", "1d")))
    log_hours(bench, 20)
    assert old_files(bench) == 100 and problem(bench)


def test_a_day_or_so_goes_without_a_word(tmp_path):
    bench = with_past(tmp_path, TEXT.replace("12m", "3d"))
    bench.log(2 * MINUTE)
    assert 72 <= old_files(bench) <= 74 and not problem(bench) and not bench.events("raw_deleted")


def test_less_than_half_but_days_of_it_leave_an_event(tmp_path):
    bench = with_past(tmp_path, TEXT.replace("12m", "5d"), hours=200)
    bench.log(2 * MINUTE)
    (event,) = bench.events("raw_deleted")
    assert 120 <= old_files(bench) <= 122 and not problem(bench) and "as keep_raw is 5d" in event.message
