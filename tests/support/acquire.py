"""Acquisition by itself, in real or in virtual time."""

import asyncio
import inspect
import selectors
import tempfile
from pathlib import Path

from daqd.acquire.acquisition import Acquisition
from daqd.acquire.inbox import Inbox
from daqd.measurements.readings import Reading
from daqd.times import SECOND, parse_time
from tests.support.clocks import JumpingClock
from tests.support.files import make_station
from tests.support.lines import FarEnd
from tests.support.waiting import until


class Rig:
    """Acquisition alone. The port `tty` leads to `far`."""

    def __init__(self, folder, clock):
        self.folder = folder
        self.far = FarEnd(folder / "tty")
        self.clock = clock
        self.inbox = Inbox(self.clock)
        self.events = []
        self.acquisition = Acquisition(self.inbox, self.clock, self.events.append)
        self._readings = []

    async def __aenter__(self):
        self.far.plug()
        self._errors = []
        asyncio.get_running_loop().set_exception_handler(lambda _, context: self._errors.append(context))
        return self

    async def __aexit__(self, *_):
        await self.acquisition.close()
        self.far.unplug()
        assert not self._errors
        assert not [event for event in self.events if "internal error" in event.message]

    async def run(self, channels="{}", /, **instruments):
        """Each instrument's settings are YAML, without the braces."""
        entries = ", ".join(f"{name}: {{{settings}}}" for name, settings in instruments.items())
        text = f"station: {{id: test}}\ninstruments: {{{entries}}}\nchannels: {channels}"
        self.station = make_station(self.folder, text)
        await self.acquisition.configure(self.station.instruments)

    async def listening(self):
        """Waits until a frame would be heard from its start."""
        buses = self.acquisition._buses.values()
        await until(lambda: all(bus.link.is_open and not bus._midstream for bus in buses), "the ports")

    def readings(self, name):
        self._readings += [entry for entry in self.inbox.take()[0] if isinstance(entry, Reading)]
        return [reading for reading in self._readings if reading.instrument == name]

    def values(self, name):
        """The first field of each good reading."""
        instrument = self.station.instruments[name]
        codec = instrument.codec(instrument.driver_at(self.clock.now()))
        decoded = codec.decode([reading.exchanges for reading in self.readings(name)])
        return decoded.values[decoded.flags[:, 0] == 0, 0].tolist()

    async def gets(self, name, count):
        """Waits for that many more values."""
        wanted = len(self.values(name)) + count
        await until(lambda: len(self.values(name)) >= wanted, f"values of {name}")
        return self.values(name)

    def health(self, name):
        return self.acquisition.health()[name]

    async def reaches(self, name, state):
        await until(lambda: self.health(name)["state"] == state, f"{name} to be {state}")
        return self.health(name)

    def kinds(self):
        return [event.kind for event in self.events]


class _Skipping(selectors.PollSelector):
    """Unlike epoll, poll() waits for the kernel to carry a pseudo-terminal's bytes across."""

    now = 0.0

    def select(self, timeout=None):
        ready = super().select(0)
        self.now += 1e-6 if ready else timeout + 1e-6
        return ready


class _VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        super().__init__(_Skipping())

    def time(self):
        return self._selector.now

    def run_in_executor(self, executor, function, *arguments):
        async def inline():
            return function(*arguments)

        return self.create_task(inline())


class _VirtualClock(JumpingClock):
    offset = parse_time("2026-06-01T00:00:00.987Z")

    def now(self):
        return self.offset + round(self.monotonic() * SECOND)

    def monotonic(self):
        return asyncio.get_running_loop().time()


def simulate(scenario, *arguments, **options):
    """Runs `scenario(rig, ...)` on real pseudo-terminals, with time that leaps over every wait."""

    async def run(folder):
        async with Rig(Path(folder), _VirtualClock()) as rig:
            await scenario(rig, *arguments, **options)

    with tempfile.TemporaryDirectory() as folder, asyncio.Runner(loop_factory=_VirtualLoop) as runner:
        runner.run(run(folder))


def in_virtual_time(scenario):
    """Makes a test of a scenario. Its arguments after `rig` come from pytest or Hypothesis."""

    def test(**options):
        simulate(scenario, **options)

    signature = inspect.signature(scenario)
    test.__signature__ = signature.replace(parameters=list(signature.parameters.values())[1:])
    test.__name__ = scenario.__name__
    return test
