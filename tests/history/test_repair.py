"""`daqd verify`, and what the other commands and the daemon do about damage."""

import os
import shutil

import pytest
from typer.testing import CliRunner

from daqd.cli.main import build_app
from daqd.recorder import keeper
from daqd.store.reader import StoreReader
from daqd.times import MINUTE
from tests.support.commands import command
from tests.support.files import write_station
from tests.support.processes import wait_for
from tests.support.recorder import Bench
from tests.support.stores import flip, small_blocks, spoil, stored, write_archive, write_rows

STATION = """
station: {id: hill}
instruments:
  box: {port: /dev/null, every: 1m, driver: {protocol: text, fields: [u]}}
  logger: {driver: file, every: 1m, stamp: start}
channels:
  x: {from: box.u, quantity: wind_speed}
  t: {from: logger.v, quantity: temperature}
tables:
  min1: {every: 1m}
"""


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Two blocks of 100 records, and some 40 rows."""
    config = write_station(tmp_path_factory.mktemp("sound"), STATION)
    write_archive(config.with_name("data"), range(245))
    with pytest.MonkeyPatch.context() as monkeypatch:
        small_blocks(monkeypatch, 100)
        command("reprocess", config, "--yes")
    return config


@pytest.fixture
def config(sound, tmp_path):
    return shutil.copytree(sound.parent, tmp_path / "copy") / sound.name


def verify(config, *options):
    result = CliRunner().invoke(build_app(), ["verify", str(config), *options], catch_exceptions=False)
    return result.exit_code, result.stdout


def a_row(data):
    spoil(data, "records", 220)


def a_column(data, field="mean", name="x"):
    with StoreReader(data) as store:
        block = store.shelf.blocks("1 ORDER BY id")[1]
    spoil(data, "columns", block.id + block.head.slots[name, field])


def the_flags(data):
    a_column(data, "flags")


def zeros(data, start, length):
    with (data / "records.sqlite").open("r+b") as file:
        file.seek(start)
        file.write(bytes(length))


def a_page(data):
    with StoreReader(data) as store:
        page = store.db.value("SELECT rootpage FROM sqlite_master WHERE name = 'records'")
    zeros(data, (page - 1) * 1024, 1024)


def the_header(data):
    zeros(data, 0, 100)


def cut_short(data):
    os.truncate(data / "records.sqlite", (data / "records.sqlite").stat().st_size - 3000)


def emptied(data):
    os.truncate(data / "records.sqlite", 0)


def deleted(data):
    (data / "records.sqlite").unlink()


HARMS = [a_row, a_column, the_flags, a_page, the_header, cut_short, emptied, deleted]


def test_a_sound_folder(config):
    code, text = verify(config)
    assert (code, text.count(" sound\n")) == (0, 2)


@pytest.mark.parametrize("harm", HARMS)
def test_verify_names_it_and_a_repair_gives_every_record_back(config, sound, harm):
    harm(data := config.with_name("data"))
    code, text = verify(config)
    assert code == 1 and "damaged" in text and "--repair" in text
    assert verify(config, "--repair")[0] == 0
    assert verify(config)[0] == 0
    assert stored(data) == stored(sound.with_name("data"))


@pytest.mark.parametrize("harm", [a_row, a_column, a_page, the_header])
def test_reprocessing_mends_it_too(config, sound, harm):
    harm(data := config.with_name("data"))
    command("reprocess", config, "--yes")
    assert stored(data) == stored(sound.with_name("data"))


@pytest.mark.parametrize(("harm", "least"), [(a_row, -1), (a_column, 0), (a_page, -45)])
def test_an_export_skips_it_and_says_so(config, sound, harm, least, caplog):
    harm(config.with_name("data"))
    assert command("export", config).count("\n") >= command("export", sound).count("\n") + least
    assert "daqd verify" in caplog.text


def test_a_repair_changes_no_sound_value_and_keeps_what_was_imported(config, monkeypatch):
    small_blocks(monkeypatch, 100)
    command("replay", config, f"logger={write_rows(config.with_name('t.csv'), range(50))}", "--store")
    before = stored(data := config.with_name("data"))
    a_row(data)
    config.write_text(STATION.replace("wind_speed", "wind_speed, calibration: {slope: 2}"))
    assert "Made 1 record(s) again" in verify(config, "--repair")[1]
    assert [new.end for new, old in zip(stored(data), before, strict=True) if new != old] == [before[219].end]


def test_what_the_archive_lacks_stays_absent_or_flagged(config):
    before = stored(data := config.with_name("data"))
    a_row(data), a_column(data)
    shutil.rmtree(data / "raw")
    code, text = verify(config, "--repair")
    assert code == 1 and text.count("Not in the archive") == 2
    after = stored(data)
    assert len(after) == len(before) - 1
    assert "damaged" in after[150].values["x"]["flags"] and "mean" not in after[150].values["x"]
    assert after[150].values["x"]["max"] == before[150].values["x"]["max"]
    assert verify(config)[0] == 0


def test_a_repair_names_the_channel_that_the_archive_cannot_give(config):
    a_column(data := config.with_name("data")), a_column(data, "flags", "t")
    code, text = verify(config, "--repair")
    assert code == 1 and "'damaged': t.* of the min1 records that end from 2026-03-01T01:41:00Z to" in text
    values = stored(data)[150].values
    assert (values["x"]["mean"], values["t"]) == (150 % 7 + 1, {"flags": ["damaged"]})


def test_a_damaged_archive_file_is_named(config):
    path = sorted(config.parent.glob("data/raw/*"))[1]
    flip(path, path.stat().st_size // 2, bit=7)
    code, text = verify(config)
    assert code == 1 and path.name in text


@pytest.mark.parametrize(
    ("harm", "at_once_up_to"),
    [(a_row, 0), (a_column, 0), (a_page, 0), (a_page, 2**24), (emptied, 0), (deleted, 0)],
)
def test_the_daemon_notices_logs_on_and_sees_the_repair(config, sound, harm, at_once_up_to, monkeypatch):
    monkeypatch.setattr(keeper, "AT_ONCE_UP_TO", at_once_up_to)
    harm(config.with_name("data"))
    bench = Bench(config.parent, STATION).start()

    def problem():
        bench.log(MINUTE)
        return "idle" if bench.committer.keeper.is_busy else bench.committer.keeper.problem

    wait_for(lambda: "daqd verify --repair" in (problem() or ""), "the problem")
    wait_for(lambda: problem() and bench.events("store_damaged"), "the event")
    verify(config, "--repair")
    wait_for(lambda: not problem(), "the problem's end")
    bench.stop()
    whole = stored(sound.with_name("data"))
    assert bench.records("min1")[: len(whole)] == whole
    assert bench.summary("min1")[-1] == 6


@pytest.mark.parametrize("harm", [emptied, deleted])
def test_a_store_that_is_lost_under_the_daemon_is_noticed_and_its_last_days_made_again(tmp_path, harm):
    bench = Bench(tmp_path, STATION).start()
    bench.log(5 * MINUTE)
    before = bench.records("min1")
    harm(bench.folder)
    wait_for(lambda: bench.log(MINUTE) or bench.committer.keeper.problem, "the problem", timeout=30)
    bench.log(2 * MINUTE)
    bench.stop()
    assert bench.events("store_damaged")
    assert bench.records("min1")[: len(before)] == before
