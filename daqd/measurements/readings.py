"""What the raw archive holds and the engine is fed: readings, and marks between them."""

from typing import Literal

from msgspec import Struct

from daqd.times import MINUTE

ARCHIVE_SIGNATURE = b"# daqd raw archive "
"""How each file of the archive begins."""

LARGE_STEP = 10 * MINUTE
"""When time goes back by more than this, the engine starts afresh rather than wait for it to catch up."""

Exchange = tuple[bytes, bytes]
"""A request and its reply. The request is empty where the instrument sends without being polled."""


class Reading(Struct, frozen=True, gc=False):
    """One frame from a talker, or the exchanges of one poll, stamped when the last byte came."""

    time: int
    instrument: str
    exchanges: tuple[Exchange, ...]
    took: int = 0
    """How long before `time` a poll's request went out; 0 where that is not known."""


class Mark(Struct, frozen=True):
    """Something that happened to the daemon. `unsynced` and `synced` give the clock's state from then on."""

    time: int
    kind: Literal["start", "stop", "reload", "synced", "unsynced"]
    detail: str = ""
    corrected: bool = False
    """With a state of the clock: the times from here on were put right afterwards. It is never archived."""


class ClockStep(Struct, frozen=True):
    """The wall clock jumped from `before` to `time`."""

    time: int
    before: int


Entry = Reading | Mark | ClockStep
