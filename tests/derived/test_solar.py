import math
from datetime import datetime

import numpy as np
import pytest

from daqd import physics
from daqd.errors import InputError
from daqd.times import DAY, HOUR, MINUTE, parse_duration, parse_time
from tests.support import oko
from tests.support.derived import derive, mast, run_engine
from tests.support.files import make_station

LYNGBY = "latitude: 55.79, longitude: 12.53, elevation: 50"
JUNE = parse_time("2017-06-01")
MINUTES = np.arange(1440)


@pytest.mark.parametrize(
    ("latitude", "day", "h0", "hours"), [(-20, 246, 32.16, 11.66), (78, 355, 0, 0), (78, 172, 44.48, 24)]
)
def test_above_the_atmosphere(latitude, day, h0, hours):
    assert physics.extraterrestrial_irradiation(latitude, day) == pytest.approx(h0, abs=0.005)
    assert physics.day_length(latitude, day) == pytest.approx(hours, abs=0.005)


def test_okos_h0_but_for_its_misprinted_march():
    h0 = physics.extraterrestrial_irradiation(oko.LATITUDE, oko.MEAN_DAYS)
    assert np.delete(h0, 2) == pytest.approx(np.delete(oko.H0, 2), abs=0.17)
    assert h0[2] == pytest.approx(37.43, abs=0.005)


def test_okos_estimates():
    angstrom = physics.angstrom_prescott(oko.H0, oko.SUNSHINE / oko.DAY_LENGTH, oko.LATITUDE)
    assert angstrom == pytest.approx(oko.H1, abs=0.011)
    assert physics.hargreaves_samani(oko.H0, oko.T_MAX - oko.T_MIN, 0.162) == pytest.approx(oko.H2, abs=0.011)


@pytest.mark.parametrize(
    ("estimates", "expected"),
    [(oko.H1, (-0.285, 0.932, 1.33, 0.016, 0.92)), (oko.H2, (-0.709, 0.865, 3.85, 0.040, 0.98))],
)
def test_okos_scores(estimates, expected):
    got = physics.score([*estimates, math.nan], [*oko.MEASURED, 1])
    assert (got.mbe, got.rmse, got.crm) == pytest.approx([expected[i] for i in (0, 1, 3)], abs=5e-4)
    assert (got.n, got.mpe, got.r) == pytest.approx((12, expected[2], expected[4]), abs=5e-3)


def test_the_annaburroo_clear_sky():
    assert physics.annaburroo_clear_sky([28, 90, 120]) == pytest.approx([997, 0, 0], abs=0.5)


