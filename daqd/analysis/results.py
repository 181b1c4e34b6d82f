"""What studies give, and how it is shown."""

import math
from typing import NamedTuple

from msgspec import Struct

from daqd.derived.episode import Spread
from daqd.physics.scores import Scores


class Sheet(NamedTuple):
    """A table ready to show."""

    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str = ""

    def as_text(self) -> str:
        table = [self.columns, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in table
        ]
        return "\n".join(filter(None, [self.title, *lines, self.note]))


class Result(Struct, frozen=True):
    """Its fields are the study's JSON. What is undefined is None."""

    def sheets(self) -> list[Sheet]:
        raise NotImplementedError


class Tally(Struct):
    """What became of the records."""

    table: str
    start: str = ""
    end: str = ""
    read: int = 0
    used: int = 0
    suspect: int = 0
    """Of those used, how many a quality test flags as suspect."""
    left_out: dict[str, int] = {}
    """By reason."""

    def reasons(self) -> str:
        return ", ".join(f"{reason} {count}" for reason, count in self.left_out.items())

    def sheet(self) -> Sheet:
        notes = [f"Left out: {self.reasons()}."] if self.left_out else []
        if self.suspect:
            notes.append(
                f"{self.suspect} of those used are flagged as suspect; --skip-suspect leaves them out."
            )
        row = [self.table, self.start, self.end, str(self.read), str(self.used)]
        return Sheet("Records", ["table", "from", "to", "read", "used"], [row], " ".join(notes))


def known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def known_scores(scores: Scores) -> dict[str, float | None]:
    return {name: value if math.isfinite(value) else None for name, value in scores._asdict().items()}


def median_cells(alpha: Spread | None, z0: Spread | None, ustar: Spread | None) -> list[str]:
    medians = [spread.median if spread else None for spread in (alpha, z0, ustar)]
    return [cell(medians[0]), roughness_cell(medians[1]), cell(medians[2])]


def roughness_cell(z0: float | None) -> str:
    """With next to no shear the fit gives lengths far below that of any surface."""
    return "<1e-06" if z0 is not None and z0 < 1e-6 else cell(z0, ".3g")


def cell(value: float | None, spec: str = ".3f") -> str:
    return "-" if value is None else format(value, "z" + spec)
