"""The computer's clocks, behind one object that tests can replace."""

import ctypes
import functools
import logging
import time

log = logging.getLogger(__name__)

_TIME_ERROR = 5
_TIMEX_SIZE = 512  # more than `struct timex` takes on any platform


class Clock:
    def now(self) -> int:
        """Microseconds since 1970, UTC. It can jump either way."""
        return time.time_ns() // 1000

    def monotonic(self) -> float:
        """Seconds from an arbitrary start. It never jumps."""
        return time.monotonic()

    def slept(self) -> float:
        """Seconds that the computer has been suspended for, which `monotonic` leaves out."""
        clock = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
        return time.clock_gettime(clock) - time.clock_gettime(time.CLOCK_MONOTONIC)

    def synced(self) -> bool:
        """Whether the kernel says that something keeps the clock right. False if it may not be asked."""
        adjtimex = getattr(ctypes.pythonapi, "adjtimex", None)
        if adjtimex is None:
            return True
        if (state := adjtimex(ctypes.create_string_buffer(_TIMEX_SIZE))) < 0:
            _explain_refusal()
        return bool(0 <= state < _TIME_ERROR)


@functools.cache
def _explain_refusal() -> None:
    log.warning(
        "the clock counts as not synchronised, as daqd may not ask the kernel: allow it the system calls"
        " adjtimex and clock_adjtime, and leave ProtectClock= off"
    )
