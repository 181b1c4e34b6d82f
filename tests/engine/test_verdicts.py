"""Which of several sensors gets the blame, and for how long."""

import csv
import io

import pytest

from daqd.times import MINUTE
from tests.support.commands import command
from tests.support.engine import START, box_station, flagged, replay, series
from tests.support.masts import alive, excerpt, flags_of, logged, logger_mast, swinging


def judged(folder, booms=False, **columns):
    records = logged(logger_mast(folder, columns, booms=booms), columns)
    return {name: flags for name in columns if any(flags := flags_of(records, name))}


def replayed(name, *options):
    return list(csv.DictReader(io.StringIO(command("replay", *excerpt(name), *options))))


def test_a_dead_cup_is_no_evidence_against_its_twin():
    rows = replayed("dead-twin-condemns-good-cup")
    assert all(row["ws80S_flags"] for row in rows)
    assert not any(row["ws80N_flags"] for row in rows)


def test_a_frozen_cup_does_not_thaw_in_a_lull():
    rows = replayed("icing-missed", "--from", "2016-11-20T16:40", "--to", "2016-11-21T12:50")
    standing = [row for row in rows if float(row["ws60S_mean"]) < 0.2 and float(row["ws60N_mean"]) > 1]
    assert len(standing) == 68
    assert all("icing" in row["ws60S_flags"] for row in standing)
    assert not any(row["ws60N_flags"] for row in standing)
    assert not rows[-1]["ws60S_flags"]


def test_ice_lasts_through_any_calm_until_the_cup_keeps_up(tmp_path):
    found = judged(
        tmp_path, ws10n=[3, *[0] * 201, 2.2, 3], ws10s=[3, 3.1, *[0] * 200, 3.1, 3], t2=alive(*[-3] * 204)
    )
    assert found == {"ws10n": ["", *["disagrees,icing"] * 202, ""]}


def test_warmth_ends_the_ice_but_not_the_doubt(tmp_path):
    found = judged(tmp_path, ws10n=0, ws10s=[3, 0.6, 0.7], t2=[-1, 3, 7])
    assert found == {"ws10n": ["disagrees,icing", "disagrees,icing", "disagrees"]}


def test_a_cup_that_died_in_the_warm_is_not_called_iced(tmp_path):
    assert judged(tmp_path, ws10n=0, ws10s=[2.5, 2.6], t2=[8, -1]) == {"ws10n": ["disagrees"] * 2}


def test_cups_that_freeze_together_do_not_outvote_a_free_one(tmp_path):
    found = judged(tmp_path, ws80n=[3.5], ws80s=0.1, ws60n=0.1, ws60s=0.1, t2=-1)
    assert sorted(found) == ["ws60n", "ws60s", "ws80s"]


def test_a_cup_that_turns_alone_in_a_calm_is_the_wrong_one(tmp_path):
    assert list(judged(tmp_path, ws80n=[6], ws80s=0, ws60n=0, ws60s=0)) == ["ws80n"]


def test_both_stay_in_doubt_until_something_tells_them_apart(tmp_path):
    found = judged(tmp_path, ws10n=[12, 12, 12], ws10s=[6, 6.5, 7])
    assert found == {"ws10n": ["disagrees"] * 3, "ws10s": ["disagrees", "", ""]}
    found = judged(tmp_path, ws10n=[12, 0.9, 5], ws10s=[6, 0.7, 5.1])
    assert found == {key: ["disagrees", "disagrees", ""] for key in ["ws10n", "ws10s"]}


def test_a_value_that_repeats_by_chance_condemns_nobody(tmp_path):
    found = judged(tmp_path, ws10n=[6, 6.1, 6.2, 6.3], ws10s=[10, 10, 10.1, 10.2])
    assert found["ws10n"][2:] == found["ws10s"][2:] == ["disagrees"] * 2
    found = judged(tmp_path, ws10=alive(8, 8, 8), wd10=[90, 90, 92], wd8=[180, 182, 181])
    assert found["wd10"][2] == found["wd8"][2] == "disagrees"


