"""Shows the mast demo in the terminal: the live values, and the estimates beside what was simulated."""

import asyncio
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from daqd.errors import InputError
from daqd.hub import Hub
from daqd.measurements.records import Record
from daqd.sim.weather import ROUGHNESS, Weather
from daqd.store.reader import StoreReader
from daqd.terminal import Screen
from daqd.times import HOUR, MINUTE, SECOND, to_datetime

_BARS = "▁▂▃▄▅▆▇█"
_DECIMALS = {"wind_direction": 0, "irradiance": 0, "wind_speed": 2, "wind_component": 2, "temperature": 2}


class Estimate(NamedTuple):
    label: str
    estimated: float | None
    simulated: float
    decimals: int
    measured: float | None = None

    def format(self, value: float | None) -> str:
        return "–" if value is None else f"{value:.{self.decimals}f}"


def estimates(record: Record) -> list[Estimate]:
    """From a record of `run30`."""
    weather = Weather(np.arange(record.start, record.end, 10 * SECOND))
    stability, eddy, hub = (record.values.get(name, {}) for name in ("stab", "eddy", "hub"))
    estimated_l, measured_l = (1 / each["inv_l"] if each.get("inv_l") else None for each in (stability, eddy))
    heat_flux = weather.heat_flux.mean()
    return [
        Estimate("u* m/s", stability.get("ustar"), weather.ustar.mean(), 3, eddy.get("ustar")),
        Estimate("L m", estimated_l, 1 / weather.inv_l.mean(), 0, measured_l),
        Estimate("heat flux W/m²", stability.get("heat_flux"), heat_flux, 0, eddy.get("sonic_heat_flux")),
        Estimate("wind at 60 m", hub.get("speed"), weather.mean_speed(60).mean(), 2),
    ]


class MastView:
    def __init__(self, hub: Hub, notes: Sequence[str]) -> None:
        self._hub, self._notes = hub, notes
        self._half_hour: Record | None = None
        self._day: list[Record] = []
        self._changed = True

    async def show(self) -> None:
        hub = self._hub
        with Screen() as screen, hub.watch_live(lambda _: None, SECOND), hub.watch_store(self._note_change):
            while True:
                if self._changed:
                    self._changed = False
                    await asyncio.to_thread(self._read_store)
                if screen.is_live:
                    screen.draw(self._page())
                elif hub.latest:
                    print(self._line(), flush=True)
                await asyncio.sleep(0.5 if screen.is_live else 1)

    def _note_change(self) -> None:
        self._changed = True

    def _read_store(self) -> None:
        now = self._hub.now()
        try:
            with StoreReader(self._hub.station.storage.path) as store:
                self._half_hour = next(store.records("run30", now - 3 * MINUTE, newest_first=True), None)
                self._day = list(store.records("min10", now - 24 * HOUR))
        except InputError:
            pass  # the daemon has yet to make the store

    def _line(self) -> str:
        parts = [f"{to_datetime(self._hub.now()):%H:%M:%S} simulated:"]
        parts += [f"{name}={self._present(name)}" for name in self._hub.station.channels]
        for each in estimates(self._half_hour)[:2] if self._half_hour else ():
            symbol, unit = each.label.split()
            parts.append(
                f"{symbol}={each.format(each.estimated)} (true {each.format(each.simulated)}) {unit}"
            )
        return " ".join(parts)

    def _page(self) -> RenderableType:
        title = Text.assemble(
            (" SIMULATED ", "bold black on yellow"),
            (" daqd demo", "bold"),
            f"  a 40 m mast over grass, z₀ = {ROUGHNESS} m  ",
            (f"{to_datetime(self._hub.now()):%H:%M:%S} UTC", "dim"),
        )
        url = self._hub.health.get("web", dict)().get("url")
        page = Text.assemble("Dashboard: ", (url or "starting", "bold cyan"), ("   Ctrl-C stops.", "dim"))
        notes = [Text(note, "dim") for note in self._notes]
        return Group(title, self._channels(), self._estimates(), page, *notes)

    def _channels(self) -> Table:
        table = _table(["channel"], ["height", "now"])
        table.add_column("")
        table.add_column("10-min mean", justify="right")
        table.add_column("last 24 h", style="cyan", no_wrap=True)
        table.add_column("instrument", style="dim")
        for name, channel in self._hub.station.channels.items():
            mean = self._day[-1].values.get(name, {}).get("mean") if self._day else None
            table.add_row(
                name,
                f"{channel.height.values[-1]:g} m",
                Text(self._present(name), "bold"),
                channel.standard_unit,
                self._format(name, mean),
                _sparkline(record.values.get(name, {}).get("mean") for record in self._day[::-6][::-1]),
                channel.source.values[-1].partition(".")[0],
            )
        return table

    def _estimates(self) -> RenderableType:
        if not self._half_hour:
            return Text("\nComputing the 30-minute values from the simulated past…\n\n")
        columns = estimates(self._half_hour)
        table = _table(["last 30 min"], [each.label for each in columns])
        table.add_column("air")
        stability = self._half_hour.values["stab"].get("class", "–").replace("_", " ")
        table.add_row(
            "estimated", *(each.format(each.estimated) for each in columns), stability, style="bold"
        )
        measured = self._half_hour.values.get("eddy", {}).get("class", "–").replace("_", " ")
        table.add_row("sonic", *(each.format(each.measured) for each in columns), measured, style="bold")
        table.add_row("simulated", *(each.format(each.simulated) for each in columns))
        return Group("", table)

    def _present(self, name: str) -> str:
        hub, sample = self._hub, self._hub.latest.get(name)
        instrument = hub.station.instruments[hub.station.channels[name].source.values[-1].partition(".")[0]]
        if sample and hub.now() - sample.time > 2 * instrument.interval + 3 * SECOND:
            return "silent"
        return self._format(name, sample.value if sample else None)

    def _format(self, name: str, value: float | None) -> str:
        decimals = _DECIMALS.get(self._hub.station.channels[name].quantity, 1)
        return "–" if value is None else f"{value:.{decimals}f}"


def _table(left: Sequence[str], right: Sequence[str]) -> Table:
    table = Table(box=None, header_style="underline", pad_edge=False)
    for title in (*left, *right):
        table.add_column(title, justify="left" if title in left else "right", min_width=6)
    return table


def _sparkline(series: Iterable[float | None]) -> str:
    values = list(series)
    known = [value for value in values if value is not None] or [0.0]
    low, span = min(known), max(known) - min(known) or 1.0
    return "".join(" " if value is None else _BARS[round(7 * (value - low) / span)] for value in values)
