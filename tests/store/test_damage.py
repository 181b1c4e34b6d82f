import functools
import random
import shutil

import pytest

from daqd.errors import InputError, RunError
from daqd.measurements.records import Event
from daqd.store.checking import check_store
from daqd.store.reader import StoreReader
from daqd.store.rewriting import compact, rebuild
from daqd.store.writer import StoreWriter
from tests.support.stores import flip, minute, seal_all, small_blocks, spoil, stored, write_format_1

RECORDS = list(map(minute, range(1, 341)))
EVENT = Event(5, "info", "started", "daqd", "logging")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Three blocks, and 40 rows."""
    small_blocks(monkeypatch, 100)
    with StoreWriter(tmp_path / "data") as store:
        store.add([*RECORDS, EVENT])
        seal_all(store)
        store.save_cursors({"db": 7})
        store.db.rows("VACUUM")
    return tmp_path / "data"


def slot(folder, name, field):
    with StoreReader(folder) as store:
        block = store.shelf.blocks("1 ORDER BY id")[1]
    return block.id + block.head.slots[name, field]


def test_a_sound_store_has_no_findings(folder):
    assert check_store(folder).lines() == []


def test_a_damaged_row_is_skipped_and_the_one_that_it_replaced_stays_hidden(folder, caplog):
    with StoreWriter(folder) as store:
        store.add([minute(320, random.Random(1))])
    spoil(folder, "records", 342)
    assert stored(folder) == RECORDS[:319] + RECORDS[320:]
    assert "skipped as damaged: the min1 record that ends at 2026-03-01T05:20:00Z" in caplog.text
    assert check_store(folder).lines() == ["the min1 record that ends at 2026-03-01T05:20:00Z"]


def test_a_damaged_column_costs_one_field_of_one_block(folder):
    spoil(folder, "columns", slot(folder, "count", "mean"))
    expected = list(map(minute, range(1, 341)))
    for record in expected[100:200]:
        del record.values["count"]["mean"]
        record.values["count"]["flags"].append("damaged")
    assert stored(folder) == expected
    assert check_store(folder).lines() == [
        "count.mean of the min1 records that end from 2026-03-01T01:41:00Z to 2026-03-01T03:20:00Z"
    ]


def test_values_whose_flags_are_damaged_are_left_out(folder):
    spoil(folder, "columns", slot(folder, "ws", "flags"))
    assert [record.values["ws"] for record in stored(folder)[100:200]] == [{"flags": ["damaged"]}] * 100


def test_sealing_passes_a_damaged_row_by(folder, monkeypatch):
    spoil(folder, "records", 301)
    small_blocks(monkeypatch, 13)
    with StoreWriter(folder) as store:
        seal_all(store)
        assert store.db.rows("SELECT position FROM records") == [(301,)]
    assert stored(folder) == RECORDS[:300] + RECORDS[301:]


def assert_right_or_flagged(records):
    """Gives how many are whole."""
    by_end = {record.end: record for record in RECORDS}
    for record in records:
        true = by_end[record.end]
        assert (record.start, record.layout) == (true.start, true.layout)
        for name, fields in record.values.items():
            if "damaged" in fields["flags"]:
                assert all(true.values[name][key] == value for key, value in fields.items() if key != "flags")
            else:
                assert fields == true.values[name]
    return sum(record == by_end[record.end] for record in records)


def try_damage(folder, harm):
    """Gives how many records are whole after a rebuild."""
    copy = folder.with_name("copy")
    shutil.rmtree(copy, ignore_errors=True)
    harm(shutil.copytree(folder, copy) / "records.sqlite")
    try:
        whole = assert_right_or_flagged(stored(copy))
    except (InputError, RunError):
        whole = 0
    findings = check_store(copy)
    assert whole == len(RECORDS) or findings.lines(), "a loss went unnoticed"
    if findings.structure:
        rebuild(copy)
        findings = check_store(copy)
        whole = assert_right_or_flagged(stored(copy))
        assert not findings.structure
        assert whole == len(RECORDS) or findings.damage or findings.lost, "the rebuild hid a loss"
    return whole


def test_no_flipped_bit_gives_a_wrong_value_or_goes_unnoticed(folder, seeds=range(40)):
    size, wholes = (folder / "records.sqlite").stat().st_size, []
    for chance in map(random.Random, seeds):
        harm = functools.partial(flip, offset=chance.randrange(size), bit=chance.randrange(8))
        wholes.append(try_damage(folder, harm))
    # Only a hit on the list of tables, or on the root of one, costs more than a field of a block.
    assert sorted(wholes)[len(wholes) // 8] >= 240


def test_no_lost_page_gives_a_wrong_value_or_goes_unnoticed(folder):
    def zero(path, offset):
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(bytes(1024))

    offsets = range(1024, (folder / "records.sqlite").stat().st_size, 1024)
    wholes = [try_damage(folder, functools.partial(zero, offset=offset)) for offset in offsets]
    assert sorted(wholes)[len(wholes) // 4] >= 240


def test_a_reader_and_a_writer_follow_the_store_into_its_new_file(folder):
    with StoreReader(folder) as reader, StoreWriter(folder) as writer:
        identity = writer.identity()
        writer.add([minute(341)])
        assert reader.last_position() == 342
        aside = rebuild(folder)
        writer.add([minute(342)])
        assert [position for position, _ in reader.after(340, 9)] == [341, 342, 343]
        assert (reader.cursor("db"), reader.identity(), reader.events()) == (7, identity, [EVENT])
    assert stored(folder) == list(map(minute, range(1, 343))) and aside.exists()


def in_format_1(folder):
    shutil.rmtree(folder)
    write_format_1(folder, RECORDS)


def compacted(folder):
    with StoreWriter(folder) as store:
        compact(store.db)


def as_made(folder):
    shutil.rmtree(folder)
    with StoreWriter(folder) as store:
        store.add(RECORDS)
        seal_all(store)


@pytest.mark.parametrize("birth", [in_format_1, as_made, compacted])
def test_damage_to_the_header_or_the_list_of_tables_costs_no_record(folder, birth):
    def first_page_lost(path):
        with path.open("r+b") as file:
            file.write(bytes(1024))

    birth(folder)
    data = (folder / "records.sqlite").read_bytes()
    places = [(3, 0), (16, 1), (data.index(b"TABLE records"), 7), (data.index(b"standing INT"), 0)]
    for harm in [first_page_lost, *(functools.partial(flip, offset=at, bit=bit) for at, bit in places)]:
        assert try_damage(folder, harm) == len(RECORDS)


def test_a_cursor_beyond_the_store_skips_nothing(folder):
    with StoreWriter(folder) as store:
        store.save_cursors({"db": 7 | 1 << 12})
        assert store.cursor("db") == 0
