import random

import pytest

from daqd.measurements.records import LiveValue
from daqd.outputs.live_rate import LiveRateLimiter
from daqd.times import DAY, MILLISECOND, SECOND


def count_taken(every, times):
    thinner = LiveRateLimiter(every)
    return sum(len(thinner.select([LiveValue("ws", time, 1.0)])) for time in times)


@pytest.mark.parametrize(
    ("every", "pace", "expected"),
    [(0, 50, 2000), (1000, 50, 100), (1000, 1000, 100), (10_000, 1000, 10), (1000, 5000, 20)],
)
def test_a_hundred_seconds_of_jittery_samples(every, pace, expected):
    rng = random.Random(1)
    times = [(tick + rng.randint(-20, 20)) * MILLISECOND for tick in range(0, 100_000, pace)]
    assert count_taken(every * MILLISECOND, times) - expected in ((0, 1) if pace < every else (0,))


def test_a_clock_stepped_back_does_not_silence_a_channel():
    assert count_taken(SECOND, [DAY, 0, SECOND]) == 3


def test_the_newest_of_each_channel_is_taken():
    samples = [LiveValue("ws", 1, 1.0), LiveValue("t", 1, 20.0), LiveValue("ws", 2, 2.0)]
    assert LiveRateLimiter(SECOND).select(samples) == [samples[2], samples[1]]
