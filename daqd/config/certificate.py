"""Reads an IEA Wind Task 43 digital calibration certificate: another laboratory's, or one of ours."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from daqd.errors import InputError
from daqd.measurements.units import QUANTITIES
from daqd.physics.calibration import DoubleCalibration, Uncertain
from daqd.physics.regression import fit_line
from daqd.readers.text.file import read_text
from daqd.schema import NonNegative, Positive, T

MAX_BYTES = 5_000_000
# A slope per knot or km/h would be misapplied: drivers hand speeds over in m/s.
_SLOPE_UNITS = ("(m/s)/Hz", "(m/s)/V", "(m/s)/mA", "(m/s)/-", "(m/s)/(m/s)", "-", "1")
_ROUNDING = 0.02
"""m/s: how far the rounding of its table and coefficients can move a certificate's line."""


class Uncertainty(Struct):
    value: NonNegative | None = None
    coverage_factor: Positive = 1.0


class Quantity(Struct):
    value: float
    unit: str
    uncertainty: Uncertainty = msgspec.field(default_factory=Uncertainty)

    @property
    def u(self) -> float | None:
        """The standard uncertainty."""
        return self.uncertainty.value and self.uncertainty.value / self.uncertainty.coverage_factor

    @property
    def standard(self) -> float:
        """The value, in m/s if it is a speed."""
        speed = QUANTITIES["wind_speed"].conversions.get(self.unit)
        return self.value * speed.scale if speed else self.value


class Row(Struct):
    reference: Quantity
    test_item: Quantity
    deviation: Quantity | None = None


class Regression(Struct):
    slope: Quantity
    offset: Quantity


class Result(Struct):
    linear_regression: Regression
    table: list[Row] = []
    ambient_conditions: dict[str, Any] = {}


class Party(Struct):
    company_name: str = ""
    # Only passed on, so no form of these may keep a certificate from a mast.
    address: Any = None
    reference: Any = None


class Item(Struct):
    model: str = ""
    serial_number: str = ""
    oem: Party = msgspec.field(default_factory=Party)


class Setup(Struct):
    date_of_calibration: str = ""
    wind_tunnel_id: str = ""
    mounting_diameter: Quantity | None = None


class _Point(Struct):
    speed: Positive
    u_speed: NonNegative
    u_dynamic_pressure: NonNegative


class _Quadratic(Struct):
    coefficients: tuple[float, float, float]


class _Verdict(Struct):
    passed: bool


class Extension(Struct):
    """What a mast needs of the results that our certificates add under `daqd`."""

    format: Literal[1]
    simulated: bool
    verdict: _Verdict
    density: Positive
    u_density: NonNegative | None
    quadratic: _Quadratic
    points: Annotated[list[_Point], Meta(min_length=1)]


class Document(Struct):
    result: Result
    calibration_id: str = ""
    revision: str = ""
    calibration_lab: Party = msgspec.field(default_factory=Party)
    customer: Party = msgspec.field(default_factory=Party)
    test_item: Item = msgspec.field(default_factory=Item)
    setup: Setup = msgspec.field(default_factory=Setup)
    daqd: Extension | None = None

    def contradiction(self) -> str | None:
        """How the stated line misses the one through the certificate's own table, if it does."""
        line, table = self.result.linear_regression, self.result.table
        outputs = [row.test_item.standard for row in table]
        fit = fit_line(outputs, [row.reference.standard for row in table])
        misses = [(line.slope.value - fit.slope) * x + line.offset.value - fit.intercept for x in outputs]
        if not abs(worst := max(misses, key=abs, default=0.0)) > _ROUNDING:
            return None
        at = table[misses.index(worst)].test_item
        return (
            f"the stated line (slope {line.slope.value:g}, offset {line.offset.value:g}) misses the "
            f"certificate's own table by {worst:+.3f} m/s at {at.value:g} {at.unit}: the table gives slope "
            f"{fit.slope:.5g} and offset {fit.intercept:.4f}"
        )


class Certificate(Struct, frozen=True):
    """speed [m/s] = slope × input + offset"""

    id: str
    slope: float
    offset: float
    simulated: bool = False
    passed: bool = True
    double: DoubleCalibration | None = None
    """Only ours have the fit of dynamic pressure."""
    contradiction: str | None = None

    def doubts(self) -> Iterator[str]:
        if self.simulated:
            yield "it was made with simulated instruments"
        if not self.passed:
            yield "its calibration did not pass"
        if self.contradiction:
            yield self.contradiction


def read_json(path: Path, kind: type[T], what: str) -> T:
    text = read_text(path, MAX_BYTES)
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: not {what}: {error}") from None
    except (msgspec.DecodeError, RecursionError) as error:
        place = re.search(r"\(byte (\d+)\)", str(error))
        line = text.encode().count(b"\n", 0, int(place[1]) if place else None) + 1
        raise InputError(f"{path}:{line}: not {what} in JSON: {error}") from None


def read_certificate(path: Path) -> Document:
    document = read_json(path, Document, "an IEA Task 43 calibration certificate")
    slope, offset = document.result.linear_regression.slope, document.result.linear_regression.offset
    if slope.unit not in _SLOPE_UNITS or offset.unit != "m/s" or slope.value <= 0:
        raise InputError(
            f"{path}: expected a slope above 0 in one of {', '.join(_SLOPE_UNITS)} and an offset in m/s, "
            f"got {slope.value} {slope.unit} and {offset.value} {offset.unit}"
        )
    return document


def load_certificate(name: str, folder: Path) -> Certificate:
    document = read_certificate(folder / Path(name).expanduser())
    regression, ours = document.result.linear_regression, document.daqd
    slope, offset = regression.slope.value, regression.offset.value
    if not ours:
        return Certificate(document.calibration_id, slope, offset, contradiction=document.contradiction())
    rows = sorted((point.speed, point.u_speed, point.u_dynamic_pressure) for point in ours.points)
    density = Uncertain(ours.density, ours.u_density or 0.0)
    double = DoubleCalibration(slope, offset, ours.quadratic.coefficients, density, tuple(rows))
    return Certificate(
        document.calibration_id,
        slope,
        offset,
        ours.simulated,
        ours.verdict.passed,
        double,
        document.contradiction(),
    )
