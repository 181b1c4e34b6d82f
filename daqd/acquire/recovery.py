"""Tells when a port that is open needs opening again, and when a hang-up is only a gateway's habit."""

import math
from collections.abc import Sequence

from daqd.acquire.devices import Device

_FIRST_WAIT = 20.0
_LONGEST_WAIT = 300.0
_MENDED = 3
"""After this many readings the wait starts again from its first value."""
_HANG_UP_WAIT = 0.25


class Muteness:
    def __init__(self) -> None:
        self.opened_at = math.inf
        self._wait = _FIRST_WAIT
        self._answers = 0

    def calls_for_reopening(self, devices: Sequence[Device], now: float) -> bool:
        """Each time that it does, it waits twice as long before the next."""
        if not devices:
            return False
        answers, heard_at = sum(each.answers for each in devices), max(each.answered_at for each in devices)
        if not 0 <= answers - self._answers < _MENDED:
            self._wait, self._answers = _FIRST_WAIT, answers
        if now - max(heard_at, self.opened_at) < self._wait:
            return False
        silent = [each for each in devices if each.is_silent(self.opened_at, now)]
        if others := [each for each in devices if each not in silent]:
            # One that fell silent while a neighbour was still heard says nothing about the port.
            blames_port = any(each.answered_at + 2 * each.every >= heard_at for each in silent)
            if not (blames_port and all(each.can_spare_port(now) for each in others)):
                return False
        self._wait, self._answers = min(2 * self._wait, _LONGEST_WAIT), answers
        return True


class HangUps:
    def __init__(self) -> None:
        self.expected_by = -math.inf
        """Where each reply ends a connection, the next request waits for that, but no longer than this."""
        self._replies = self._fruitless = 0
        self._after_each = False
        self._connected_at = -math.inf
        self._frames = self._single_frames = 0

    @property
    def brings_whole_frames(self) -> bool:
        """A talker makes a connection for each frame, so none starts in the middle of one."""
        return self._single_frames >= 2

    def count_frames(self, frames: int) -> None:
        """At each hang-up, with the talkers' count so far."""
        self._single_frames = self._single_frames + 1 if frames == self._frames + 1 else 0
        self._frames = frames

    def on_connect(self, now: float) -> None:
        self._replies, self._connected_at = 0, now

    def on_reply(self, now: float) -> None:
        self._replies, self._fruitless = self._replies + 1, 0
        self.expected_by = now + _HANG_UP_WAIT if self._after_each and self._replies == 1 else -math.inf

    def is_harmless(self, devices: int, now: float) -> bool:
        """It is not, when connection after connection ends at once with nothing to show."""
        self.expected_by = -math.inf
        if self._replies:
            self._after_each = self._replies == 1
        self._fruitless = 0 if self._replies or now - self._connected_at > 1 else self._fruitless + 1
        if self._fruitless > 2 * devices:
            self._fruitless = 0
            return False
        return True
