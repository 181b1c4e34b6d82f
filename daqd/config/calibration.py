"""A channel's `calibration` and `counter`."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from daqd.config.certificate import Certificate, load_certificate
from daqd.config.nominal import NOMINAL, Nominal
from daqd.errors import suggest
from daqd.schema import Loaded, Positive, Problem, Settings


def _find_nominal(name: str, folder: Path) -> Nominal:
    if name not in NOMINAL:
        raise ValueError(f"unknown transfer function '{name}'{suggest(name, NOMINAL)}")
    return NOMINAL[name]


class Piece(Settings, frozen=True, kw_only=True):
    below: float | None = None
    """This line holds for inputs below this. The last piece has none."""
    slope: float
    """value = slope × input + offset"""
    offset: float = 0.0
    """The value at an input of 0."""


class Calibration(Settings, frozen=True, kw_only=True):
    """One form: `slope` and `offset`, `piecewise`, `polynomial`, `table`, `certificate` or `nominal`."""

    slope: float | None = None
    """value = slope × input + offset. Default 1."""
    offset: float | None = None
    """Default 0."""
    piecewise: Annotated[tuple[Piece, ...], Meta(min_length=1)] | None = None
    """Linear segments, from low inputs to high."""
    polynomial: Annotated[tuple[float, ...], Meta(min_length=1)] | None = None
    """Coefficients, the constant first."""
    table: Annotated[tuple[tuple[float, float], ...], Meta(min_length=2)] | None = None
    """[input, value] pairs to interpolate between. Inputs beyond the ends are rejected."""
    certificate: Annotated[Certificate, Loaded("file", load_certificate)] | None = None
    """An anemometer's IEA Task 43 calibration certificate, in JSON."""
    nominal: Annotated[Nominal, Loaded("name", _find_nominal, NOMINAL.keys)] | None = None
    """A maker's transfer function for a pulse anemometer, from Hz to m/s, such as `nrg-40c`."""

    @property
    def of_anemometer(self) -> Certificate | Nominal | None:
        return self.certificate or self.nominal

    @property
    def line(self) -> tuple[float, float]:
        """The slope and offset of a linear form."""
        if line := self.of_anemometer:
            return line.slope, line.offset
        return 1.0 if self.slope is None else self.slope, self.offset or 0.0

    def problems(self) -> Iterator[Problem]:
        linear = self.slope is not None or self.offset is not None
        forms = (linear, self.piecewise, self.polynomial, self.table, self.certificate, self.nominal)
        if sum(map(bool, forms)) != 1:
            yield Problem(
                (),
                "expected one form: slope and offset, piecewise, polynomial, table, certificate or nominal",
            )
        for doubt in self.certificate.doubts() if self.certificate else ():
            yield Problem(("certificate",), doubt, warning=True)
        if self.piecewise:
            limits = [piece.below for piece in self.piecewise if piece.below is not None]
            if len(limits) != len(self.piecewise) - 1 or self.piecewise[-1].below is not None:
                yield Problem(("piecewise",), "expected 'below' on every piece but the last")
            elif not _rising(limits):
                yield Problem(("piecewise",), "expected 'below' to rise from piece to piece")
        if self.table and not _rising(sorted(raw for raw, _ in self.table)):
            yield Problem(("table",), "expected each input only once")


class Counter(Settings, frozen=True, kw_only=True):
    """The field is a running count. The calibration gets pulses a second or, for rain, the increase."""

    wrap: Positive | None = None
    """The count at which it starts again from 0: 65536 for 16 bits. Without it every fall is a reset."""
    max_rate: Positive | None = None
    """Pulses a second. A faster rise is rejected. By default only a wrap is held to 2000, or 2 for rain."""


def _rising(numbers: list[float]) -> bool:
    return all(low < high for low, high in itertools.pairwise(numbers))
