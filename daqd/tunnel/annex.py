"""The later sheets of a certificate: its uncertainty, source by source, and its statistics."""

import itertools
from collections.abc import Callable, Sequence

from daqd.tunnel import wording
from daqd.tunnel.markup import BLUE, INK, ORANGE, pair, section, small, table
from daqd.tunnel.plots import Trace, plot
from daqd.tunnel.results import Covariance, Results, Row

# The dashes tell the lines apart on a printer without colour.
_PENS = (
    (BLUE, "6 2"),
    (ORANGE, "2 2"),
    ("#17803d", "8 2 2 2"),
    ("#8a4fb5", "4 4"),
    ("#a07a00", "1 3"),
    ("#b3265e", "10 3"),
    ("#5b7f8c", "none"),
    ("#00857d", "3 1"),
)
_ROUTES = {"from_speed": "½ρV³", "from_pressure": "Δp·V, independent", "correlated": "Δp·V, correlated"}


def annex(results: Results) -> str:
    sections = {
        "Uncertainty": _budget_plots(results),
        "Budget of speed, m/s": _budget(results, "speed_budget", "u_speed", 4),
        "Budget of dynamic pressure, Pa": _budget(results, "pressure_budget", "u_dynamic_pressure", 3),
        "Order of the polynomials": _anova(results),
        "Covariance of the coefficients": _covariances(results),
    }
    return "\n".join(section(title, content) for title, content in sections.items())


def _budget_plots(results: Results) -> str:
    facility, rows = results.measured.facility, results.points

    def traces(parts: Callable[[Row], dict[str, float]]) -> list[Trace]:
        return [
            Trace(
                _ROUTES.get(name, _label(name)),
                [(r.speed, parts(r)[name]) for r in rows],
                colour,
                "line",
                dashes,
            )
            for name, (colour, dashes) in zip(parts(rows[0]), itertools.cycle(_PENS))
        ]

    def in_percent(row: Row) -> dict[str, float]:
        return {route: 100 * u / row.power_density for route, u in row.u_power_density.items()}

    def shares(route: str) -> Callable[[Row], dict[str, float]]:
        return lambda row: {
            source: 100 * (u / (row.u_power_density[route] or 1)) ** 2
            for source, u in row.power_budget[route].items()
        }

    combined = Trace("combined", [(row.speed, row.u_speed) for row in rows], INK)
    text = (
        f"½ρV³ includes {facility.field_density_uncertainty:g} kg/m³ for the density at a mast. "
        "Δp·V is free of that only in air as dense as the tunnel's: a cup senses speed, so elsewhere Δp must "
        "be scaled, and the advantage is lost. One manometer gave both V and Δp, which the correlated "
        "figure allows for."
    )
    return pair(
        plot(
            "Speed, by source", "V, m/s", "u, m/s", [combined, *traces(lambda row: _known(row.speed_budget))]
        ),
        plot("Power density, by route", "V, m/s", "u, %", traces(in_percent)),
        plot("½ρV³, by source", "V, m/s", "share of u², %", traces(shares("from_speed"))),
        plot("Δp·V, by source", "V, m/s", "share of u², %", traces(shares("from_pressure"))),
    ) + small(f"{text} {_inputs(results)}")


def _inputs(results: Results) -> str:
    measured = results.measured
    facility, pitot, unit = measured.facility, measured.facility.pitot, measured.item.unit
    if not pitot or measured.stated_uncertainties:
        return ""

    def plus_minus(u: float | None, unit: str = "") -> str:
        return f"± {u:.3g} {unit}".strip() if u else f"(uncertainty {wording.NOT_STATED})"

    factors = {"blockage": pitot.blockage, "tunnel": pitot.tunnel_factor, "Pitot": pitot.pitot_factor}
    air = (
        ("thermometer", pitot.temperature_uncertainty, "K"),
        ("barometer", pitot.pressure_uncertainty, "hPa"),
        ("hygrometer", pitot.humidity_uncertainty, "%"),
    )
    standard = [
        *(f"{name} factor {each.value:g} {plus_minus(each.uncertainty)}" for name, each in factors.items()),
        *(f"{name} {plus_minus(u, unit)}" for name, u, unit in air if u or not pitot.density_uncertainty),
        f"density {plus_minus(results.u_density, 'kg/m³')}",
    ]
    manometer = ((pitot.manometer_accuracy, "Pa"), (pitot.manometer_percent, "% of the reading"))
    bounds = {"manometer": " + ".join(f"{size:g} {unit}" for size, unit in manometer if size)}
    if unit == "Hz":
        bounds["time base"] = f"{facility.time_base_ppm:g} ppm" if facility.time_base_ppm else ""
    elif unit != "m/s":
        bounds["meter"] = f"{facility.meter_percent:g} %" if facility.meter_percent else ""
    within = (f"{name} {bound or wording.NOT_STATED}" for name, bound in bounds.items())
    return f"Inputs (k = 1): {'; '.join(standard)}. Bounds: {'; '.join(within)}."


def _budget(results: Results, budget: str, combined: str, decimals: int) -> str:
    rows = []
    for row in sorted(results.points, key=lambda row: row.speed):
        parts, u = _known(getattr(row, budget)), getattr(row, combined)
        rows.append([f"{row.speed:.3f}", *(f"{value:.{decimals}f}" for value in (*parts.values(), u, 2 * u))])
    sources = (
        _label(source).capitalize().replace("ometer", "o&shy;meter")
        for source in _known(getattr(results.points[0], budget))
    )
    return table(["V, m/s", *sources, "u<br>k&nbsp;=&nbsp;1", "U<br>k&nbsp;=&nbsp;2"], rows)


def _anova(results: Results) -> str:
    tables = (
        table(
            [f"{name}: order", "Sum of squares", "F", "p"],
            (
                [f"{t['degree']}", f"{t['explained']:.3g}", f"{t['f']:.3g}", f"{t['p']:.3f}"]
                for t in results.anova[key].terms
            ),
        )
        for name, key in (("V", "speed"), ("Δp", "dynamic_pressure"))
    )
    return pair(*tables) + small(f"{wording.orders(results)} Each order is tested against the one below.")


def _covariances(results: Results) -> str:
    def matrices(covariance: Covariance, names: Sequence[str]) -> list[str]:
        return [
            table(
                [kind, *names],
                ([name, *(f"{v:.3e}" for v in row)] for name, row in zip(names, matrix, strict=True)),
            )
            for kind, matrix in (("Classical", covariance.classical), ("Sandwich", covariance.sandwich))
        ]

    return pair(
        *matrices(results.linear.covariance, ("offset", "slope")),
        *matrices(results.quadratic.covariance, ("y₁", "y₂", "y₃")),
    ) + small(
        "Δp = y₁ + y₂ f + y₃ f². The budgets' regression term allows for both, and for scatter that grows."
    )


def _known(budget: dict[str, float | None]) -> dict[str, float]:
    return {source: u for source, u in budget.items() if u is not None}


def _label(source: str) -> str:
    return source.replace("_", " ").replace("pitot", "Pitot")
