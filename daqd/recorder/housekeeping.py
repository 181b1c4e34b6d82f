"""Compresses closed archive files, and deletes old data by age and for space."""

import shutil
import threading

from daqd.recorder.committer import Committer
from daqd.recorder.expiry import Expiry, ages
from daqd.store import upkeep
from daqd.store.archive import ArchiveFile, archive_files, compress, delete
from daqd.store.reserve import keep_reserve
from daqd.store.rewriting import borrowed_bytes
from daqd.store.writer import StoreWriter
from daqd.times import DAY, format_time

KEEP_ROWS = 20_000
"""The newest records and events, about a week of the default tables, are never deleted."""
_SPARE_BYTES = 500_000


class Housekeeper:
    def __init__(self, committer: Committer) -> None:
        self._committer = committer
        self._folder = committer.station.storage.path
        self._thread: threading.Thread | None = None
        self._tidied_for = (0, 0)
        self.expiry = Expiry(committer)
        self.low = False
        self.free = shutil.disk_usage(self._folder).free

    def start(self, open_number: int, needed_from: int) -> None:
        """Does the chores in a thread of their own, unless it is still busy with the last ones."""
        if not (self._thread and self._thread.is_alive()):
            # Not waited for at a stop: each chore is safe to cut short.
            self._thread = threading.Thread(target=self.tidy, args=(open_number, needed_from), daemon=True)
            self._thread.start()

    def tidy(self, open_number: int, needed_from: int) -> None:
        """Touches no file from `open_number` on, and deletes none that reaches past `needed_from`."""
        try:
            keep = self._committer.station.storage.keep_raw
            if self._short_of_space() or (open_number, keep) != self._tidied_for:
                self._delete_raw(open_number, needed_from, keep)
                self._check_space()
                for file in archive_files(self._folder):
                    if file.number < open_number and file.path.suffix != ".gz":
                        compress(file.path)
                self._tidied_for = open_number, keep
            self._check_space()
        except OSError as error:
            if not self.low:
                self._committer.note("warning", "housekeeping_failed", f"cannot tidy the archive: {error}")

    def _short_of_space(self) -> bool:
        usage, wanted = shutil.disk_usage(self._folder), self._committer.station.storage.min_free
        self.free = usage.free
        return usage.free + borrowed_bytes(self._folder) < (
            min(200_000_000, usage.total // 20) if wanted is None else wanted
        )

    def _delete_raw(self, open_number: int, needed_from: int, keep: int) -> None:
        files = archive_files(self._folder)
        # A file from a clock that ran ahead only seems to be needed, once this much has followed it.
        reach = max(files[-1].start - needed_from, 0) + 2 * DAY if files else 0
        spare = {
            file: age
            for file, age in zip(files, ages(files), strict=True)
            if file.number < open_number and (file.limit <= needed_from or age > reach)
        }
        by_age = self.expiry.allows([file for file, age in spare.items() if age > keep], files, keep)
        early: list[ArchiveFile] = []
        for file, age in spare.items():
            if age <= keep or not by_age:
                if not self._short_of_space():
                    break
                early.append(file)
            delete(file.path)
        if early:
            message = (
                f"deleted {len(early)} raw file(s), up to {format_time(early[-1].limit)}, to free disk space"
            )
            self._committer.note("warning", "raw_deleted", message)

    def _check_space(self) -> None:
        was_low, self.low = self.low, self._short_of_space()
        room = f"{self.free / 1e6:.1f} MB is free for {self._folder}"
        if self.low and not was_low:
            message = f"only {room}, and no old raw data are left to delete"
            self._committer.note("error", "disk_low", message, free=self.free)
        elif was_low and not self.low:
            self._committer.note("info", "disk_low_ended", room)
        if self.low:
            self._committer.defer(self._make_room_in)
        else:
            keep_reserve(self._folder, self.free)

    def _make_room_in(self, store: StoreWriter) -> None:
        """Deletes only what new records need, so that a program that fills the disk cannot eat them all."""
        if store.spare_bytes() >= _SPARE_BYTES or upkeep.has_work(store):  # sealing makes room too
            return
        if (last := store.delete_oldest(200, KEEP_ROWS)) is None:
            return
        message = "deleted the oldest records to make room for new ones"
        if behind := [name for name in self._committer.station.outputs if store.cursor(name) < last]:
            message += f", although they were NOT DELIVERED to {', '.join(behind)}"
            self._committer.note("error", "undelivered_records_deleted", message, outputs=behind)
        else:
            self._committer.note("warning", "records_deleted", message)
