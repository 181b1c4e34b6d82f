"""A run's own file, `run.json`: every zero and step as measured, saved as soon as it is taken."""

from collections.abc import Collection
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from daqd.config.certificate import read_json
from daqd.physics.air import air_density
from daqd.schema import Positive
from daqd.store.whole_file import write_whole
from daqd.tunnel.measured import Facility, Item, Measured, Pitot, Point

RUN_FILE = "run.json"


class Air(Struct, frozen=True):
    temperature: float
    pressure: float
    humidity: float

    @property
    def density(self) -> float:
        return air_density(self.temperature, self.pressure, self.humidity)


class Zero(Struct, frozen=True, tag="zero"):
    time: str
    reading: float


class Step(Struct, omit_defaults=True, kw_only=True, tag="step"):
    number: int
    time: str
    """When its average ended."""
    reading: float
    """The manometer's mean, in Pa, uncorrected."""
    air: Air
    frequencies: dict[str, Positive]
    unsteadiness: float | None
    discarded: bool = False
    u_frequencies: dict[str, float] = {}
    """The standard error of each mean that had several readings."""
    average: float | None = None
    """Seconds"""


class Run(Struct, kw_only=True):
    run_format: Literal[1]
    id: str
    date: str
    settings: str
    """The digest of the settings that a resumed run must share."""
    facility: Facility
    cups: dict[str, Item]
    targets: list[float]
    log: list[Zero | Step]
    """In the order taken. A step that was repeated is there twice, once as discarded."""
    numbers: dict[str, str] = {}
    """The certificate's number, for each cup that was given one."""

    @property
    def pitot(self) -> Pitot:
        return self.facility.pitot or Pitot()

    @property
    def zeros(self) -> list[float]:
        return [entry.reading for entry in self.log if isinstance(entry, Zero)]

    @property
    def missing(self) -> list[int]:
        taken = {entry.number for entry in self.log if isinstance(entry, Step) and not entry.discarded}
        return [number for number in range(1, len(self.targets) + 1) if number not in taken]

    @property
    def is_finished(self) -> bool:
        return not self.missing and bool(self.log) and isinstance(self.log[-1], Zero)

    def reopen(self, numbers: Collection[int]) -> None:
        """Sets steps aside, to be taken again."""
        for entry in self.log:
            if isinstance(entry, Step) and entry.number in numbers:
                entry.discarded = True

    def points(self, cup: str) -> list[Point]:
        points: dict[int, Point] = {}
        for at, step in enumerate(self.log):
            if isinstance(step, Step) and not step.discarded and cup in step.frequencies:
                points[step.number] = Point(
                    step=step.number,
                    frequency=step.frequencies[cup],
                    speed=self.pitot.speed(step.reading - self._zero_around(at), step.air.density),
                    density=step.air.density,
                    unsteadiness=step.unsteadiness,
                    u_frequency=step.u_frequencies.get(cup),
                    average=step.average,
                    **msgspec.structs.asdict(step.air),
                )
        return list(points.values())

    def measured(self, cup: str) -> Measured:
        is_closed = bool(self.log) and isinstance(self.log[-1], Zero)
        return Measured(
            id=self.numbers.get(cup, f"{self.id}-{cup}"),
            date=self.date,
            facility=self.facility,
            item=self.cups[cup],
            points=self.points(cup),
            zeros=self.zeros if is_closed else self.zeros[:1],
            missing_steps=self.missing,
        )

    def _zero_around(self, at: int) -> float:
        """The mean of the checks before and after an entry."""
        before, after = (
            [e.reading for e in part if isinstance(e, Zero)] for part in (self.log[:at], self.log[at:])
        )
        nearest = before[-1:] + after[:1]
        return sum(nearest) / len(nearest) if nearest else 0.0


def read_run(path: Path) -> Run:
    return read_json(path, Run, "the file of a calibration run")


def save_json(path: Path, value: object) -> None:
    save(path, msgspec.json.format(msgspec.json.encode(value), indent=1) + b"\n")


def save(path: Path, content: bytes) -> None:
    """Whole or not at all, even in a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)
