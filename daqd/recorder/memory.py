"""Resident memory: how much it is, and how much of it glibc keeps."""

import ctypes
import os
import re
from pathlib import Path

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # of mallopt(3)


def share_one_heap() -> None:
    """Before any thread starts. Each would get its own, and keep for good what a backlog once needed."""
    if mallopt := getattr(ctypes.pythonapi, "mallopt", None):
        mallopt(_ARENA_MAX, 1)


def keep_freed_memory() -> None:
    """For a command that works through batches. Or the kernel would clear new pages for each of them."""
    if mallopt := getattr(ctypes.pythonapi, "mallopt", None):
        mallopt(_TRIM_THRESHOLD, 16 << 20)
        mallopt(_MMAP_THRESHOLD, 4 << 20)


def give_back_memory() -> None:
    if malloc_trim := getattr(ctypes.pythonapi, "malloc_trim", None):
        malloc_trim(ctypes.c_size_t(0))


def resident_bytes(child: int | None = None) -> int | None:
    """Of this process, and what a forked child does not share with it."""
    try:
        own = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        usage = Path(f"/proc/{child}/smaps_rollup").read_text() if child else ""
        return own + 1024 * sum(map(int, re.findall(r"Private_Dirty:\s*(\d+)", usage)))
    except OSError:
        return None
