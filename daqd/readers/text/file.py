"""Turns users' text files into text, however they were saved."""

import codecs
import collections
import gzip
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Self

import numpy as np

from daqd.errors import InputError
from daqd.readers.text.lines import Lines

HOLE = "\x1a"
"""Stands in a line where a power cut left zeros. What is on either side of it does not belong together."""

_ZEROS_IN_LINE = re.compile(rb"(?<=[^\n\0])\0{4,}")
_CHUNK = 1 << 18
_LONGEST_LINE = 1 << 20
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"PAR1": "a Parquet file",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"BZh9": "compressed with bzip2; unpack it",
    b'"TOB': "a binary Campbell table",
    b"SQLite format": "a database",
}


def read_text(path: Path, limit: int) -> str:
    """The whole of a small file, refused when over `limit` bytes."""
    with TextFile(path) as file:
        return decode(file.whole(limit))


def decode(data: bytes) -> str:
    """UTF-8, or else the Western Windows code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def scratch_file() -> IO[bytes]:
    """A nameless file that moves from memory to disk as it grows."""
    # /tmp is often held in memory.
    on_disk = "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK)
    return tempfile.SpooledTemporaryFile(1 << 22, dir="/var/tmp" if on_disk else None)


class TextFile:
    """A file or a pipe, gzipped or not, that can be read from its start any number of times."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._skipped: dict[str, tuple[int, int]] = {}
        self.open_line: int | None = None
        """The number of the last line, once it is read, if it has no line end."""
        self.made_of: str | None = None
        try:
            self._file: IO[bytes] = path.open("rb")
            if not self._file.seekable():
                with self._file as pipe:
                    self._file = scratch_file()
                    shutil.copyfileobj(pipe, self._file)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        self._size = self._file.seek(0, os.SEEK_END)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def stand_in(self, text: IO[bytes], kind: str) -> None:
        """From now on gives this text, which was made of a file of another kind."""
        self._file.close()
        self._file, self._size, self.made_of = text, text.seek(0, os.SEEK_END), kind

    @property
    def fraction_read(self) -> float:
        return self._file.tell() / self._size if self._size else 1.0

    def start(self) -> bytes:
        """The first bytes, unpacked, even if the file is damaged further on."""
        self._file.seek(0)
        data = self._file.read(4096)
        try:
            return zlib.decompressobj(wbits=31).decompress(data, 4096) if data[:2] == b"\x1f\x8b" else data
        except zlib.error:
            return b""

    def raw_chunks(self) -> Iterator[bytes]:
        """The content, only unpacked. Several of these iterators can be in use at once."""
        self._file.seek(0)
        packed = self._file.read(2) == b"\x1f\x8b"
        source = gzip.GzipFile(fileobj=self._file, mode="rb") if packed else self._file
        position = 0
        try:
            while True:
                self._file.seek(position)
                if not (chunk := source.read(_CHUNK)):
                    return
                position = self._file.tell()
                yield chunk
        except (OSError, EOFError, zlib.error) as error:
            hint = "; zcat gives the part before the damage" if packed else ""
            raise InputError(f"{self.path}: cannot be read to its end ({error}){hint}") from None

    def chunks(self) -> Iterator[bytes]:
        """The content without a byte-order mark, and with UTF-16 turned into UTF-8."""
        chunks = self.raw_chunks()
        first = next(chunks, b"")
        for mark, what in _NOT_TEXT.items():
            if first.startswith(mark):
                raise InputError(f"{self.path}: not a text file: it is {what}")
        if encoding := _wide_encoding(first):
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            yield decoder.decode(first).encode()
            yield from (decoder.decode(chunk).encode() for chunk in chunks)
        else:
            yield first.removeprefix(codecs.BOM_UTF8)
            yield from chunks

    def whole(self, limit: int) -> bytes:
        """All of `chunks`, refused when over `limit` bytes."""
        data = bytearray()
        for chunk in self.chunks():
            data += chunk
            if len(data) > limit:
                raise InputError(f"{self.path}: larger than the limit of {limit} bytes")
        return bytes(data)

    def byte_lines(self) -> Iterator[tuple[int, list[bytes]]]:
        """Batches of lines without their ends, each with the number of its first line."""
        for first, _, text in self._whole_lines():
            yield first, text.split(b"\n")

    def lines(self) -> Iterator[Lines]:
        """The same batches, as text."""
        for first, count, text in self._whole_lines():
            yield Lines(first, count, _clean(text))

    def last_lines(self) -> list[str]:
        """The last batches of `lines`, as one."""
        last = collections.deque(self._pieces(), 3)
        return [line for piece in last for line in _clean(_unix_ends(*piece)).decode().split("\n")]

    def count_lines(self) -> int:
        return sum(count for _, count, _ in self._whole_lines())

    def _whole_lines(self) -> Iterator[tuple[int, int, bytes]]:
        """The number of each batch's first line, how many it has, and its bytes."""
        number = 1
        for piece, end in self._pieces():
            count = _count_lines(text := _unix_ends(piece, end))
            if piece[end - 1] not in b"\r\n":
                self.open_line = number + count - 1
            yield number, count, text
            number += count

    def _pieces(self) -> Iterator[tuple[bytes, int]]:
        """Each begins with a line, and comes with the place where its last whole line ends."""
        tail = b""
        for chunk in self.chunks():
            tail += chunk
            # A carriage return at the very end may be half of a line end.
            if end := tail.rfind(b"\n") + 1 or tail.rstrip(b"\r").rfind(b"\r") + 1:
                yield tail, end
                tail = tail[end:]
            elif len(tail) > _LONGEST_LINE:
                raise InputError(f"{self.path}: a line is longer than the limit of {_LONGEST_LINE} bytes")
        if tail:
            yield tail, len(tail)

    def skip(self, line: int, what: str, count: int = 1) -> None:
        """Notes something that was left out, such as `row(s) with no time`, for `skipped`."""
        first, earlier = self._skipped.get(what, (line, 0))
        self._skipped[what] = min(first, line), earlier + count

    def forget_skipped(self) -> None:
        self._skipped.clear()

    def left_out(self) -> list[tuple[str, int, int]]:
        """Each kind of thing that `skip` noted, with its first line and how many."""
        return sorted(((what, *tally) for what, tally in self._skipped.items()), key=lambda kind: kind[1:])

    def skipped(self) -> list[str]:
        """A message for each of those."""
        kinds = self.left_out()
        return [f"{self.path}: skipped {count} {what}, first on line {line}" for what, line, count in kinds]


def _count_lines(text: bytes) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n"))) + 1


def _clean(text: bytes) -> bytes:
    """As UTF-8. A power cut leaves zeros, DOS an end mark, and joined files keep their byte-order marks."""
    if b"\x1a" in text or b"\0" in text:
        text = _ZEROS_IN_LINE.sub(HOLE.encode(), text.replace(b"\x1a", b"")).replace(b"\0", b"")
    return text if text.isascii() else decode(text).replace("\ufeff", "").encode()


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:16:2], start[1:16:2]
    if len(odd) == 8 and (all(even) or all(odd)) and not (any(even) and any(odd)):
        return "utf-16-le" if all(even) else "utf-16-be"
    return None


def _unix_ends(text: bytes, end: int) -> bytes:
    """The text up to `end`, with line feeds between the lines and none after the last."""
    if b"\r" in text:
        text = text[:end]
        data = np.frombuffer(text, np.uint8)
        if np.all(data.take(np.flatnonzero(data == ord("\r")) + 1, mode="clip") == ord("\n")):
            text = text.replace(b"\r", b"")  # as below, but many times sooner
        else:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = len(text)
    return text[: end - text.endswith(b"\n", 0, end)]
