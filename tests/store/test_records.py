import sqlite3

import pytest

from daqd.errors import InputError, RunError
from daqd.measurements.records import Event, Layout, Record, Series
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from tests.support.files import make_station

LAYOUT = Layout("abc", {"ws": Series("wind_speed", "m/s", 10.0, ("mean", "n", "flags"))})
EVENT = Event(5, "warning", "port_lost", "sonic", "gone", {"port": "/dev/ttyS0"})


def record(end, mean=1.0, table="min1", layout=LAYOUT):
    return Record(table, end - 1, end, {"ws": {"mean": mean, "n": 3, "flags": ["spike"]}}, layout)


@pytest.fixture
def writer(tmp_path):
    with StoreWriter(tmp_path) as writer:
        yield writer


@pytest.fixture
def reader(tmp_path, writer):
    with StoreReader(tmp_path) as reader:
        yield reader


def test_records_come_back_by_table_and_period(writer, reader):
    records = [record(end, end / 7) for end in range(1, 501)]
    writer.add([*reversed(records), record(3, table="day")])
    assert list(reader.records("min1")) == records
    assert list(reader.records("min1", 10, 400, newest_first=True)) == records[10:400][::-1]
    assert reader.tables() == ["day", "min1"]
    assert type(next(reader.records("min1", 6)).values["ws"]["mean"]) is float


def test_records_and_events_share_one_sequence(writer, reader):
    writer.add([record(1), EVENT, record(2)])
    assert reader.after(0, 2) == [(1, record(1)), (2, EVENT)]
    assert reader.after(2, 10) == [(3, record(2))]
    assert [reader.backlog(position) for position in range(4)] == [3, 2, 1, 0]
    assert reader.events() == [EVENT]


def test_storing_twice_changes_nothing(writer, reader):
    assert writer.add([record(1), EVENT]) == 2
    assert writer.add([record(1, layout=Layout("other", LAYOUT.series)), EVENT]) == 0
    assert reader.last_position() == 2


def test_a_replaced_record_is_kept_and_the_new_one_published(writer, reader):
    writer.add([record(1), record(2)])
    writer.add([record(1, 9.0)])
    assert list(reader.records("min1")) == [record(1, 9.0), record(2)]
    assert list(reader.records("min1", newest_first=True)) == [record(2), record(1, 9.0)]
    assert reader.versions("min1", 1) == [record(1), record(1, 9.0)]
    assert reader.after(2, 10) == [(3, record(1, 9.0))]


def test_a_local_record_reaches_outputs_only_once_published(writer, reader):
    writer.add([record(1)], publish=False)
    assert list(reader.records("min1")) == [record(1)]
    assert (reader.after(0, 10), reader.backlog(0)) == ([], 0)
    writer.add([record(1)])
    assert reader.after(0, 10) == [(2, record(1))]


def test_a_failed_transaction_leaves_nothing(writer, reader):
    with pytest.raises(KeyError), writer.transaction():
        writer.add([record(1)])
        writer.save_cursors({"db": 1})
        raise KeyError
    assert (reader.after(0, 10), reader.cursor("db")) == ([], 0)
    writer.add([record(2)])
    writer.save_cursors({"db": 1})
    assert (reader.after(0, 10), reader.cursor("db")) == ([(1, record(2))], 1)


def test_two_writers_take_turns(tmp_path, writer, reader):
    with StoreWriter(tmp_path, patience=0) as other:
        with writer.transaction():
            writer.add([record(1)])
            with pytest.raises(RunError, match="another process is writing"):
                other.add([record(2)])
        other.add([record(2)])
    assert reader.after(0, 10) == [(1, record(1)), (2, record(2))]


def test_the_settings_behind_a_digest_are_kept(tmp_path, writer, reader):
    station = make_station(tmp_path, "station: {id: hill}")
    writer.remember(station)
    assert b'"id":"hill"' in reader.recipe(station.digest())


def test_a_missing_or_newer_store_is_explained(tmp_path):
    with pytest.raises(InputError, match="no records have been stored here yet"):
        StoreReader(tmp_path)
    sqlite3.connect(tmp_path / "records.sqlite").execute("PRAGMA user_version = 3").connection.close()
    for kind in (StoreReader, StoreWriter):
        with pytest.raises(RunError, match="newer daqd"):
            kind(tmp_path)


def test_layouts_are_those_of_the_current_records(writer, reader):
    old, new = (Layout(digest, LAYOUT.series) for digest in ("old", "new"))
    writer.add([record(1, layout=old), record(2), record(3, layout=old)])
    writer.add([record(2, 5.0, layout=new)])
    assert reader.layouts("min1") == [old, new]
    assert reader.layouts("min1", 1, 2) == [new]
