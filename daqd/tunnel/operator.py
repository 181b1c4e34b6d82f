"""Questions to the operator, and the readings that the operator types in."""

import asyncio
import logging
import re
import statistics
from collections import deque
from collections.abc import Callable

from daqd.errors import RunError
from daqd.measurements.units import QUANTITIES, conversion

log = logging.getLogger(__name__)


class Operator:
    def __init__(self, *, is_scripted: bool, announce: Callable[[str], None] | None = None) -> None:
        """A script's answers may come ahead of the questions. A person's stray Enter must answer none."""
        self._is_scripted, self._announce = is_scripted, announce
        self._lines: asyncio.Queue[str | None] = asyncio.Queue()
        self._last: dict[str, float] = {}
        self.readings: list[float] = []
        """Those behind the last mean that was read, in the standard unit."""
        self.prompt: str | None = None
        self.repeats: deque[int | None] = deque()
        """The steps that were asked for again. None is the one taken last."""

    def hear(self, line: str | None) -> None:
        if line and (match := re.fullmatch(r"r\s*([0-9]{1,4})?", line.lower())):
            self.repeats.append(int(match[1]) if match[1] else None)
        elif line is None or self.prompt or self._is_scripted:
            self._lines.put_nowait(line)

    async def ask(self, prompt: str) -> str:
        self.prompt = prompt
        if self._announce:
            self._announce(prompt)
        try:
            line = await self._lines.get()
        finally:
            self.prompt = None
        if line is None:
            raise RunError(f"standard input has ended, and the run needs an answer to: {prompt}")
        return line

    async def read(self, label: str, quantity: str, unit: str, *, may_keep: bool = False) -> float:
        """The mean of the numbers typed, in the standard unit."""
        scale, offset = conversion(quantity, unit)
        low, high = ((limit - offset) / scale for limit in QUANTITIES[quantity].plausible)
        last = self._last.get(label) if may_keep else None
        while True:
            line = await self.ask(f"{label} in {unit}{'' if last is None else f' [{last:g}]'}:")
            numbers = [last] if last is not None and not line else _numbers(line)
            if numbers and all(low <= number <= high for number in numbers):
                self._last[label] = statistics.fmean(numbers)
                self.readings = [number * scale + offset for number in numbers]
                return self._last[label] * scale + offset
            log.warning(
                "expected a number from %g to %g, or several with spaces between; got '%s'", low, high, line
            )


def _numbers(line: str) -> list[float]:
    try:
        return [float(word.rstrip(",;").replace(",", ".").replace("−", "-")) for word in line.split()]
    except ValueError:
        return []
