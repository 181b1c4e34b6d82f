"""The raw archive: the files in `raw/`, each within one clock hour, and gzipped once closed.

A name is a sequence number and the time of the first line, so that the order survives clock steps.
"""

import contextlib
import gzip
import logging
import os
import re
import shutil
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from daqd.errors import InputError
from daqd.measurements.readings import ARCHIVE_SIGNATURE, ClockStep, Entry, Mark
from daqd.store.archive_order import ArchiveFile as ArchiveFile
from daqd.store.archive_order import order_of_writing
from daqd.store.lines import HEADER, format_lines, parse_lines
from daqd.store.open_file import OpenFile
from daqd.store.pending import Pending, Tail
from daqd.times import HOUR, parse_time, to_datetime

log = logging.getLogger(__name__)

OnDamage = Callable[[str], None]

_NAME = re.compile(r"(\d{8,})-(\d{8}T\d{6}Z)\.log(\.gz)?")
_CHUNK = 1 << 18
_LONGEST_LINE = 1 << 20
_MOST_PENDING = 1 << 18


def archive_files(folder: Path) -> list[ArchiveFile]:
    """In the order of writing. `folder` is the station's `storage.path`."""
    raw = folder / "raw"
    files = []
    for name in os.listdir(raw) if raw.is_dir() else ():
        if match := _NAME.fullmatch(name):
            with contextlib.suppress(ValueError):  # no such date
                files.append(ArchiveFile(int(match[1]), parse_time(match[2]), raw / name))
    return in_order(files)


def in_order(files: Iterable[ArchiveFile]) -> list[ArchiveFile]:
    """The order of writing, also where the files of several folders were put in one.

    A copy made while a file was open may lie beside its gzipped whole. The longer of the two counts.
    """
    unique: dict[tuple[int, int], ArchiveFile] = {}
    for file in sorted(files):
        twin = unique.get(name := (file.number, file.start))
        unique[name] = max(twin, file, key=_length) if twin else file
    return order_of_writing(unique.values(), _origin)


def _length(file: ArchiveFile) -> int:
    """Of the text that can be read."""
    length = 0
    with contextlib.suppress(OSError, EOFError, zlib.error):
        for chunk in _chunks(file.path, _CHUNK):
            length += len(chunk)
    return length


def _origin(file: ArchiveFile) -> int | None:
    opening = opening_of(file)
    return (
        next((entry.before for entry in opening if isinstance(entry, ClockStep)), file.start)
        if opening
        else None
    )


def opening_of(file: ArchiveFile) -> list[Entry]:
    return next(read_file(file.path, log.debug, chunk_size=512), [])[:2]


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
            if len(tail) > _LONGEST_LINE:
                tail = b"\0"  # which makes the line a damaged one, wherever it ends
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


def is_clock_state(entry: Entry) -> bool:
    return isinstance(entry, Mark) and entry.kind in ("synced", "unsynced")


@dataclass
class _Unwritten:
    """The lines that one file is still owed."""

    start: int
    """The time of the first of them."""
    opening: bytes
    """What a new file needs ahead of them."""
    data: bytearray = field(default_factory=bytearray)
    path: Path | None = None
    """None until the file is begun."""


