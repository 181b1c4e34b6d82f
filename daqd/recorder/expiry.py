"""Which archive files have outlived `keep_raw`. A setting that would take most of them waits a day."""

import contextlib
import itertools
from collections.abc import Sequence

import msgspec

from daqd.recorder.committer import Committer
from daqd.store.archive import ArchiveFile
from daqd.times import DAY, HOUR, format_duration, format_time

_FEW = 2
"""So many files can expire together in the ordinary way, in however small an archive."""


class _Notice(msgspec.Struct):
    keep: int
    number: int
    """Of the file that was being written when it was given."""
    served: bool = False


class Expiry:
    def __init__(self, committer: Committer) -> None:
        self.problem: str | None = None
        self._committer = committer
        self._path = committer.station.storage.path / "keep_raw.json"
        self._notice: _Notice | None = None
        with contextlib.suppress(OSError, msgspec.DecodeError):
            self._notice = msgspec.json.decode(self._path.read_bytes(), type=_Notice)

    def allows(self, expired: Sequence[ArchiveFile], files: Sequence[ArchiveFile], keep: int) -> bool:
        """Whether these of the `files` may be deleted now."""
        notice = self._notice if self._notice and self._notice.keep == keep else None
        if len(expired) <= max(len(files) / 2, _FEW) or (notice and notice.served):
            self.problem = None
            self._save(notice if notice and notice.served else None)
            return True
        notice = notice or _Notice(keep, max(files).number)
        # By the archive and not by the clock, so that neither a restart nor a jump cuts the day short.
        since = [file for file in files if file.number > notice.number]
        what = f"{len(expired)} of the {len(files)} raw files, up to {format_time(expired[-1].limit)}"
        if sum(_spans(since, HOUR)) >= DAY:
            self.problem = None
            self._save(_Notice(keep, notice.number, served=True))
            message = f"deleting {what}, as keep_raw is {format_duration(keep)}"
            self._committer.note("warning", "raw_deleted", message)
            return True
        announced, self.problem = (
            self.problem,
            f"keep_raw: {format_duration(keep)} is going to delete {what}. That waits for a day of logging:"
            " to keep them, lengthen keep_raw and reload",
        )
        if not announced or notice is not self._notice:
            self._committer.note("error", "raw_expiring", self.problem)
        self._save(notice)
        return False

    def _save(self, notice: _Notice | None) -> None:
        if notice != self._notice:
            self._notice = notice
            with contextlib.suppress(OSError):  # a restart then begins the day again
                if notice:
                    self._path.write_bytes(msgspec.json.encode(notice))
                else:
                    self._path.unlink()


def ages(files: Sequence[ArchiveFile]) -> list[int]:
    """How much of the archive follows each file. A jump in time counts as a day at most."""
    spans = _spans(files, DAY)
    return list(itertools.accumulate(reversed([*spans[1:], 0, 0][: len(files)])))[::-1]


def _spans(files: Sequence[ArchiveFile], longest: int) -> list[int]:
    return [min(max(later.start - file.start, 0), longest) for file, later in itertools.pairwise(files)]
