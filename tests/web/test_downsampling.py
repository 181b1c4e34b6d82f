import pytest
from hypothesis import given
from hypothesis import strategies as st

from daqd.measurements.columns import columns_from
from daqd.times import MINUTE, format_time
from daqd.web.layout import new_trace
from tests.support.web import NOW, records_of, small_station


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    return small_station(tmp_path_factory.mktemp("station"))


def thin(station, name, values, points):
    records = records_of(station, "min1", [None if value is None else {name: value} for value in values])
    trace = new_trace(station, "min1", f"{name}.mean", NOW - len(values) * MINUTE, NOW, points)
    for first in range(0, len(records), 70):
        trace.add(columns_from(records[first : first + 70]))
    return trace.as_json(), {format_time(record.end): record.values[name]["mean"] for record in records}


@given(st.lists(st.none() | st.floats(0, 50), min_size=1, max_size=300), st.integers(10, 60))
def test_thinning_keeps_the_peaks_and_invents_nothing(station, values, points):
    series, stored = thin(station, "ws10", values, points)
    kept = {
        time: value for time, value in zip(series["time"], series["value"], strict=True) if value is not None
    }
    assert kept.items() <= stored.items()
    assert len(kept) <= points
    assert series["time"] == sorted(set(series["time"]))
    for extreme in (min, max):
        assert extreme(kept.values(), default=None) == extreme(stored.values(), default=None)


def test_a_gap_that_can_be_seen_survives_thinning(station):
    series, _ = thin(station, "ws10", [1.0, None] * 200 + [None] * 100 + [2.0] * 500, 40)
    assert series["thinned"]
    assert series["value"].count(None) == 1
    assert series["value"][series["value"].index(None) + 1] == 2.0


def test_directions_are_not_pushed_to_north(station):
    series, _ = thin(station, "wd", [90.0, 1.0, 359.0, 90.0, 90.0] * 100, 20)
    assert set(series["value"]) == {90.0}
