"""A counter cannot invent wind or rain, nor lose what it counted."""

import random

import pytest
from pytest import approx

from daqd.engine.engine import Engine, warm_up_start
from daqd.errors import InputError
from daqd.times import DAY, HOUR, MINUTE, format_time, parse_time
from tests.support.engine import START, box_station, fields_of, replay, series

TABLES = "{min10: {every: 10m}, hour: {every: 1h}, run: {every: 10m, window: 30m}, day: {every: 1d}}"


def rain(folder, counter="true", slope=1, every="10s", tables="{hour: {every: 1h}}", **more):
    channel = f"x: {{from: box.a, quantity: rain, counter: {counter}, calibration: {{slope: {slope}}}}}"
    return box_station(folder, channel, every=every, tables=tables, **more)


def cup(folder, counter="true"):
    channel = f"x: {{from: box.a, quantity: wind_speed, counter: {counter}, calibration: {{slope: 0.1}}}}"
    return box_station(folder, channel)


@pytest.mark.parametrize(
    ("counts", "counter", "total", "flag"),
    [
        ([200, 200.4, 200.6, 201], "true", 1, None),
        ([287.4, 0, 287.4], "true", 0, "counter_reset"),
        ([40.2, 171.2, 40.2], "true", 0, "counter_jump"),
        ([40.2, 40.4, 40.2], "true", 0, "counter_jump"),
        ([40.2, 43, 43, 40.2], "true", 0, "counter_jump"),
        ([40, 44, 44, 44, 44, 44, 40], "true", 0, "counter_jump"),
        ([40, 44], "true", 4, None),
        ([4, *[0] * 100, 4], "true", 0, "counter_reset"),
        ([0.2, *[0] * 100, 0.2], "true", 0.2, "counter_reset"),
        ([25, 0, *[None] * 90, 25], "true", 0, "counter_reset"),
        ([25, *[None] * 90, 0, 25], "true", 0, "counter_reset"),
        ([25, 29, *[None] * 90, 25], "true", 0, "counter_jump"),
        ([25, 29, *[None] * 90, 31], "true", 6, "counter_jump"),
        ([40.2, 40.4, 0, 40.8], "true", 0.6, "counter_reset"),
        ([3, 0, 0, 0, 0, 0, 3], "true", 0, "counter_reset"),
        ([3, 900, 901, 900, 3], "true", 0, "counter_jump"),
        ([40, 1040, 1041], "true", 1, "counter_jump"),
        ([40, 0, 0, 1, 2], "true", 2, "counter_reset"),
        ([101, 37, 101], "{wrap: 128}", 0, "counter_reset"),
        ([126, 127, 0, 1], "{wrap: 128}", 3, None),
        ([123, 0, 1], "{wrap: 128}", 1, "counter_reset"),
        ([10, 14], "{max_rate: 0.2}", 0, "counter_jump"),
    ],
)
def test_only_rain_that_fell_is_booked(tmp_path, counts, counter, total, flag):
    (fields,) = fields_of(
        rain(tmp_path, counter), [counts[0]] * 9 + counts + [counts[-1]] * 9, step=10, first=6
    )
    assert fields["sum"] == approx(total)
    assert set(fields["flags"]) - {"low_coverage", "stale", "counter_gap", "counter_jump"} <= {flag}
    assert flag in fields["flags"] if flag else "counter_jump" not in fields["flags"]


def test_a_first_count_may_be_the_gauges_default(tmp_path):
    (fields,) = fields_of(rain(tmp_path), [0, 5, 5, 5.2, 5.2], step=10, first=6)
    assert fields["sum"] == approx(0.2) and "counter_jump" in fields["flags"]


@pytest.mark.parametrize(("missed", "totals"), [(4, [None, 1]), (100, [None, None])])
def test_a_reset_in_an_outage_leaves_no_sum_unless_that_was_brief(tmp_path, missed, totals):
    station = rain(tmp_path, tables="{hour: {every: 1h}, day: {every: 1d}}")
    records = replay(
        station, series(station, [50] * 9 + [None] * missed + [3, 4, 4], step=10, first=6)
    ).records
    assert [record.values["x"].get("sum") for record in records] == totals


@pytest.mark.parametrize("seed", range(4))
def test_a_faulty_gauge_gives_the_same_records_in_any_batches(tmp_path, seed):
    chance, count, counts = random.Random(seed), 10, []
    while len(counts) < 300:
        count += chance.choice([0, 0, 0, 0.2, 3])
        counts += [chance.choice([count] * 9 + [0, count + 4, None])] * chance.choice([1, 1, 2, 8])
    station = rain(tmp_path, tables="{min1: {every: 1m}, min10: {every: 10m}}")
    entries, engine, records = series(station, counts, step=10, first=6), Engine(station), []
    for entry in entries:
        records += engine.advance(entry.time).records
        engine.feed([entry])
    assert records + engine.finish().records == replay(station, entries).records


def test_a_cloudburst_in_hundredths_of_a_millimetre_is_no_jump(tmp_path):
    (fields,) = fields_of(rain(tmp_path, slope=0.01), [100 * n for n in range(31)], step=10, first=6)
    assert fields["sum"] == approx(30)


