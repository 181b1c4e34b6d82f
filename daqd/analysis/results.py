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
    sensors: dict[str, dict[str, int]] = {}
    """For each choice of sensors: the records that came from each, and from a mean (`a+b`)."""
    doubts: dict[str, dict[str, int]] = {}
    """For each channel: its flags in the suspect records, whether those were used or left out."""
    shadowed: dict[str, int] = {}
    """For each anemometer: in how many of the records used it stood in the mast's wake."""
    unknown_booms: str = ""
    warnings: list[str] = []

    def reasons(self) -> str:
        return _counted(self.left_out)

    def sheet(self) -> Sheet:
        notes = [f"Left out: {self.reasons()}."] if self.left_out else []
        if self.suspect:
            notes.append(
                f"{self.suspect} of those used are flagged as suspect; --skip-suspect leaves them out."
            )
        if doubts := [f"{name} ({_counted(flags)})" for name, flags in self.doubts.items()]:
            notes.append(f"In doubt: {'; '.join(doubts)}.")
        if self.shadowed:
            notes.append(f"Used although in the mast's wake: {_counted(self.shadowed)}.")
        lines = [" ".join(notes)]
        if self.sensors:
            lines.append(
                f"Sensors used: {'; '.join(map(shares, self.sensors.values()))}. {self.unknown_booms}".strip()
            )
        lines += [f"Warning: {warning}" for warning in self.warnings]
        row = [self.table, self.start, self.end, str(self.read), str(self.used)]
        return Sheet(
            "Records", ["table", "from", "to", "read", "used"], [row], "\n".join(filter(None, lines))
        )


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} {count}" for name, count in counts.items())


def shares(sensors: dict[str, int]) -> str:
    """Of one entry of `Tally.sensors`."""
    total = sum(sensors.values())
    return (
        ", ".join(
            f"{'mean of ' * ('+' in name)}{name.replace('+', ' and ')} "
            + ("under 1 %" if count < total / 100 else percent(count / total, 0))
            for name, count in sensors.items()
        )
        or "none"
    )


def percent(share: float, decimals: int = 1) -> str:
    """Only all is 100 %, and only nothing is 0 %."""
    least = 10 ** -(decimals + 2)
    return f"{100 * (min(max(share, least), 1 - least) if 0 < share < 1 - 1e-9 else share):.{decimals}f} %"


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
