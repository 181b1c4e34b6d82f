"""A channel that takes the best of several sensors."""

import math

import pytest

from daqd.engine.engine import Engine
from daqd.errors import InputError
from tests.support.engine import box_station, replay, series
from tests.support.masts import alive, flags_of, logged, logger_mast

LIVE = """
    north: {from: box.a, quantity: wind_speed, height: 80, boom: 0}
    south: {from: box.b, quantity: wind_speed, height: 80, boom: 180}
    x: {best_of: [north, south]}
    vane: {from: box.c, quantity: wind_direction, height: 78, speed: x}
"""


def test_the_healthy_unshadowed_cup_or_the_mean_of_both(tmp_path):
    more = "ws80: {best_of: [ws80n, ws80s]}"
    station = logger_mast(tmp_path, ["ws80n", "ws80s", "wd78"], booms=True, more=more)
    rows = [(8, 8.2, 90), (7, 8, 180), (8, 7, 0), (math.nan, 7.1, 1), (math.nan, math.nan, 2), (0, 8, 90)]
    records = logged(station, dict(zip(station.channels, zip(*rows, strict=True), strict=False)))
    assert [record.values["ws80"].get("mean") for record in records] == [8.1, 8, 8, 7.1, None, 8]
    assert flags_of(records, "ws80") == ["", "", "", "shadow", "missing,no_data", ""]
    assert records[0].layout.series["ws80"] == records[0].layout.series["ws80n"]


def test_with_no_vane_the_slower_of_a_pair_is_taken_to_be_in_the_wake(tmp_path):
    station = logger_mast(tmp_path, ["ws80n", "ws80s"], booms=True, more="ws80: {best_of: [ws80n, ws80s]}")
    records = logged(station, {"ws80n": [7, 8.2], "ws80s": [8, 8]})
    assert [record.values["ws80"]["mean"] for record in records] == [8, 8.1]


def test_a_derived_value_says_that_it_used_a_cup_in_the_wake(tmp_path):
    shear = "shear: {type: profile, table: min10, speeds: [ws40n, ws80n]}"
    station = logger_mast(tmp_path, ["ws80n", "ws40n", "wd78"], booms=True, derived=shear)
    assert flags_of(logged(station, {"ws80n": 8, "ws40n": 7, "wd78": [90, 180]}), "shear") == ["", "shadow"]


def test_two_vanes_average_across_north_and_their_offset_is_no_turbulence(tmp_path):
    channels = """
        one: {from: box.a, quantity: wind_direction}
        two: {from: box.b, quantity: wind_direction}
        x: {best_of: [one, two]}
    """
    station = box_station(tmp_path, channels)
    step = replay(station, series(station, [(352, 6), (358, 12)] * 30))
    fields = step.records[0].values["x"]
    assert (fields["mean"], fields["std"], fields["n"]) == pytest.approx((2, 3, 60), abs=1e-3)
    assert [live.value for live in step.live(True) if live.channel == "x"][:2] == [359, 5]


def test_live_values_and_long_records_follow_each_minutes_choice(tmp_path):
    station = box_station(tmp_path, LIVE, every="10s", tables="{min1: {every: 1m}, min6: {every: 6m}}")
    minutes = [(8, 9, 90)] * 2 + [(7, 9, 180)] * 2 + [(9, 0, 90)] * 2
    engine, shown, records = Engine(station), [], []
    for entry in series(station, [row for row in minutes for _ in range(6)], step=10):
        engine.feed([entry])
        step = engine.advance(entry.time)
        shown += [live.value for live in step.live(every_sample=True) if live.channel == "x"]
        records += step.records
    records += engine.finish().records
    assert [record.values["x"]["mean"] for record in records] == pytest.approx([8.5, 8.5, 9, 9, 9, 9, 53 / 6])
    # The wake is known once its minute has ended, but a cup that stops is passed over at once.
    assert shown == [8.5] * 12 + [8] * 6 + [9] * 12 + [9] * 6
    # The vane keeps its direction though one of its cups stands.
    assert records[-2].values["vane"]["vector_speed"] == pytest.approx(9)


def test_a_stand_in_takes_over_from_a_cup_that_is_known_to_drag(tmp_path):
    more = "x: {from: l.x, quantity: wind_speed, height: 80, stand_in: ws80s}"
    station = logger_mast(tmp_path, ["ws80s", "ws60"], more=more)
    records = logged(station, {"x": alive(5.6), "ws80s": 8.2, "ws60": 7.8})
    assert (records[0].values["x"]["mean"], flags_of(records, "x")) == (8.2, ["disagrees,stand_in"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x: {best_of: [ws80n]}", "two or more"),
        ("x: {best_of: [ws80n, ws80]}", "no channel 'ws80'"),
        ("x: {best_of: [ws80n, wd78]}", "expected a wind_speed channel"),
        ("x: {best_of: [ws80n, ws80s], calm: 1}", "calm: set this on the channels"),
        ("x: {best_of: [ws80n, x]}", "has no samples"),
        ("x: {best_of: [ws80n, ws80s]}\ny: {formula: 2 * x}", "has no samples"),
        ("x: {from: l.x, boom: 0}", "only a channel with quantity: wind_speed or"),
        ("x: {from: l.x, quantity: wind_speed, boom: 400}", "360"),
    ],
)
def test_mistakes(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        logger_mast(tmp_path, ["ws80n", "ws80s", "wd78"], more=line)
