"""A port that is open for one trial."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Sequence

from daqd.acquire.bus import Bus, Tap
from daqd.acquire.clock import Clock
from daqd.acquire.devices import Device
from daqd.config.ports import Line
from daqd.errors import RunError


@contextlib.asynccontextmanager
async def opened(
    port: str, line: Line, tap: Tap | None, devices: Sequence[Device] = ()
) -> AsyncIterator[Bus]:
    """Raises RunError where the daemon would retry."""
    bus = Bus(port, line, Clock(), lambda _: None, tap)
    bus.seat(devices)
    try:
        await wait(bus, lambda: bus.link.is_open, float("inf"))
        yield bus
    finally:
        bus.close()


async def wait(bus: Bus, condition: Callable[[], object], seconds: float) -> None:
    """Raises RunError if the port fails first."""
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        if bus.link.problem:
            raise RunError(bus.link.problem)
        await asyncio.sleep(0.01)
