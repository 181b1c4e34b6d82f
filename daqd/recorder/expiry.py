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
_UNREMARKABLE = 48
"""So many can after a day's outage."""


class _Notice(msgspec.Struct):
    keep: int
    file: tuple[int, int]
    """The number and the start of the one that was being written when it was given."""
    served: int | None = None
    """The time up to which files were then deleted. What is logged later needs no notice of its own."""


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
        served = notice.served if notice else None
        unannounced = [file for file in expired if served is None or file.start < served]
        if len(unannounced) <= max(len(files) / 2, _FEW):
            self._save(None if served is None else notice)
            self._permit(expired, files, keep, say=len(unannounced) > _UNREMARKABLE)
            return True
        names = [(file.number, file.start) for file in files]
        if not notice or served is not None or notice.file not in names:
            notice = _Notice(keep, names[-1])
        # By the archive and not by the clock, so that neither a restart nor a jump cuts the day short.
        if sum(_spans(files[names.index(notice.file) + 1 :], HOUR)) >= DAY:
            self._save(_Notice(keep, notice.file, served=expired[-1].limit))
            self._permit(expired, files, keep, say=True)
            return True
        announced, self.problem = (
            self.problem,
            f"keep_raw: {format_duration(keep)} is going to delete {_describe(expired, files)}. That waits"
            " for a day of logging: to keep them, lengthen keep_raw and reload",
        )
        if not announced or notice is not self._notice:
            self._committer.note("error", "raw_expiring", self.problem)
        self._save(notice)
        return False

    def _permit(
        self, expired: Sequence[ArchiveFile], files: Sequence[ArchiveFile], keep: int, say: bool
    ) -> None:
        self.problem = None
        if say:
            message = f"deleting {_describe(expired, files)}, as keep_raw is {format_duration(keep)}"
            self._committer.note("warning", "raw_deleted", message)

    def _save(self, notice: _Notice | None) -> None:
        if notice != self._notice:
            self._notice = notice
            with contextlib.suppress(OSError):  # a restart then begins the day again
                if notice:
                    self._path.write_bytes(msgspec.json.encode(notice))
                else:
                    self._path.unlink()


def _describe(expired: Sequence[ArchiveFile], files: Sequence[ArchiveFile]) -> str:
    return f"{len(expired)} of the {len(files)} raw files, up to {format_time(expired[-1].limit)}"


def ages(files: Sequence[ArchiveFile]) -> list[int]:
    """How much of the archive follows each file. A jump in time counts as a day at most."""
    spans = _spans(files, DAY)
    return list(itertools.accumulate(reversed([*spans[1:], 0, 0][: len(files)])))[::-1]


def _spans(files: Sequence[ArchiveFile], longest: int) -> list[int]:
    return [min(max(later.start - file.start, 0), longest) for file, later in itertools.pairwise(files)]
