"""A certificate as one HTML page that needs no other file."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval

import daqd
from daqd.tunnel import wording
from daqd.tunnel.annex import annex
from daqd.tunnel.markup import BLUE, INK, ORANGE, facts, pair, section, small, table
from daqd.tunnel.plots import Trace, plot
from daqd.tunnel.results import Results


def render_page(results: Results, issued: str, revision: int) -> str:
    measured, passed = results.measured, results.verdict.passed
    name = f"{measured.id}, revision {revision}" if revision else measured.id
    style = Path(__file__).with_name("page.css").read_text()
    # On every printed sheet, since sheets get parted.
    marks = [word for word, holds in (("SIMULATED", results.simulated), ("FAILED", not passed)) if holds]
    running = "".join(f"\\{ord(letter):06x}" for letter in " · ".join([name, *marks]))
    footer = f'content: "{running}" " · page " counter(page) " of " counter(pages); font: 7.5pt sans-serif'
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Calibration certificate {escape(name)}</title>
<style>{style}@page {{ @bottom-center {{ {footer} }} }}</style></head><body>
<header><div><h1>Calibration certificate</h1><p>{escape(f"{wording.description(results)} · {name}")}</p></div>
<div class="stamp {"passed" if passed else "failed"}">{"PASSED" if passed else "FAILED"}\
<small>{wording.proviso(results)}</small></div></header>
{f'<p class="banner">{wording.SIMULATED}</p>' if results.simulated else ""}
{section("Item and conditions", _particulars(results, issued))}
{section("Result", _fits(results))}
{section("Verdict", _verdict(results))}
{section("Traceability", _traceability(results))}
{_signatures(results)}
{section("Fits", _plots(results))}
{section("Points", _points(results))}
{annex(results)}
</body></html>
"""


def _particulars(results: Results, issued: str) -> str:
    measured = results.measured
    item, facility = measured.item, measured.facility

    def span(field: str, unit: str) -> str:
        values = sorted(value for point in measured.points if (value := getattr(point, field)) is not None)
        ends = dict.fromkeys(f"{value:.1f}" for value in values[:1] + values[-1:])
        return f"{' to '.join(ends)} {unit}" if ends else ""

    def amount(value: float | None, unit: str = "") -> str:
        return f"{value:.4g} {unit}".strip() if value else ""

    laboratory = {
        "Laboratory": facility.laboratory,
        "Address": facility.laboratory_address,
        "Accreditation": facility.accreditation or "none claimed",
        "Certificate": measured.id,
        "Calibrated": measured.date,
        "Issued": issued,
    }
    cup = {
        "Customer": facility.customer,
        "Address": facility.customer_address,
        "Order": facility.order,
        "Maker": item.maker,
        "Model": item.model,
        "Serial number": item.serial_number,
    }
    tunnel = {
        "Tunnel": facility.tunnel,
        "Test section": amount(facility.area, f"m², {facility.section}"),
        "Blocked area": amount(facility.blocked_area, "m²"),
        "Blockage ratio": amount(facility.blockage_ratio),
        "Mounting tube": amount(item.mounting_diameter, "mm"),
    }
    conditions = {
        "Temperature": span("temperature", "°C"),
        "Pressure": span("pressure", "hPa"),
        "Humidity": span("humidity", "%"),
        "Averaging time": wording.averaging_time(results),
        **({"Pulses a turn": amount(item.pulses_per_revolution)} if item.unit == "Hz" else {}),
    }
    return pair(*map(facts, (laboratory, cup, tunnel, conditions)))


def _signatures(results: Results) -> str:
    facility = results.measured.facility
    lines = {"Calibrated by": facility.calibrated_by, "Approved by": facility.approved_by, "Date": ""}
    return f"<footer>{''.join(f'<div>{role} {escape(name)}</div>' for role, name in lines.items())}</footer>"


def _traceability(results: Results) -> str:
    measured = results.measured
    rows = [
        [each.name, each.serial_number or wording.NOT_STATED, each.certificate, each.due]
        for each in measured.facility.references
    ]
    header = ["Reference instrument", "Serial number", "Certificate", "Due"]
    html = (
        f'<div class="words">{table(header, rows)}</div>'
        if rows
        else "<p>No reference instruments are listed.</p>"
    )
    if measured.reference_runs:
        header, *rows = wording.drift_rows(results)
        html += f"<p>The tunnel from run to run, by its reference cup:</p>{table(header, rows)}"
    return html


