"""`daqd run` and its peers, each on a pseudo-terminal of its own, at the same time."""

import contextlib
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import work
from benchmarks.rig import DAQD, Port, Program, answer, logged, on_ports, talk

PEERS = {
    "weewx": ["weewx_engine.py"],
    "weewx buffered": ["weewx_engine.py", "buffered"],
    "pymodbus": ["pymodbus_client.py"],
    "floor": ["floor.py"],
}
SETTLE = 5
BURST = 40_000
"""Lines at once, which stays under daqd's limit on the input rate."""


class Cost(NamedTuple):
    cpu: float
    """Microseconds a reading."""
    memory: float


class Field(contextlib.ExitStack):
    """The programs of one run."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self.entries: dict[str, tuple[Program, Port]] = {}
        self._stations: dict[str, Path] = {}

    def add_daqd(self, name: str, frames: list[bytes], rate: float, more: Any = None, **options: Any) -> None:
        port = Port(frames)
        settings = work.station([port.path], rate, **options) | (more or {})
        self._stations[name] = work.write_station(self._folder / name, settings)
        self._add(name, [*DAQD, "run", self._stations[name]], port)

    def add_peer(self, name: str, frames: list[bytes]) -> None:
        port, (script, *options) = Port(frames), PEERS[name]
        (self._folder / name).mkdir(parents=True)
        path = Path(__file__).parent / "peers" / script
        self._add(name, [sys.executable, path, port.path, self._folder / name, *options], port)

    def _add(self, name: str, command: list[Any], port: Port) -> None:
        self.entries[name] = self.enter_context(on_ports(command, [port])), port

    def totals(self) -> dict[str, tuple[float, int]]:
        return {name: (program.cpu(), port.sent) for name, (program, port) in self.entries.items()}

    def costs(self, before: dict[str, tuple[float, int]]) -> dict[str, Cost]:
        costs = {}
        for name, (cpu, sent) in self.totals().items():
            each = 1e6 * (cpu - before[name][0]) / max(sent - before[name][1], 1)
            costs[name] = Cost(each, self.entries[name][0].memory())
        return costs

    def stop(self, slack: int = 0) -> None:
        """Fails unless each program took what was sent to it, but for `slack` readings at the ends."""
        printed = {name: program.stop() for name, (program, _) in self.entries.items()}
        for name, (_, port) in self.entries.items():
            taken = logged(self._stations[name])[0] if name in self._stations else int(printed[name])
            if taken < port.sent - slack:
                raise RuntimeError(f"{name} took {taken} of {port.sent} readings")


def paced(folder: Path, seconds: float) -> dict[str, Cost]:
    """At 20 Hz and at 1 Hz, and daqd alone with ten times the channels, the rate and the window."""
    lines, rates = work.lines(), {}
    longer = {"min1": {"every": "1m"}, "min10": {"every": "10m"}, "day": {"every": "1d"}}
    longer["run30"] = {"every": "1m", "window": "300m"}
    with contextlib.ExitStack() as stack:
        fields = {rate: stack.enter_context(Field(folder / f"{rate}Hz")) for rate in (20, 1)}
        for rate, field in fields.items():
            field.add_daqd("daqd", lines, rate)
            field.add_peer("weewx", lines)
            field.add_peer("weewx buffered", lines)
            field.add_peer("floor", lines)
        fields[20].add_daqd("channels", work.lines(copies=10), 20, copies=10)
        fields[20].add_daqd("rate", lines, 200)
        fields[20].add_daqd("window", lines, 20, {"tables": longer})
        for rate, field in fields.items():
            rates |= {port: 200 if name == "rate" else rate for name, (_, port) in field.entries.items()}
        time.sleep(2)
        talk(list(rates.items()), SETTLE)
        before = {rate: field.totals() for rate, field in fields.items()}
        talk(list(rates.items()), seconds)
        costs = {rate: field.costs(before[rate]) for rate, field in fields.items()}
        for field in fields.values():
            field.stop()
    return {f"{name} {rate}": cost for rate in costs for name, cost in costs[rate].items()}


def flat_out(folder: Path) -> dict[str, Cost]:
    lines = work.lines()
    with Field(folder) as field:
        field.add_daqd("daqd", lines, 20)
        field.add_peer("weewx", lines)
        field.add_peer("weewx buffered", lines)
        field.add_peer("floor", lines)
        time.sleep(2)
        talk([(port, 20) for _, port in field.entries.values()], 2)
        # daqd reduces its samples when their minute ends, and that must count.
        time.sleep((57 - time.time()) % 60)
        costs = {}
        for name, (_, port) in field.entries.items():
            before = field.totals()
            port.send(BURST)
            time.sleep(5)
            costs[name] = field.costs(before)[name]
        field.stop()
    return costs


def polled(folder: Path, seconds: float) -> dict[str, Cost]:
    replies = work.modbus_replies()
    with Field(folder) as field:
        field.add_peer("pymodbus", replies)
        field.add_daqd("daqd", replies, 20, modbus=True)
        ports = [port for _, port in field.entries.values()]
        answer(ports, SETTLE)
        before = field.totals()
        answer(ports, seconds)
        costs = field.costs(before)
        processes = [program.process for program, _ in field.entries.values()]
        for process in processes:
            process.terminate()
        while any(process.poll() is None for process in processes):
            answer(ports, 0.1)  # the poll under way
        field.stop(slack=3)
    return costs
