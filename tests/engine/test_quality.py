"""Each channel against its own past."""

import random
import statistics

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daqd.engine.engine import Engine, warm_up_start
from daqd.times import MINUTE, SECOND
from tests.support.engine import START, box_station, fields_of, flagged, happenings, replay, series

SPEED = "x: {from: box.a, quantity: wind_speed}"


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ([5, 5, 60, 5, 5], [5] * 4),
        ([5, 5, 60, 61, 5, 5], [5] * 4),
        ([30, 30, 1, 30, 30], [30] * 4),
        ([5, 5, 5, 30, 30, 30], [5, 5, 5, 30, 30, 30]),
        ([5, 5, 24, 5, 5], [5, 5, 24, 5, 5]),
        ([5, 5, *[None] * 9, 40, *[None] * 9, 5, 5], [5, 5, 40, 5, 5]),
    ],
)
def test_spikes_are_rejected_but_not_steps_gusts_or_lone_samples(tmp_path, rows, kept):
    (fields,) = fields_of(box_station(tmp_path, SPEED), rows)
    assert (fields["n"], fields["mean"]) == (len(kept), pytest.approx(statistics.fmean(kept)))
    assert ("spike" in fields["flags"]) == (len(kept) < len(list(filter(None, rows))))


@given(rows=st.lists(st.integers(0, 60), min_size=5, max_size=50))
def test_a_spike_is_far_from_the_median_of_five(tmp_path_factory, rows):
    station = box_station(tmp_path_factory.mktemp("station"), SPEED)
    live = replay(station, series(station, rows)).live(every_sample=True)
    for index in range(2, len(rows) - 2):
        far = abs(rows[index] - statistics.median(rows[index - 2 : index + 3])) > 20
        assert live[index].value == (None if far else rows[index])


def test_only_a_sample_near_a_jump_or_after_a_gap_waits_for_the_next(tmp_path):
    station = box_station(tmp_path, SPEED)
    engine, shown = Engine(station), []
    for entry in series(station, [5, 6, 7, 60, 8, 9, 9, 9]):
        engine.feed([entry])
        shown.append([live.value for live in engine.advance(entry.time).live(every_sample=True)])
    assert shown == [[], [], [5, 6, 7], [], [None], [8], [9, 9], [9]]


def test_a_test_can_be_turned_off_or_given_a_limit(tmp_path):
    channels = """
        x: {from: box.a, quantity: wind_speed, qc: {spike: false}}
        y: {from: box.a, qc: {spike: 50}}
    """
    station = box_station(tmp_path, channels)
    (record,) = replay(station, series(station, [5, 5, 60, 5, 5])).records
    assert (record.values["x"]["max"], record.values["y"]["max"]) == (60, 5)


@pytest.mark.parametrize("tables", ["{min1: {every: 1m}}", "{min1: {every: 1m}, fast: {every: 10s}}"])
def test_too_fast_a_change_is_flagged_and_kept(tmp_path, tables):
    station = box_station(tmp_path, "x: {from: box.a, quantity: temperature}", every="10s", tables=tables)
    step = replay(station, series(station, [10] * 6 + [14] * 6 + [20] * 12, step=10), tables=["min1"])
    assert flagged(step, "rate") == [3]
    assert step.records[2].values["x"]["mean"] == 20


def test_a_rate_is_by_the_minute_for_slow_samples_too(tmp_path):
    station = box_station(tmp_path, "x: {from: box.a, qc: {rate: 1}}", every="5m")
    assert flagged(replay(station, series(station, [0, 4, 10, 6], step=300)), "rate") == [11]


def test_a_stuck_value_is_flagged_reported_and_recovers(tmp_path):
    station = box_station(tmp_path, SPEED, every="30s")
    step = replay(station, series(station, [6.5] * 70 + [6, 7] * 15, step=30))
    assert flagged(step, "stuck") == [31, 32, 33, 34, 35]
    assert happenings(step) == [
        (31, "channel_suspect", "x", "stuck"),
        (45, "channel_recovered", "x", "stuck"),
    ]


@pytest.mark.parametrize(
    ("quantity", "value", "stuck"),
    [
        ("wind_speed", 0, False),
        ("wind_speed", 0.35, False),
        ("humidity", 100, False),
        ("humidity", 61.5, True),
        ("irradiance", 0, False),
        ("irradiance", 310, True),
        ("temperature", 4.2, True),
        ("pressure", 959, False),
        ("pressure", 959.4, True),
        ("rain", 0, False),
        ("voltage", 12, False),
    ],
)
def test_calm_saturation_and_night_are_not_stuck(tmp_path, quantity, value, stuck):
    station = box_station(tmp_path, f"x: {{from: box.a, quantity: {quantity}}}", every="10m")
    assert bool(flagged(replay(station, series(station, [value] * 48, step=600)), "stuck")) == stuck


