import itertools
import json
import os
import pty
import re
import shutil
import tty

import pytest

from daqd.errors import InputError
from daqd.measurements.readings import ClockStep, Mark, Reading
from daqd.recorder.backlog import deliver_backlog
from daqd.station.load import load_station
from daqd.store.archive import ArchiveWriter, archive_files
from daqd.store.reader import StoreReader
from daqd.times import FOREVER, HOUR, MINUTE, format_time, parse_time
from tests.support.commands import command
from tests.support.files import write_station
from tests.support.processes import DAQD, running, wait_for
from tests.support.servers import InfluxDB

START = parse_time("2020-03-01")
STATION = """
station: {id: hill}
instruments:
  box: {driver: {protocol: text, separator: ",", fields: [a, b]}, every: 1m}
  logger: {driver: file, every: 10m, stamp: start}
channels:
  a: {from: box.a, calibration: {slope: 1}}
  b: {from: box.b}
  c: {from: logger.c}
tables:
  min10: {every: 10m}
  run: {every: 10m, window: 1h}
"""


def readings(minutes, extra=0):
    return [Reading(START + n * MINUTE, "box", ((b"", b"%d,%d" % (n % 7 + extra, n % 5)),)) for n in minutes]


def station_with(folder, entries, text=STATION):
    """A store filled from its archive."""
    with ArchiveWriter(folder / "data") as archive:
        archive.append(entries)
    config = write_station(folder, text)
    command("reprocess", config, "--yes")
    return config


@pytest.fixture
def config(tmp_path):
    return station_with(tmp_path, readings(range(245)))


