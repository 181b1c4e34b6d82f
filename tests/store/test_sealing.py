import random
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daqd.measurements.columns import values_of
from daqd.measurements.records import Event, Record, significant
from daqd.store.packing import pack, unpack
from daqd.store.reader import StoreReader
from daqd.store.writer import StoreWriter
from daqd.times import MINUTE
from tests.support.stores import LAYOUT, START, minute, seal_all, small_blocks

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
CELLS = [
    FLOATS,
    FLOATS.map(significant).filter(np.isfinite),
    st.floats(-2000, 2000).map(significant),
    st.integers(-(2**63), 2**63 - 1),
    st.integers(0, 86400),
    st.one_of(st.booleans(), st.integers(0, 1), st.just(1.0), st.text(), st.lists(st.text(), max_size=2)),
]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.one_of(*(st.lists(st.none() | cell, min_size=1, max_size=20) for cell in CELLS)))
def test_a_column_comes_back_to_the_last_bit_and_with_its_types(cells):
    assert repr(unpack(pack(values_of(cells)), len(cells)).tolist()) == repr(cells)


def test_a_rounded_value_takes_less_than_a_float32():
    speeds = [significant(speed) for speed in np.random.default_rng(1).weibull(2, 1440) * 8]
    assert len(pack(values_of(speeds))) < 1440 * struct.calcsize("f") * 0.9


def view(store, chance):
    """All that can be asked of a store, as text, in which 1 is not 1.0 and the order of fields counts."""
    since, until = sorted(START + chance.randrange(-2, 62) * MINUTE for _ in range(2))
    position, limit = chance.randrange(store.last_position() + 1), chance.randrange(1, 30)
    fields = [("ws", "mean"), ("ws", "n"), ("stab", "class"), ("stab", "flags"), ("no", "such")]
    return [
        repr(answer)
        for table in ("min1", "run")
        for answer in (
            list(store.records(table)),
            list(store.records(table, since, until, newest_first=True)),
            list(store.columns(table, since, until, fields).records(table)) if since < until else None,
            store.count(table, since),
            store.layouts(table, since, until),
            store.versions(table, until),
            store.after(0, 10**6),
            store.after(position, limit),
            store.after(position, limit, until=position + 9),
            store.backlog(position),
            store.position_before(since),
            store.tables(),
        )
    ]


def act(store, chance):
    times = sorted(START + chance.randrange(60) * MINUTE for _ in range(2))
    kind = chance.random()
    if kind < 0.8:
        first, table = chance.randrange(1, 50), chance.choice(["min1", "run"])
        records = [
            minute(first + n, chance if kind < 0.4 else None, table) for n in range(chance.randrange(12))
        ]
        event = Event(times[0], "info", "kind", "daqd", "text")
        return store.add([*records, event], publish=chance.random() < 0.8, replace=chance.random() < 0.8)
    if kind < 0.87:
        return store.set_aside(times[1], times[1] + MINUTE)
    if kind < 0.95:
        return store.restore(times[0], START + 99 * MINUTE)
    return store.withdraw(
        *times, chance.randrange(30), chance.choice([None, lambda one: "stab" in one.values])
    )


@pytest.mark.parametrize("seed", range(3))
def test_sealing_changes_no_answer(tmp_path, monkeypatch, seed):
    small_blocks(monkeypatch, 7, kept=seed % 3)
    with StoreWriter(tmp_path / "rows") as rows, StoreWriter(tmp_path / "sealed") as sealed:
        for step in range(seed * 100, seed * 100 + 30):
            assert act(sealed, random.Random(step)) == act(rows, random.Random(step))
            seal_all(sealed)
            assert view(sealed, random.Random(step)) == view(rows, random.Random(step))
        assert sealed.db.value("SELECT count(*) FROM blocks") > 5


def test_odd_records_are_sealed_as_they_are(tmp_path, monkeypatch):
    small_blocks(monkeypatch, 4)
    odd = [
        {},
        {"a": {}},
        {"b": {"x": 1, "y": "é"}, "a": {"x": -0.0}},
        {"a": {"x": 1}, "b": {"y": [], "x": 2**60}},
    ]
    records = [Record("t", end - 1, end, values, LAYOUT) for end, values in enumerate(odd)]
    with StoreWriter(tmp_path) as store:
        store.add(records)
        assert store.seal() and list(store.records("t")) == records


def test_a_reader_misses_nothing_that_is_sealed_while_it_reads(tmp_path, monkeypatch):
    small_blocks(monkeypatch, 10)
    records = list(map(minute, range(100)))
    with StoreWriter(tmp_path) as store, StoreReader(tmp_path) as reader:
        store.add(records)
        assert [(record, store.seal())[0] for record in reader.records("min1")] == records


def test_a_withdrawn_record_gives_way_to_the_one_that_it_replaced(tmp_path):
    true, false = minute(1), minute(1, random.Random(7))
    with StoreWriter(tmp_path) as store:
        store.add([true, false, minute(2)])
        assert store.withdraw(START, true.end, after_position=1) == [2]
        assert list(store.records("min1")) == [true, minute(2)]
        assert store.after(0, 9) == [(1, true), (3, minute(2))]
        assert store.versions("min1", true.end) == [true, false]


def test_for_room_the_oldest_block_goes_first(tmp_path, monkeypatch):
    small_blocks(monkeypatch, 10)
    records = list(map(minute, range(35)))
    with StoreWriter(tmp_path) as store:
        store.add(records)
        seal_all(store)
        assert [store.delete_oldest(200, keep=12) for _ in range(3)] == [10, 20, None]
        assert list(store.records("min1")) == records[20:]
        assert store.db.value("SELECT min(id) FROM columns") == store.db.value("SELECT id FROM blocks")
