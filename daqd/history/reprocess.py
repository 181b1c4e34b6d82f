"""Makes a period's records again from the raw archive, and replaces those that come out otherwise."""

import contextlib
import itertools
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Self

from daqd.engine.engine import Engine, warm_up_start
from daqd.errors import InputError
from daqd.history.changes import Changes
from daqd.history.merging import Merger, Spans
from daqd.history.progress import progress
from daqd.history.storing import add_revisions, merger_notes, open_store
from daqd.measurements.records import Record
from daqd.readers.text.file import scratch_file
from daqd.recorder.committer import saved_progress
from daqd.recorder.false_records import FalseRecords, describe, imported_part
from daqd.station.settings import Station
from daqd.store.archive import ArchiveFile, archive_files, last_time
from daqd.store.reader import StoreReader
from daqd.store.timeline import eras, read_files
from daqd.store.wrong_boots import WrongBoot, at_true_times, wrong_boots
from daqd.times import DAY, FOREVER, HOUR, format_time


class Reprocessing:
    """Of every finished record whose window touches [since, until). Nothing is stored before `apply`."""

    def __init__(
        self,
        station: Station,
        since: int | None,
        until: int | None,
        revise: Callable[[Record, Record | None], Record | None] = lambda new, _: new,
    ) -> None:
        """`revise` is given each new record and the stored one, and has the last word on what to store."""
        self._station, self._revise = station, revise
        self._overlapped = 0
        self._since, self._until = -FOREVER if since is None else since, FOREVER if until is None else until
        self._store: StoreReader | None = None
        with contextlib.suppress(InputError):  # the archive alone can fill a new store
            self._store = StoreReader(station.storage.path)
        self._waiting = scratch_file()
        self._batches = 0
        self._damage: list[str] = []
        self._twice = 0
        self._remade: set[tuple[str, int]] = set()
        """Of the times that the clock went over twice, those that its later pass has filled."""
        self._false = FalseRecords(station, [])
        self._matched = 0
        self._now = -FOREVER
        self.changes = Changes()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._waiting.close()
        if self._store:
            self._store.close()

    def compute(self) -> list[str]:
        """Fills `changes`, and says what cannot be done."""
        # The daemon's progress first: all that came before it is in the archive by then.
        reached = (saved_progress(self._store).time if self._store else None) or -FOREVER
        files = archive_files(self._station.storage.path)
        if not files:
            raise InputError(f"{self._station.storage.path}: there is no raw archive here")
        boots = wrong_boots(files)
        files = at_true_times(files, boots)
        boot_notes = self._find_false(boots, files)
        parts = [era for era in eras(files) if era]
        self._now = max(reached, last_time(parts[-1]) or -FOREVER)
        gaps = _missing(files)
        bounds = [-FOREVER, *itertools.chain.from_iterable(sorted(gaps)), FOREVER]
        whole = Spans(zip(bounds[::2], bounds[1::2], strict=True))
        merger = Merger(self._station, dict.fromkeys(self._station.instruments, whole))
        spans = [Spans((file.start, file.limit) for file in era) for era in parts]
        with progress("reprocessing") as show:
            for era in reversed(parts):
                for records, fraction in self._records(era, self._now if era is parts[-1] else FOREVER):
                    self._compare(records, merger, spans)
                    show(fraction)
        return [*boot_notes, *self._notes(gaps, merger)]

    def apply(self) -> int:
        """Says how many records were stored. The ones that they replace are kept."""
        self._waiting.seek(0)
        records = (record for _ in range(self._batches) for record in pickle.load(self._waiting))
        with open_store(self._station.storage.path) as store:
            self._false.withdraw(store)
            of_all_time = (self._since, self._until) == (-FOREVER, FOREVER)
            return add_revisions(self._station, store, records, of_all_time=of_all_time)

    def _find_false(self, boots: Sequence[WrongBoot], files: Sequence[ArchiveFile]) -> list[str]:
        """A window that has other readings too is not withdrawn: it is made again, or not this run's."""
        since, until, notes = self._since, self._until, []
        spans = [
            span for boot in boots if since <= boot.start < boot.end <= until for span in boot.false_spans
        ]
        near = Spans((start - HOUR, end + HOUR) for start, end in spans)
        others = Spans(
            (file.start, (near.touch(file.start, file.limit) and last_time([file])) or file.limit)
            for file in files
            if not file.shift
        )

        def spared(record: Record) -> bool:
            flags = (flag for fields in record.values.values() for flag in fields.get("flags", ()))
            return others.touch(record.start, record.end) or "clock_corrected" in flags

        self._false = FalseRecords(self._station, spans, spared=spared)
        for boot in boots:
            if since <= boot.start < boot.end <= until:
                notes.append(f"Corrected: {describe(boot)}.")
            elif Spans([(boot.start, boot.end), *boot.false_spans]).touch(since, until):
                notes.append(f"To withdraw its false records, reprocess all of this: {describe(boot)}.")
        if self._store:
            self.changes.withdrawn, summary = self._false.count(self._store, self._store.cursor)
            notes += [summary] if summary else []
        return notes

    def _records(self, files: Sequence[ArchiveFile], now: int) -> Iterator[tuple[list[Record], float]]:
        station, since = self._station, max(self._since, min(file.start for file in files))
        resume = dict.fromkeys(station.tables, since)
        first = warm_up_start(station, resume)
        # A day may have 25 hours, and some samples are only settled by the ones after them.
        margin = max(table.length for table in station.tables.values()) + 2 * HOUR + min(since - first, DAY)
        last = min(self._until + margin, now)
        start = max(first, files[0].start)
        length = max(min(last, files[-1].limit) - start, 1)
        engine = Engine(station, resume=resume, recent=lambda table: self._recent(table, since))
        unfinished = set(station.tables)
        for entries in read_files(files, first, last, self._damage.append):
            engine.feed(entries)
            records = engine.advance(entries[-1].time).records
            yield records, (entries[-1].time - start) / length
            unfinished -= {r.table for r in records if r.start + station.tables[r.table].every >= self._until}
            if not unfinished:
                return
        yield (engine.advance(last) if last < FOREVER else engine.finish()).records, 1.0

    def _recent(self, table: str, until: int) -> Iterator[Record]:
        return self._store.records(table, until=until, newest_first=True) if self._store else iter(())

    def _compare(self, records: list[Record], merger: Merger, eras: Sequence[Spans]) -> None:
        different = []
        for record in records:
            if record.end <= self._since or record.start >= self._until:
                continue
            stored = self._store.record(record.table, record.end) if self._store else None
            if stored and stored in self._false:
                stored = None
            is_plain = record.end - record.start <= self._station.tables[record.table].every + HOUR * (
                self._station.tables[record.table].length == DAY
            )
            if self._store and is_plain and not (stored and stored.start == record.start):
                self._overlapped += self._store.count(record.table, record.start, record.end - 1)
            self._matched += bool(stored) and record.end <= self._until
            is_aside = not stored and self._store and self._store.is_aside(record.table, record.end)
            is_twice = sum(era.touch(record.start, record.end) for era in eras) > 1
            if is_aside or (is_twice and (stored or (record.table, record.end) in self._remade)):
                self._twice += 1
                continue
            if is_twice:
                self._remade.add((record.table, record.end))
            sound = imported_part(stored) if stored and self._false.has_part_in(stored) else stored
            if (new := self._revise(merger.merge(record, sound), stored)) and self.changes.note(new, stored):
                different.append((new, stored))
        if different:
            pickle.dump(different, self._waiting, pickle.HIGHEST_PROTOCOL)
            self._batches += 1

    def _notes(self, gaps: list[tuple[int, int]], merger: Merger) -> list[str]:
        notes = [
            f"The raw data {f'from {format_time(start)} to' if start > -FOREVER else 'before'} "
            f"{format_time(end)} are pruned or gone: records of that time cannot be made again, and stay."
            for start, end in gaps
            if start < self._until and end > self._since
        ]
        if merger.fuller:
            notes.append(
                f"{merger.fuller} record(s) keep stored values, since a part of their raw data is gone."
            )
        if self._twice:
            notes.append(
                f"{self._twice} record(s) are left alone, since the clock went back over their time."
            )
        if self._overlapped:
            notes.append(
                f"{self._overlapped} stored record(s) of another interval are hidden by new ones that "
                "overlap them, with any imported values. To keep both, give the changed table a new name."
            )
        if (unmade := self._count_stored() - self._matched - self._overlapped - self.changes.withdrawn) > 0:
            notes.append(f"{unmade} stored record(s) stay, since the archive has no readings for them.")
        if merger.unread:
            notes.append(
                "Where the archive has no readings for them, these stay as stored: "
                f"{', '.join(sorted(merger.unread))}. To correct what came from files, import them again."
            )
        if not self.changes and not self.changes.same:
            notes.append("The raw archive gives no finished record for this period.")
        return [
            *self._damage,
            *notes,
            *merger_notes(merger),
            *self.changes.influx_advice(self._station.site.id),
        ]

    def _count_stored(self) -> int:
        store, until = self._store, min(self._until, self._now)
        return sum(store.count(table, self._since, until) for table in self._station.tables) if store else 0


def _missing(files: Sequence[ArchiveFile]) -> list[tuple[int, int]]:
    """The times for which the files' numbers show that raw data once existed."""
    gaps = [(-FOREVER, files[0].start)] if files[0].number > 1 else []
    for before, after in itertools.pairwise(files):
        if after.number > before.number + 1:
            start = last + before.shift if (last := last_time([before])) else before.start
            gaps += [(start, after.start)] if start < after.start else []
    return gaps
