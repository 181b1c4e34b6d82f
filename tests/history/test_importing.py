import logging

import pytest

from daqd.errors import InputError, RunError
from daqd.store.reader import StoreReader
from daqd.times import MINUTE, format_time, parse_time
from tests.support.commands import command
from tests.support.files import write_station
from tests.support.servers import InfluxDB, free_port

START = parse_time("2020-03-01")
STATION = """
station: {id: hill}
instruments:
  low: {driver: file, every: 10m, stamp: start}
  high: {driver: file, every: 10m, stamp: start}
channels:
  ws10: {from: low.v, quantity: wind_speed, height: 10, qc: {stuck: false}}
  ws40: {from: high.v, quantity: wind_speed, height: 40, qc: {stuck: false}}
tables:
  min10: {every: 10m}
  hour: {every: 1h}
derived:
  shear: {type: profile, table: min10, speeds: [ws10, ws40]}
"""


@pytest.fixture
def config(tmp_path):
    return write_station(tmp_path, STATION)


def logged(config, name, slots, value=5, start=START):
    path = config.with_name(f"{name}-{slots[0]}.csv")
    path.write_text("time,v\n" + "".join(f"{format_time(start + n * 10 * MINUTE)},{value}\n" for n in slots))
    return f"{name}={path}"


def stored(config, table="min10"):
    with StoreReader(config.parent / "data") as store:
        return [record.values for record in store.records(table)]


def position(config):
    with StoreReader(config.parent / "data") as store:
        return store.last_position()


def test_importing_twice_changes_nothing(config, caplog):
    caplog.set_level(logging.INFO)
    files = [logged(config, "low", range(9)), logged(config, "high", range(3, 12), 8)]
    assert command("replay", config, *files, "--store") == ""
    assert position(config) == 12 + 2
    for again in (files[::-1], files[:1], files[1:]):
        command("replay", config, *again, "--store")
        assert position(config) == 14
    assert "stored 0 record(s); 14 were there already" in caplog.text


def test_a_second_logger_adds_to_the_records_of_the_first(config, caplog):
    command("replay", config, logged(config, "low", range(2), 4), "--store")
    command("replay", config, logged(config, "high", range(2), 8), "--store")
    values = stored(config)[0]
    assert (values["ws10"]["mean"], values["ws40"]["mean"]) == (4, 8)
    assert values["shear"] == {"flags": ["not_recomputed"]}
    assert "not_recomputed" in caplog.text
    command(
        "replay", config, logged(config, "low", range(2), 4), logged(config, "high", range(2), 8), "--store"
    )
    assert stored(config)[0]["shear"]["alpha"] == pytest.approx(0.5)


def test_a_files_ragged_edge_does_not_replace_a_whole_record(config, caplog):
    command("replay", config, logged(config, "low", range(6)), "--store")
    command("replay", config, logged(config, "low", range(5, 12)), "--store")
    assert [values["ws10"]["n"] for values in stored(config, "hour")] == [6, 6]
    assert "1 record(s) keep fuller stored values" in caplog.text


def test_a_new_exclusion_does_replace_a_fuller_record(config):
    command("replay", config, logged(config, "low", range(6)), "--store")
    config.write_text(
        STATION.replace("height: 10,", "height: 10, exclude: [{from: 2020-03-01T00:30:00Z, reason: ice}],")
    )
    command("replay", config, logged(config, "low", range(6)), "--store")
    assert stored(config, "hour")[0]["ws10"]["n"] == 3


def test_nothing_from_the_future_is_stored(config, caplog):
    files = [logged(config, "low", [0]), logged(config, "low", [1], start=parse_time("2150-01-01"))]
    command("replay", config, *files, "--store")
    assert len(stored(config)) == 1
    assert "2 record(s) that end in the future" in caplog.text


def test_one_wrong_file_stops_the_import_before_it_begins(config):
    config.with_name("wrong.csv").write_text("a,v\n1,2\n")
    with pytest.raises(InputError):
        command("replay", config, logged(config, "low", range(6)), config.with_name("wrong.csv"), "--store")
    assert not (config.parent / "data").exists()


def with_influx(config, url, database):
    config.write_text(
        f"{STATION}outputs:\n  db: {{type: influxdb, url: '{url}', version: 1, database: {database}}}\n"
    )


def test_only_publish_reaches_influxdb_and_it_needs_no_daemon(config, tmp_path):
    file = logged(config, "low", range(6))
    with pytest.raises(InputError, match="no outputs"):
        command("replay", config, file, "--publish")
    with_influx(config, f"http://127.0.0.1:{free_port()}", "met")
    command("replay", config, logged(config, "low", [100]), "--store")
    with pytest.raises(RunError, match="the records are stored"):
        command("replay", config, file, "--publish")
    with InfluxDB(tmp_path) as influx:
        with_influx(config, influx.url, influx.database)
        command("replay", config, file, "--publish")
        assert [row["mean"] for row in influx.query("SELECT mean FROM min10 WHERE channel = 'ws10'")] == [
            5
        ] * 6


def test_publishing_a_correction_says_what_influxdb_would_keep(config, caplog):
    command("replay", config, file := logged(config, "low", range(6)), "--store")
    with_influx(config, f"http://127.0.0.1:{free_port()}", "met")
    exclude = "height: 10, exclude: [{from: 2000-01-01, reason: ice}],"
    config.write_text(config.read_text().replace("height: 10,", exclude))
    with pytest.raises(RunError, match="the records are stored"):
        command("replay", config, file, "--publish")
    assert """DELETE FROM "min10" WHERE station = 'hill' AND channel = 'ws10'""" in caplog.text
