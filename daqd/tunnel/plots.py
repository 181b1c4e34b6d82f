"""Small SVG plots. They need no script, so a certificate prints and archives as it looks."""

import math
from collections.abc import Sequence
from html import escape
from typing import Literal, NamedTuple

_WIDTH, _HEIGHT = 340, 162
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 10, 8, 34
_MARKS = {"up": "m0 -4l3.8 6.5h-7.6z", "down": "m0 4l3.8 -6.5h-7.6z"}


class Trace(NamedTuple):
    label: str
    points: Sequence[tuple[float, float]]
    colour: str
    shape: Literal["line", "up", "down"] = "line"
    dashes: str = "none"


class _Axis:
    def __init__(self, values: Sequence[float], start: float, end: float) -> None:
        low, high = min(0, *values), max(0, *values)
        rough = max(high - low, 1e-4) / 5
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * 0.8)
        first = math.floor(low / step)
        self.ticks = [index * step for index in range(first, max(math.ceil(high / step), first + 1) + 1)]
        self._start, self._scale = start, (end - start) / (self.ticks[-1] - self.ticks[0])

    def __call__(self, value: float) -> str:
        return f"{self._start + (value - self.ticks[0]) * self._scale:.1f}"


def plot(title: str, x_label: str, y_label: str, traces: Sequence[Trace]) -> str:
    traces = [trace for trace in traces if trace.points]
    right, floor = _WIDTH - _RIGHT, _HEIGHT - _BOTTOM
    x = _Axis([point[0] for trace in traces for point in trace.points], _LEFT, right)
    y = _Axis([point[1] for trace in traces for point in trace.points], floor, _TOP)
    parts = []
    for tick in x.ticks:
        parts.append(f'<path class="grid" d="M{x(tick)} {_TOP}V{floor}"/>')
        parts.append(f'<text x="{x(tick)}" y="{floor + 13}" text-anchor="middle">{tick:g}</text>')
    for tick in y.ticks:
        parts.append(f'<path class="{"grid" if tick else "axis"}" d="M{_LEFT} {y(tick)}H{right}"/>')
        parts.append(f'<text x="{_LEFT - 5}" y="{y(tick)}" dy="3" text-anchor="end">{tick:g}</text>')
    parts.append(
        f'<text x="{(_LEFT + right) / 2}" y="{_HEIGHT - 6}" text-anchor="middle">{escape(x_label)}</text>'
    )
    parts.append(
        f'<text transform="translate(10 {(_TOP + floor) / 2}) rotate(-90)" text-anchor="middle">'
        f"{escape(y_label)}</text>"
    )
    parts += [_draw(trace, [f"{x(a)} {y(b)}" for a, b in sorted(trace.points)]) for trace in traces]
    legend = "".join(
        '<span><svg viewBox="0 0 20 10">'
        f"{_draw(trace, ['0 5', '20 5'] if trace.shape == 'line' else ['12 5'])}"
        f"</svg>{escape(trace.label)}</span>"
        for trace in traces
        if trace.label
    )
    return (
        f"<figure><figcaption>{escape(title)}</figcaption>"
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">'
        f'{"".join(parts)}</svg><div class="legend">{legend}</div></figure>'
    )


def _draw(trace: Trace, places: Sequence[str]) -> str:
    if trace.shape == "line":
        style = f'fill="none" stroke="{trace.colour}" stroke-width="1.3" stroke-dasharray="{trace.dashes}"'
        return f'<path d="M{"L".join(places)}" {style}/>'
    return (
        f'<path d="{"".join(f"M{place}{_MARKS[trace.shape]}" for place in places)}" fill="{trace.colour}"/>'
    )