def _fits(results: Results) -> str:
    linear, quadratic = results.linear, results.quadratic
    speed = {
        "Slope": " ± ".join(wording.rounded(linear.slope, linear.u_slope))
        + f" {wording.slope_unit(results)}",
        "Offset": " ± ".join(wording.rounded(linear.offset, linear.u_offset)) + " m/s",
        "r": f"{linear.r:.6f}",
        "Residual SD": f"{linear.residual_sd:.4f} m/s",
    }
    pressure = {
        "Air density": f"{results.density:.4f} kg/m³",
        "In other air": f"multiply Δp by ρ / {results.density:.4f}",
        "r": f"{quadratic.r:.6f}",
        "Residual SD": f"{quadratic.residual_sd:.3f} Pa",
    }
    return pair(
        f'<div><p class="equation">{wording.speed_equation(results)}</p>{facts(speed)}</div>',
        f'<div><p class="equation">{wording.pressure_equation(results)}</p>{facts(pressure)}</div>',
    ) + small(
        f"V is in m/s, Δp in Pa and f in {wording.output(results)}. ± is a standard uncertainty (k = 1). "
        f"Hysteresis: {wording.hysteresis(results)}."
    )


def _plots(results: Results) -> str:
    linear, quadratic, rows = results.linear, results.quadratic, results.points
    grid = np.linspace(min(row.frequency for row in rows), max(row.frequency for row in rows), 30)

    def chart(title: str, unit: str, field: str, coefficients: Sequence[float] = ()) -> str:
        curve = [(f, float(polyval(f, coefficients))) for f in grid.tolist()] if coefficients else []
        up, down = (
            [(r.frequency, getattr(r, field)) for r in rows if r.rising == way] for way in (True, False)
        )
        traces = (
            Trace("fit", curve, INK),
            Trace("rising", up, BLUE, "up"),
            Trace("falling", down, ORANGE, "down"),
        )
        return plot(title, f"f, {results.measured.item.unit}", unit, traces)

    return pair(
        chart("Wind speed", "V, m/s", "speed", (linear.offset, linear.slope)),
        chart("Dynamic pressure", "Δp, Pa", "dynamic_pressure", quadratic.coefficients),
        chart("Residuals of speed", "measured − fit, m/s", "residual"),
        chart("Residuals of dynamic pressure", "measured − fit, Pa", "pressure_residual"),
    )


def _verdict(results: Results) -> str:
    items = (
        f"<dt>{wording.label(check).capitalize()}</dt><dd>"
        f'<span class="{wording.outcome(check).lower()}">{wording.outcome(check)}</span>: '
        f"{escape(check.reason)}</dd>"
        for check in results.verdict.all_checks
    )
    notes = [*results.notes, f"Computed by daqd {daqd.__version__}.", *wording.accreditation(results)]
    return f"<p>{escape(wording.procedure(results))}.</p><dl>{''.join(items)}</dl>{small(' '.join(notes))}"


def _points(results: Results) -> str:
    unit = escape(results.measured.item.unit)
    header = [
        "Step",
        f"f<br>{unit}",
        f"U(f)<br>{unit}",
        "V<br>m/s",
        "Residual<br>m/s",
        "U(V)<br>m/s",
        "Δp<br>Pa",
        "Residual<br>Pa",
        "U(Δp)<br>Pa",
        "Re<br>10³",
        "Power<br>W/m²",
        "u, by<br>½ρV³",
        "u, by<br>Δp·V",
        "u, cor-<br>related",
    ]
    rows = (
        [
            f"{row.step} {'▲' if row.rising else '▼'}",
            f"{row.frequency:.3f}",
            wording.expanded(row.u_frequency, 4),
            *(f"{value:z.3f}" for value in (row.speed, row.residual, row.expanded_speed)),
            *(
                f"{v:z.2f}"
                for v in (row.dynamic_pressure, row.pressure_residual, row.expanded_dynamic_pressure)
            ),
            f"{row.reynolds / 1000:.0f}" if row.reynolds else "–",
            *(f"{value:.1f}" for value in (row.power_density, *row.u_power_density.values())),
        ]
        for row in results.points
    )
    width = results.measured.facility.width
    return table(header, rows) + small(
        "U is an expanded uncertainty (k = 2, about 95 %): of the mean output, and of the fitted curves. "
        "u is the standard uncertainty of wind power density. "
        + (f"Re is for a length of {width:g} m." if width else "")
    )
