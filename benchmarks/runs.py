"""What every part shares: a row of the table, and runs in folders of their own."""

import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Row = tuple[str, str, str, bool]
"""What is measured, its target, the figures, and whether they reach it."""

RUNS = 3
"""How many a median is taken of. `--runs` sets it."""


def once(measure: Callable[..., T], *arguments: Any) -> T:
    with tempfile.TemporaryDirectory(prefix="daqd-bench-") as folder:
        return measure(Path(folder), *arguments)


def repeated(measure: Callable[[], T]) -> list[T]:
    return [measure() for _ in range(RUNS)]


def median(measure: Callable[[], float]) -> float:
    return statistics.median(repeated(measure))
