"""A batch of a file's lines."""

from collections.abc import Sequence

from msgspec import Struct


class Lines(Struct, frozen=True):
    """They stay in one piece, since most batches of a long table are read without being split."""

    first: int
    """The number of the first line."""
    count: int
    text: bytes
    """UTF-8, with line feeds between the lines and none after the last."""

    @staticmethod
    def of(first: int, lines: Sequence[str]) -> "Lines":
        return Lines(first, len(lines), "\n".join(lines).encode())

    def split(self) -> list[str]:
        return self.text.decode().split("\n") if self.count else []

    def between(self, first: int, end: int) -> "Lines":
        """Those numbered from `first` up to `end`."""
        start, stop = max(first - self.first, 0), max(end - self.first, 0)
        if not start and stop >= self.count:
            return self
        return Lines.of(self.first + start, self.split()[start:stop])


NO_LINES = Lines(1, 0, b"")
