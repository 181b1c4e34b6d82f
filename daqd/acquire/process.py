"""Polls from a process of its own, where nothing else competes for the interpreter's lock.

A thread that makes a system call must then wait its turn for that lock. Behind a busy recorder or output,
that is little for one poll and too much for dozens that fall due together.
"""

import asyncio
import contextlib
import gc
import inspect
import math
import os
import pickle
import select
import selectors
import signal
import socket
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn

from daqd.acquire.acquisition import Acquisition
from daqd.acquire.clock import Clock
from daqd.acquire.faults import Report
from daqd.acquire.inbox import Inbox, MarkKind
from daqd.config.instruments import Instrument, by_port
from daqd.errors import InputError, RunError
from daqd.measurements.readings import Entry
from daqd.measurements.records import Event
from daqd.times import FOREVER, SECOND

BUSY = 50
"""Polls a second, over all ports, from which a second process is worth its memory."""
_NICER_PARENT = 5
_ANSWER_TAKES = 0.012
"""Seconds, for the health of a few dozen instruments."""
_LENGTH = 8


class PollingProcess:
    """Stands in for the `Inbox` and the `Acquisition` that are in the child. Safe to use from any thread."""

    def __init__(self, pid: int, line: socket.socket) -> None:
        self.pid = pid
        self.on_put: Callable[[], None] | None = None
        self.report: Report = lambda _: None
        self._line, self._answers = line, line.makefile("rb")
        self._lock = threading.Lock()

    def mark(self, kind: MarkKind, detail: str = "") -> None:
        self._call("mark", kind, detail)

    def take(self) -> tuple[list[Entry], int]:
        taken: tuple[list[Entry], int] = self._call("take")
        if on_put := self.on_put:  # at this rate the next reading is as good as there
            on_put()
        return taken

    async def configure(self, instruments: Mapping[str, Instrument]) -> None:
        if not _can_be_sent(instruments):
            raise InputError("this change of drivers needs a restart")
        await asyncio.to_thread(self._call, "configure", instruments)

    async def close(self) -> None:
        await asyncio.to_thread(self._call, "close")

    def health(self) -> dict[str, dict[str, Any]]:
        health: dict[str, dict[str, Any]] = self._call("health")
        return health

    def _call(self, name: str, *arguments: object) -> Any:
        try:
            with self._lock:
                self._line.sendall(_packed((name, arguments)))
                result, events = pickle.loads(self._answers.read(int.from_bytes(self._answers.read(_LENGTH))))
        except (OSError, EOFError, pickle.UnpicklingError):
            raise RunError("the process that reads the ports has ended") from None
        for event in events:
            self.report(event)
        return result


@contextlib.contextmanager
def polling_process(instruments: Mapping[str, Instrument]) -> Iterator[PollingProcess | None]:
    """None for a station that does as well without. It forks, so no thread may have been started yet."""
    if polls_a_second(instruments) < BUSY or not _can_be_sent(instruments):
        yield None
        return
    ours, theirs = socket.socketpair()
    gc.freeze()  # or a collection would write to every page that the two share
    if not (pid := os.fork()):
        ours.close()
        _be_the_child(theirs)
    theirs.close()
    _put_first(pid)
    try:
        yield PollingProcess(pid, ours)
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        ours.close()


def polls_a_second(instruments: Mapping[str, Instrument]) -> float:
    return sum(
        SECOND / each.interval
        for sharing in by_port(instruments, FOREVER).values()
        for each in sharing.values()
        if each.codec(each.driver_at(FOREVER)).polled
    )


def _put_first(child: int) -> None:
    """Ahead of every ordinary program, as root and the service may, or at least of this process."""
    try:
        os.sched_setscheduler(child, os.SCHED_FIFO, os.sched_param(1))
    except OSError:
        os.nice(_NICER_PARENT)


def _can_be_sent(instruments: Mapping[str, Instrument]) -> bool:
    """A protocol from another package may keep anything in its settings."""
    try:
        pickle.dumps(instruments)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _packed(message: object) -> bytes:
    data = pickle.dumps(message)
    return len(data).to_bytes(_LENGTH) + data


class _Selector(selectors.EpollSelector):
    """Wakes to the microsecond, where epoll rounds up to the millisecond, and knows when that will be."""

    next_timer = math.inf

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout != 0:
            self.next_timer = math.inf if timeout is None else time.monotonic() + timeout
            select.select([self], [], [], timeout)
        return super().select(0)


def _be_the_child(line: socket.socket) -> NoReturn:
    # Ctrl-C and systemd signal the whole group, but the ports must stay open until the parent is done.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    try:
        selector = _Selector()
        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selector)) as runner:
            runner.run(_serve(line, selector))
    except BaseException:
        traceback.print_exc()
    os._exit(1)


async def _serve(line: socket.socket, selector: _Selector) -> NoReturn:
    events: list[Event] = []
    inbox = Inbox(clock := Clock())
    acquisition = Acquisition(inbox, clock, events.append)
    reader, writer = await asyncio.open_unix_connection(sock=line)
    while True:
        try:
            message = await reader.readexactly(int.from_bytes(await reader.readexactly(_LENGTH)))
        except (EOFError, ConnectionError):  # the parent was killed, and its successor needs the ports
            os._exit(0)
        if (wait := selector.next_timer - time.monotonic()) < _ANSWER_TAKES:  # the polls go first
            await asyncio.sleep(max(wait, 0) + 0.001)
        name, arguments = pickle.loads(message)
        result = getattr(inbox if name in ("mark", "take") else acquisition, name)(*arguments)
        writer.write(_packed((await result if inspect.isawaitable(result) else result, events)))
        events.clear()
