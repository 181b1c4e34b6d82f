"""Where the parts of a running daemon meet. Everything here is used from the event loop only."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from daqd.measurements.records import Event, LiveValue
from daqd.station.settings import Station

LiveWatcher = Callable[[list[LiveValue]], None]


class Journal(Protocol):
    """The way to the store's one writer. No call blocks."""

    def report(self, event: Event) -> None:
        """Logs and stores an event, from where outputs publish it."""

    def acknowledge(self, output: str, position: int) -> None:
        """Moves an output's cursor. It is saved with the next commit."""


class Hub:
    def __init__(self, station: Station, journal: Journal, now: Callable[[], int]) -> None:
        self.station = station
        self.journal = journal
        self.now = now
        self.latest: dict[str, LiveValue] = {}
        """The newest sample of each channel."""
        self.health: dict[str, Callable[[], Any]] = {}
        """Each part's way to describe itself in JSON terms, under a key such as `instruments`."""
        self.live_every: int | None = None
        """The shortest interval that a watcher of live values wants: 0 for every sample."""
        self._live_watchers: dict[LiveWatcher, int] = {}
        self._store_watchers: list[Callable[[], None]] = []

    def snapshot(self) -> dict[str, Any]:
        """Every part's health, and under `problems` a line for each `problem` in it."""
        parts = {key: describe() for key, describe in self.health.items()}
        return {"problems": list(_problems("", parts)), **parts}

    @contextlib.contextmanager
    def watch_live(self, watcher: LiveWatcher, every: int) -> Iterator[None]:
        """Calls `watcher` with fresh values, at least as often as `every` while there are any."""
        self._live_watchers[watcher] = every
        self.live_every = min(self._live_watchers.values())
        try:
            yield
        finally:
            del self._live_watchers[watcher]
            self.live_every = min(self._live_watchers.values(), default=None)

    @contextlib.contextmanager
    def watch_store(self, watcher: Callable[[], None]) -> Iterator[None]:
        """Calls `watcher` after each commit that added records or events."""
        self._store_watchers.append(watcher)
        try:
            yield
        finally:
            self._store_watchers.remove(watcher)

    def publish_live(self, values: list[LiveValue]) -> None:
        self.latest.update((value.channel, value) for value in values)
        for watcher in list(self._live_watchers):
            watcher(values)

    def announce_commit(self) -> None:
        for watcher in list(self._store_watchers):
            watcher()


def _problems(name: str, part: Any) -> Iterator[str]:
    if isinstance(part, dict):
        if isinstance(problem := part.get("problem"), str) and problem:
            yield f"{name}: {problem}"
        for key, inner in part.items():
            yield from _problems(key, inner)
