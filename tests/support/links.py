"""Simulated wind of known statistics, sent down a simulated link that delays, bunches and loses frames."""

from typing import NamedTuple

import numpy as np

from daqd.measurements.readings import Reading
from daqd.times import SECOND
from tests.support.engine import START

PULSES_A_METRE = 100


class Link(NamedTuple):
    """Times are in seconds, and chances are for each frame."""

    delay: float = 0.0
    """The mean of an exponential delay."""
    jitter: float = 0.0
    """The width of a uniform one."""
    stalls: float = 0.0
    longest_stall: float = 10.0
    loss: float = 0.0
    drift: float = 0.0
    packets: float = 0.0
    """Frames are passed on only this often."""
    bunch: float = 1.0
    """The mean size of the bunches, of random sizes, in which frames set out."""

    def arrivals(self, taken, chance):
        if self.bunch > 1:
            ends = np.append(np.flatnonzero(chance.random(len(taken)) < 1 / self.bunch), len(taken) - 1)
            taken = taken[ends[ends.searchsorted(np.arange(len(taken)))]]
        times = (
            taken + chance.exponential(self.delay, len(taken)) + chance.uniform(0, self.jitter, len(taken))
        )
        times += (chance.random(len(taken)) < self.stalls) * chance.uniform(0, self.longest_stall, len(taken))
        if self.packets:
            times = np.ceil(times / self.packets) * self.packets
        apart = np.arange(len(taken)) * 1e-4
        return np.maximum.accumulate(times - apart) + apart


class Trial:
    """A box that sends a cup's count, the speed over the same interval, and a sequence number."""

    def __init__(self, link, seed, seconds, every=1.0, turbulence=0.15, memory=5.0):
        chance = np.random.default_rng(seed)
        self.every, period = every, every * (1 + link.drift)
        count = round(seconds / period)
        self.taken = chance.uniform(0, every) + np.arange(count) * period
        keep, wind = np.exp(-period / memory), [chance.normal()]
        for shock in chance.normal(size=count - 1) * np.sqrt(1 - keep**2):
            wind.append(wind[-1] * keep + shock)
        self.speeds = np.round(10 * np.exp(turbulence * np.array(wind)), 3)
        self.counts = (self.speeds * period * PULSES_A_METRE).cumsum()
        self.kept = chance.random(count) >= link.loss
        arrivals = link.arrivals(self.taken, chance)
        self.readings = [
            Reading(
                START + round(arrival * SECOND), "box", ((b"", b"%.3f,%.3f,%d" % (pulses, speed, at % 64)),)
            )
            for at, (arrival, pulses, speed) in enumerate(
                zip(arrivals, self.counts, self.speeds, strict=True)
            )
            if self.kept[at]
        ]

    def truth(self, record, counted):
        """The mean, TI and gust. A count belongs to the middle of its interval; a lost speed is unknown."""
        times = START + (self.taken - counted * self.every / 2) * SECOND
        inside = (times >= record.start) & (times < record.end)
        speeds = self.speeds if counted else np.where(self.kept, self.speeds, np.nan)
        length = round(3 / self.every)
        gusts = np.convolve(np.append([np.nan] * (length - 1), speeds), np.ones(length) / length, "valid")
        mean = np.nanmean(speeds[inside])
        return mean, np.nanstd(speeds[inside]) / mean, np.fmax.reduce(gusts[inside])
