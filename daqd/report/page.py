"""Cards as one HTML file that needs nothing else."""

import base64
import hashlib
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path

import daqd
from daqd.report.blocks import Card, Facts
from daqd.web.assets import STATIC, plotly_path

_HERE = Path(__file__).parent


def render_page(kind: str, title: str, overview: Facts, cards: Sequence[Card]) -> str:
    styles = _read(STATIC / "base.css") + _read(_HERE / "report.css")
    # Joined into one module, the page's own scripts need no imports.
    modules = [STATIC / "format.js", STATIC / "chart.js", STATIC / "rose.js", _HERE / "report.js"]
    own = re.sub(r"^import .*\n", "", "".join(map(_read, modules)), flags=re.MULTILINE)
    plotly = re.sub(r"<(?=/script|!--)", r"\\x3C", _read(plotly_path()), flags=re.IGNORECASE)
    allowed = " ".join(
        f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
        for script in (plotly, own)
    )
    body = "\n".join(card.html() for card in cards)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:">
<title>{escape(title)} · {kind.lower()}</title>
<link rel="icon" href="data:,">
<style>{styles}</style>
</head>
<body>
<header><p class="muted">{kind}</p><h1>{escape(title)}</h1>{overview.html()}</header>
<main class="cards">
{body}
</main>
<footer class="muted">Made by daqd {daqd.__version__}. Charts by plotly.js (MIT licence).</footer>
<script>{plotly}</script>
<script type="module">{own}</script>
</body>
</html>
"""


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")
