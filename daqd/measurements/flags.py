"""Why a sample was rejected or is in doubt. Arrays hold the bits; records hold the names."""

import enum
import functools


class Flag(enum.IntEnum):
    BAD_FRAME = 1 << 0
    """A frame was torn, garbled or failed its checksum."""
    FAULT = 1 << 1
    """The instrument reported a fault, or marked the value invalid."""
    MISSING = 1 << 2
    """The field was empty."""
    SENTINEL = 1 << 3
    CALM = 1 << 4
    RANGE = 1 << 5
    UNCALIBRATED = 1 << 6
    FORMULA = 1 << 7
    COUNTER_RESET = 1 << 8
    COUNTER_GAP = 1 << 9
    SPIKE = 1 << 10
    RATE = 1 << 11
    STUCK = 1 << 12
    EXCLUDED = 1 << 13
    CLOCK_STEP = 1 << 14
    CLOCK_UNSYNCED = 1 << 15
    DISAGREES = 1 << 16
    FALLS_WITH_HEIGHT = 1 << 17
    ICING = 1 << 18
    SHADOW = 1 << 28
    ABOVE_SUN = 1 << 19
    DTHETA_ONE_SIGN = 1 << 20
    STAND_IN = 1 << 21
    TIMING = 1 << 22
    CLOCK_CORRECTED = 1 << 23
    WARM_UP = 1 << 24
    COUNTER_JUMP = 1 << 25


DOUBTS = frozenset(
    {"rate", "stuck", "disagrees", "falls_with_height", "icing", "above_sun", "dtheta_one_sign", "stand_in"}
    | {"timing"}
)
"""The flags of values that are in a record although they may be wrong."""


@functools.cache
def flag_names(bits: int) -> tuple[str, ...]:
    return tuple(flag.name.lower() for flag in Flag if bits & flag)
