"""When to ask which station for what the office lacks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from daqd.office.mast import Mast

AT_ONCE = 8
"""Stations. Their answers must fit into what the broker sends ahead and queues."""
# In seconds
PATIENCE = 10.0
LONGEST_PAUSE = 3600.0


@dataclass
class _Asked:
    lacking: int
    answers: int
    at: float
    pause: float


class Requests:
    def __init__(self) -> None:
        self._asked: dict[str, _Asked] = {}

    def due(self, masts: Iterable[Mast], now: float) -> Iterator[tuple[str, bytes]]:
        """Each station's id and request. One whose answers bring nothing is asked ever more rarely."""
        ready, busy = [], 0
        for mast in masts:
            if not (mast.online and (lacking := _lacking(mast))) or mast.failure:
                self._asked.pop(mast.id, None)
            elif not (asked := self._asked.get(mast.id)):
                ready.append((-math.inf, mast, lacking, PATIENCE))
            else:
                answered = mast.answers != asked.answers
                if lacking < asked.lacking and not answered:  # the answer is still coming
                    asked.lacking, asked.at, asked.pause = lacking, now, PATIENCE
                if answered and (lacking < asked.lacking or asked.pause == PATIENCE):
                    pause = PATIENCE if lacking < asked.lacking else 2 * PATIENCE
                    ready.append((asked.at, mast, lacking, pause))
                elif now >= asked.at + asked.pause:
                    ready.append((asked.at, mast, lacking, min(2 * asked.pause, LONGEST_PAUSE)))
                elif not answered and now < asked.at + PATIENCE:
                    busy += 1
        for _, mast, lacking, pause in sorted(ready, key=lambda one: one[0])[: max(AT_ONCE - busy, 0)]:
            if request := mast.state.serials.request():
                self._asked[mast.id] = _Asked(lacking, mast.answers, now, pause)
                yield mast.id, request


def _lacking(mast: Mast) -> int:
    return sum(end - start for start, end in mast.state.serials.holes())
