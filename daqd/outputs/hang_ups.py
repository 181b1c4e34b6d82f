"""Finds out why a broker keeps hanging up.

Many have no other way to refuse a message, whether an ACL denies its topic or it is too large. So after a
hang-up each kind of message goes alone at first, and one that is hung up on twice running is to blame.
"""

import math
import time

from daqd.outputs.topics import Message

REMEMBERED = 3600.0
"""In seconds. The broker may have been set up anew by then."""
_STRIKES = 2


class HangUps:
    def __init__(self) -> None:
        self.in_a_row = 0
        """The short-lived connections for which nothing is to blame so far."""
        self._strikes: dict[str, tuple[int, int]] = {}
        """For a topic: how many, and the size of the smallest message that got one."""
        self._size_limit, self._size_limit_until = math.inf, 0.0
        self._muted_until: dict[str, float] = {}

    @property
    def wary(self) -> bool:
        return bool(self.in_a_row or self._strikes)

    @property
    def size_limit(self) -> float:
        return self._size_limit if time.monotonic() < self._size_limit_until else math.inf

    def note(self, alone: Message | None) -> None:
        """`alone` is the only message that was on its way, if there was one."""
        self.in_a_row += 1
        if alone:
            count, size = self._strikes.get(alone.topic, (0, alone.size))
            self._strikes[alone.topic] = count + 1, min(size, alone.size)

    def is_to_blame(self, message: Message) -> bool:
        count, size = self._strikes.get(message.topic, (0, 0))
        return count >= _STRIKES and message.size >= size

    def acquit(self, message: Message) -> None:
        if message.size >= self._strikes.get(message.topic, (0, math.inf))[1]:
            del self._strikes[message.topic]

    def allow_a_try(self, message: Message) -> None:
        """One more hang-up will show that it is still to blame."""
        self._strikes[message.topic] = _STRIKES - 1, self._strikes[message.topic][1]

    def mute(self, message: Message) -> bool:
        """Whether that is news."""
        family = message.family or message.topic
        is_news = family not in self._muted_until
        self._muted_until[family] = time.monotonic() + REMEMBERED
        self.allow_a_try(message)
        return is_news

    def is_muted(self, message: Message) -> bool:
        return time.monotonic() < self._muted_until.get(message.family or message.topic, 0.0)

    def limit_size(self, message: Message) -> None:
        self._size_limit, self._size_limit_until = message.size - 1, time.monotonic() + REMEMBERED
        self.acquit(message)
