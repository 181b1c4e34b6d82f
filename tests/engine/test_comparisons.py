"""Sensors against each other."""

import csv
import math

import numpy as np
import pytest

from daqd.engine.engine import Engine
from daqd.times import DAY, parse_time
from tests.support.engine import box_station, flagged, happenings, replay, series
from tests.support.files import make_station, public_data
from tests.support.masts import logged


def after_ten_minutes(folder, channels, row, **options):
    station = box_station(folder, channels, every="1m", **options)
    last = replay(station, series(station, [row] * 10, step=60)).records[-1]
    return {name: fields["flags"] for name, fields in last.values.items() if fields["flags"]}


def cups(*heights, more=""):
    lines = [
        f"{name}: {{from: box.{name}, quantity: wind_speed, height: {height}, {more}}}"
        for name, height in zip("abc", heights, strict=False)
    ]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("heights", "speeds", "flags"),
    [
        ((10, 20, 40), (6, 7, 8), {}),
        ((10, 20, 40), (6, 7, 4), {"c": ["falls_with_height"]}),
        ((10, 20, 40), (3, 2, 1), {}),
        ((10, 20, 40), (6, 15, 8), {}),
        ((40, 78, 80), (6, 9, 6), {"b": ["disagrees"], "c": ["disagrees"]}),
        ((40, 78, 80), (6, 7.5, 4.8), {"c": ["disagrees"]}),
        ((40, 78, 80), (6, 12, 7), {"b": ["disagrees"]}),
        ((10, 20, 40), (15, 7, 8), {"a": ["disagrees"]}),
        ((40, 78, 80), (6, 9, 7.5), {}),
        ((40, 78, 80), (1, 1.8, 1), {}),
    ],
)
def test_anemometers_are_held_against_each_other(tmp_path, heights, speeds, flags):
    assert after_ten_minutes(tmp_path, cups(*heights), speeds) == flags


def test_a_channel_can_stay_out_of_the_comparisons(tmp_path):
    assert after_ten_minutes(tmp_path, cups(10, 10, more="qc: {compare: false}"), (2, 9)) == {}


@pytest.mark.parametrize(("temperature", "iced"), [(-1, True), (8, False)])
def test_a_slow_cup_in_the_cold_is_iced(tmp_path, temperature, iced):
    channels = cups(10, 10) + "\nt: {from: box.c, quantity: temperature}"
    flags = after_ten_minutes(tmp_path, channels, (1, 5, temperature))
    assert flags == ({"a": ["disagrees", "icing"]} if iced else {"a": ["disagrees"], "b": ["disagrees"]})


def test_light_beyond_what_the_sun_allows(tmp_path):
    site = "latitude: 0, longitude: 0"
    station = box_station(tmp_path, "x: {from: box.a, quantity: irradiance}", every="1m", site=site)
    at_night = series(station, [2, 400, 2], step=60)
    cloud_edge = series(station, [1000, 1400, 1000], step=60, first=12 * 3600)
    assert flagged(replay(station, at_night + cloud_edge), "above_sun") == [2]


@pytest.mark.parametrize(
    ("offset", "sunshine", "expected"), [(0, 1000, []), (1.5, 1000, [1440]), (1.5, 200, [])]
)
def test_dtheta_must_change_sign_on_a_sunny_day(tmp_path, offset, sunshine, expected):
    channels = """
        x: {from: box.a, quantity: temperature, height: 2}
        upper: {from: box.b, quantity: temperature, height: 10}
        sun: {from: box.c, quantity: irradiance}
    """
    site = "latitude: 0, longitude: 0"
    station = box_station(tmp_path, channels, every="10m", tables="{day: {every: 1d}}", site=site)
    waves = [-math.cos(math.tau * row / 144) for row in range(144)]
    rows = [(20 + 6 * wave, 20 + 5 * wave + offset, max(sunshine * wave, 0)) for wave in waves]
    step = replay(station, series(station, rows, step=600))
    assert flagged(step, "dtheta_one_sign") == flagged(step, "dtheta_one_sign", "upper") == expected
    assert [event[2] for event in happenings(step)] == ["x", "upper"] * len(expected)


