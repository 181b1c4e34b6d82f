"""Runs programs on pseudo-terminals, and reads what they cost from the kernel."""

import contextlib
import csv
import itertools
import os
import re
import selectors
import subprocess
import time
import tty
from collections.abc import Iterator, Sequence
from pathlib import Path

from tests.support.processes import DAQD

_MODBUS_REQUEST = 8


class Port:
    """The instrument's end of a pseudo-terminal. It sends `frames` in turn, for ever."""

    def __init__(self, frames: Sequence[bytes]) -> None:
        self.descriptor, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        self.path = os.ttyname(self._far_end)
        self._frames = itertools.cycle(frames)
        self.sent = 0
        self.asked_at: list[float] = []

    def send(self, count: int = 1) -> None:
        self.write(b"".join(itertools.islice(self._frames, count)))
        self.sent += count

    def write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(self.descriptor, rest) :]

    def answer(self) -> None:
        if len(os.read(self.descriptor, 256)) == _MODBUS_REQUEST:
            self.asked_at.append(time.time())
            self.send()

    def close(self) -> None:
        os.close(self.descriptor)
        os.close(self._far_end)


def family(pid: int) -> list[int]:
    """A process and its children."""
    found = [pid]
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):  # the thread has ended
            found += map(int, children.read_text().split())
    return found


class Program:
    def __init__(self, command: Sequence[object]) -> None:
        self.process = subprocess.Popen(
            [*map(str, command)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )

    def cpu(self) -> float:
        """Seconds, user and system, of all its threads and processes."""
        # The clock's number is what clock_getcpuclockid(3) gives.
        return sum(time.clock_gettime(~pid << 3 | 2) for pid in family(self.process.pid))

    def memory(self) -> float:
        """The most MiB that each of its processes has had resident, added up."""
        statuses = "".join(Path(f"/proc/{pid}/status").read_text() for pid in family(self.process.pid))
        return sum(map(int, re.findall(r"VmHWM:\s*(\d+)", statuses))) / 1024

    def wait_until_open(self, port: Port) -> None:
        while not self._has_open(port.path):
            if self.process.poll() is not None:
                raise RuntimeError(self.process.communicate()[1])
            time.sleep(0.1)

    def _has_open(self, path: str) -> bool:
        with contextlib.suppress(FileNotFoundError):  # a file was closed meanwhile
            links = [link for pid in family(self.process.pid) for link in Path(f"/proc/{pid}/fd").iterdir()]
            return path in map(os.path.realpath, links)
        return False

    def stop(self) -> str:
        """What it printed."""
        self.process.terminate()
        output, errors = self.process.communicate()
        if self.process.returncode:
            raise RuntimeError(errors)
        return output


@contextlib.contextmanager
def on_ports(command: Sequence[object], ports: Sequence[Port]) -> Iterator[Program]:
    program = Program(command)
    try:
        for port in ports:
            program.wait_until_open(port)
        yield program
    finally:
        program.process.kill()
        program.process.wait()
        for port in ports:
            port.close()


def talk(talkers: Sequence[tuple[Port, float]], seconds: float) -> None:
    """Each port sends at its rate. They take turns, so that no two programs wake together."""
    start = time.monotonic()
    turns = [
        ((index + place / len(talkers)) / rate, place)
        for place, (_, rate) in enumerate(talkers)
        for index in range(round(seconds * rate))
    ]
    for offset, place in sorted(turns):
        time.sleep(max(start + offset - time.monotonic(), 0))
        talkers[place][0].send()
    time.sleep(max(start + seconds - time.monotonic(), 0))


@contextlib.contextmanager
def real_time() -> Iterator[None]:
    """For a thread that stands in for instruments, which wait for no processor. It takes root."""
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
    try:
        yield
    finally:
        with contextlib.suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def answer(ports: Sequence[Port], seconds: float) -> None:
    end = time.monotonic() + seconds
    with selectors.DefaultSelector() as selector:
        for port in ports:
            selector.register(port.descriptor, selectors.EVENT_READ, port)
        while (left := end - time.monotonic()) > 0:
            for key, _ in selector.select(left):
                key.data.answer()


def run(*arguments: object) -> tuple[float, float]:
    """The CPU seconds and the most MiB resident of one daqd command."""
    command = [*DAQD, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        errors = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(errors)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def logged(station: Path, channels: Sequence[str] = ("ws2",)) -> list[int]:
    """For each channel, how many readings the raw archive gives."""
    archive = sorted(path for path in (station.parent / "data").rglob("*.log*"))
    command = [*DAQD, "replay", station, *archive, "--table", "day"]
    rows = list(csv.DictReader(subprocess.check_output(command, text=True).splitlines()))
    return [sum(int(row[f"{channel}_n"]) for row in rows) for channel in channels]
