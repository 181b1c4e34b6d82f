"""Results in words: what the terminal, the page and the JSON certificate all say."""

import math
from collections.abc import Sequence

from daqd.tunnel.results import COVERAGE_FACTOR, Results
from daqd.tunnel.verdict import Check, loosened

NOT_STATED = "not stated"
SIMULATED = "SIMULATED: the instruments were simulated, and this describes no real anemometer."


def remarks(results: Results) -> list[str]:
    failures = [check.reason for check in results.verdict.all_checks if check.passed is False]
    facility = results.measured.facility
    references = [
        f"{each.name}, certificate {each.certificate}, due {each.due}" for each in facility.references
    ]
    return [
        *([SIMULATED] if results.simulated else []),
        *([f"FAILED: {'. '.join(failures)}."] if failures else []),
        *results.notes,
        *([f"Each point is the mean of {time}."] if (time := averaging_time(results)) else []),
        *([f"The blockage ratio is {ratio:.4f}."] if (ratio := facility.blockage_ratio) else []),
        *([f"Traceable through: {'; '.join(references)}."] if references else []),
        *accreditation(results),
    ]


def accreditation(results: Results) -> list[str]:
    return [] if results.measured.facility.accreditation else ["This certificate claims no accreditation."]


def description(results: Results) -> str:
    unit = results.measured.item.unit
    kind = "cup anemometer" if unit == "Hz" else f"anemometer with an output in {unit}"
    return f"Simulated {kind}" if results.simulated else kind[0].upper() + kind[1:]


def procedure(results: Results) -> str:
    """The method, and the standard that it followed or else why none is named."""
    verdict, measured = results.verdict, results.measured
    method = f"Comparison with {'a Pitot tube' if measured.facility.pitot else 'a reference speed'}"
    if verdict.procedure:
        return f"{method}, after {verdict.procedure}"
    reasons = {
        "failed": [label(check) for check in verdict.all_checks if check.passed is False],
        "not checked": [label(check) for check in verdict.all_checks if check.passed is None],
        "limits loosened": loosened(measured),
    }
    why = "; ".join(f"{kind}: {', '.join(names)}" for kind, names in reasons.items() if names)
    return f"{method}, to no standard procedure ({why})"


def proviso(results: Results) -> str:
    """What must be said in the same breath as a pass."""
    verdict = results.verdict
    if not verdict.passed or verdict.procedure:
        return ""
    made = sum(check.passed is not None for check in verdict.all_checks)
    return (
        f"{made} of {len(verdict.all_checks)} checks made"
        if made < len(verdict.all_checks)
        else "to looser limits"
    )


def averaging_time(results: Results) -> str:
    times = [point.average or 0 for point in results.measured.points]
    ends = dict.fromkeys(f"{time:g}" for time in (min(times), max(times)))
    return f"{' to '.join(ends)} s" if all(times) else ""


def output(results: Results) -> str:
    """What f is in."""
    unit = results.measured.item.unit
    return "Hz of pulses" if unit == "Hz" else f"{unit} of output"


def slope_unit(results: Results) -> str:
    unit = results.measured.item.unit
    return "(m/s)/(m/s)" if unit == "m/s" else f"(m/s)/{unit}"


def orders(results: Results) -> str:
    speed, pressure = (results.anova[name].order for name in ("speed", "dynamic_pressure"))
    return f"The analysis of variance calls for order {speed} in V and {pressure} in Δp, at 5 %."


def drift_rows(results: Results) -> list[list[str]]:
    """The reference cup's first run and its latest ones, under a header."""
    runs = results.measured.reference_runs
    return [
        ["run", "slope", "offset m/s", "drift at 10 m/s"],
        *([r.id, f"{r.slope:.5g}", f"{r.offset:.4f}", f"{r.drift:+z.3f}"] for r in runs[:1] + runs[1:][-9:]),
    ]


def label(check: Check) -> str:
    return check.name.replace("_", " ")


def expanded(u: float | None, decimals: int) -> str:
    return f"{COVERAGE_FACTOR * u:.{decimals}f}" if u else "–"


def outcome(check: Check) -> str:
    return {True: "passed", False: "FAILED", None: "not checked"}[check.passed]


def rounded(value: float, u: float) -> tuple[str, str]:
    """A value and its uncertainty, to the uncertainty's second digit."""
    smallest = max(u, abs(value) * 1e-7, 1e-9)
    decimals = max(0, 1 - math.floor(math.log10(smallest)))
    return f"{value:.{decimals}f}", f"{u:.{decimals}f}"


def speed_equation(results: Results) -> str:
    fit = results.linear
    return "V = " + _sum([rounded(fit.slope, fit.u_slope)[0] + " f", rounded(fit.offset, fit.u_offset)[0]])


def pressure_equation(results: Results) -> str:
    fit = results.quadratic
    terms = zip(fit.coefficients, fit.u_coefficients, ("", " f", " f²"), strict=True)
    # The coefficients' errors largely cancel, so the curve needs a digit more than each of them does.
    return "Δp = " + _sum([rounded(value, u / 10)[0] + power for value, u, power in terms])


def hysteresis(results: Results) -> str:
    if not (found := results.hysteresis):
        return "unknown: it takes two rising and two falling points"
    return f"{found.value:+.4f} ± {found.u:.4f} m/s, rising less falling"


def summary(results: Results) -> str:
    measured, linear, quadratic = results.measured, results.linear, results.quadratic
    slope, offset = rounded(linear.slope, linear.u_slope), rounded(linear.offset, linear.u_offset)
    verdict = ", ".join(filter(None, ["PASSED" if results.verdict.passed else "FAILED", proviso(results)]))
    header = [
        "step",
        f"f {measured.item.unit}",
        "U(f)",
        "V m/s",
        "residual",
        "U(V)",
        "Δp Pa",
        "U(Δp)",
        "u(½ρV³)",
        "u(Δp·V)",
        "corr.",
    ]
    rows = [
        [
            f"{row.step} {'↑' if row.rising else '↓'}",
            f"{row.frequency:.3f}",
            expanded(row.u_frequency, 4),
            *(f"{value:z.3f}" for value in (row.speed, row.residual, row.expanded_speed)),
            *(f"{value:.2f}" for value in (row.dynamic_pressure, row.expanded_dynamic_pressure)),
            *(f"{value:.1f}" for value in row.u_power_density.values()),
        ]
        for row in results.points
    ]
    return "\n".join(
        [
            f"{measured.id}: {verdict}",
            *(f"  {label(c):<12} {outcome(c)}: {c.reason}" for c in results.verdict.all_checks),
            f"{procedure(results)}.",
            "",
            f"{speed_equation(results)}   (m/s, f in {output(results)})",
            f"  slope {' ± '.join(slope)}, offset {' ± '.join(offset)} (k = 1), r {linear.r:.6f}",
            f"  hysteresis {hysteresis(results)}",
            f"{pressure_equation(results)}   (Pa at {results.density:.4f} kg/m³), r {quadratic.r:.6f}",
            orders(results),
            "",
            *aligned([header, *rows]),
            "U is expanded (k = 2). u is standard, in W/m²; corr. is u(Δp·V), correlated.",
            *(["", "The reference cup", *aligned(drift_rows(results))] if measured.reference_runs else []),
            *([SIMULATED] if results.simulated else []),
            *results.notes,
        ]
    )


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def _sum(terms: Sequence[str]) -> str:
    return " + ".join(terms).replace("+ -", "− ").replace("-", "−")
