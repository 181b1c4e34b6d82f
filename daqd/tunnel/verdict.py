"""Whether a calibration meets the bench's limits, and why."""

from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from daqd.config.laboratory import Limits
from daqd.measurements.arrays import Floats
from daqd.physics.calibration import Fit
from daqd.times import SECOND
from daqd.tunnel.measured import MIDDLE_SPEED, Measured

STANDARD = "IEC 61400-12-1 Annex F"
REACH = 0.5
"""m/s. How near the points must come to each end of the range."""
_STEP_SLACK = 0.3
"""m/s: two neighbours, each as far from its target as the fan's control allows."""


class Check(Struct):
    name: str
    passed: bool | None
    """None where the points do not tell."""
    reason: str


class Verdict(Struct):
    passed: bool
    checks: list[Check]
    """Of the measurement itself. One that fails sets the exit code of a run."""
    practice: list[Check]
    """Of how it was made. One that fails sets the exit code only with `--strict`."""
    procedure: str | None
    """The standard, if every check was made and passed, at limits no looser than the usual ones."""

    @property
    def all_checks(self) -> list[Check]:
        return [*self.checks, *self.practice]

    @property
    def is_sound(self) -> bool:
        return all(check.passed is not False for check in self.checks)


def judge(measured: Measured, linear: Fit, u_speed: Floats) -> Verdict:
    checks = list(_measurement(measured, linear))
    practice = [*foreseeable(measured), _uncertainty(measured, u_speed), *_comparisons(measured)]
    outcomes = {check.passed for check in (*checks, *practice)}
    is_standard = outcomes == {True} and not loosened(measured)
    return Verdict(False not in outcomes, checks, practice, STANDARD if is_standard else None)


def foreseeable(measured: Measured) -> list[Check]:
    """The checks that the plan of a run decides."""
    return [check(measured) for check in (_steps, _both_ways, _average, _blockage, _traceability)]


def loosened(measured: Measured) -> list[str]:
    """The limits that ask less than the usual ones do."""
    limits, usual = measured.facility.limits, Limits()
    ceilings = ("steadiness", "zero", "zero_drift", "step", "uncertainty", "drift")
    looser = {
        **{key: getattr(limits, key) > getattr(usual, key) for key in ceilings},
        **{key: getattr(limits, key) < getattr(usual, key) for key in ("r", "both_ways", "average")},
        "range": limits.range[0] > usual.range[0] or limits.range[1] < usual.range[1],
        "blockage": (limits.blockage or 0) > _usual_blockage(measured),
    }
    return [key for key, is_looser in looser.items() if is_looser]


def _measurement(measured: Measured, linear: Fit) -> Iterator[Check]:
    limits, points, zeros = measured.facility.limits, measured.points, measured.zeros
    reason = f"r is {linear.r:.6f}; the least allowed is {limits.r:g}"
    if linear.r < limits.r:
        furthest = int(abs(linear.residuals).argmax())
        reason += f"; step {points[furthest].step} is furthest off, by {linear.residuals[furthest]:+.3f} m/s"
    yield Check("correlation", linear.r >= limits.r, reason)

    low, high = min(point.speed for point in points), max(point.speed for point in points)
    yield Check(
        "range",
        low <= limits.range[0] + REACH and high >= limits.range[1] - REACH,
        f"{low:.2f} to {high:.2f} m/s; {limits.range[0]:g} to {limits.range[1]:g} is asked, within {REACH}",
    )

    if changes := [(abs(p.unsteadiness), p.step) for p in points if p.unsteadiness is not None]:
        change, step = max(changes)
        reason = f"step {step} moved most, by {change:.3f} m/s; the limit is {limits.steadiness:g}"
        yield Check("steadiness", change <= limits.steadiness, reason)
    else:
        yield Check("steadiness", None, "it was not recorded")

    if len(zeros) > 1:
        drift = max(zeros) - min(zeros)
        reason = f"the manometer's zero moved by {drift:.2f} Pa; the limit is {limits.zero_drift:g}"
        yield Check("zero_drift", round(drift, 9) <= limits.zero_drift, reason)
    elif zeros:
        yield Check("zero_drift", False, "the manometer's zero was not checked after the run")
    else:
        yield Check("zero_drift", None, "it was not recorded")

    if measured.missing_steps:
        yield Check("complete", False, f"steps not taken: {', '.join(map(str, measured.missing_steps))}")


