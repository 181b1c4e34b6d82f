import pytest
from pytest import approx

from daqd.measurements.readings import ClockStep
from daqd.times import SECOND
from tests.support.engine import START, box_station, fields_of, reading, replay, series


def values(station, rows, channel="x", **options):
    live = replay(station, series(station, rows, **options)).live(every_sample=True)
    return [
        ",".join(value.flags) if value.value is None else value.value
        for value in live
        if value.channel == channel
    ]


@pytest.mark.parametrize(
    ("settings", "raw", "expected"),
    [
        ("calibration: {slope: 0.228, offset: -17.714}", 200, 27.886),
        ("quantity: wind_speed, calibration: {nominal: nrg-40c}", 10, 8),
        ("calibration: {offset: 2}", 1, 3),
        ("calibration: {polynomial: [1, 2, 3]}", 2, 17),
        ("calibration: {table: [[10, 5], [0, 0], [20, 25]]}", 15, 15),
        ("calibration: {piecewise: [{below: 5, slope: 1}, {slope: 0.4921, offset: 0.4705}]}", 5, 2.931),
        ("quantity: temperature, unit: degF", 50, 10),
        ("quantity: temperature, unit: K, calibration: {slope: 0.1}", 2931.5, 20),
        ("quantity: wind_speed, unit: kn", 10, 5.144444),
        ("quantity: pressure, unit: inHg", 29.92126, 1013.25),
        ("quantity: rotation, unit: rpm", 120, 2),
        ("quantity: wind_direction, north: 20", 350, 10),
        ("quantity: wind_direction", 360, 0),
        ("quantity: wind_speed, calibration: {slope: 0.1387, offset: 0.24}", 0, 0),
        ("quantity: wind_speed, calibration: {slope: 0.1387, offset: 0.24}, zero_is_calm: false", 0, 0.24),
        ("quantity: wind_speed, calm: 0.3", 0.29, 0),
    ],
)
def test_conversions(tmp_path, settings, raw, expected):
    station = box_station(tmp_path, f"x: {{from: box.a, {settings}}}")
    assert values(station, [raw]) == [approx(expected, rel=1e-6)]


@pytest.mark.parametrize(
    ("settings", "raw", "reason"),
    [
        ("sentinels: [-9999], calibration: {slope: 0.001}", -9999, "sentinel"),
        ("quantity: temperature", 850, "range"),
        ("quantity: wind_direction", -99.99, "range"),
        ("qc: {range: [0, 75]}", 75.1, "range"),
        ("calibration: {table: [[0, 0], [20, 25]]}", 21, "range"),
        ("calibration: {polynomial: [0, 0, 1]}", 1e200, "range"),
        ("calibration: {since: 2030-01-01, slope: 2}", 1, "uncalibrated"),
        # 0 mA on a 4-20 mA loop is a broken wire, not a calm.
        ("quantity: wind_speed, calibration: {slope: 3.125, offset: -12.5}", 0, "range"),
    ],
)
def test_a_rejected_value_has_a_reason_and_reaches_no_mean(tmp_path, settings, raw, reason):
    station = box_station(tmp_path, f"x: {{from: box.a, {settings}}}")
    assert values(station, [raw]) == [reason]
    assert fields_of(station, [raw]) == [{"n": 0, "coverage": 0, "flags": [reason, "no_data"]}]


def test_old_readings_keep_their_old_meaning(tmp_path):
    station = box_station(
        tmp_path,
        """
        x:
          from: [{value: box.a}, {since: "2026-03-01T00:00:03Z", value: box.b}]
          height: [{value: 2}, {since: "2026-03-01T00:01:00Z", value: 3}]
          calibration: [{slope: 1}, {since: "2026-03-01T00:00:02Z", slope: 10}]
        """,
    )
    assert values(station, [(1, 2)] * 4) == [1, 1, 10, 20]
    first, second = replay(station, series(station, [(1, 2)] * 61)).records
    assert first.values["x"]["mean"] == approx((1 + 1 + 10 + 57 * 20) / 60)
    assert [record.layout.series["x"].height for record in (first, second)] == [2, 3]


def test_a_formula_joins_instruments_and_never_uses_an_old_value(tmp_path):
    station = box_station(
        tmp_path,
        """
        x: {formula: "half + other.a"}
        half: {formula: "1 / box.a"}
        """,
    )
    entries = [reading(station, 0, 100, instrument="other"), *series(station, [2, 0, 2], first=0.4)]
    live = [value for value in replay(station, entries).live(True) if value.channel == "x"]
    assert [(value.value, value.flags) for value in live] == [
        (100.5, ()),
        (None, ("formula",)),
        (None, ("missing",)),
    ]


def test_a_counter_wraps_resets_and_skips_gaps(tmp_path):
    station = box_station(tmp_path, "x: {from: box.a, counter: {wrap: 65536}}")
    counts = [65500, 65530, 24, None, 84, 3, 13, *[None] * 10, 500, 510]
    assert values(station, counts) == [30, 30, 30, "counter_reset", 10, "counter_gap", 10]


def test_a_count_belongs_to_the_interval_that_it_covers(tmp_path):
    station = box_station(
        tmp_path, "x: {from: box.a, quantity: rain, counter: true, calibration: {slope: 0.2}}", every="10s"
    )
    records = fields_of(station, [0, 0, 0, 0, 0, 0, 5, 5, None, None, 7], step=10, first=0.02)
    assert [record["sum"] for record in records] == approx([1.0, 0.4])
    assert "counter_gap" in records[1]["flags"]


def test_a_clock_step_gives_no_false_rate(tmp_path):
    station = box_station(tmp_path, "x: {from: box.a, counter: true}")
    step = ClockStep(START + 3_500_000, before=START + 1_500_000)
    entries = [*series(station, [0, 10]), step, *series(station, [20, 30], first=4)]
    assert [value.value for value in replay(station, entries).live(True)] == [10, 10]


def test_a_grid_goes_the_short_way_round_and_bridges_no_gap(tmp_path):
    channels = """
        x: {from: box.a}
        vane: {from: box.b, quantity: wind_direction}
    """
    station = box_station(tmp_path, channels, every="10s", box="grid: 10s, clock_offset: -2s")
    rows = [(0, 350), (10, 30), None, (30, 90), (50, 100)]
    live = replay(station, series(station, rows, step=10, first=7)).live(True)
    assert [((value.time - START) / SECOND, value.channel, value.value) for value in live] == [
        (10, "x", 5),
        (40, "x", 40),
        (10, "vane", 10),
        (40, "vane", 95),
    ]