def test_a_third_thermometer_tells_which_has_the_offset(tmp_path):
    channels = """
        x: {from: box.a, quantity: temperature, height: 2}
        middle: {from: box.b, quantity: temperature, height: 10}
        top: {from: box.c, quantity: temperature, height: 20}
    """
    station = box_station(tmp_path, channels, every="10m", tables="{day: {every: 1d}}")
    waves = [-math.cos(math.tau * row / 144) for row in range(144)]
    rows = [(20 + 6 * wave, 23 + 5 * wave, 20 + 4.5 * wave) for wave in waves]
    assert [event[2] for event in happenings(replay(station, series(station, rows, step=600)))] == ["middle"]


@pytest.mark.parametrize(
    ("field", "more", "derived", "blamed"),
    [
        ("b", "", "", ["x", "ts"]),
        ("sonic_temperature", "", "", []),
        ("T_SONIC", "", "", []),
        ("b", "", "eddy: {type: flux, table: day, u: u, v: v, w: w, temperature: ts}", []),
        ("sonic_temperature", "qc: {compare: true}", "", ["x", "ts"]),
    ],
)
def test_a_sonic_temperature_is_not_held_against_the_airs(tmp_path, field, more, derived, blamed):
    axes = ", ".join(f"{axis}: {{from: l.{axis}, quantity: wind_component, height: 10}}" for axis in "uvw")
    text = f"""
        station: {{id: m}}
        instruments: {{l: {{driver: file, every: 10m, stamp: start}}}}
        tables: {{day: {{every: 1d}}}}
        channels: {{
          x: {{from: l.a, quantity: temperature, height: 2}}, {axes},
          ts: {{from: l.{field}, quantity: temperature, height: 10, {more}}}}}
        derived: {{{derived}}}
    """
    waves = -np.cos(math.tau * np.arange(144) / 144)
    (day,) = logged(make_station(tmp_path, text), {"a": 20 + 6 * waves, field: 23 + 5 * waves})
    assert [name for name, fields in day.values.items() if "dtheta_one_sign" in fields["flags"]] == blamed


def test_icing_on_a_real_mast_is_where_its_publisher_saw_it(tmp_path):
    lines = public_data("mast/demo_mast_2016-03_toa5.dat").read_text("utf-8-sig").splitlines()
    rows = list(csv.DictReader([lines[1], *lines[4:]]))
    sensors = [f"Spd{height}m{boom}" for height in (80, 60, 40) for boom in "NS"]
    sensors += ["Dir78mS", "Dir58mS", "Dir38mS"]
    channels = [
        f"{name}: {{from: m.{name}, std: m.{name}Std, height: {name[3:5]}, quantity: wind_{kind}}}"
        for name, kind in zip(sensors, ["speed"] * 6 + ["direction"] * 3, strict=True)
    ]
    text = f"""
        station: {{id: mast}}
        instruments: {{m: {{driver: file, every: 10m, stamp: start}}}}
        tables: {{min10: {{every: 10m}}}}
        channels: {{{", ".join(channels)}, t: {{from: m.T2m, quantity: temperature}}}}
    """
    engine = Engine(make_station(tmp_path, text))
    names = [*sensors, *(f"{name}Std" for name in sensors), "T2m"]
    times = np.array([parse_time(row["Timestamp"]) for row in rows])
    engine.add("m", times, {name: np.array([float(row[name]) for row in rows]) for name in names})
    records = engine.finish().records
    iced = {r.start for r in records if any("icing" in fields["flags"] for fields in r.values.values())}

    with public_data("mast/demo_mast_cleaning.csv").open() as file:
        periods = {(row["Start"], row["Stop"]) for row in csv.DictReader(file) if row["Reason"] == "Icing"}
    seen = [
        {time for time in times if parse_time(start) <= time <= parse_time(stop)} for start, stop in periods
    ]
    seen = [period for period in seen if period]
    assert len(seen) == 2 and len(records) * 600e6 == 31 * DAY
    for period in seen:
        assert len(period & iced) > len(period) / 3  # the publisher leaves a margin at both ends
    assert len(iced.difference(*seen)) < len(records) / 200
