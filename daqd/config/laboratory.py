"""What stands behind a certificate in the `tunnel` section: who, against what, and to which limits."""

import datetime
from typing import Annotated, ClassVar

from daqd.schema import Duration, Fraction, Parsed, Positive, Settings
from daqd.times import SECOND


def _parse_date(text: str) -> str:
    try:
        return datetime.date.fromisoformat(text).isoformat()
    except ValueError:
        raise ValueError("expected a date such as 2027-03-31") from None


class Laboratory(Settings, frozen=True, kw_only=True):
    shorthand: ClassVar[str] = "name"
    name: str = ""
    """Named on the certificate. The tunnel is named by the `station` section."""
    address: str = ""
    """Its address."""
    accreditation: str = ""
    """Its number with the body that accredits it. Without one, the certificate says that it claims none."""
    calibrated_by: str = ""
    """Printed under the first line for a signature."""
    approved_by: str = ""
    """Printed under the second."""


class Customer(Settings, frozen=True, kw_only=True):
    shorthand: ClassVar[str] = "name"
    name: str = ""
    """Named on the certificate."""
    address: str = ""
    """Its address."""
    order: str = ""
    """The customer's order number."""


class Reference(Settings, frozen=True, kw_only=True):
    """An instrument that the calibration rests on."""

    name: str
    """What it is, such as `Pitot tube` or the manometer's model."""
    serial_number: str = ""
    """Its serial number."""
    certificate: str
    """The number of its own certificate, and who issued it."""
    due: Annotated[str, Parsed("date", _parse_date)]
    """The last day on which that certificate holds."""


class Limits(Settings, frozen=True, kw_only=True):
    """What a calibration must meet to pass. With a limit looser than its default, no procedure is named."""

    r: Fraction = 0.99995
    """The least correlation coefficient of the linear fit."""
    range: tuple[Positive, Positive] = (4.0, 16.0)
    """The points must reach to within 0.5 m/s of both these speeds."""
    steadiness: Positive = 0.05
    """m/s. The flow is steady when two successive means differ by no more."""
    zero: Positive = 1.0
    """Pa. The most that the manometer may read in still air."""
    zero_drift: Positive = 0.3
    """Pa. The most that its zero may move during the run."""
    step: Positive = 1.0
    """m/s. The most between neighbouring speeds, with 0.3 m/s of slack for a fan that misses its targets."""
    both_ways: bool = True
    """At least a quarter of the points must be taken rising, and a quarter falling."""
    average: Duration = 30 * SECOND
    """The least time over which a point is averaged."""
    uncertainty: Positive = 0.1
    """m/s. The largest standard uncertainty (k = 1) at 10 m/s."""
    blockage: Fraction | None = None
    """The largest share of the test section that the cups may block. Default: 0.05, or 0.1 if it is open."""
    drift: Positive = 0.05
    """m/s. The most by which a reference cup may differ at 10 m/s from its first run."""