def test_the_lowest_cup_is_held_against_those_above(tmp_path):
    found = judged(tmp_path, ws40=[0.3, 0.4, 3, 0.2, 7], ws60=[2, 8, 8.1, 1, 8], ws80=[3, 9, 9.1, 1, 9])
    assert found == {"ws40": ["", "disagrees", "disagrees", "disagrees", ""]}
    assert not judged(tmp_path, ws2=[1], ws10=4.2)  # a stable night


@pytest.mark.parametrize(
    ("direction", "expected"),
    [(180, {"ws10n": ["shadow"]}), (0, {"ws10n": ["disagrees"], "ws10s": ["shadow"]})],
)
def test_the_direction_tells_a_wake_from_a_fault(tmp_path, direction, expected):
    assert judged(tmp_path, booms=True, ws10n=[6.8], ws10s=10, wd10=direction) == expected


def test_a_worn_cup_shows_once_the_vane_says_that_it_is_in_free_wind(tmp_path):
    found = judged(tmp_path, booms=True, ws80n=alive(8, 8, 8), ws80s=10, ws60=9.5, wd78=[180, 90, 91])
    assert found == {"ws80n": ["shadow", "disagrees", "disagrees"]}


def test_the_wake_is_thirty_degrees_to_either_side_also_across_north(tmp_path):
    found = judged(tmp_path, booms=True, ws10s=alive(*[5] * 5), wd10=[329, 331, 0, 29, 31])
    assert found == {"ws10s": ["", "shadow", "shadow", "shadow", ""]}


def test_a_frozen_vane_casts_no_shadow(tmp_path):
    wind = alive(*[8] * 9)
    found = judged(tmp_path, booms=True, ws80n=wind, ws40=wind, wd78=180, wd38=swinging(270, 9))
    assert found == {
        "wd78": [*["disagrees"] * 6, *["stuck,disagrees"] * 3],
        "wd38": ["disagrees", *[""] * 8],
    }


def test_two_vanes_outvote_a_third_that_has_slipped(tmp_path):
    found = judged(tmp_path, ws60=[8, 1.5, 8], wd80=[350, 20, 355], wd60=[80, 100, 358], wd40=[5, 30, 2])
    assert found == {"wd60": ["disagrees", "disagrees", ""]}


@pytest.mark.parametrize(("every", "iced"), [(600, False), (300, False), (60, True)])
def test_it_takes_several_samples_to_show_that_a_vane_does_not_swing(tmp_path, every, iced):
    channels = """
        x: {from: box.a, quantity: wind_direction}
        cup: {from: box.b, quantity: wind_speed}
        t: {from: box.c, quantity: temperature}
    """
    station = box_station(tmp_path, channels, every=f"{every}s", tables="{min10: {every: 10m}}")
    rows = [(270, speed, -5) for speed in alive(*[8] * (1800 // every))]
    assert bool(flagged(replay(station, series(station, rows, step=every)), "icing")) == iced


def test_a_sudden_failure_shows_within_its_first_whole_minute(tmp_path):
    channels = (
        "x: {from: box.a, quantity: wind_speed, height: 9}\ny: {from: box.b, quantity: wind_speed, height: 9}"
    )
    station = box_station(tmp_path, channels, every="10s")
    rows = [(speed * (row < 72), speed) for row, speed in enumerate(alive(*[8] * 90))]
    step = replay(station, series(station, rows, step=10))
    assert (flagged(step, "disagrees"), flagged(step, "disagrees", "y")) == ([13, 14, 15], [])


def test_a_restart_in_a_calm_recalls_the_verdicts(tmp_path):
    station = logger_mast(tmp_path, ["ws10n", "ws10s", "t2"])
    columns = {"ws10n": [0] * 60, "ws10s": [3, *[0] * 59], "t2": alive(*[-3] * 60)}
    whole = logged(station, columns)
    later = {name: column[50:] for name, column in columns.items()}
    again = logged(station, later, start=START + 500 * MINUTE, recent=lambda table: reversed(whole[:55]))
    assert again == whole[50:] and "icing" in flags_of(again, "ws10n")[-1]
