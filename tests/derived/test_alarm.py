import pytest

from daqd.errors import InputError
from tests.support.engine import box_station, happenings, replay, series


def alarm_station(folder, settings):
    more = f"derived: {{gale: {{type: alarm, table: min1, {settings}}}}}"
    return box_station(folder, "x: {from: box.a, sentinels: [-1]}", every="1m", more=more)


def states(step):
    return [int(record.values["gale"]["active"]) for record in step.records]


def test_hysteresis_keeps_an_alarm_from_flapping(tmp_path):
    station = alarm_station(tmp_path, "value: x.mean, above: 25, hysteresis: 3, level: error")
    step = replay(station, series(station, [25, 26, 24, 26, 23, 22, 24], step=60))
    assert states(step) == [0, 1, 1, 1, 1, 0, 0]
    assert [(event.level, event.kind, event.message) for event in step.events] == [
        ("error", "alarm_raised", "x.mean is 26, above 25"),
        ("info", "alarm_cleared", "cleared: x.mean is 22"),
    ]


def test_a_change_must_last_for_the_hold_time(tmp_path):
    station = alarm_station(tmp_path, "value: x.mean, below: 11.5, hold: 3m")
    rows = [11, 11, 12, 11, 11, None, 11, 11, 11, 12, 12, 11, 12, 12, 12]
    step = replay(station, series(station, rows, step=60))
    assert [event[:2] for event in happenings(step)] == [(9, "alarm_raised"), (15, "alarm_cleared")]


def test_a_missing_value_clears_nothing(tmp_path):
    station = alarm_station(tmp_path, "value: x.mean, above: 25")
    step = replay(station, series(station, [30, -1, 30], step=60))
    assert states(step) == [1, 1, 1]
    assert step.records[1].values["gale"]["flags"] == ["missing_input"]


@pytest.mark.parametrize("cut", range(1, 7))
def test_an_alarm_goes_on_from_the_store_after_a_restart(tmp_path, cut):
    station = alarm_station(tmp_path, "value: x.mean, above: 25, hold: 2m")
    entries = series(station, [20, 30, 30, 30, 20, 20, 20], step=60)
    whole = replay(station, entries)
    stored = whole.records[:cut]
    rest = replay(station, entries, resume={"min1": stored[-1].end}, recent=lambda _: reversed(stored))
    assert stored + rest.records == whole.records
    assert rest.events == [event for event in whole.events if event.time > stored[-1].end]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("value: x.maen, above: 1", "'x' has no number 'maen'; did you mean 'mean'?"),
        ("value: y.mean, above: 1", "there is no channel or derived value 'y'"),
        ("value: x.mean", "expected 'above', 'below' or both"),
        ("value: x.mean, above: 5, below: 4, hysteresis: 1", "it could never clear"),
        ("value: gale.active, above: 0", "it depends on itself"),
    ],
)
def test_mistakes(tmp_path, settings, message):
    with pytest.raises(InputError) as caught:
        alarm_station(tmp_path, settings)
    assert message in str(caught.value)
