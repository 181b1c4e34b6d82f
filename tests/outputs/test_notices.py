"""Who is told what and when, on a clock that is passed in."""

import random

import pytest

from daqd.outputs.notices import Notices
from daqd.times import HOUR, MINUTE, SECOND
from tests.support.outputs import NOON


def told(notices, problems_at, until, step=5 * SECOND, since=0, started=0):
    """Each message with its time. `problems_at(time)` gives each source's problems."""
    messages = []
    for time in range(since, until, step):
        for source, problems in problems_at(time).items():
            notices.problems(source, "problem", problems, NOON + time, started)
        if notice := notices.compose(NOON + time):
            notices.delivered(notice, NOON + time)
            messages.append((time, notice))
    return messages


def during(start, end, text="sonic: silent"):
    return lambda time: {"hill": {"sonic": text} if start <= time < end else {}}


def test_a_problem_gives_one_message_and_its_end_another():
    (_, first), (_, last) = told(Notices(NOON), during(MINUTE, HOUR), 3 * HOUR)
    assert (first.title, first.all_clear) == ("hill: sonic: silent", False)
    assert first.body == "hill: since 2026-06-01 12:01 UTC: sonic: silent"
    assert (last.body, last.all_clear) == ("hill: over at 2026-06-01 13:00 UTC: sonic: silent", True)


def test_a_blink_and_a_change_of_wording_are_no_news():
    assert told(Notices(NOON), during(SECOND, 3 * SECOND), MINUTE, SECOND) == []
    assert len(told(Notices(NOON), lambda time: {"hill": {"disk": f"{time} bytes left"}}, HOUR)) == 1


def test_a_fleet_that_fails_together_gives_one_short_message():
    ((_, notice),) = told(Notices(NOON), lambda _: {f"m{n}": {"a": "silent"} for n in range(500)}, MINUTE)
    assert notice.title == "500 stations: 500 new"
    assert notice.body.splitlines()[30:] == ["and 470 more"]


@pytest.mark.parametrize("mean", [20 * SECOND, 3 * MINUTE, 20 * MINUTE, HOUR])
def test_a_night_of_flapping_makes_a_few_messages_and_the_last_is_the_all_clear(mean):
    chance, failing = random.Random(mean), [False]

    def flapping(time):
        failing[0] = time < 12 * HOUR and failing[0] != (chance.random() < 10 * SECOND / mean)
        return {"hill": {"sonic": "silent"} if failing[0] else {}}

    messages = told(Notices(NOON), flapping, 18 * HOUR, 10 * SECOND)
    assert 2 <= len(messages) <= 8
    assert messages[-1][1].all_clear


def test_ever_new_problems_are_told_every_ten_minutes_and_none_is_lost():
    def one_more_each_minute(time):
        return {f"m{n}": {"a": "silent"} for n in range(min(time // MINUTE + 1, 60))}

    messages = told(Notices(NOON), one_more_each_minute, 80 * MINUTE)
    assert len(messages) == 6 + 6
    assert sum(len(notice.body.splitlines()) for _, notice in messages) == 60


def test_what_came_and_went_during_an_outage_is_told_afterwards():
    notices = Notices(NOON)
    notices.problems("hill", "problem", {"sonic": "silent"}, NOON)
    notices.problems("hill", "problem", {}, NOON + HOUR)
    ((_, notice),) = told(notices, lambda _: {}, 6 * HOUR, MINUTE, since=5 * HOUR)
    assert notice.body == "hill: from 2026-06-01 12:00 to 2026-06-01 13:00 UTC, and now over: silent"


def test_a_restart_does_not_end_a_problem_that_is_soon_found_again():
    notices = Notices(NOON)
    assert len(told(notices, during(0, HOUR), HOUR)) == 1
    again = during(HOUR + MINUTE, 2 * HOUR)
    assert told(notices, again, 2 * HOUR, since=HOUR, started=NOON + HOUR) == []


def test_alarms_of_the_past_repeats_and_those_sent_again_out_of_order_are_no_news():
    notices, later = Notices(NOON), NOON + 2 * HOUR
    notices.alarm("hill", "frost", "t is -3", NOON - HOUR, later)
    notices.alarm("hill", "gale", None, NOON + HOUR, later)
    notices.alarm("hill", "gale", "ws is 30", NOON + MINUTE, later)
    assert notices.compose(later + MINUTE) is None
    for _ in range(2):
        notices.alarm("hill", "gale", "ws is 31", later, later)
    ((_, notice),) = told(notices, lambda _: {}, 3 * HOUR, since=2 * HOUR)
    assert notice.title == "hill: alarm gale: ws is 31"