def _steps(measured: Measured) -> Check:
    speeds, limit = np.sort([point.speed for point in measured.points]), measured.facility.limits.step
    at = int(np.diff(speeds).argmax())
    low, high = speeds[at : at + 2].tolist()
    reason = f"the largest is from {low:.2f} to {high:.2f} m/s; {limit:g} is asked, within {_STEP_SLACK}"
    return Check("steps", round(high - low, 9) <= limit + _STEP_SLACK, reason)


def _both_ways(measured: Measured) -> Check:
    up, count = int(measured.rising.sum()), len(measured.points)
    reason = f"{up} points were taken rising and {count - up} falling"
    if not measured.facility.limits.both_ways:
        return Check("both_ways", True, f"{reason}; one way is allowed")
    return Check("both_ways", min(up, count - up) >= count / 4, f"{reason}; a quarter each way is asked")


def _average(measured: Measured) -> Check:
    known = [point.average for point in measured.points if point.average is not None]
    least = measured.facility.limits.average / SECOND
    if len(known) < len(measured.points) and min(known, default=least) >= least:
        return Check("average", None, "the averaging time was not recorded")
    return Check("average", min(known) >= least, f"the shortest is {min(known):g} s; {least:g} s is asked")


def _uncertainty(measured: Measured, u_speed: Floats) -> Check:
    """A budget with gaps can fail, but it cannot pass."""
    speeds, limit = np.array([point.speed for point in measured.points]), measured.facility.limits.uncertainty
    if not speeds.min() <= MIDDLE_SPEED <= speeds.max():
        return Check("uncertainty", None, f"the points do not reach {MIDDLE_SPEED:g} m/s")
    order = speeds.argsort()
    u = float(np.interp(MIDDLE_SPEED, speeds[order], u_speed[order]))
    if u <= limit and (gaps := measured.unstated):
        return Check("uncertainty", None, f"none is stated for the {', '.join(gaps)}")
    reason = f"{u:.3f} m/s at {MIDDLE_SPEED:g} m/s (k = 1); the limit is {limit:g}"
    return Check("uncertainty", round(u, 9) <= limit, reason)


def _usual_blockage(measured: Measured) -> float:
    return 0.1 if measured.facility.section == "open" else 0.05


def _blockage(measured: Measured) -> Check:
    ratio, limit = measured.facility.blockage_ratio, measured.facility.limits.blockage
    if ratio is None:
        return Check("blockage", None, "the areas of the test section and the cups are not stated")
    limit = _usual_blockage(measured) if limit is None else limit
    return Check("blockage", round(ratio, 9) <= limit, f"the ratio is {ratio:.4f}; the limit is {limit:g}")


def _traceability(measured: Measured) -> Check:
    if not (references := measured.facility.references):
        return Check("traceability", None, "no reference instruments are listed")
    first = min(references, key=lambda each: each.due)
    if first.due < measured.date:
        return Check("traceability", False, f"{first.name} was due for calibration on {first.due}")
    return Check("traceability", True, f"the first reference to fall due is {first.name}, on {first.due}")


def _comparisons(measured: Measured) -> Iterator[Check]:
    """With earlier results, where there are any."""
    if len(runs := measured.reference_runs) > 1:
        drift, limit = runs[-1].drift, measured.facility.limits.drift
        reason = f"the reference cup differs by {drift:+.3f} m/s from {runs[0].date}; the limit is {limit:g}"
        yield Check("drift", abs(drift) <= limit, reason)
    if stated := measured.stated:
        reason = f"slope {stated.slope:g} and offset {stated.offset:g} agree with the table"
        yield Check("stated_line", not stated.contradiction, stated.contradiction or reason)
