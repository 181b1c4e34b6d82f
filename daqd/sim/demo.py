"""`daqd demo`: the real daemon on a simulated mast, or a real calibration run in a simulated tunnel."""

import asyncio
import functools
import logging
import shlex
from pathlib import Path

from daqd.daemon import Daemon, run_daemon
from daqd.recorder.service import claim
from daqd.sim import mast, tunnel
from daqd.sim.folder import write_station_file
from daqd.sim.lines import plugged_in
from daqd.sim.past import write_past
from daqd.sim.sections import create_databases
from daqd.sim.view import MastView
from daqd.station.load import load_station
from daqd.times import SECOND, format_duration
from daqd.tunnel.bench import issue_certificates, take_run
from daqd.tunnel.history import open_run

log = logging.getLogger(__name__)


def run_mast(folder: Path, sections: dict[str, object], past: int, duration: int | None) -> None:
    path = write_station_file("mast.yaml", folder, sections)
    station = load_station(path)
    create_databases(station)
    notes = [f"Publishing to {output.target}" for output in station.outputs.values()]
    notes.append(f"Try: daqd export {shlex.quote(str(path))} --table min10")

    async def show(daemon: Daemon) -> None:
        await MastView(daemon.hub, notes).show()

    with claim(station.storage.path):
        log.info("simulating the past %s for %s", format_duration(past), path)
        write_past(station, past)
    with plugged_in(station, mast.DEVICES, folder):
        asyncio.run(run_daemon(station, extras=[show, functools.partial(_stop_after, duration)]))


def run_tunnel(folder: Path, sections: dict[str, object], duration: int | None) -> None:
    station = load_station(write_station_file("bench.yaml", folder, sections))
    assert station.tunnel
    create_databases(station)
    with claim(station.storage.path):  # before the ports of a demo that runs there are taken over
        run = open_run(station, (), new=False, repeat=())
    # An average of a second has few readings, and with more noise it would sometimes seem unsteady.
    simulated = tunnel.WindTunnel(station.tunnel, seed=1, noise=0.001)
    with plugged_in(station, tunnel.devices(simulated), folder):
        take_run(station, run, extras=[functools.partial(_stop_after, duration)])
    issue_certificates(station, run)
    print(f"The simulated cup's true curve is V = {tunnel.SLOPE} f + {tunnel.OFFSET}.")


async def _stop_after(duration: int | None, daemon: Daemon) -> None:
    if duration is not None:
        await asyncio.sleep(duration / SECOND)
        daemon.stop()
