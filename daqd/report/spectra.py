"""The plots of `daqd analyse spectra`."""

from daqd.analysis.spectra import PAIRS, Curve, SpectraResult
from daqd.report.blocks import Card, Chart, Facts, Json, figure, number, trace
from daqd.report.page import render_page

_TITLES = {"u": "Along the wind, u", "v": "Across the wind, v", "w": "Vertical, w", "t": "Sonic temperature"}
_TITLES |= {"uw": "Momentum flux, u and w", "wt": "Heat flux, w and temperature"}
_LOG = {"type": "log", "dtick": 1, "exponentformat": "power"}


def render_spectra(title: str, result: SpectraResult) -> str:
    overview = {"From": result.start, "To": result.end, "Flux": result.flux, "Periods": f"{result.used:,}"}
    cards = []
    for name in PAIRS:
        if curves := {air: found[name] for air, found in result.spectra.items() if name in found}:
            lines = [
                trace(
                    air,
                    curve.frequency,
                    [y if y > 0 else None for y in curve.density],
                    style,
                    "lines+markers",
                )
                for style, (air, curve) in enumerate(curves.items())
            ]
            lines.append(_theory(next(iter(curves.values()))))
            y = f"f·S / {'variance' if len(name) == 1 else 'covariance'}"
            plot = figure(lines, {"title": "f·Z/U", **_LOG}, {"title": y, **_LOG}, showlegend=True)
            slopes = Facts({f"Slope, {air}": number(curve.slope, 2) for air, curve in curves.items()})
            cards.append(Card(_TITLES[name], [Chart(f"The spectrum of {name}", plot), slopes]))
    return render_page("Spectra", title, Facts(overview), cards)


def _theory(curve: Curve) -> Json:
    """Over the top decade, a little above the curve."""
    points = [(x, y) for x, y in zip(curve.frequency, curve.density, strict=True) if y > 0][-6:] or [
        (1.0, 1.0)
    ]
    (first, level), last = points[0], points[-1][0]
    ends = [1.5 * level * (x / first) ** curve.theory for x in (first, last)]
    line = {"color": "--muted", "width": 1.5, "dash": "dot"}
    return trace(f"slope −{round(-3 * curve.theory)}/3", [first, last], ends, line=line)
