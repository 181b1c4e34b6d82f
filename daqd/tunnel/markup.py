"""The pieces of HTML that a certificate's page is made of."""

from collections.abc import Iterable, Sequence
from html import escape

from daqd.tunnel import wording

INK, BLUE, ORANGE = "#1b1f24", "#0b62a4", "#c8560a"


def section(title: str, content: str) -> str:
    return f"<section><h2>{title}</h2>{content}</section>"


def pair(*parts: str) -> str:
    return f'<div class="pair">{"".join(parts)}</div>'


def small(text: str) -> str:
    return f'<p class="small">{escape(text)}</p>'


def facts(entries: dict[str, str]) -> str:
    items = (
        f"<dt>{name}</dt><dd>{escape(text or wording.NOT_STATED)}</dd>" for name, text in entries.items()
    )
    return f"<dl>{''.join(items)}</dl>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{title}</th>" for title in header)
    body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
