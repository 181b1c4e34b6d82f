"""The lines of a station file for an instrument that has answered."""

import json
import re
from collections.abc import Collection, Iterator

from daqd.acquire.probe.listing import lasting_name
from daqd.config.instruments import Instrument
from daqd.config.ports import Line, is_raw
from daqd.times import format_duration


def station_lines(driver_name: str, instruments: list[Instrument], line: Line, seen: Collection[str]) -> str:
    """For instruments of one model on one port, with a channel for each field in `seen`."""
    entries, channels = [], []
    model = re.sub(r"[^A-Za-z0-9]+", "_", driver_name.rpartition("/")[2].partition(".")[0]).strip("_")
    for index, instrument in enumerate(instruments, 1):
        suffix = f"_{index}" if len(instruments) > 1 else ""
        name = (model[:40] or "instrument") + suffix
        entries.append(f"  {name}:")
        entries += [f"    {key}: {_quoted(value)}" for key, value in _settings(driver_name, instrument, line)]
        quantities = {
            key: kind for key, kind in instrument.driver.values[-1].quantities().items() if key in seen
        }
        measured = {field: kind for field, kind in quantities.items() if kind != "other"} or quantities
        for field, kind in measured.items():
            paired = (field, kind) == ("direction", "wind_direction") and measured.get(
                "speed"
            ) == "wind_speed"
            speed = f", speed: speed{suffix}" if paired else ""
            channels.append(f"  {field}{suffix}: {{from: {name}.{field}, quantity: {kind}{speed}}}")
    return "\n".join(["instruments:", *entries, "channels:", *channels])


def _settings(driver_name: str, instrument: Instrument, line: Line) -> Iterator[tuple[str, str]]:
    driver = instrument.driver.values[-1]
    yield "driver", driver_name
    yield "port", lasting_name(str(instrument.port))
    if not is_raw(instrument.port):
        if line.baud != driver.baud:
            yield "baud", str(line.baud)
        if line.format != driver.format:
            yield "format", line.format
    elif line.format[0] == "7" and line.format != driver.format:
        yield "format", line.format
    if line.echo:
        yield "echo", "true"
    if line.rs485:
        yield "rs485", "true"
    if instrument.address:
        yield "address", instrument.address
    if instrument.timeout:
        yield "timeout", format_duration(instrument.timeout)
    if instrument.pause:
        yield "pause", format_duration(instrument.pause)


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w/][\w/.:+-]*(?<!:)", text) else json.dumps(text)
