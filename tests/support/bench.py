"""A calibration run on the simulated tunnel, in virtual time and without ports."""

import asyncio
import selectors

from daqd.measurements.records import LiveValue
from daqd.sim.tunnel import AIR, WindTunnel
from daqd.tunnel.fan import FanDrive
from daqd.tunnel.gauges import Gauges, now
from daqd.tunnel.history import open_run
from daqd.tunnel.operator import Operator
from daqd.tunnel.procedure import Procedure
from tests.support.files import make_station

BENCH = """
station: {id: bench}
instruments:
  box: {port: box, every: 1s, driver: {protocol: text, separator: ",", fields: [dp, rev, t, p, rh]}}
  drive: {port: drive, driver: {protocol: modbus, fields: {set_point: 1}}}
channels:
  dp: {from: box.dp, quantity: differential_pressure}
  rev: {from: box.rev, quantity: rotation}
  t: {from: box.t, quantity: temperature}
  p: {from: box.p, quantity: pressure}
  rh: {from: box.rh, quantity: humidity}
tunnel:
"""
TUNNEL = {
    "cups": "{a: {tachometer: rev, pulses_per_revolution: 2, mounting_diameter: 34}}",
    "pitot": "dp",
    "temperature": "t",
    "pressure": "p",
    "humidity": "rh",
    "fan": "{instrument: drive, set: {register: 1}, max: 5000}",
    "manometer_accuracy": 0.2,
    "blockage": "{value: 1.00625, uncertainty: 0.00024}",
    "tunnel_factor": "{value: 1.004, uncertainty: 0.0007}",
    "pitot_factor": "{value: 0.997, uncertainty: 0.001}",
    "density_uncertainty": 0.00145,
    "width": 0.4,
}


def make_bench(folder, **changes):
    """A setting of None is left out."""
    settings = (f"  {key}: {value}\n" for key, value in (TUNNEL | changes).items() if value is not None)
    return make_station(folder, BENCH + "".join(settings))


class _Hurried(selectors.DefaultSelector):
    time = 0.0

    def select(self, timeout=None):
        self.time += timeout
        return []


def _virtual_loop():
    selector = _Hurried()
    loop = asyncio.SelectorEventLoop(selector)
    loop.time = lambda: selector.time
    return loop


class Rig:
    """`meddle(rig, samples)` is called every second, before the samples go out."""

    def __init__(self, station, seed=0, **options):
        self.station = station
        self.tunnel = WindTunnel(station.tunnel, seed, **{"lag": 4, **options})
        self.run = open_run(station, (), new=True, repeat=())
        self.sent, self.prompts = [], []
        self.meddle = lambda rig, samples: None
        self.answer = None

    def perform(self):
        with asyncio.Runner(loop_factory=_virtual_loop) as runner:
            runner.run(self._perform())
        return self.run

    async def send(self, command):
        self.sent.append((command.register, command.value))
        if command.register == 1:
            self.tunnel.set_fan(command.value, now())

    @property
    def state(self):
        return self.procedure.state

    def _announce(self, prompt):
        self.prompts.append(prompt)
        self.operator.hear(self.answer(self, prompt))

    async def _perform(self):
        settings, gauges = self.station.tunnel, Gauges(self.station)
        self.operator = Operator(is_scripted=False, announce=self._announce)
        drive = settings.fan and FanDrive(settings.fan, lambda command: self.send(command), 5)
        self.procedure = Procedure(settings, self.run, gauges, self.operator, drive, lambda: None)
        feeding = asyncio.create_task(self._feed(gauges))
        await self.procedure.perform()
        feeding.cancel()

    async def _feed(self, gauges):
        while True:
            samples = dict(zip(("t", "p", "rh"), AIR, strict=True))
            samples |= {"dp": self.tunnel.manometer(now()), "rev": self.tunnel.revolutions(now())}
            self.meddle(self, samples)
            gauges.put([LiveValue(name, 0, value) for name, value in samples.items()], 0)
            await asyncio.sleep(1)
