"""The work that is measured: simulated readings of 16 channels, and a station that logs them."""

import contextlib
import itertools
import json
import random
import struct
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pymodbus.framer import FramerRTU

from daqd.measurements.readings import Reading
from daqd.store.archive import ArchiveWriter
from daqd.times import SECOND

# A name, its settings, and the mean and the deviation of its readings.
SENSORS: list[tuple[str, dict[str, Any], float, float]] = [
    *((f"ws{z}", {"quantity": "wind_speed", "height": z}, 5 * z**0.14, 0.8) for z in (2, 10, 20, 40)),
    ("wd", {"quantity": "wind_direction", "height": 10, "speed": "ws10"}, 200, 15),
    ("t2", {"quantity": "temperature", "height": 2}, 15.4, 0.1),
    ("t10", {"quantity": "temperature", "height": 10}, 15.0, 0.1),
    ("rh2", {"quantity": "humidity", "height": 2}, 60, 1),
    ("rh10", {"quantity": "humidity", "height": 10}, 58, 1),
    ("p", {"quantity": "pressure"}, 950, 0.05),
    ("sun", {"quantity": "irradiance"}, 400, 20),
    *((f"v{number}", {"quantity": "voltage"}, 12, 0.1) for number in range(5)),
]


def readings(count: int, copies: int = 1) -> list[list[float]]:
    chance = random.Random(1)
    return [[chance.gauss(mean, spread) for _, _, mean, spread in SENSORS * copies] for _ in range(count)]


def lines(count: int = 1000, copies: int = 1) -> list[bytes]:
    return [",".join(f"{value:.2f}" for value in row).encode() + b"\n" for row in readings(count, copies)]


def modbus_replies(count: int = 1000) -> list[bytes]:
    frames = [struct.pack(">BBB16f", 1, 3, 64, *row) for row in readings(count)]
    return [frame + FramerRTU.compute_CRC(frame).to_bytes(2) for frame in frames]


def station(ports: list[str], rate: float, *, modbus: bool = False, copies: int = 1) -> dict[str, Any]:
    """Each port has `copies` sets of the sensors. The first set has the derived values."""
    instruments, channels = {}, {}
    for number, port in enumerate(ports):
        fields = []
        for copy in range(copies):
            suffix = f"-{number}-{copy}" if number or copy else ""
            for name, settings, _, _ in SENSORS:
                fields.append(f"f{len(fields)}")
                channels[name + suffix] = settings | {
                    "from": f"box{number}.{fields[-1]}",
                    "calibration": {"slope": 1.01, "offset": 0.02},
                    "qc": {"range": [-50, 1100]},
                }
                if "speed" in settings:
                    channels[name + suffix]["speed"] += suffix
        driver: dict[str, Any] = {"protocol": "text", "max_length": 4096, "fields": fields}
        if modbus:
            registers = {name: {"register": 2 * at, "type": "float32"} for at, name in enumerate(fields)}
            driver = {"protocol": "modbus", "address": 1, "fields": registers}
        every = f"{1000 / rate:g}ms"
        instruments[f"box{number}"] = {"port": port, "baud": 115200, "every": every, "driver": driver}
    speeds = ["ws2", "ws10", "ws20", "ws40"]
    derived = {
        "shear": {"type": "profile", "table": "min10", "speeds": speeds},
        "stab": {"type": "stability", "table": "run30", "speeds": speeds[:2], "temperatures": ["t2", "t10"]},
    }
    return {"station": {"id": "bench"}, "instruments": instruments, "channels": channels, "derived": derived}


def write_station(folder: Path, settings: dict[str, Any]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "station.yaml"
    path.write_text(json.dumps(settings))
    return path


def archive_past(folder: Path, seconds: int) -> None:
    """Of one instrument at 1 Hz, up to now. The daemon makes its records when it starts."""
    now = time.time_ns() // 1000
    past = zip(range(now - seconds * SECOND, now, SECOND), itertools.cycle(lines()))
    with ArchiveWriter(folder) as archive:
        archive.append([Reading(stamp, "box0", ((b"", line.strip()),)) for stamp, line in past])


@contextlib.contextmanager
def talking(say: Callable[[int], None], rate: float) -> Iterator[None]:
    """Meanwhile, a thread has `say` send numbered readings."""

    def talk() -> None:
        start = time.monotonic()
        for number in itertools.count(1):
            if done.wait(start + number / rate - time.monotonic()):
                return
            say(number)

    done, thread = threading.Event(), threading.Thread(target=talk, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(5)


def outputs(broker: str, influx: str) -> dict[str, Any]:
    return {
        "broker": {"type": "mqtt", "url": broker},
        "db": {"type": "influxdb", "url": influx, "version": 1, "database": "met"},
    }