@pytest.mark.parametrize("wrong", [0, 2950, 3250, 60000])
@pytest.mark.parametrize("counter", ["true", "{wrap: 65536}"])
def test_a_cups_wrong_count_is_neither_gust_nor_lull(tmp_path, counter, wrong):
    fields = fields_of(cup(tmp_path, counter), [wrong if n == 31 else 100 * n for n in range(61)], first=0.5)[
        0
    ]
    assert (fields["min"], fields["max"]) == (10, 10)
    assert {"counter_jump", "counter_reset"} & set(fields["flags"])


@pytest.mark.parametrize(("before", "after", "flags"), [(65500, 64, []), (65300, 30, ["counter_reset"])])
def test_a_fall_is_a_wrap_only_where_the_wind_explains_it(tmp_path, before, after, flags):
    counts = [*range(before - 3000, before + 1, 100), *range(after, after + 3000, 100)]
    fields = fields_of(cup(tmp_path, "{wrap: 65536}"), counts, first=0.5)[0]
    assert (fields["min"], fields["max"], fields["flags"]) == (10, 10, flags)


def test_a_windows_mean_has_the_pulses_of_a_gap_inside_it(tmp_path):
    counts = [None if 20 < n < 30 else 100 * n + 600 * (n >= 30) for n in range(61)]
    fields = fields_of(cup(tmp_path), counts, first=0.5)[0]
    assert (fields["mean"], fields["max"], fields["flags"]) == (approx(11, rel=0.002), 10, ["counter_gap"])


def outage(station, fallen=18):
    """The link is down from 10:04 to 10:25."""
    counts = [50 if n <= 604 else None if n < 625 else 50 + fallen for n in range(1441)]
    return series(station, counts, step=60, first=1)


def sums(records, table):
    return {
        format_time(record.end)[11:16]: record.values["x"].get("sum")
        for record in records
        if record.table == table and record.values["x"].get("sum") != 0
    }


def test_rain_in_an_outage_goes_to_the_windows_that_hold_the_whole_gap(tmp_path):
    station = rain(tmp_path, every="1m", tables=TABLES)
    records = replay(station, outage(station)).records
    assert sums(records, "min10") == {"10:10": None, "10:30": None}
    assert sums(records, "run") == {"10:10": None, "10:20": None, "10:30": 18, "10:40": None, "10:50": None}
    assert sums(records, "hour") == {"11:00": 18}
    assert sums(records, "day") == {"00:00": 18}


def test_a_dry_outage_leaves_the_sum_after_it(tmp_path):
    station = rain(tmp_path, every="1m", tables=TABLES)
    assert sums(replay(station, outage(station, fallen=0)).records, "min10") == {"10:10": None}


def test_a_formula_on_the_gauge_has_the_outages_rain_too(tmp_path):
    channels = """
        gauge: {from: box.a, quantity: rain, counter: true}
        x: {formula: 2 * gauge, quantity: rain}
    """
    station = box_station(tmp_path, channels, every="1m", tables=TABLES)
    assert sums(replay(station, outage(station)).records, "hour") == {"11:00": 36}


def test_a_restart_knows_the_count_before_the_outage(tmp_path):
    station = rain(tmp_path, every="1m", tables="{min10: {every: 10m}}")
    entries = series(station, [50] * 5 + [None] * 600 + [68] * 20, step=60, first=1)
    stored = {"min10": START + 10 * HOUR}
    since = warm_up_start(station, stored)
    rebuilt = replay(station, [entry for entry in entries if entry.time >= since], resume=stored).records
    assert rebuilt == replay(station, entries, resume=stored).records
    assert "sum" not in rebuilt[0].values["x"]


def test_a_record_waits_for_the_count_that_may_take_a_rise_back(tmp_path):
    station = rain(tmp_path, tables="{min1: {every: 1m}}")
    engine, records = Engine(station), []
    for entry in series(station, [7] * 6 + [9] + [7] * 8, step=10, first=1):
        engine.feed([entry])
        records += engine.advance(entry.time).records
    assert [record.values["x"].get("sum") for record in records if record.end > START] == [0, 0]


@pytest.mark.parametrize(("start", "hours"), [("2026-03-28T08:00:00Z", 23), ("2026-06-01T07:00:00Z", 24)])
def test_a_rain_day_starts_at_nine_by_the_local_clock(tmp_path, start, hours):
    tables = "{day: {every: 1d, day_starts: 09:00}}"
    station = rain(tmp_path, every="10m", tables=tables, site="timezone: Europe/Ljubljana")
    entries = series(station, range(2 * DAY // (10 * MINUTE)), step=600, start=parse_time(start) - HOUR)
    day = replay(station, entries).records[1]
    assert (format_time(day.start), day.end - day.start) == (start, hours * HOUR)
    assert day.values["x"]["sum"] == hours * 6


@pytest.mark.parametrize(
    ("table", "message"),
    [("every: 1h, day_starts: 09:00", "every: 1d"), ("every: 1d, day_starts: 9h", "09:00")],
)
def test_a_wrong_start_of_the_day_is_explained(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        rain(tmp_path, tables=f"{{t: {{{table}}}}}")
