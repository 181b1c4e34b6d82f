"""Shows a run in the terminal. The steps that are done scroll by above it, as log messages."""

import asyncio
import sys
from collections.abc import Callable
from typing import Any

from rich.console import Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from daqd.terminal import Screen

Status = dict[str, Any]


async def show(screen: Screen, status: Callable[[], Status], typed: Callable[[], str]) -> None:
    while True:
        screen.draw(_page(status(), typed()))
        await asyncio.sleep(0.1)


def print_prompt(prompt: str) -> None:
    print(prompt, file=sys.stderr, flush=True)


def _page(status: Status, typed: str) -> RenderableType:
    title = Text.assemble(("Calibration ", "bold"), status["run"])
    if status["simulated"]:
        title = Text.assemble((" SIMULATED ", "bold black on yellow"), " ", title)
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim")
    grid.add_row(
        "steps", _bar(status["done"] / status["steps"], f"{status['done']} of {status['steps']} done")
    )
    doing = f"step {status['step']}: " if status["step"] else ""
    grid.add_row("now", _bar(status["progress"], doing + status["phase"]))
    grid.add_row("target", _speed(status["target"]))
    fan = "" if status["set_point"] is None else f"   fan set to {status['set_point']:g}"
    grid.add_row("speed", Text.assemble((_speed(status["speed"]), "bold"), fan))
    grid.add_row("flow", _steadiness(status))
    for name, cup in status["cups"].items():
        text = "    –" if cup["frequency"] is None else f"{cup['frequency']:6.2f} {cup['unit']} "
        if fit := cup["fit"]:
            text += f"   so far V = {fit['slope']:.5f} f {fit['offset']:+.3f}, r {fit['r']:.6f}"
        grid.add_row(name, text)
    hint = Text("r repeats the last step, and r 5 step 5; then Enter. Ctrl-C stops.", "dim")
    prompt = Text.assemble((status["prompt"] or ">", "bold cyan"), " ", typed, (" ", "reverse"))
    return Group("", title, grid, hint, prompt)


def _bar(fraction: float, label: str) -> RenderableType:
    row = Table.grid(padding=(0, 2))
    row.add_column(width=24)
    row.add_row(ProgressBar(1, fraction, width=24, complete_style="cyan", finished_style="green"), label)
    return row


def _speed(speed: float | None) -> str:
    return "    –" if speed is None else f"{speed:6.2f} m/s"


def _steadiness(status: Status) -> Text:
    if status["change"] is None:
        return Text("    –")
    word = ("steady", "green") if status["steady"] else ("not steady", "yellow")
    return Text.assemble(f"{status['change']:+6.3f} m/s   ", word, f" (limit {status['limit']:g})")
