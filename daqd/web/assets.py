"""The page's own files, and the plotly.js that comes with the `plotly` package."""

import importlib.util
from pathlib import Path

from daqd.errors import RunError

STATIC = Path(__file__).parent / "static"

CONTENT_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


def plotly_path() -> Path:
    # Importing the package would cost the daemon memory, for nothing.
    package = importlib.util.find_spec("plotly")
    if not package or not package.origin:
        raise RunError("the charts need the Python package 'plotly', which is not installed")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def served_files() -> dict[str, Path]:
    """Every file that can be asked for, by name."""
    own = {path.name: path for path in STATIC.iterdir() if path.suffix in CONTENT_TYPES}
    return own | {"plotly.min.js": plotly_path()}
