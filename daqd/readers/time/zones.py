"""Time zones as users name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from daqd.errors import suggest
from daqd.schema import Parsed


def parse_zone(text: str) -> tzinfo:
    """`Europe/Ljubljana`, `UTC`, or a fixed offset such as `UTC-7` or `+09:30`. Raises ValueError."""
    if text.upper() in ("UTC", "Z"):
        return UTC
    if fixed := re.fullmatch(r"(?:UTC)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text.upper()):
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        hint = suggest(text, sorted(available_timezones())) or "; expected one such as Europe/Berlin or UTC-7"
        raise ValueError(f"unknown time zone '{text}'{hint}") from None


Zone = Annotated[tzinfo, Parsed("time zone", parse_zone)]
