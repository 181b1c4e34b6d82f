"""The raw archive: the files in `raw/`, each within one clock hour, and gzipped once closed.

A name is a sequence number and the time of the first line, so that the order survives clock steps.
"""

import contextlib
import gzip
import itertools
import logging
import os
import re
import shutil
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from daqd.errors import InputError
from daqd.measurements.readings import ARCHIVE_SIGNATURE, LARGE_STEP, ClockStep, Entry, Mark
from daqd.store.lines import HEADER, format_lines, parse_lines
from daqd.times import FOREVER, HOUR, SECOND, parse_time, to_datetime

log = logging.getLogger(__name__)

OnDamage = Callable[[str], None]

_NAME = re.compile(r"(\d{8,})-(\d{8}T\d{6}Z)\.log(\.gz)?")
_CHUNK = 1 << 18


class ArchiveFile(NamedTuple):
    number: int
    start: int
    """The second of its first line."""
    path: Path

    @property
    def limit(self) -> int:
        """All its lines are stamped before this."""
        return (self.start // HOUR + 1) * HOUR


def archive_files(folder: Path) -> list[ArchiveFile]:
    """In the order of writing. `folder` is the station's `storage.path`."""
    raw = folder / "raw"
    files: dict[str, ArchiveFile] = {}
    for name in sorted(os.listdir(raw)) if raw.is_dir() else ():
        if match := _NAME.fullmatch(name):
            file = ArchiveFile(int(match[1]), parse_time(match[2]), raw / name)
            files.setdefault(name.removesuffix(".gz"), file)
    return sorted(files.values())


def read_files(
    files: Sequence[ArchiveFile], since: int | None, until: int | None, on_damage: OnDamage
) -> Iterator[list[Entry]]:
    """Batches of the entries with since <= time <= until, after a mark with the clock's state."""
    first, last = -FOREVER if since is None else since, FOREVER if until is None else until
    for file in files:
        if file.limit > first and file.start <= last:
            yield from _between(read_file(file.path, on_damage), first, last)


def eras(files: Sequence[ArchiveFile]) -> list[list[ArchiveFile]]:
    """The files, parted at each large step back.

    An unsynchronised spell in the past that a step forward has undone, as after a boot in 1970, is left out:
    its stamps are known to be false.
    """
    found = [list(files[:1])]
    left_at: list[int] = []
    for previous, file in itertools.pairwise(files):
        if file.start < previous.limit or any(
            previous.start <= time < file.start + SECOND for time in left_at
        ):
            step, synced = _opening_step(file)
            if step and step.before - step.time > LARGE_STEP:
                found.append([])
                left_at.append(step.before)
            while step and not synced and left_at and step.before <= left_at[-1] <= step.time:
                del found[-1], left_at[-1]
        found[-1].append(file)
    return found


def _opening_step(file: ArchiveFile) -> tuple[ClockStep | None, bool]:
    """The step that began the file, if one did, and whether the clock was synchronised before it."""
    opening = next(read_file(file.path, log.debug, chunk_size=512), [])[:2]
    step = next((entry for entry in opening if isinstance(entry, ClockStep)), None)
    return step, any(isinstance(entry, Mark) and entry.kind == "synced" for entry in opening)


def last_time(files: Sequence[ArchiveFile]) -> int | None:
    """The stamp of the last whole line."""
    for file in reversed(files):
        tail = b""
        with contextlib.suppress(OSError, EOFError, zlib.error):
            for chunk in _chunks(file.path, _CHUNK):
                tail = tail[-_CHUNK // 8 :] + chunk
        if entries := parse_lines(tail.split(b"\n")[1:-1])[0]:
            return entries[-1].time
    return None


def _between(batches: Iterator[list[Entry]], since: int, until: int) -> Iterator[list[Entry]]:
    state: list[Entry] = []
    for batch in batches:
        if batch[0].time < since or batch[-1].time > until:
            for entry in batch:
                if entry.time < since and _is_clock_state(entry):
                    assert isinstance(entry, Mark)
                    state = [Mark(since, entry.kind)]
            batch = [entry for entry in batch if since <= entry.time <= until]
        if batch:
            yield state + batch
            state = []


def read_file(
    path: Path, on_damage: OnDamage = log.warning, chunk_size: int = _CHUNK
) -> Iterator[list[Entry]]:
    """Batches of one file's entries. Damaged lines and a torn tail are skipped and reported."""
    tail, line_count, damaged = b"", 0, list[int]()
    try:
        for chunk in _chunks(path, chunk_size):
            if (
                not line_count
                and chunk.startswith(ARCHIVE_SIGNATURE)
                and chunk.split()[4:5] > HEADER.split()[4:]
            ):
                raise InputError(f"{path}: written by a newer daqd; upgrade to read it")
            *lines, tail = (tail + chunk).split(b"\n")
            entries, bad = parse_lines(lines)
            damaged += [line_count + index + 1 for index in bad]
            line_count += len(lines)
            if entries:
                yield entries
    except (OSError, EOFError, zlib.error) as error:
        on_damage(f"{path}: unreadable after line {line_count}: {error}")
    else:
        if tail:
            on_damage(f"{path}:{line_count + 1}: skipped a torn last line")
    if damaged:
        on_damage(f"{path}:{damaged[0]}: skipped {len(damaged)} damaged line(s), of which this is the first")


def _chunks(path: Path, size: int) -> Iterator[bytes]:
    try:
        file = path.open("rb")
    except FileNotFoundError:  # it was compressed since it was listed
        file = _compressed_name(path).open("rb")
    with file:
        source = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        # read1 hands over what precedes a damaged spot before it raises.
        while chunk := source.read1(size):
            yield chunk


def compress(path: Path) -> None:
    """Replaces a closed file by its gzipped form. A crash at any point leaves one of them whole."""
    partial = path.with_name(path.name + ".partial")
    try:
        with path.open("rb") as source, partial.open("wb") as target:
            with gzip.GzipFile(path.name, "wb", 6, target, mtime=0) as packed:
                shutil.copyfileobj(source, packed)
            target.flush()
            os.fsync(target.fileno())
        partial.replace(_compressed_name(path))
    finally:
        partial.unlink(missing_ok=True)
    sync_folder(path.parent)
    path.unlink()


def delete(path: Path) -> None:
    plain = path.with_name(path.name.removesuffix(".gz"))
    for suffix in ("", ".partial", ".gz"):
        Path(f"{plain}{suffix}").unlink(missing_ok=True)


def _compressed_name(path: Path) -> Path:
    return path.with_name(path.name + ".gz")


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _is_clock_state(entry: Entry) -> bool:
    return isinstance(entry, Mark) and entry.kind in ("synced", "unsynced")


class ArchiveWriter:
    """Appends to new files only. What a full disk refuses waits in memory for the next call."""

    def __init__(self, folder: Path) -> None:
        self._raw = folder / "raw"
        self._raw.mkdir(parents=True, exist_ok=True)
        self._number = 0
        for last in archive_files(folder)[-1:]:
            self._number = last.number
            # A killed daemon left its end unsynced, and records are about to be made from it.
            with contextlib.suppress(OSError), last.path.open("rb") as file:
                os.fsync(file.fileno())
        self._hour: int | None = None
        self._clock_state: Mark | None = None
        self._waiting: list[tuple[Path, bytearray]] = []
        self._path: Path | None = None
        self._open: tuple[Path, int] | None = None
        self._unsynced = False

    @property
    def waiting(self) -> int:
        """How many bytes are not written yet."""
        return sum(len(data) for _, data in self._waiting)

    @property
    def open_number(self) -> int:
        """Files with a lower number are closed for good."""
        return self._number - len(self._waiting)

    def append(self, entries: Sequence[Entry]) -> None:
        """Raises OSError when the disk refuses, but keeps the entries."""
        start = 0
        for index, entry in enumerate(entries):
            if entry.time // HOUR != self._hour or isinstance(entry, ClockStep):
                self._queue(format_lines(entries[start:index]))
                self._begin_file(entry)
                start = index
            if isinstance(entry, Mark) and _is_clock_state(entry):
                self._clock_state = entry
        self._queue(format_lines(entries[start:]))
        self._write()

    def sync(self) -> None:
        """Forces everything to the device."""
        self._write()
        self._sync_file()

    def close(self) -> None:
        """A later entry begins a new file."""
        self._hour = None
        self._write()
        self._close_file()

    def __enter__(self) -> "ArchiveWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _begin_file(self, first: Entry) -> None:
        self._number += 1
        self._hour = first.time // HOUR
        self._path = self._raw / f"{self._number:08d}-{to_datetime(first.time):%Y%m%dT%H%M%SZ}.log"
        self._queue(HEADER)
        if self._clock_state:  # so that each file can be read without the one before it
            self._queue(format_lines([Mark(first.time, self._clock_state.kind)]))

    def _queue(self, data: bytes) -> None:
        if data and self._path:
            if not self._waiting or self._waiting[-1][0] != self._path:
                self._waiting.append((self._path, bytearray()))
            self._waiting[-1][1].extend(data)

    def _write(self) -> None:
        while self._waiting:
            path, data = self._waiting[0]
            if not self._open or self._open[0] != path:
                self._close_file()
                self._open = path, os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
                sync_folder(self._raw)
            while data:
                del data[: os.write(self._open[1], data)]
                self._unsynced = True
            del self._waiting[0]

    def _sync_file(self) -> None:
        if self._open and self._unsynced:
            os.fdatasync(self._open[1])
            self._unsynced = False

    def _close_file(self) -> None:
        if self._open:
            try:
                self._sync_file()
            finally:
                with contextlib.suppress(OSError):
                    os.close(self._open[1])
                self._open = None
