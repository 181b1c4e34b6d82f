import threading

import pytest

from daqd.acquire.clock import Clock
from daqd.acquire.inbox import Inbox
from daqd.measurements.readings import ClockStep, Mark, Reading
from daqd.times import HOUR, MILLISECOND, SECOND
from tests.support.clocks import ManualClock

FRAME = ((b"", b"1,2\r\n"),)


def started(clock):
    inbox = Inbox(clock)
    inbox.take()
    return inbox


def test_stamps_rise_strictly_across_threads_and_takes():
    inbox = started(Clock())
    threads = [threading.Thread(target=lambda: [inbox.put("a", FRAME) for _ in range(500)]) for _ in range(4)]
    times, readings = [], 0
    for thread in threads:
        thread.start()
    while readings < 2000:
        entries, now = inbox.take()
        readings += sum(isinstance(entry, Reading) for entry in entries)
        times += [*(entry.time for entry in entries), now]
    assert times == sorted(set(times))


@pytest.mark.parametrize("step", [HOUR, -HOUR, SECOND, -SECOND])
def test_a_step_comes_before_the_first_reading_after_it(step):
    clock = ManualClock()
    inbox = started(clock)
    clock.run(5 * SECOND)
    before = clock.now()
    clock.jump(step)
    inbox.put("a", FRAME)
    assert inbox.take()[0] == [ClockStep(before + step, before), Reading(before + step + 1, "a", FRAME)]
    assert inbox.take()[0] == []


def test_a_tiny_step_back_is_absorbed():
    clock = ManualClock()
    inbox = Inbox(clock)
    _, promised = inbox.take()
    clock.jump(-10 * MILLISECOND)
    inbox.put("a", FRAME)
    assert inbox.take()[0] == [Reading(promised + 1, "a", FRAME)]


def test_losing_the_processor_between_two_reads_is_no_step():
    class Stalling(ManualClock):
        stall = 0

        def monotonic(self):
            self.run(self.stall)
            self.stall = 0
            return super().monotonic()

    clock = Stalling()
    inbox = started(clock)
    clock.stall = 10 * SECOND
    inbox.put("a", FRAME)
    assert [type(entry) for entry in inbox.take()[0]] == [Reading]


def test_the_state_of_the_clock_is_marked_at_first_and_when_it_changes():
    clock = ManualClock()
    clock.is_synced = False
    inbox = Inbox(clock)
    inbox.mark("start")
    entries = inbox.take()[0] + inbox.take()[0]
    clock.is_synced = True
    entries += inbox.take()[0]
    assert [entry.kind for entry in entries if isinstance(entry, Mark)] == ["start", "unsynced", "synced"]
