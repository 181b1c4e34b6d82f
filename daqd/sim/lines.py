"""Serial lines on pseudo-terminals, with simulated devices at the far end."""

import contextlib
import os
import select
import threading
import time
import tty
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Protocol

import numpy as np

from daqd.measurements.arrays import Ints
from daqd.station.settings import Station
from daqd.times import SECOND


class Device(Protocol):
    def __call__(self, request: bytes, times: Ints) -> list[bytes]:
        """What it would answer at each of `times`; nothing to a request that is not for it.

        A talker answers the empty request.
        """


@contextlib.contextmanager
def plugged_in(station: Station, devices: Mapping[str, Device], folder: Path) -> Iterator[None]:
    """Puts each device on its instrument's port. One is silent while `folder/NAME.unplugged` exists."""
    ports: dict[str, dict[str, Device]] = {}
    for name, device in devices.items():
        ports.setdefault(str(station.instruments[name].port), {})[name] = device
    with contextlib.ExitStack() as stack:
        for port, attached in ports.items():
            every = min(station.instruments[name].interval for name in attached)
            stack.callback(_Line(Path(port), attached, every, folder).close)
        yield


class _Line:
    """Runs in a thread of its own: a real instrument does not wait for the daemon either."""

    def __init__(self, link: Path, devices: Mapping[str, Device], every: int, folder: Path) -> None:
        self._link, self._devices, self._every, self._folder = link, devices, every, folder
        self._far, self._near = os.openpty()
        self._closing, self._close = os.pipe()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(self._near))
        self._thread = threading.Thread(target=self._serve, name=f"simulated {link.name}", daemon=True)
        self._thread.start()

    def close(self) -> None:
        os.close(self._close)
        self._thread.join()
        self._link.unlink(missing_ok=True)
        for descriptor in (self._far, self._near, self._closing):
            os.close(descriptor)

    def _serve(self) -> None:
        while True:
            wait = (self._every - _now() % self._every) / SECOND
            ready = select.select([self._far, self._closing], [], [], wait)[0]
            if self._closing in ready:
                return
            self._answer(os.read(self._far, 4096) if ready else b"")

    def _answer(self, request: bytes) -> None:
        for name, device in self._devices.items():
            if not (self._folder / f"{name}.unplugged").exists():
                for reply in device(request, np.array([_now()])):
                    with contextlib.suppress(BlockingIOError):  # nobody listens, and the buffer is full
                        os.write(self._far, reply)


def _now() -> int:
    return time.time_ns() // 1000