class ArchiveWriter:
    """Appends to new files only. What a full disk refuses waits in memory for the next call.

    With `pending`, lines wait there until the next `sync`, and those that a kill left there are written now.
    """

    def __init__(self, folder: Path, pending: Pending | None = None) -> None:
        self.on_gone: Callable[[Path], None] = lambda _: None
        """Called when the open file was deleted or moved, once a new one has taken its place."""
        self.open_number = 0
        """Files with a lower number are closed for good."""
        self._raw, self._pending = folder / "raw", pending
        self._raw.mkdir(parents=True, exist_ok=True)
        self._hour: int | None = None
        self._clock_state: Mark | None = None
        self._files: list[_Unwritten] = []
        self._open: OpenFile | None = None
        self._refused = False
        if files := archive_files(folder):
            self.open_number = max(files).number
            with contextlib.suppress(OSError):
                self._finish(files)

    @property
    def waiting(self) -> int:
        """How many bytes are not written yet."""
        return sum(len(file.data) for file in self._files)

    def append(self, entries: Sequence[Entry]) -> None:
        """Raises OSError when the disk refuses, but keeps the entries."""
        start = 0
        for index, entry in enumerate(entries):
            if entry.time // HOUR != self._hour or isinstance(entry, ClockStep):
                self._queue(entries[start:index])
                self._hour, start = entry.time // HOUR, index
                self._files.append(_Unwritten(entry.time, b""))
        self._queue(entries[start:])
        if not self._set_by():
            self._write()

    def sync(self) -> None:
        """Forces everything to the device."""
        self._write()
        if self._open:
            self._open.sync()

    def close(self) -> None:
        """A later entry begins a new file."""
        self._hour = None
        self._write()
        self._files = []
        self._close_file()

    def __enter__(self) -> "ArchiveWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _finish(self, files: list[ArchiveFile]) -> None:
        """A killed daemon left its end pending or unsynced, and records are about to be made from it."""
        tail = self._pending and self._pending.left_behind()
        last = next((file for file in files if tail and file.path.name == tail.name), files[-1])
        if tail and tail.name == last.path.name and (had := last.path.stat().st_size - tail.offset) >= 0:
            # What a full disk refuses is given up: written later, it would be in no record.
            with (
                contextlib.suppress(OSError),
                contextlib.closing(OpenFile(last.path, allot_ahead=False)) as end,
            ):
                end.write(bytearray(tail.data[had:]))
        if self._pending:
            self._pending.clear()
        with last.path.open("rb") as unsynced:
            os.fsync(unsynced.fileno())

    def _queue(self, entries: Sequence[Entry]) -> None:
        if not entries:
            return
        if not (file := self._files[-1]).data:
            # So that each file can be read without the one before it.
            state = [Mark(entries[0].time, self._clock_state.kind)] if self._clock_state else []
            file.start, file.opening = entries[0].time, HEADER + format_lines(state)
        file.data += format_lines(entries)
        for entry in entries:
            if isinstance(entry, Mark) and is_clock_state(entry):
                self._clock_state = entry

    def _set_by(self) -> bool:
        """Whether all that is not written is pending."""
        if not (self._pending and self._open and len(self._files) == 1) or self._refused:
            return False
        data = self._files[0].data
        return len(data) == self._pending.size or (
            len(data) < _MOST_PENDING
            and self._pending.keep(Tail(self._open.path.name, self._open.size, bytes(data)))
        )

    def _write(self) -> None:
        self._refused = True
        while self._files:
            if (file := self._files[0]).data:
                self._file_for(file).write(file.data)
            if len(self._files) == 1:
                break
            del self._files[0]
        self._refused = False
        if self._pending:
            self._pending.clear()

    def _file_for(self, file: _Unwritten) -> OpenFile:
        gone = None
        if self._open and self._open.path == file.path:
            if self._open.is_in_place():
                return self._open
            gone, file.path = file.path, None
        self._close_file()
        if not file.path:
            self.open_number += 1
            file.path = self._raw / f"{self.open_number:08d}-{to_datetime(file.start):%Y%m%dT%H%M%SZ}.log"
            file.data[:0] = file.opening
        if not self._raw.is_dir():
            self._raw.mkdir(parents=True)
            sync_folder(self._raw.parent)
            gone = gone or self._raw
        self._open = OpenFile(file.path, allot_ahead=self._pending is not None)
        sync_folder(self._raw)
        if gone:
            self.on_gone(gone)
        return self._open

    def _close_file(self) -> None:
        file, self._open = self._open, None
        if file:
            file.close()