@pytest.mark.parametrize(
    ("time", "site", "zenith", "clear"),
    # pvlib 0.16.1: SPA, and Ineichen with a Linke turbidity of 3.
    [
        ("2017-06-01T11:00", "latitude: 55.79064, longitude: 12.52505, elevation: 50", 33.714, 834.5),
        ("2016-01-01T19:00", "latitude: 37.7, longitude: -105.92, elevation: 2317", 60.722, 552.3),
        ("2026-09-23T22:30", "latitude: -12.9, longitude: 131.7", 69.329, 300.6),
    ],
)
def test_clear_sky_agrees_with_pvlib(tmp_path, time, site, zenith, clear):
    station = mast(tmp_path, "ghi", "sky: {type: clear_sky, table: min1, irradiance: ghi}", site=site)
    reading = {"mean": clear / 2, "positive_mean": clear / 2}
    got = derive(station, parse_time(time) + MINUTE // 2, ghi=reading)["sky"]
    assert got["zenith"] == pytest.approx(zenith, abs=0.02)
    assert (got["irradiance"], got["ratio"]) == pytest.approx((clear, 0.5), rel=3e-3)
    night = derive(station, parse_time(time) + 12 * HOUR, ghi=reading)["sky"]
    assert (night["irradiance"], night["flags"], "ratio" in night) == (0, ["night"], False)


@pytest.mark.parametrize(
    "time",
    [
        1496314800,
        np.datetime64("2017-06-01T11", "ns"),
        datetime(2017, 6, 1, 11),
        datetime.fromisoformat("2017-06-01T13:00+02:00"),
    ],
)
def test_the_sun_at_any_kind_of_time(time):
    assert physics.solar_zenith(time, 55.79064, 12.52505) == pytest.approx(33.714, abs=0.02)
    assert physics.solar_zenith([time] * 2, 55.79064, 12.52505) == pytest.approx([33.714] * 2, abs=0.02)


def solar_day(folder, settings, site=LYNGBY, start=JUNE, minutes=MINUTES, **columns):
    station = mast(folder, " ".join(columns), f"sun: {{type: solar, table: day, {settings}}}", site=site)
    kept = {name: np.asarray(column, dtype=float)[minutes] for name, column in columns.items()}
    (day,) = run_engine(station, start + minutes * MINUTE, "day", **kept)
    return day.values["sun"]


def half_clear(latitude=55.79, longitude=12.53, start=JUNE):
    """Half of what comes above the atmosphere, and an offset of −3 W/m² at night."""
    cosine = np.cos(
        np.radians(physics.solar_zenith((start + (MINUTES + 0.5) * MINUTE) / 1e6, latitude, longitude))
    )
    return np.where(cosine > 0, 665 * cosine, -3)


def test_night_offsets_do_not_subtract_and_a_gap_at_night_costs_nothing(tmp_path):
    ghi = half_clear()
    for minutes in (MINUTES, MINUTES[ghi > 0]):
        got = solar_day(tmp_path, "irradiance: ghi", minutes=minutes, ghi=ghi)
        assert got["h"] == pytest.approx(ghi.clip(0).sum() * 60e-6)
        assert (got["clearness"], got["daylight_coverage"]) == pytest.approx((0.5, 1), abs=0.003)
        assert "incomplete" not in got["flags"]


def test_an_incomplete_day_says_so(tmp_path):
    ghi = half_clear()
    got = solar_day(tmp_path, "irradiance: ghi", minutes=np.delete(MINUTES, range(630, 690)), ghi=ghi)
    assert "incomplete" in got["flags"]
    assert got["daylight_coverage"] == pytest.approx(1 - ghi[630:690].sum() / ghi.clip(0).sum(), abs=1e-4)
    assert got["h"] == pytest.approx(ghi.clip(0).sum() * 60e-6, rel=1e-4)
    # Three hours are an eighth of the day, but over a quarter of its light.
    got = solar_day(tmp_path, "irradiance: ghi", minutes=np.delete(MINUTES, range(570, 750)), ghi=ghi)
    assert {"incomplete", "low_coverage"} <= set(got["flags"])
    assert not {"h", "clearness"} & set(got)


def test_estimates_without_a_pyranometer(tmp_path):
    start, site = parse_time("2026-09-03"), "latitude: -20, longitude: 0"
    sensor, warmth = (MINUTES >= 540) & (MINUTES < 960), np.interp(MINUTES, [0, 840, 1439], [12, 28, 13])
    settings = "temperature: t, sunshine: x, a: 0.25, b: 0.5, formulae: paper"
    got = solar_day(tmp_path, settings, site, start, t=warmth, x=sensor)
    assert got["sunshine"] == pytest.approx(7)
    assert got["angstrom"] == pytest.approx(32.16 * (0.25 + 0.5 * 7 / 11.66), abs=0.01)
    assert got["hargreaves"] == pytest.approx(0.16 * 32.16 * 4, abs=0.01)
    got = solar_day(tmp_path, "temperature: t", "latitude: -20", start, t=warmth)
    assert set(got) == {"h0", "day_length", "hargreaves", "flags"}


def test_polar_night_and_day(tmp_path):
    site, settings = "latitude: 78, longitude: 15", "irradiance: ghi, temperature: t"
    warmth = np.linspace(-5, -1, 1440)
    night = solar_day(tmp_path, settings, site, parse_time("2026-12-21"), ghi=warmth, t=warmth)
    zeros = dict.fromkeys(("h", "h0", "day_length", "sunshine", "angstrom", "hargreaves"), 0)
    assert night == zeros | {"daylight_coverage": 1, "flags": ["polar_night"]}
    start = parse_time("2026-06-21")
    day = solar_day(tmp_path, settings, site, start, ghi=1.5 * half_clear(78, 15, start), t=warmth)
    assert (day["day_length"], day["sunshine"], day["clearness"]) == pytest.approx((24, 24, 0.75), abs=0.005)


def test_days_follow_the_zone_through_a_change_of_the_clocks(tmp_path):
    site = f"{LYNGBY}, timezone: Europe/Copenhagen"
    station = mast(tmp_path, "x", "sun: {type: solar, table: day, sunshine: x}", site=site)
    times = parse_time("2026-10-24T22:00") + np.arange(0, 2 * DAY + HOUR, MINUTE)
    days = run_engine(station, times, "day", x=(times % DAY // HOUR == 11))
    assert [(day.end - day.start) // HOUR for day in days] == [25, 24]
    assert [day.values["sun"]["sunshine"] for day in days] == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("settings", "site", "message"),
    [
        ("solar, table: day, irradiance: ghi", "latitude: 5", "needs 'longitude' in the station"),
        ("solar, table: min10", LYNGBY, "every: 1d"),
        ("solar, table: day, a: 0.2", LYNGBY, "both 'a' and 'b'"),
        ("solar, table: day, sunshine: t", LYNGBY, "irradiance or other"),
        ("solar, table: day, sunshine: sun", LYNGBY, "no channel 'sun'|depends on itself"),
        ("clear_sky, table: min1", "", "needs 'latitude' and 'longitude'"),
    ],
)
def test_mistakes(tmp_path, settings, site, message):
    with pytest.raises(InputError, match=message):
        mast(tmp_path, "ghi t", f"sun: {{type: {settings}}}", site=site)


def logged_days(folder, every, start, site, solar="", **channels):
    """Each channel is given as its settings and its readings."""
    lines = [
        f"station: {{id: x, {site}}}",
        f"instruments: {{box: {{driver: file, every: {every}, stamp: start}}}}",
        "tables: {day: {every: 1d}}",
        f"derived: {{s: {{type: solar, table: day, {solar}}}}}",
        "channels:",
        *(f"  {name}: {{from: box.{name}, {settings}}}" for name, (settings, _) in channels.items()),
    ]
    columns = {name: readings for name, (_, readings) in channels.items()}
    times = parse_time(start) + np.arange(len(next(iter(columns.values())))) * parse_duration(every)
    records = run_engine(make_station(folder, "\n".join(lines)), times, "day", **columns)
    return [record.values["s"] for record in records]


@pytest.mark.parametrize(
    ("site", "start", "monthly", "h0", "hours"),
    # pvlib 0.16.1: SPA and the Sun's distance, with 1367 W/m², summed over the day or the month.
    [
        ("latitude: 55.79064, longitude: 12.52505", "2016-10-20", False, 12.713, 9.872),
        ("latitude: 55.79064", "2017-03-10", False, 18.087, 11.222),
        ("latitude: -45, longitude: 170, timezone: UTC+12", "2024-04-19T12:00", False, 18.007, 10.414),
        ("latitude: 64, longitude: -148, timezone: UTC-9", "2023-09-25T09:00", False, 15.450, 11.717),
        ("latitude: 55.79, longitude: 12.53", "2014-10-01", True, 14.044, 10.212),
    ],
)
def test_above_the_atmosphere_is_pvlibs(tmp_path, site, start, monthly, h0, hours):
    settings = f"temperature: t, monthly: {str(monthly).lower()}"
    (day,) = logged_days(tmp_path, "1d", start, site, settings, t=("quantity: temperature", [9]))
    assert (day["h0"], day["day_length"]) == pytest.approx((h0, hours), rel=2e-3)


OKO = "latitude: 6.05, longitude: 7.05"


def by_hour(reading):
    shape = np.cos((np.arange(24) - 11.1) * math.pi / 12).clip(0)
    return reading * shape / shape.sum()


@pytest.mark.parametrize(
    ("every", "light", "sun"),
    [
        ("1d", ("MJ/m²", [14.79]), ("unit: h", [3.11])),
        ("1d", ("kWh/m2/day", [14.79 / 3.6]), ("unit: min", [3.11 * 60])),
        ("1d", ("J/cm2", [1479]), ("unit: h, calibration: {slope: 0.1}", [31.1])),
        ("1d", ("MJ/m2/d", [14.79]), ("unit: h, calibration: {slope: 0.0416667}", [3.11])),
        ("1h", ("MJ/m2", by_hour(14.79)), ("unit: hours", by_hour(3.11))),
        ("1h", ("Wh/m2", by_hour(14790 / 3.6)), ("unit: s", by_hour(3.11 * 3600))),
    ],
)
def test_okos_july_from_totals(tmp_path, every, light, sun):
    ghi = (f"quantity: irradiance, unit: {light[0]}", light[1])
    (day,) = logged_days(tmp_path, every, "2014-07-17", OKO, "irradiance: ghi, sunshine: n", ghi=ghi, n=sun)
    assert (day["h"], day["sunshine"], day["flags"]) == (
        pytest.approx(14.79),
        pytest.approx(3.11, abs=1e-4),
        [],
    )
    assert day["angstrom"] == pytest.approx(13.94, abs=0.05)


@pytest.mark.parametrize(("unit", "reading"), [("", 3.11), ("", 0.8), ("unit: h", 15), ("unit: h", -99)])
def test_more_sunshine_than_a_day_holds_is_no_number(tmp_path, unit, reading):
    (day,) = logged_days(tmp_path, "1d", "2014-07-17", OKO, "sunshine: n", n=(unit, [reading]))
    assert (set(day), day["flags"]) == ({"h0", "day_length", "flags"}, ["bad_sunshine"])