def test_darkness_is_stuck_once_the_sun_is_well_up(tmp_path):
    site = "latitude: 0, longitude: 0"
    station = box_station(tmp_path, "x: {from: box.a, quantity: irradiance}", every="10m", site=site)
    minutes = flagged(replay(station, series(station, [0] * 144, step=600)), "stuck")
    assert 8 * 60 < minutes[0] < 9 * 60 and 16 * 60 < minutes[-1] < 17 * 60


@pytest.mark.parametrize(("wind", "stuck"), [(0.3, False), (6, True)])
def test_a_still_cup_or_vane_is_stuck_only_in_wind(tmp_path, wind, stuck):
    channels = """
        x: {from: box.a, quantity: wind_speed, height: 10}
        vane: {from: box.b, quantity: wind_direction, height: 10}
        high: {from: box.c, quantity: wind_speed, height: 20}
    """
    station = box_station(tmp_path, channels, every="10m")
    step = replay(station, series(station, [(0, 90, wind + row / 100) for row in range(12)], step=600))
    assert bool(flagged(step, "stuck")) == bool(flagged(step, "stuck", "vane")) == stuck


def test_a_restart_remembers_how_long_a_value_has_been_stuck(tmp_path):
    station = box_station(tmp_path, "x: {from: box.a, quantity: temperature}", every="1m")
    entries = series(station, [4.2] * 400, step=60)
    stored = {"min1": START + 390 * MINUTE}
    since = warm_up_start(station, stored)
    assert since > START
    step = replay(station, [entry for entry in entries if entry.time >= since], resume=stored)
    assert flagged(step, "stuck") == list(range(391, 401))


def test_a_channel_with_no_good_value_is_stale(tmp_path):
    station = box_station(tmp_path, f"{SPEED}\ny: {{from: box.b}}")
    chance = random.Random(0)
    rows = [999 if 45 <= second < 180 else chance.uniform(3, 5) for second in range(240)]
    step = replay(station, series(station, rows))
    assert [record.values["x"]["flags"] for record in step.records] == [
        ["range", "low_coverage", "stale"],
        ["range", "no_data"],
        ["range", "no_data"],
        [],
    ]
    assert happenings(step) == [(2, "channel_suspect", "x", "stale"), (4, "channel_recovered", "x", "stale")]
    assert step.events[0].message == "no good value for over 10s (range)"


def test_a_silent_instrument_makes_no_event_for_each_channel(tmp_path):
    station = box_station(tmp_path, f"{SPEED}\ny: {{from: other.a}}")
    assert replay(station, series(station, [1] * 180, instrument="other")).events == []


def test_a_stand_in_fills_the_minutes_in_which_a_channel_fails(tmp_path):
    channels = """
        x: {from: box.a, quantity: wind_speed, stand_in: spare}
        spare: {from: other.a, quantity: wind_speed}
    """
    station = box_station(tmp_path, channels, tables="{min1: {every: 1m}, min4: {every: 4m}}")
    ours = series(station, [4] * 60 + [999] * 60 + [None] * 60 + [4] * 60)
    theirs = series(station, [6] * 240, instrument="other")
    records = replay(station, sorted(ours + theirs, key=lambda entry: entry.time)).records
    assert [(record.values["x"]["mean"], record.values["x"]["flags"]) for record in records] == [
        (4, []),
        (6, ["range", "stand_in"]),
        (6, ["stand_in"]),
        (4, []),
        (5, ["range", "stand_in"]),
    ]
    assert records[-1].values["x"]["coverage"] == 1


def test_a_stand_in_replaces_a_stuck_channel_but_not_a_slow_one(tmp_path):
    channels = "x: {from: box.a, qc: {stuck: 20m}, stand_in: spare}\nspare: {from: box.b}"
    station = box_station(tmp_path, channels, every="10m")
    rows = [(1, 7), (2, 7), (2, 7), (2, 7), (3, 7)]
    assert [fields["mean"] for fields in fields_of(station, rows, step=600)] == [1, 2, 2, 7, 3]


def test_an_excluded_period_reaches_no_mean_or_formula(tmp_path):
    channels = """
        x:
          from: box.a
          exclude: [{from: 2026-03-01T00:00:10Z, to: 2026-03-01T00:00:20Z, reason: a climber on the boom}]
        twice: {formula: 2 * x}
    """
    station = box_station(tmp_path, channels)
    (record,) = replay(station, series(station, [1] * 10 + [50] * 10 + [1] * 40)).records
    for name, mean in (("x", 1), ("twice", 2)):
        fields = record.values[name]
        assert (fields["mean"], fields["n"], fields["flags"]) == (mean, 50, ["excluded"])
    assert record.end == START + 60 * SECOND and b"a climber on the boom" in station.recipe()
