import numpy as np
import pytest
from scipy import stats

from daqd.engine.deriver import Deriver
from daqd.measurements.records import rounded
from daqd.times import MINUTE, format_time
from tests.support.derived import NOON, mast, record

STEP = 10 * MINUTE
BORA, CALM, BLANK, DOWN = (12, 40), (0, {}), ({}, {}), None


def bora(folder, rule="duration: 30m"):
    return mast(
        folder,
        "ws20 ws40 wd",
        f"bora: {{type: episode, table: min10, speed: ws20, direction: wd, profile: shear, {rule}}}",
        "shear: {type: profile, table: min10, speeds: [ws20, ws40]}",
    )


def follow(station, winds, restart_at=None):
    """The states and events. Each wind is a speed and a direction, or None for no record at all."""
    stored, events = [], []
    deriver = Deriver(station)
    for index, wind in enumerate(winds):
        if index == restart_at:
            deriver = Deriver(station, lambda table: reversed(stored))
        if wind:
            low, high = [wind[0] and {"mean": wind[0] * rise, "ti": 0.125} for rise in (1.0, 2**0.2)]
            made = record(station, "min10", NOON + (index + 1) * STEP, ws20=low, ws40=high, wd=wind[1])
            events += deriver.apply([made])
            made.values = rounded(made)  # as the engine does
            stored.append(made)
    return [each.values["bora"] for each in stored], events


def endings(events):
    ended = [event.details for event in events if event.kind == "episode_ended"]
    return [(round(each["duration"] * 6), each["confirmed"], each["ended_by"]) for each in ended]


def test_an_episode_from_candidate_to_summary(tmp_path):
    speeds, directions = [11, 14, 8, 13], [30, 50, 20, 45]
    values, events = follow(bora(tmp_path), [(9, 40), *zip(speeds, directions, strict=True), (7, 40)])
    assert [value["state"] for value in values] == ["none", *["candidate"] * 2, *["confirmed"] * 2, "none"]
    assert [(event.kind, (event.time - NOON) // STEP) for event in events] == [
        ("episode_candidate", 2),
        ("episode_confirmed", 4),
        ("episode_ended", 6),
    ]
    summary = events[-1].details
    assert (summary["start"], summary["end"]) == (format_time(NOON + STEP), format_time(NOON + 5 * STEP))
    numbers = [summary[key] for key in ("speed_mean", "speed_std", "speed_min", "speed_max", "ti")]
    assert numbers == pytest.approx([11.5, np.std(speeds), 8, 14, 0.125])
    assert summary["direction_mean"] == pytest.approx(stats.circmean(directions, high=360))
    assert summary["direction_std"] == pytest.approx(np.std(directions), rel=0.01)
    # The speeds have seven digits, and their differences six.
    assert summary["alpha"] == pytest.approx(
        {"n": 4, "median": 0.2, "mean": 0.2, "std": 0, "r2": 1}, abs=1e-6
    )
    assert summary["ustar"]["median"] == pytest.approx(0.4 * 12 * (2**0.2 - 1) / np.log(2), rel=1e-5)
    assert summary["z0"]["mean"] == pytest.approx(20 * 2 ** (-1 / (2**0.2 - 1)), rel=1e-4)


@pytest.mark.parametrize(
    ("winds", "expected"),
    [
        ([BORA, BORA, (12, 91)], [(2, False, "direction")]),
        ([(12, 0), (12, 90), BORA, CALM], [(3, True, "speed")]),
        ([BORA, (9, 40), (9, 40), BORA, CALM], [(2, False, "mean_speed"), (1, False, "speed")]),
        ([BORA, BLANK, DOWN, BLANK, BORA, CALM], [(5, True, "speed")]),
        ([BORA, BLANK, BLANK, BLANK, BLANK], [(1, False, "gap")]),
        ([BORA, DOWN, DOWN, DOWN, DOWN, BORA, CALM], [(1, False, "gap"), (1, False, "speed")]),
        ([BORA, BLANK, BLANK, CALM], [(1, False, "speed")]),
    ],
)
def test_what_ends_it(tmp_path, winds, expected):
    assert endings(follow(bora(tmp_path), winds)[1]) == expected


def test_the_bora_takes_twelve_hours(tmp_path):
    values, _ = follow(bora(tmp_path, ""), [BORA] * 72)
    assert [(value["state"], value["duration"]) for value in values[-2:]] == [
        ("candidate", pytest.approx(71 / 6)),
        ("confirmed", 12),
    ]


def test_a_sector_across_north(tmp_path):
    _, events = follow(bora(tmp_path, "sector: [330, 30]"), [BORA, (12, 350), (12, 10), (12, 329)])
    assert endings(events) == [(2, False, "direction")]
    assert events[-1].details["direction_mean"] == pytest.approx(0, abs=1e-9)


def test_no_wind_to_judge_is_no_state(tmp_path):
    assert follow(bora(tmp_path), [BLANK])[0] == [{"flags": ["missing_input"]}]


def test_a_restart_at_any_record_changes_nothing(tmp_path):
    winds = [CALM, BORA, (15, 60), BLANK, DOWN, (8, 10), BORA, CALM, BORA, *[DOWN] * 4, BORA, BORA, CALM]
    station = bora(tmp_path)
    whole = follow(station, winds)
    assert len(endings(whole[1])) == 3
    for index in range(len(winds)):
        assert follow(station, winds, restart_at=index) == whole
