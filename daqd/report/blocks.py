"""The parts that a report is made of, and their HTML. All text is escaped here."""

import re
from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import msgspec

_NUMBER = re.compile(r"[−+-]?[\d.,]+(e[+-]?\d+)?( ?\S{1,5})?|[–-]?")

Json = dict[str, Any]


class Facts(NamedTuple):
    values: dict[str, str]

    def html(self) -> str:
        items = (
            f"<div><dt>{escape(key)}</dt><dd>{escape(text)}</dd></div>" for key, text in self.values.items()
        )
        return f'<dl class="facts">{"".join(items)}</dl>'


class Note(NamedTuple):
    text: str

    def html(self) -> str:
        return f'<p class="muted">{escape(self.text)}</p>'


class Alert(NamedTuple):
    text: str

    def html(self) -> str:
        return f'<p class="alert">{escape(self.text)}</p>'


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    note: str = ""

    def html(self) -> str:
        numeric = [
            index > 0 and all(_NUMBER.fullmatch(row[index]) for row in self.rows)
            for index in range(len(self.columns))
        ]

        def line(cells: Sequence[str], tag: str) -> str:
            starts = (f'<{tag} class="number">' if number else f"<{tag}>" for number in numeric)
            return (
                "<tr>"
                + "".join(f"{start}{escape(cell)}</{tag}>" for start, cell in zip(starts, cells, strict=True))
                + "</tr>"
            )

        body = "\n".join(line(row, "td") for row in self.rows)
        table = f"<table><thead>{line(self.columns, 'th')}</thead><tbody>{body}</tbody></table>"
        title = f"<h3>{escape(self.title)}</h3>" if self.title else ""
        scrolling = f'<div class="scroll">{table}</div>' if self.rows else ""
        return f"<div>{title}{scrolling}{Note(self.note).html() if self.note else ''}</div>"


class Chart(NamedTuple):
    """`figure` is plotly.js's `traces` and `layout`, or a `rose`. Users' text in it goes through `plain`."""

    description: str
    figure: Json
    height: float = 18
    """In rem."""

    def html(self) -> str:
        figure = msgspec.json.encode(self.figure).decode().replace("<", "\\u003c")
        return (
            f'<div class="chart" role="img" aria-label="{escape(self.description)}" '
            f'style="height: {self.height}rem" data-note="This chart needs JavaScript"></div>'
            f'<script type="application/json">{figure}</script>'
        )


class Row(NamedTuple):
    """Charts side by side, where there is room."""

    charts: Sequence[Chart]

    def html(self) -> str:
        return f'<div class="row">{"".join(chart.html() for chart in self.charts)}</div>'


Block = Facts | Note | Alert | Table | Chart | Row


class Card(NamedTuple):
    title: str
    blocks: Sequence[Block]
    aside: str = ""
    wide: bool = False

    def html(self) -> str:
        header = (
            f'<header><h2>{escape(self.title)}</h2><span class="muted">{escape(self.aside)}</span></header>'
        )
        body = "\n".join(block.html() for block in self.blocks)
        return f'<section class="card{" wide" * self.wide}">{header}\n{body}</section>'


def plain(text: str) -> str:
    """For plotly.js, which reads some markup in the text that it is given."""
    return re.sub(r"[&<>%]", lambda match: f"&#{ord(match[0])};", text)


def figure(traces: list[Json], x: str | Json, y: str | Json, **layout: Any) -> Json:
    """An axis is its title, or its settings with `title` as text."""

    def axis(given: str | Json) -> Json:
        settings = {"title": given} if isinstance(given, str) else given
        return {**settings, "title": {"text": plain(settings.get("title", ""))}}

    return {"traces": traces, "layout": {"xaxis": axis(x), "yaxis": axis(y), **layout}}


def date_axis(**settings: Any) -> Json:
    return {"type": "date", "tickformatstops": _DATE_FORMATS, **settings}


def day_axis(days: int, **settings: Any) -> Json:
    """For a value a day. Over a few days the ticks would otherwise fall on hours."""
    return date_axis(dtick=_DAY_MS if days < 7 else None, **settings)


_DAY_MS = 86400e3
_DATE_FORMATS = [
    {"dtickrange": [None, _DAY_MS - 1], "value": "%H:%M\n%-d %b %Y"},
    {"dtickrange": [_DAY_MS - 1, None], "value": "%-d %b\n%Y"},
]
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "x")


def trace(name: str, x: Any, y: Any, style: int = 0, mode: str = "lines", **more: Any) -> Json:
    """Each `style` has its own colour, dash and symbol. NaN is a gap."""
    colour = f"--series-{style % 6}"
    return {
        "name": plain(name),
        "x": rounded(x),
        "y": rounded(y),
        "mode": mode,
        "line": {"color": colour, "width": 2, "dash": _DASHES[(style + style // 6) % 6]},
        "marker": {"color": colour, "size": 7, "symbol": _SYMBOLS[style % 6]},
        **more,
    }


def rounded(values: Any) -> list[Any]:
    items = values.tolist() if hasattr(values, "tolist") else values
    return [float(f"{item:.6g}") if isinstance(item, float) else item for item in items]


def number(value: float | None, decimals: int) -> str:
    return "–" if value is None or value != value else f"{value:z.{decimals}f}".replace("-", "−")
