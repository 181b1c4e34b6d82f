"""The `storage` section."""

import contextlib
import math
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from daqd.schema import Duration, Parsed, Problem, Settings
from daqd.times import DAY, SECOND, format_duration

_SIZES = {"kb": 10**3, "mb": 10**6, "gb": 10**9, "kib": 2**10, "mib": 2**20, "gib": 2**30}


def _parse_size(text: str) -> int:
    if text.strip() == "0":
        return 0
    if not (match := re.fullmatch(r"\s*(\d{1,15}(?:\.\d+)?)\s*([kmg]i?b)\s*", text.lower())):
        raise ValueError("expected a size with its unit, such as 200MB or 1.5GB")
    return round(float(match[1]) * _SIZES[match[2]])


class Storage(Settings, frozen=True, kw_only=True):
    path: Path = Path("data")
    """The folder of the raw archive and the record store. A relative path starts at the station file."""
    keep_raw: Duration = 365 * DAY
    """How long the raw archive is kept. A gap counts as a day at most, so a wrong clock cannot empty it."""
    min_free: Annotated[int, Parsed("size", _parse_size)] | None = None
    """With less free space, the oldest data go; 0 for never. Default: 200MB, or 5 % of a small disk."""
    sync: Duration = 10 * SECOND
    """How often the archive is forced to the device: the most that a power cut loses."""

    def problems(self) -> Iterator[Problem]:
        if self.keep_raw < DAY:
            message = (
                f"raw data are deleted after {format_duration(self.keep_raw)}, and their records can then not"
                " be made again; 'm' is minutes, and twelve months are 365d"
            )
            yield Problem(("keep_raw",), message, warning=True)
        if self.min_free and self.min_free > (size := _disk_size(self.path)) / 2:
            message = f"it is most of this disk's {size / 1e9:,.1f} GB, and data are deleted to keep it free"
            yield Problem(("min_free",), message, warning=True)


def _disk_size(folder: Path) -> float:
    for each in (folder, *folder.parents):
        with contextlib.suppress(OSError):
            return shutil.disk_usage(each).total
    return math.inf