def stored(config, table="min10"):
    with StoreReader(config.parent / "data") as store:
        return {(record.end - START) // MINUTE: record.values for record in store.records(table)}


def edit(config, old="slope: 1", new="slope: 2"):
    config.write_text(config.read_text().replace(old, new))


def doubled(before, after):
    return [
        end for end in before if after[end]["a"].get("mean") == pytest.approx(2 * before[end]["a"]["mean"])
    ]


def test_the_open_record_is_left_to_the_daemon_and_a_second_go_changes_nothing(config):
    assert list(stored(config)) == list(range(10, 250, 10))
    assert "0 record(s) would change, 0 would be new, and 48 stay" in command("reprocess", config)


def test_every_window_that_touches_the_period_is_made_again_whole(config):
    before = {table: stored(config, table) for table in ("min10", "run")}
    edit(config)
    command("reprocess", config, "--from", "2020-03-01T01:30", "--to", "2020-03-01T01:50", answer="y\n")
    assert doubled(before["min10"], stored(config)) == [100, 110]
    assert doubled(before["run"], stored(config, "run")) == list(range(100, 170, 10))


def test_it_first_shows_the_changes_by_channel_and_waits_for_a_yes(config):
    before = stored(config)
    edit(config, "slope: 1", "offset: 0.25")
    for shown in (command("reprocess", config, "--dry-run"), command("reprocess", config, answer="n\n")):
        assert re.search(r"^a +min10 +24 +mean +\+0.25 +\+0.25$", shown, re.M)
        assert not re.search("^b ", shown, re.M)
    with pytest.raises(InputError, match="--yes"):
        command("reprocess", config, answer="")
    assert stored(config) == before


def test_earlier_records_are_kept_and_each_leads_to_its_settings(config):
    edit(config)
    command("reprocess", config, "--yes")
    old, new = map(
        json.loads, command("export", config, "--versions", "--to", "2020-03-01T00:10").splitlines()
    )
    assert (old["values"]["a"]["mean"], new["values"]["a"]["mean"]) == pytest.approx((2.4, 4.8))
    for line, slope in ((old, 1), (new, 2)):
        assert f'"slope": {slope}.0' in command("export", config, "--settings", line["settings"])


def test_pruned_raw_data_are_named_and_their_records_stay(config):
    before = stored(config, "run")
    files = archive_files(config.parent / "data")
    files[0].path.unlink()
    files[2].path.unlink()
    edit(config)
    shown = command("reprocess", config, "--yes")
    assert "raw data before 2020-03-01T01:00:00Z are pruned" in shown
    assert "from 2020-03-01T01:59:00Z to 2020-03-01T03:00:00Z" in shown
    after = stored(config, "run")
    assert doubled(before, after) == [120, 240]
    assert all(after[end] == before[end] for end in before if end not in (120, 240))


def test_imported_and_removed_channels_survive(config, tmp_path):
    (tmp_path / "c.csv").write_text("time,c\n2020-03-01 00:00,42\n")
    command("replay", config, f"logger={tmp_path / 'c.csv'}", "--store")
    edit(config)
    edit(config, "  b: {from: box.b}\n", "")
    shown = command("reprocess", config, "--yes")
    assert [stored(config)[10][name]["mean"] for name in "abc"] == pytest.approx([4.8, 2, 42])
    assert "stay as stored: c." in shown
    assert "station file lacks them: b." in shown


def test_a_time_that_the_clock_went_over_twice_is_left_alone(tmp_path):
    step = ClockStep(START + 2 * HOUR, START + 3 * HOUR - MINUTE)
    entries = [Mark(START, "synced"), *readings(range(180)), step, *readings(range(120, 245), extra=10)]
    config = station_with(tmp_path, entries)
    before = stored(config)
    assert before[130]["a"]["mean"] > 10
    edit(config)
    assert "the clock went back" in command("reprocess", config, "--yes")
    assert doubled(before, stored(config)) == [*range(10, 130, 10), *range(190, 250, 10)]


def test_without_an_archive(tmp_path):
    with pytest.raises(InputError, match="no raw archive"):
        command("reprocess", write_station(tmp_path, STATION))


def test_the_advice_for_values_that_vanish_from_influxdb_works(tmp_path):
    with InfluxDB(tmp_path) as influx:
        output = f"outputs:\n  db: {{type: influxdb, url: '{influx.url}', version: 1, "
        output += f"database: {influx.database}}}\n"
        config = station_with(tmp_path, readings(range(35)), STATION + output)
        edit(
            config,
            "calibration: {slope: 1}",
            "exclude: [{from: 2020-03-01T00:10:00Z, to: 2020-03-01T00:20:00Z, reason: ice}]",
        )
        shown = command("reprocess", config, "--yes")
        query = "SELECT mean, flags FROM min10 WHERE channel = 'a'"
        assert ["mean" in row for row in influx.query(query)] == [True, True, True]
        for statement in re.findall("DELETE.*", shown):
            influx.query(statement)
        command("resend", config, "db", "--from", re.search(r"--from (\S+)", shown)[1])
        deliver_backlog(load_station(config))
        assert ["mean" in row for row in influx.query(query)] == [True, False, True]


LIVE = """
station: {{id: {id}}}
storage: {{path: {id}}}
instruments:
  box: {{driver: {{protocol: text, separator: ",", fields: [a, b]}}, port: {port}, every: 100ms}}
channels:
  a: {{from: box.a, calibration: {{slope: {slope}, offset: 1}}}}
tables:
  fast: {{every: 1s}}
outputs:
  db: {{type: influxdb, url: "{influx.url}", version: 1, database: {influx.database}}}
"""


def test_a_wrong_calibration_is_mended_while_the_daemon_runs(tmp_path):
    master, slave = pty.openpty()
    tty.setraw(slave)
    with InfluxDB(tmp_path) as influx, open(master, "wb", 0) as line, open(slave):

        def settings(id, slope):
            path = tmp_path / f"{id}.yaml"
            path.write_text(LIVE.format(id=id, slope=slope, port=os.ttyname(slave), influx=influx))
            return path

        def points(id, until=FOREVER):
            rows = influx.query(f"SELECT * FROM fast WHERE station = '{id}'")
            return [row | {"station": ""} for row in rows if row["time"] <= until]

        def means(id, until=FOREVER):
            """A second in which a busy machine sent nothing whole has a record, but no mean."""
            return {row["time"]: row["mean"] for row in points(id, until) if "mean" in row}

        def records(id, until):
            with StoreReader(tmp_path / id) as store:
                return [(record.end, record.values) for record in store.records("fast", until=until)]

        numbers = itertools.count(1)
        with running([*DAQD, "run", settings("hill", 0.5)]):
            wait_for(lambda: line.write(b"%d,0\n" % next(numbers)) and len(means("hill")) >= 2, "records")
            before = means("hill")
            until = max(before)
            wrong = points("hill", until)
            command("reprocess", settings("hill", 2), "--to", format_time(until), "--yes")
            wait_for(lambda: points("hill", until)[-1] != wrong[-1], "the corrected points")
        # A daemon that finds only the raw bytes makes their records itself, here under the right calibration.
        shutil.copytree(tmp_path / "hill/raw", tmp_path / "right/raw")
        with running([*DAQD, "run", settings("right", 2)]):
            wait_for(lambda: len(points("right", until)) == len(wrong), "the records of the right run")
        assert points("hill", until) == points("right", until)
        assert records("hill", until) == records("right", until)
        assert means("hill", until) == pytest.approx({time: 4 * mean - 3 for time, mean in before.items()})
