"""How a cup drifted between two certificates."""

import math
from pathlib import Path

import numpy as np
from msgspec import Struct

from daqd.config.certificate import Document, read_certificate
from daqd.errors import InputError
from daqd.tunnel.results import COVERAGE_FACTOR
from daqd.tunnel.wording import aligned

_SPEEDS = range(4, 17, 2)


class Side(Struct):
    id: str
    date: str
    slope: float
    offset: float


class Difference(Struct):
    speed: float
    """By the earlier certificate."""
    drift: float
    """What the later one gives for the same output, less that."""
    expanded: float | None
    """The drift's uncertainty, were the two calibrations independent."""


class Drift(Struct):
    before: Side
    after: Side
    points: list[Difference]
    largest: float
    limit: float
    within_limit: bool
    warnings: list[str]


def compare(before_path: Path, after_path: Path, limit: float) -> Drift:
    first, second = read_certificate(before_path), read_certificate(after_path)
    units = [document.result.linear_regression.slope.unit for document in (first, second)]
    if units[0] != units[1]:
        raise InputError(f"{after_path}: its slope is in {units[1]}, and that of {before_path} in {units[0]}")
    before, after = _side(first), _side(second)
    points = []
    for speed in _SPEEDS:
        drift = after.slope * (speed - before.offset) / before.slope + after.offset - speed
        u_before, u_after = _uncertainty(first, speed), _uncertainty(second, speed)
        expanded = COVERAGE_FACTOR * math.hypot(u_before, u_after) if u_before and u_after else None
        points.append(Difference(speed, drift, expanded))
    largest = max((point.drift for point in points), key=abs)
    warnings = []
    if len(serials := dict.fromkeys(each.test_item.serial_number for each in (first, second))) > 1:
        warnings.append(f"the serial numbers differ: {' and '.join(map(repr, serials))}")
    if after.date and before.date > after.date:
        warnings.append(f"{before_path} is the later of the two")
    for path, document in ((before_path, first), (after_path, second)):
        if contradiction := document.contradiction():
            warnings.append(f"{path}: {contradiction}")
        ours = document.daqd
        if ours and ours.simulated:
            warnings.append(f"{path} was made with simulated instruments")
        if ours and not ours.verdict.passed:
            warnings.append(f"the calibration in {path} did not pass")
    return Drift(before, after, points, largest, limit, abs(largest) <= limit, warnings)


def describe(drift: Drift) -> str:
    sides = [
        [name, side.id, side.date, f"slope {side.slope:.6g}", f"offset {side.offset:.4f}"]
        for name, side in (("before", drift.before), ("after", drift.after))
    ]
    rows = [
        [
            f"{point.speed:g}",
            f"{point.drift:+.3f}",
            f"{100 * point.drift / point.speed:+.2f}",
            f"{point.expanded:.3f}" if point.expanded else "–",
        ]
        for point in drift.points
    ]
    return "\n".join(
        [
            *aligned(sides),
            "",
            *aligned([["V m/s", "drift m/s", "drift %", "U (k = 2)"], *rows]),
            "",
            "A positive drift means that the cup has slowed, so that the earlier certificate reads low.",
            f"The largest is {drift.largest:+.3f} m/s: {'within' if drift.within_limit else 'BEYOND'} "
            f"the limit of {drift.limit:g} m/s.",
        ]
    )


def _side(document: Document) -> Side:
    fit = document.result.linear_regression
    return Side(
        document.calibration_id, document.setup.date_of_calibration, fit.slope.value, fit.offset.value
    )


def _uncertainty(document: Document, speed: float) -> float | None:
    stated = sorted(
        (row.reference.value, u)
        for row in document.result.table
        if row.reference.unit == "m/s" and (u := (row.deviation and row.deviation.u) or row.reference.u)
    )
    return float(np.interp(speed, *np.array(stated).T)) if stated else None
