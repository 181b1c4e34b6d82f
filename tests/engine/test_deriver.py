import pytest

from daqd.engine.deriver import Deriver
from daqd.errors import InputError
from daqd.times import MINUTE
from tests.support.derived import NOON, derive, mast, near, record, run_engine

STAB = (
    "stab: {type: stability, table: run30, speeds: [ws2, ws10], temperatures: [t2, t10], displacement: 0.05}"
)


def test_a_failure_spoils_one_value_and_is_reported_once(tmp_path):
    station = mast(
        tmp_path, "ws2 ws10 t2 t10", STAB, "shear: {type: profile, table: run30, speeds: [ws2, ws10]}"
    )
    deriver = Deriver(station)
    records = [record(station, "run30", ws2=4, ws10=5, t2={"mean": "warm"}, t10=9) for _ in range(2)]
    events = [event for each in records for event in deriver.apply([each])]
    assert [(event.kind, event.source) for event in events] == [("derived_failed", "stab")]
    assert records[1].values["stab"] == {"flags": ["error"]}
    assert "alpha" in records[1].values["shear"]


def test_heights_are_those_of_the_record(tmp_path):
    station = mast(tmp_path, "ws2 ws10", "shear: {type: profile, table: min10, speeds: [ws2, ws10]}")
    moved = record(station, "min10", ws2=4, ws10=8)
    moved.layout.series["ws10"] = moved.layout.series["ws2"]
    Deriver(station).apply([moved])
    assert moved.values["shear"] == near({}, ["bad_heights"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("profile, speeds: [ws2]", "two or more different heights"),
        ("profile, speeds: []", "two or more different heights"),
        ("profile, speeds: [ws2, ws10, ws2]", "each channel once"),
        ("profile, speeds: [ws2, t10]", "expected a wind_speed channel, but 't10' is temperature"),
        ("profile, speeds: [ws2, ws]", "'ws' needs a height"),
        ("profile, speeds: [ws2, ws10], vegetation: 4", "'ws2' is not above the displacement height of 3 m"),
        ("profile, speeds: [ws2, ws10], vegetation: 1, displacement: 1", "either 'displacement' or 'veg"),
        (
            "extrapolate, speed: ws10, height: 1, method: similarity, roughness: 0.1",
            "needs the setting 'stab",
        ),
        ("extrapolate, speed: ws10, height: 1, method: log", "needs one of: roughness"),
        ("extrapolate, speed: ws10, height: 1, method: log, roughness: 2", "a height above 2 m"),
        ("extrapolate, speed: ws10, height: 1, method: log, alpha: -0.1", "beyond the range"),
        ("extrapolate, speed: ws10, height: 1, method: log, profile: stab", "but 'stab' is stability"),
    ],
)
def test_mistakes(tmp_path, settings, message):
    with pytest.raises(InputError, match=rf"station.yaml:\d+: derived.wrong.*{message}"):
        mast(tmp_path, "ws ws2 ws10 t2 t10", STAB, f"wrong: {{table: min1, type: {settings}}}")


def test_through_the_engine_a_minutes_wind_is_scaled_by_the_half_hours_stability(tmp_path):
    flame = "speed: ws10, height: 1, method: similarity, stability: stab, roughness: 0.005"
    station = mast(tmp_path, "ws2 ws10 t2 t10", f"flame: {{type: extrapolate, table: min1, {flame}}}", STAB)
    steady = {"ws2": [4.0] * 40, "t2": [31] * 40, "t10": [30] * 40}
    times = range(NOON, NOON + 40 * MINUTE, MINUTE)
    records = run_engine(station, times, "min1", ws10=[3.6, 6.0] * 20, **steady)
    flames = [each.values["flame"] for each in records]
    assert flames[:23] == [near({}, ["no_inv_l"])] * 23
    speeds = [flame["speed"] for flame in flames[-2:]]
    assert speeds == pytest.approx([3.65961 * 0.75, 3.65961 * 1.25], rel=2e-6)


def test_doubt_about_a_channel_reaches_all_that_follows_from_it(tmp_path):
    flame = "speed: ws10, height: 1, method: drag, stability: stab"
    shear = "shear: {type: profile, table: min10, speeds: [ws2, ws10]}"
    station = mast(
        tmp_path, "ws2 ws10 t2 t10", f"flame: {{type: extrapolate, table: min1, {flame}}}", STAB, shear
    )
    for flag, expected in (("stuck", ["suspect_input"]), ("spike", [])):
        got = derive(station, ws2=4, ws10=4.8, t2={"mean": 31.0, "flags": [flag]}, t10=30)
        assert [got[name]["flags"] for name in ("stab", "flame", "shear")] == [expected, expected, []]
        assert "speed" in got["flame"]
