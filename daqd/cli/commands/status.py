import json
from collections.abc import Iterator, Sequence
from typing import Any

import typer

from daqd.cli.arguments import AsJson, Config
from daqd.errors import RunError


def status(config: Config, as_json: AsJson = False) -> None:
    """Show the running daemon's health. Exits 1 if it has a problem or is not running."""
    from daqd.recorder.status import fetch_status
    from daqd.station.partial import PartialStation

    folder = PartialStation(config).storage_folder()
    try:
        health, problem = fetch_status(folder), f"daqd is not running on {folder}"
    except RunError as error:
        health, problem = None, str(error)
    report = {"running": True, **health} if health else {"running": False, "problems": [problem]}
    print(json.dumps(report, indent=2) if as_json else "\n".join(_describe(report)))
    raise typer.Exit(1 if report["problems"] else 0)


def _describe(report: dict[str, Any]) -> Iterator[str]:
    yield from (f"PROBLEM {problem}" for problem in report["problems"])
    if not report["running"]:
        return
    process, clock = report["process"], report["clock"]
    if not report["problems"]:
        yield "OK"
    hours, minutes = divmod(process["uptime"] // 60, 60)
    yield ""
    yield from _columns(
        [
            ("station", process["station"]),
            (
                "daemon",
                f"{process['version']}, pid {process['pid']}, up {hours // 24}d {hours % 24}h {minutes}m",
            ),
            (
                "engine",
                "rebuilding its windows from the archive" if report["engine"]["rebuilding"] else "running",
            ),
            ("disk", f"{report['disk']['free'] / 1e6:,.0f} MB free"),
            ("clock", "synchronised" if clock["synced"] else "not synchronised"),
            *([("last step", clock["last_step"])] if clock["last_step"] else []),
        ]
    )
    outputs = {key.removeprefix("output:"): part for key, part in report.items() if key.startswith("output:")}
    yield from _table("instrument", report["instruments"], "state port good bad missed last_good")
    yield from _table("output", outputs, "state target backlog refused bytes last_delivery")


def _table(noun: str, parts: dict[str, dict[str, Any]], keys: str) -> Iterator[str]:
    if parts:
        rows = [(name, *(part.get(key) for key in keys.split())) for name, part in parts.items()]
        yield ""
        yield from _columns([(noun, *(key.replace("_", " ") for key in keys.split())), *rows])


def _columns(rows: Sequence[Sequence[object]]) -> Iterator[str]:
    cells = [["-" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def register(app: typer.Typer) -> None:
    app.command()(status)
