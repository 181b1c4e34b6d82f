from hypothesis import given
from hypothesis import strategies as st

from daqd.measurements.records import Event
from daqd.recorder.event_limit import EventLimiter
from daqd.times import DAY, HOUR, MINUTE, SECOND


def event(time, kind, source="sonic"):
    return Event(time, "warning", kind, source, kind)


def pass_through(events):
    gate, passed = EventLimiter(), []
    for each in events:
        passed += gate.admit(each) + gate.due(each.time)
    return passed + gate.due(events[-1].time + 5 * MINUTE)


def test_a_flapping_port_gives_few_events_and_hides_no_other():
    flaps = [event(time * SECOND, ("lost", "back")[time % 2]) for time in range(3600)]
    other = event(HOUR, "lost", "cup")
    passed = pass_through([*flaps, other])
    assert len(passed) <= 2 * (20 + 13) + 1 and other in passed
    assert passed[:40] == flaps[:40]
    assert passed[-1].message.startswith("back (and ")


@given(
    st.lists(
        st.tuples(st.sampled_from([1, SECOND, MINUTE, DAY]), st.sampled_from("ab"), st.integers(1, 30)),
        min_size=1,
    )
)
def test_every_event_is_counted_and_the_last_one_comes_last(runs):
    events, time = [], 0
    for gap, kind, count in runs:
        events += [event(time + gap + index, kind) for index in range(count)]
        time = events[-1].time
    passed = pass_through(events)
    assert sum(1 + each.details.get("skipped", 0) for each in passed) == len(events)
    assert [each.time for each in passed] == sorted(each.time for each in passed)
    assert passed[-1].time == time
