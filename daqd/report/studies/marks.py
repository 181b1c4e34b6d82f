"""What the studies' charts are drawn with."""

from collections.abc import Sequence

from daqd.report.blocks import Json, trace

FROM_ZERO = {"rangemode": "tozero"}
BARS: Json = {"type": "bar", "marker": {"color": "--ramp-2"}}
_CROWD = 50


def dots(name: str, x: Sequence[float | None], y: Sequence[float | None]) -> Json:
    """Small and faint where they are many."""
    many = len(x) > _CROWD
    marker = {"color": "--series-0", "size": 4 if many else 8, "opacity": 0.45 if many else 1}
    return trace(name, x, y, mode="markers", marker=marker)


def guide(name: str, x: Sequence[float], y: Sequence[float]) -> Json:
    return trace(name, x, y, line={"color": "--muted", "width": 1.5, "dash": "dash"}, hoverinfo="skip")


def fitted_points(
    name: str, points: Sequence[tuple[float, float]], slope: float, offset: float, r2: float
) -> list[Json]:
    """The points, and the straight line that was fitted to them."""
    x, y = zip(*points, strict=True)
    ends, label = [min(x), max(x)], f"y = {slope:.4g} x {'+−'[offset < 0]} {abs(offset):.3g}, r² {r2:.3f}"
    line = trace(
        label, ends, [slope * end + offset for end in ends], line={"color": "--series-1", "width": 2}
    )
    return [dots(name, x, y), line]
