"""Writes the archive and the store in the right order, and carries on while the disk refuses."""

import contextlib
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from daqd.acquire.clock import Clock
from daqd.measurements.readings import Entry, Reading
from daqd.recorder.committer import Committer
from daqd.recorder.housekeeping import Housekeeper
from daqd.store.archive import ArchiveWriter
from daqd.store.database import StoreBusyError, StoreError
from daqd.store.pending import Pending
from daqd.store.reserve import release_reserve
from daqd.times import MINUTE, SECOND

TICK = 0.9
"""Seconds between writes to the archive, which leaves a little of the promised second for the work."""
MAX_WAITING_BYTES = 16_000_000
"""How much of the archive waits in memory for room on the disk."""
_CHORES_EVERY = 60.0
_LOOK_EVERY = 1.5
_JOURNAL_WITHIN = 4.0
"""Seconds. A write to a file makes ext4 commit its journal 5 s later, unless a sync does that first."""
_LONGEST_HOLD = 6.0


class Disk:
    def __init__(
        self,
        committer: Committer,
        clock: Clock,
        on_commit: Callable[[], None],
        on_rewind: Callable[[dict[str, int]], None],
        pending: Pending | None = None,
    ) -> None:
        self.on_archive_gone: Callable[[], None] = lambda: None
        self.housekeeper = Housekeeper(committer)
        self._committer, self._clock, self._on_commit, self._on_rewind = (
            committer,
            clock,
            on_commit,
            on_rewind,
        )
        self._archive = ArchiveWriter(committer.station.storage.path, pending)
        self._archive.on_gone = self._archive_gone
        self._faults: dict[str, str] = {}
        self._dropped = 0
        self._sync_due = math.inf
        self._spares_card = pending is not None
        self._held: tuple[int, float] | None = None
        """How many records wait for a cheaper moment, and when that is."""
        self._looked_at = self._chores_due = clock.monotonic()

    def append(self, entries: list[Entry]) -> None:
        if self._archive.waiting > MAX_WAITING_BYTES:
            kept: list[Entry] = [entry for entry in entries if not isinstance(entry, Reading)]
            if not self._dropped and len(kept) < len(entries):
                message = "no more readings fit in memory: they are LOST until the disk can be written"
                self._committer.note("error", "readings_lost", message)
            self._dropped += len(entries) - len(kept)
            entries = kept
        now = self._clock.monotonic()
        if entries:
            # From the oldest reading at stake, not from the last sync: at 1 Hz that spares one in seven.
            age = abs(self._clock.now() - entries[0].time)
            self._sync_due = min(self._sync_due, now + (self._committer.station.storage.sync - age) / SECOND)
        with self._trying("archive"):
            self._archive.append(entries)
            if now + TICK >= self._sync_due:  # rather a tick early than late
                self._sync()

    def commit(self, *, forced: bool = False) -> None:
        committer = self._committer
        committer.log_events()
        if not (forced or committer.due):
            return
        count, until = self._held or (0, self._clock.monotonic() + self._hold())
        if forced or committer.waiting_records not in (0, count):
            self.save_archive()
        if not (forced or self._faults) and committer.can_wait and self._clock.monotonic() < until:
            self._held = committer.waiting_records, until
            return
        self._held = None
        # No record is stored before the readings that it was made from.
        if not (committer.waiting_records and "archive" in self._faults):
            with self._trying("store"):
                committer.commit()
                self._on_commit()
        if self._faults:
            committer.shed()

    def save_archive(self) -> bool:
        """False if the disk refuses."""
        with self._trying("archive"):
            self._sync()
        return "archive" not in self._faults

    def seal(self) -> bool:
        """Saves everything and closes the archive's file, as a rebuild needs. False if the disk refuses."""
        self.commit(forced=True)
        if not self._faults and not self._committer.waiting_records:
            with self._trying("archive"):
                self._archive.close()
                return True
        return False

    def look_around(self, needed_from: Callable[[], int]) -> None:
        """Notices what other commands have stored, and starts the chores that are due."""
        now, store = self._clock.monotonic(), self._committer.store
        if now - self._looked_at >= _LOOK_EVERY:
            self._looked_at = now
            with contextlib.suppress(StoreError):  # the next commit will meet it too
                if (written := store.written_by_others()) or self._committer.keeper.is_busy:
                    self._committer.keeper.look(store)
                if written:
                    self._on_commit()
                    if rewinds := store.rewinds():
                        self._on_rewind(rewinds)
        if now >= self._chores_due:
            self._chores_due = now + _CHORES_EVERY
            self.housekeeper.start(self._archive.open_number, needed_from())
            with self._trying("store", clears=False):
                self._committer.check_backlogs()
                self._committer.keeper.look(store)

    def close(self) -> None:
        with self._trying("archive"):
            self._archive.close()
        if self._archive.waiting:
            message = f"stopping with {self._archive.waiting} bytes of readings that could not be archived"
            self._committer.note("error", "readings_lost", message)
        self._committer.log_events(everything=True)
        self._committer.keeper.stop()
        self._committer.store.close()

    def health(self) -> dict[str, Any]:
        low = "little space is left" if self.housekeeper.low else None
        writing = "; ".join(list(self._faults.values())) or low
        problems = writing, self._committer.keeper.problem, self.housekeeper.expiry.problem
        return {
            "free": self.housekeeper.free,
            "readings_lost": self._dropped,
            "problem": "; ".join(filter(None, problems)) or None,
        }

    def _archive_gone(self, path: Path) -> None:
        self.on_archive_gone()
        message = (
            f"{path} was deleted or moved while in use; the archive goes on in a new file. Until the open"
            " windows close, a restart or a reload would make their records without the earlier readings"
        )
        self._committer.note("warning", "archive_moved", message)

    def _hold(self) -> float:
        """The seconds that records wait, so that the store shares the journal's cost with the next sync."""
        station = self._committer.station
        seconds = station.storage.sync / SECOND - _JOURNAL_WITHIN
        unhurried = all(table.every >= MINUTE for table in station.tables.values())
        return seconds if self._spares_card and unhurried and seconds <= _LONGEST_HOLD else 0

    def _sync(self) -> None:
        self._archive.sync()
        self._sync_due = math.inf

    @contextlib.contextmanager
    def _trying(self, part: str, clears: bool = True) -> Iterator[None]:
        try:
            try:
                yield
            except StoreError as error:
                if not error.damaged:
                    raise
                self._committer.recover(error)
        except StoreBusyError:
            pass
        except (OSError, StoreError) as error:
            self._failed(part, f"cannot write the {part}: {error}")
        else:
            if clears and self._faults.pop(part, "") and not self._faults:
                self._recovered()

    def _failed(self, part: str, problem: str) -> None:
        if not self._faults:
            message = f"{problem}. Polling and live values go on; readings and records wait in memory"
            self._committer.note("error", "disk_failed", message)
            release_reserve(self._committer.station.storage.path)
            self._chores_due = self._clock.monotonic()
        self._faults[part] = problem

    def _recovered(self) -> None:
        lost = f"{self._dropped} readings were not archived" if self._dropped else "nothing was lost"
        self._committer.note(
            "info", "disk_recovered", f"the disk can be written again; {lost}", lost=self._dropped
        )
        self._dropped = 0
        self._chores_due = self._clock.monotonic()
