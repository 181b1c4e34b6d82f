"""Two commands at once, or a command and the daemon, never undo each other."""

import pytest

from daqd.errors import InputError
from daqd.history import storing
from daqd.history.reprocess import Reprocessing
from daqd.station.load import load_station
from daqd.store.reader import StoreReader
from daqd.times import MINUTE
from tests.support.commands import command
from tests.support.files import write_station
from tests.support.recorder import Bench
from tests.support.stores import small_blocks, stored, write_archive, write_rows

STATION = """
station: {id: hill}
instruments:
  box: {port: /dev/null, every: 1m, driver: {protocol: text, fields: [u]}}
  a: {driver: file, every: 1m, stamp: start}
  b: {driver: file, every: 1m, stamp: start}
channels:
  x: {from: box.u, calibration: {slope: 1}}
  a: {from: a.v}
  b: {from: b.v}
tables:
  min1: {every: 1m}
"""


@pytest.fixture
def config(tmp_path, monkeypatch):
    small_blocks(monkeypatch, 10)
    return write_station(tmp_path, STATION)


def imported(config, name, value, minutes=range(35)):
    rows = write_rows(config.with_name(f"{name}.csv"), minutes, lambda _: value)
    command("replay", config, f"{name}={rows}", "--store")


def means(config, *names):
    records = stored(config.with_name("data"))
    return [tuple(record.values[name].get("mean") for name in names) for record in records]


def overtake(monkeypatch, before_run, other):
    """Has `other` do all its work while an import has made records and not yet stored them."""
    runs = storing._runs

    def slowly(revisions):
        monkeypatch.setattr(storing, "_runs", runs)
        for number, run in enumerate(runs(revisions)):
            if number == before_run:
                other()
            yield run

    monkeypatch.setattr(storing, "_runs", slowly)


def test_an_import_into_an_empty_period_is_sealed_at_once_and_is_the_same_again(config):
    imported(config, "a", 5)
    imported(config, "a", 5)
    with StoreReader(config.with_name("data")) as store:
        assert (store.db.value("SELECT count(*) FROM blocks"), store.last_position()) == (3, 35)
        assert store.after(0, 100) == []
    assert means(config, "a") == [(5,)] * 35


@pytest.mark.parametrize("before_run", [0, 2, 3])
def test_an_import_that_overtakes_another(config, monkeypatch, before_run):
    overtake(monkeypatch, before_run, lambda: imported(config, "b", 9))
    imported(config, "a", 5)
    assert means(config, "a", "b") == [(5, 9)] * 35


def test_another_stations_import_that_gets_there_first(config, monkeypatch):
    (south := config.with_name("south.yaml")).write_text(STATION.replace("hill", "south"))
    overtake(monkeypatch, 0, lambda: imported(south, "a", 9))
    with pytest.raises(InputError, match="station 'south' has records here"):
        imported(config, "a", 5)
    assert means(config, "a") == [(9,)] * 35


@pytest.mark.parametrize("stored_before", [True, False])
def test_an_import_while_reprocessing_waits_for_its_answer(config, stored_before):
    write_archive(config.with_name("data"), range(40), lambda _: b"3")
    if stored_before:
        command("reprocess", config, "--yes")
    config.write_text(STATION.replace("slope: 1", "slope: 2"))
    with Reprocessing(load_station(config), None, None) as work:
        work.compute()
        imported(config, "a", 5)
        work.apply()
    assert means(config, "x", "a")[:35] == [(6, 5)] * 35


def test_of_two_reprocessings_the_one_that_waited_undoes_nothing(config, caplog):
    write_archive(config.with_name("data"), range(15), lambda _: b"3")
    command("reprocess", config, "--yes")
    config.write_text(STATION.replace("slope: 1", "slope: 2"))
    with Reprocessing(load_station(config), None, None) as work:
        work.compute()
        config.write_text(STATION.replace("slope: 1", "slope: 4"))
        command("reprocess", config, "--yes")
        work.apply()
    assert set(means(config, "x")) == {(12,)} and "stored meanwhile" in caplog.text


def test_the_daemon_keeps_what_was_imported_for_its_open_windows(config):
    bench = Bench(config.parent, STATION, "2026-03-01T00:00:00Z").start()
    imported(config, "a", 5, range(3))
    bench.log(5 * MINUTE)
    bench.stop()
    assert means(config, "x", "a")[:3] == [(1, 5)] * 3
